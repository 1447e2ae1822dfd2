"""The arcs that an algorithm works on, and how its answer becomes the whole problem's."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, reduced_cost_noise, totals
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import SIFTING_REDUCED_COST
from hitchcock.backends.native.arrays_kernel import typical_size


class WorkingSet:
    """All the arcs at once. A subclass may begin with fewer.

    `start` has duals, and a flow on these arcs, that are thought to be near the optimum.
    """

    is_sifted = False  # whether the arcs are a few candidates of a table

    def __init__(self, network: Network, start: Solution | None = None) -> None:
        self.network, self.start = network, start

    def extend(self, duals: Floats, with_costs: bool = True, tolerance: float = 0.0) -> bool:
        """Append to `network` arcs whose reduced cost is negative. Returns whether there were any.

        Without costs, `duals` is a certificate of infeasibility, and the new arcs break it.
        The algorithm would take a violation below `tolerance` for rounding.
        """
        return False

    def on_whole_problem(self, solution: Solution) -> Solution:
        """Restate a solution of `network` for the whole problem."""
        return solution


class ChosenArcs(WorkingSet):
    """These arcs of a network, in this order, while any others carry nothing."""

    def __init__(self, whole: Network, arcs: Indices, run: Run) -> None:
        super().__init__(whole.only(arcs, run.checkpoint))
        self.whole, self.arcs, self.run = whole, arcs, run

    def on_whole_problem(self, solution: Solution) -> Solution:
        primal, ray = (
            None if values is None else totals(self.arcs, np.asarray(values), self.whole.size)
            for values in (solution.primal, solution.ray)
        )
        return replace(solution, primal=primal, ray=ray)


def violation_limit(network: Network, duals: Floats, with_costs: bool, tolerance: float) -> float:
    """The reduced cost below which an arc is worth adding to these."""
    small_cost = typical_size(network.cost, 0.1) if with_costs else 0.0
    return -max(SIFTING_REDUCED_COST * small_cost, tolerance) - reduced_cost_noise(duals)


def all_arcs(problem: Problem, start: Solution | None) -> WorkingSet:
    """A start with duals alone serves only to choose arcs, so it is left out."""
    if start is None or start.primal is None:
        return WorkingSet(problem.arcs())
    return WorkingSet(problem.arcs(), replace(start, primal=start.flow.reshape(-1)))
