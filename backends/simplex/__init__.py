"""`network_simplex`: the primal simplex method on spanning trees."""

from __future__ import annotations

from hitchcock.backends.network import Problem
from hitchcock.backends.run import Run
from hitchcock.backends.simplex.phases import Simplex
from hitchcock.backends.solution import Solution
from hitchcock.backends.tables.candidates import arcs_of


class NetworkSimplex:
    name = "network_simplex"
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        if network.quadratic is not None:
            return "it takes linear costs only"
        if network.gain is not None:
            return "it takes no gains"
        return None

    def solve(self, network: Problem, run: Run) -> Solution:
        arcs = arcs_of(network, run)
        return arcs.on_whole_problem(Simplex(arcs, run).solve())
