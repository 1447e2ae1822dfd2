"""`cost_scaling`: Goldberg and Tarjan's successive approximation, for large sparse networks.

A. V. Goldberg, "An efficient implementation of a scaling minimum-cost flow algorithm",
J. Algorithms 22 (1997), 1-29.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.cost_scaling.phases import solve_by_scaling
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table


class CostScaling:
    """With `stops_early` it stalls near the optimum, from where the simplex is quicker."""

    name = "cost_scaling"
    problem_types = (Table, Network)

    def __init__(self, stops_early: bool = False) -> None:
        self.stops_early = stops_early

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        return solve_by_scaling(network.arcs(), run, self.stops_early)
