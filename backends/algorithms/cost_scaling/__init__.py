"""`cost_scaling`: Goldberg and Tarjan's successive approximation, for large sparse networks.

A. V. Goldberg, "An efficient implementation of a scaling minimum-cost flow algorithm",
J. Algorithms 22 (1997), 1-29.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.cost_scaling.phases import solve_by_scaling
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table


class CostScaling:
    name = "cost_scaling"
    problem_types = (Table, Network)

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        if run.settings.algorithm == "auto" and run.warm_start.optimum_for(network) is not None:
            # Scaling would begin from nothing. A correction of its own answer is a hand-over.
            (run.hand_over if run.route.iterations else run.report_algorithm)(NetworkSimplex.name)
            return NetworkSimplex().solve(network, run)
        return solve_by_scaling(network.arcs(), run)
