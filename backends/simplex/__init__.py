"""`network_simplex`: the primal simplex method on spanning trees."""

from __future__ import annotations

from hitchcock.backends.arcs import Arcs, Shuffled
from hitchcock.backends.network import Problem
from hitchcock.backends.run import Run
from hitchcock.backends.simplex.phases import Simplex
from hitchcock.backends.solution import Solution
from hitchcock.backends.tables.candidates import SMALL_TABLE, arcs_of
from hitchcock.backends.tables.coarse import coarse_start


def why_not_plain(network: Problem) -> str | None:
    if network.quadratic is not None:
        return "it takes linear costs only"
    return None if network.gain is None else "it takes no gains"


class NetworkSimplex:
    name = "network_simplex"
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        arcs = first_arcs(network, run)
        return arcs.on_whole_problem(Simplex(arcs, run).solve())


def first_arcs(problem: Problem, run: Run) -> Arcs:
    """The arcs to begin with: for a table, those near the optimum of a coarser one."""
    start = run.start_for(problem) or coarse_start(
        problem, lambda coarse: NetworkSimplex().solve(coarse, run.aside()), run
    )
    arcs = arcs_of(problem, run, start)
    return (
        Shuffled(arcs)
        if type(arcs) is Arcs and start is None and problem.size > SMALL_TABLE
        else arcs
    )
