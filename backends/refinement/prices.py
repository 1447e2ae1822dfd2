"""Correcting prices that are too large to tell small costs apart."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.check.proofs import ray_fault
from hitchcock.backends.core.numeric import Floats, is_whole, sample
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    ACTIVE_ROW,
    EPSILON,
    HUGE_PRICE,
    LARGE_PRICE,
    LARGEST_DUAL_TOLERANCE,
    REFINED_DUAL_TOLERANCE,
    ROUNDED_DUAL_TOLERANCE,
    WIDE_PRICE_RANGE,
    ZERO_REDUCED_COST,
)
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.refinement.corrections import WIDENING, Solver, is_usable
from hitchcock.backends.refinement.overflow import overflow_error
from hitchcock.backends.refinement.residual_kernel import residual

MOST_ROUNDS = 6  # a safeguard: each correction normally recovers many digits


def hides_small_costs(problem: Model, price: float) -> bool:
    """Whether the rounding error of a price of this size matters beside the smallest cost."""
    if price >= HUGE_PRICE:
        return True
    some = sample(problem.cost).astype(np.float64)
    if price < LARGE_PRICE and price <= WIDE_PRICE_RANGE * typical_size(some, 0.1):
        return False
    costs = _cost_sizes(problem)
    has_gains = isinstance(problem, Program) or problem.gain is not None
    return price > WIDE_PRICE_RANGE * costs.min(initial=np.inf) and (
        has_gains or not is_whole(costs)
    )


def has_large_cost(problem: Model) -> bool:
    largest = max(problem.cost.max(initial=0), -float(problem.cost.min(initial=0)))
    return bool(
        (_cost_sizes(problem).max(initial=0) if largest == np.inf else largest) >= LARGE_PRICE
    )


class Prices:
    """An optimum with its prices in twice the working precision, as the sum of `high` and `low`."""

    def __init__(self, problem: Model, solution: Solution) -> None:
        self.problem, self.program, self.solution = problem, problem.program(), solution
        self.x = solution.flow.reshape(-1)
        self.high, self.low = solution.duals, np.zeros(len(solution.duals))

    def refined(self, solve: Solver, is_forced: bool = True) -> Solution:
        """Correct the prices until their violation is negligible or no longer halves."""
        smallest = _cost_sizes(self.problem).min(initial=np.inf)
        tolerance = REFINED_DUAL_TOLERANCE * smallest
        if not is_forced:  # the rounding of the prices themselves does no harm while it is slight
            noise = ZERO_REDUCED_COST * np.abs(self.high).max(initial=0.0)
            tolerance = max(tolerance, min(noise, ROUNDED_DUAL_TOLERANCE * smallest))
        before = np.inf
        for _ in range(MOST_ROUNDS):
            violation = self.violation(self.program)
            if violation <= min(tolerance, LARGEST_DUAL_TOLERANCE) or violation > before / 2:
                break
            if (ending := self.correct(self.problem, violation, solve)) is not None:
                return ending
            before = violation
        return self.solution

    def with_curvature(self, problem: Model, solve: Solver) -> Solution | None:
        """The optimum of a quadratic problem, if these prices of its linear part are huge."""
        self.program = problem.program()
        slope = self.violation(self.program) or REFINED_DUAL_TOLERANCE * _cost_sizes(problem).min(
            initial=1.0
        )
        if problem.integer is not None and (squares := problem.quadratic) is not None:
            slope += squares.max()  # the extra cost of a unit step
        if _cost_sizes(problem).max(initial=0.0) <= WIDENING * self.radius(slope):
            return None
        linear = self.solution
        ending = self.correct(problem, slope, solve)
        return ending or (None if self.solution is linear else self.solution)

    def radius(self, violation: float) -> float:
        """A bound on the change that any price needs: in a network, a path's total violation."""
        return 2.0 ** np.ceil(np.log2(4 * (len(self.high) + 1) * violation))

    def reduced_costs(self, high: Floats, low: Floats) -> Floats:
        program = self.program
        entries = program.column, program.row, program.coefficient
        reduced = residual(program.cost, *entries, [high, low])
        # A cycle of costs such as 0.1, 0.2 and -0.3 must not become a ray through their rounding.
        outward = 1.0 * np.isinf(program.upper) - np.isinf(program.lower)
        return reduced + EPSILON * np.abs(program.cost) * outward * (program.cost % 1 != 0)

    def violation(self, program: Program) -> float:
        """The largest reduced cost or dual that violates complementary slackness."""
        x = self.x
        reduced = self.reduced_costs(self.high, self.low)
        if not program.is_linear:
            reduced += replace(program, cost=np.zeros(len(x))).gradient(x)
        of_columns = np.abs(reduced)[x != np.where(reduced > 0, program.lower, program.upper)]
        bound = np.where(self.high > 0, program.row_lower, program.row_upper)
        near = ACTIVE_ROW * typical_size(x)
        is_slack = ~np.isclose(program.activity(x), bound, rtol=ACTIVE_ROW, atol=near)
        is_slack &= program.row_lower != program.row_upper
        return max(of_columns.max(initial=0.0), np.abs(self.high[is_slack]).max(initial=0.0))

    def correct(self, problem: Model, violation: float, solve: Solver) -> Solution | None:
        """Improve the optimum in place, by solving with the clipped reduced costs as costs.

        Returns a solution only if that ends the solve: at a limit, or with a ray.
        """
        program, radius = self.program, self.radius(violation)
        low, high = program.row_lower, program.row_upper
        while True:
            if not radius < np.inf:
                raise overflow_error()
            # A row with a large price stays on its bound. The other ranges get their prices anew.
            is_held = (low != high) & (np.abs(self.high) > radius)
            is_shifted = is_held | (low == high)
            bound = np.where(self.high > 0, low, high)
            base = [np.where(is_shifted, part, 0.0) for part in (self.high, self.low)]
            reduced = self.reduced_costs(*base)
            clipped = np.clip(reduced, -8 * radius, 8 * radius)
            held = (np.where(is_held, bound, side) for side in (low, high))
            start = Solution(Status.OPTIMAL, self.x, np.where(is_shifted, 0.0, self.high))
            found = solve(problem.with_costs(clipped).with_row_bounds(*held), start)
            if found.status.is_limit:
                return Solution(found.status, message=found.message)
            is_unrestricted = not is_held.any() and (clipped == reduced).all()
            if found.status is Status.UNBOUNDED and _is_true_ray(program, found):
                return found
            if is_usable(problem, found):
                x, prices = found.flow.reshape(-1), base[0] + (base[1] + found.duals)
                is_on_bound = x == np.where(reduced > 0, program.lower, program.upper)
                # Clipping and holding did no harm if those variables and rows kept their bounds.
                if (is_on_bound | (clipped == reduced)).all() and (prices * self.high > 0)[
                    is_held
                ].all():
                    self.x, self.high = x, prices
                    self.low = ((base[0] - prices) + found.duals) + base[1]
                    self.solution = replace(found, primal=x, dual=prices)
                    return None
            if is_unrestricted:
                return None
            radius *= WIDENING


def _is_true_ray(program: Program, solution: Solution) -> bool:
    return solution.ray is not None and not ray_fault(program, solution.ray.reshape(-1))


def _cost_sizes(problem: Model) -> Floats:
    """The sizes of the costs that are neither zero nor infinite."""
    size = np.abs(problem.cost, dtype=np.float64).reshape(-1)
    return size[(size > 0) & (size < np.inf)]
