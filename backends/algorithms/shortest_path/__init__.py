"""`shortest_path`: Tomizawa's successive shortest paths, and their form for assignments.

N. Tomizawa, "On some techniques useful for solution of transportation network problems",
Networks 1 (1971), 173-194.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.algorithms.shortest_path.matching import is_matching, solve_matching
from hitchcock.backends.algorithms.shortest_path.one_source import (
    needs_one_search,
    solve_by_one_search,
)
from hitchcock.backends.algorithms.shortest_path.sparse_matching import (
    matched_side,
    solve_sparse_matching,
    start_from_assignment,
)
from hitchcock.backends.algorithms.shortest_path.successive import SuccessivePaths
from hitchcock.backends.algorithms.shortest_path.techniques import INDUCTION, REDUCTION, Techniques
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.candidates import working_set_for


class ShortestPath:
    name = "shortest_path"
    problem_types = (Table, Network)
    own_options = (REDUCTION, INDUCTION)

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        start = run.warm_start.optimum_for(network)
        techniques = Techniques(run.option(REDUCTION), run.option(INDUCTION))
        if techniques.is_plain and needs_one_search(network):
            return solve_by_one_search(network, run)
        if techniques.is_plain and start is None:
            if is_matching(network):
                return solve_matching(network, run)
            if side := matched_side(network):
                return solve_sparse_matching(network.arcs(), side, run)
            start = start_from_assignment(network, run)
        arcs = working_set_for(network, run, start)
        return arcs.on_whole_problem(SuccessivePaths(arcs, run, techniques).solve())
