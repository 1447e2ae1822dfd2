"""`network_simplex`: the primal simplex method on spanning trees."""

from __future__ import annotations

from hitchcock.backends.arcs import Arcs, Shuffled
from hitchcock.backends.network import Problem
from hitchcock.backends.refusals import why_not_plain
from hitchcock.backends.run import Run
from hitchcock.backends.simplex.phases import Simplex
from hitchcock.backends.solution import Solution
from hitchcock.backends.tables.candidates import SMALL_TABLE, arcs_of
from hitchcock.backends.tables.coarse import first_start


class NetworkSimplex:
    name = "network_simplex"
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        start = first_start(network, run, self.solve)
        arcs = arcs_of(network, run, start)
        if type(arcs) is Arcs and start is None and network.size > SMALL_TABLE:
            arcs = Shuffled(arcs.network, run.checkpoint)
        return arcs.on_whole_problem(Simplex(arcs, run).solve())
