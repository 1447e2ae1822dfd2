"""`shortest_path`: Tomizawa's successive shortest paths, and their form for assignments."""

from __future__ import annotations

from hitchcock.backends.network import Problem, Table
from hitchcock.backends.paths.matching import solve_matching, suits_whole_rows
from hitchcock.backends.paths.successive import SuccessivePaths
from hitchcock.backends.refusals import why_not_plain
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution
from hitchcock.backends.tables.candidates import arcs_of


class ShortestPath:
    name = "shortest_path"
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        start = run.start_for(network)
        if isinstance(network, Table) and start is None and suits_whole_rows(network):
            return solve_matching(network, run)
        arcs = arcs_of(network, run, start)
        return arcs.on_whole_problem(SuccessivePaths(arcs, run).solve())
