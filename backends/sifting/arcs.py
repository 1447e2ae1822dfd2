"""The working set of a list with many arcs a node: the cheapest, and then those that price out."""

from __future__ import annotations

from typing import TypeGuard

import numpy as np

from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, scattered
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.sifting.arcs_kernel import take_best_arcs
from hitchcock.backends.sifting.working_set import ChosenArcs, violation_limit

FEWEST_ARCS = 150_000  # On a shorter list, the passes over all the arcs cost what they save.
FEWEST_ARCS_PER_NODE = 40  # With fewer, the candidates would be a large part of the list.
# The arcs are dealt into groups, and a node takes its best arc in and its best arc out of each.
FIRST_GROUPS = 8  # The first candidates should hold most of the optimum.
LATER_GROUPS = 4  # A later pass only has to add what is missing.
ROUNDS_BEFORE_DOUBLING = 4  # Many passes show that each adds too few arcs.


def has_many_arcs(problem: Problem) -> TypeGuard[Network]:
    if not isinstance(problem, Network):
        return False
    is_dense = problem.size >= max(FEWEST_ARCS, FEWEST_ARCS_PER_NODE * problem.nodes)
    return is_dense and len(_likely_in_use(problem)) <= problem.nodes


@feature
def _likely_in_use(network: Network) -> Indices:
    """The arcs with a lower bound or a negative cost, which are candidates from the first."""
    return np.flatnonzero((network.lower != 0) | (network.cost < 0))


class CandidateArcs(ChosenArcs):
    is_sifted = True

    def __init__(self, whole: Network, run: Run) -> None:
        super().__init__(whole, _likely_in_use(whole), run)
        self.is_taken, self.rounds = np.zeros(whole.size, np.int8), 0
        self.is_taken[self.arcs] = True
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
