"""`network_simplex`: the primal simplex method on spanning trees.

See Ahuja, Magnanti and Orlin, Network Flows, chapter 11. The names of the tree's arrays and of the
steps of a pivot are those of LEMON's NetworkSimplex.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.candidates import SMALL_TABLE, working_set_for
from hitchcock.backends.sifting.coarse import first_start
from hitchcock.backends.sifting.working_set import Shuffled


class NetworkSimplex:
    name = "network_simplex"
    problem_types = (Table, Network)

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        start = first_start(network, run, self.solve)
        arcs = working_set_for(network, run, start)
        if not arcs.is_sifted and start is None and network.size > SMALL_TABLE:
            arcs = Shuffled(arcs.network, run.checkpoint)
        return arcs.on_whole_problem(Simplex(arcs, run, run.warm_start.state).solve())
