"""The working set of a list with many arcs a node: the cheapest, and then those that price out."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeGuard

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, scattered, totals
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.sifting.arcs_kernel import take_best_arcs
from hitchcock.backends.sifting.working_set import WorkingSet, violation_limit

FEWEST_ARCS, FEWEST_ARCS_PER_NODE = 150_000, 40
FIRST_GROUPS, LATER_GROUPS = 8, 4
ROUNDS_BEFORE_DOUBLING = 4


def has_many_arcs(problem: Problem) -> TypeGuard[Network]:
    if not isinstance(problem, Network):
        return False
    is_dense = problem.size >= max(FEWEST_ARCS, FEWEST_ARCS_PER_NODE * problem.nodes)
    return is_dense and not problem.lower.any() and problem.cost.min() >= 0


class CandidateArcs(WorkingSet):
    """Some arcs of a network, while the others carry nothing."""

    is_sifted = True

    def __init__(self, whole: Network, run: Run) -> None:
        self.whole, self.run, self.start, self.rounds = whole, run, None, 0
        self.is_taken, self.arcs = np.zeros(whole.size, np.int8), np.zeros(0, np.int64)
        self.network = whole.only(self.arcs)
        self._add(np.zeros(whole.nodes), 1.0, np.inf, FIRST_GROUPS)

    def extend(self, duals: Floats, with_costs: bool = True, tolerance: float = 0.0) -> bool:
        self.rounds += 1
        self.run.checkpoint(0, f"pricing the arcs, {len(self.arcs):,} candidates")
        limit = violation_limit(self.network, duals, with_costs, tolerance)
        most = 1 << (self.whole.size // self.whole.nodes).bit_length()
        groups = min(LATER_GROUPS << self.rounds // ROUNDS_BEFORE_DOUBLING, most)
        return self._add(duals, float(with_costs), limit, groups)

    def _add(self, duals: Floats, weight: float, limit: float, groups: int) -> bool:
        price = np.append(0.0, duals)
        found: Indices = take_best_arcs(self.whole, price, weight, limit, groups, self.is_taken)
        if len(found):
            found = found[scattered(len(found))]
            self.arcs = np.append(self.arcs, found)
            self.network = self.network.with_arcs_of(self.whole.only(found))
        return bool(len(found))

    def on_whole_problem(self, solution: Solution) -> Solution:
        """No cost is negative, so there is no ray."""
        if solution.primal is None:
            return solution
        return replace(solution, primal=totals(self.arcs, solution.flow, self.whole.size))
