"""Iterative refinement: keeping small costs and amounts exact beside huge ones.

A price of 1e18 has no digits left for a cost of 0.01, and a flow of 1e16 none for a demand of 3.
So the problem is shifted by the current answer, in twice the working precision, and what is still
huge is clipped. The same method solves this correction, whose own prices or flows are small.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.solution import Solution, SparseFlow, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import HUGE_PRICE, HUGE_PRICE_NOISE, UNREFINED_COST_ERROR
from hitchcock.backends.native.arrays_kernel import largest_size, typical_size
from hitchcock.backends.refinement.corrections import Solver, is_usable
from hitchcock.backends.refinement.far_bounds import near_the_data
from hitchcock.backends.refinement.flows import corrected_flows, has_huge_flow
from hitchcock.backends.refinement.prices import Prices, has_large_cost, hides_small_costs
from hitchcock.backends.refinement.tangent import with_tangent_duals

FORCED_FLOW_ROUNDS = 3  # after a failed check; otherwise one correction is enough
MOST_CELLS_FETCHED = 4_000_000  # of a Dask table, so that its corrections fit in memory


@dataclass(frozen=True)
class Refinement:
    """Called on a problem, it solves it and refines the answer where the numbers call for that.

    `solve` takes the problem itself, and the other two solvers take its corrections.

    With `is_forced`, an answer is refined even if its numbers look harmless.
    """

    solve: Callable[[Any], Solution]
    solve_for_prices: Solver
    solve_for_flows: Solver
    is_forced: bool = False

    def __call__(self, problem: Model) -> Solution:
        if problem.is_remote:
            return self._solve_remote(cast("Table", problem))
        if not problem.is_linear:
            solution = self._with_penalties_shifted(problem) or self.solve(problem)
            solution = near_the_data(problem, solution, self.solve_for_flows)
        else:
            solution = self.with_exact_prices(problem, self.solve(problem))
        solution = self.with_exact_flows(problem, solution)
        if self.is_forced and not problem.is_linear:
            return with_tangent_duals(problem, solution, self.solve_for_prices)
        return solution

    def _solve_remote(self, table: Table) -> Solution:
        """A correction needs every cost, so a table with huge prices is fetched, or refused."""
        solution = self.solve(table)
        if not is_usable(table, solution):
            return solution
        price = largest_size(solution.duals)
        if price < HUGE_PRICE and not self.is_forced:
            return solution
        if table.size <= MOST_CELLS_FETCHED:
            (cost,) = table.source.parts((np.arange(table.shape[0]), np.arange(table.shape[1])))
            solution = self(replace(table, cost=cost))
            if isinstance(flow := solution.primal, np.ndarray):
                used = np.flatnonzero(flow)
                solution.primal = SparseFlow(used, flow.take(used), table.lower)
            return solution
        small_cost = typical_size(np.abs(table.some_costs()).ravel(), 0.1)
        if price >= HUGE_PRICE and HUGE_PRICE_NOISE * price > UNREFINED_COST_ERROR * small_cost:
            raise UnsupportedError(
                f"Prices reach {price:.3g}, which hides the small costs, and this Dask table is "
                "too large to be refined. Lower its largest costs, or pass cost.compute()."
            )
        return solution

    def with_exact_prices(self, problem: Model, solution: Solution) -> Solution:
        if not is_usable(problem, solution) or not problem.is_linear:
            return solution
        if not (self.is_forced or hides_small_costs(problem, largest_size(solution.duals))):
            return solution
        return Prices(problem, solution).refined(self.solve_for_prices, self.is_forced)

    def _with_penalties_shifted(self, problem: Model) -> Solution | None:
        """Quadratic methods cannot find huge prices, so shift the costs by the linear problem's.

        Returns None if that is not needed or fails.
        """
        if not (self.is_forced or has_large_cost(problem)):
            return None
        linear = problem.linear_part()
        first = self.solve_for_prices(linear, None)
        if not is_usable(linear, first):
            return first if first.status is Status.INFEASIBLE else None
        prices = Prices(linear, first)
        if prices.refined(self.solve_for_prices).status is not Status.OPTIMAL:
            return None
        return prices.with_curvature(problem, self.solve_for_prices)

    def with_exact_flows(self, problem: Model, solution: Solution) -> Solution:
        if solution.primal is None or problem.integer is not None:
            return solution
        rounds = FORCED_FLOW_ROUNDS if self.is_forced else has_huge_flow(problem, solution)
        if not rounds or not is_usable(problem, solution, Status.UNBOUNDED):
            return solution
        for _ in range(rounds):
            corrected = corrected_flows(problem, solution, self._solve_flow_correction)
            if corrected is solution or corrected.status is not solution.status:
                return corrected
            solution = corrected
        return solution

    def _solve_flow_correction(self, problem: Model, start: Solution | None) -> Solution:
        if not problem.is_linear:
            return self._with_penalties_shifted(problem) or self.solve_for_flows(problem, start)
        return self.with_exact_prices(problem, self.solve_for_flows(problem, start))
