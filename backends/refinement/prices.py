"""Correcting prices that are too large to tell small costs apart."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.check.proofs import ray_fault
from hitchcock.backends.core.numeric import Floats, is_whole, sample
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON, HUGE_PRICE
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.refinement.corrections import (
    WIDENING,
    Solver,
    is_usable,
)
from hitchcock.backends.refinement.residual_kernel import residual

WIDE_RANGE = 1e5  # prices this far above the small costs lose digits that the check wants
LARGE_PRICE = 1e7  # from here the smallest cost counts, however rare it is
FINE = 1e-12  # of the smallest cost: a violation that needs no correction
SLIGHT = 1e-5  # the same, if it is only the rounding of the prices and the check has not failed
FINEST_NEEDED = 1e-4  # the same, where all costs are large
MOST_ROUNDS = 6


def blurs_costs(problem: Model, price: float) -> bool:
    if price >= HUGE_PRICE:
        return True
    some = sample(problem.cost).astype(np.float64)
    if price < LARGE_PRICE and price <= WIDE_RANGE * typical_size(some, 0.1):
        return False
    costs = _cost_sizes(problem)
    has_gains = isinstance(problem, Program) or problem.gain is not None
    return price > WIDE_RANGE * costs.min(initial=np.inf) and (has_gains or not is_whole(costs))


def has_large_cost(problem: Model) -> bool:
    largest = max(problem.cost.max(initial=0), -float(problem.cost.min(initial=0)))
    return bool(
        (_cost_sizes(problem).max(initial=0) if largest == np.inf else largest) >= LARGE_PRICE
    )


class Prices:
    """An optimum whose prices are the sum of `high` and `low`."""

    def __init__(self, problem: Model, solution: Solution) -> None:
        self.problem, self.program, self.solution = problem, problem.program(), solution
        self.x = solution.flow.reshape(-1)
        self.high, self.low = solution.duals, np.zeros(len(solution.duals))

    def refined(self, solve: Solver, is_forced: bool = True) -> Solution:
        smallest = _cost_sizes(self.problem).min(initial=np.inf)
        fine = FINE * smallest
        if not is_forced:  # the rounding of the prices themselves does no harm while it is slight
            fine = max(
                fine, min(16 * EPSILON * np.abs(self.high).max(initial=0.0), SLIGHT * smallest)
            )
        before = np.inf
        for _ in range(MOST_ROUNDS):
            violation = self.violation(self.program)
            if violation <= min(fine, FINEST_NEEDED) or violation > before / 2:
                break
            if (ending := self.correct(self.problem, violation, solve)) is not None:
                return ending
            before = violation
        return self.solution

    def with_curvature(self, problem: Model, solve: Solver) -> Solution | None:
        """The optimum of a quadratic problem, if these prices of its linear part are huge."""
        self.program = problem.program()
        slope = self.violation(self.program) or FINE * _cost_sizes(problem).min(initial=1.0)
        if problem.integer is not None and problem.quadratic is not None:
            slope += problem.quadratic.max()  # what a whole step adds
        if _cost_sizes(problem).max(initial=0.0) <= WIDENING * self.reach(slope):
            return None
        linear = self.solution
        ending = self.correct(problem, slope, solve)
        return ending or (None if self.solution is linear else self.solution)

    def reach(self, violation: float) -> float:
        """In a network, no price is further from an optimal one than a path of violations."""
        return 2.0 ** np.ceil(np.log2(4 * (len(self.high) + 1) * violation))

    def reduced_costs(self, high: Floats, low: Floats) -> Floats:
        program = self.program
        entries = program.column, program.row, program.coefficient
        reduced = residual(program.cost, *entries, [high, low])
        # A cycle of costs such as 0.1, 0.2 and -0.3 must not come to pay by their rounding.
        outward = 1.0 * np.isinf(program.upper) - np.isinf(program.lower)
        return reduced + EPSILON * np.abs(program.cost) * outward * (program.cost % 1 != 0)

    def violation(self, program: Program) -> float:
        """The largest reduced cost or dual that points to a bound that is not reached."""
        x = self.x
        reduced = self.reduced_costs(self.high, self.low)
        if not program.is_linear:
            reduced += replace(program, cost=np.zeros(len(x))).gradient(x)
        of_columns = np.abs(reduced)[x != np.where(reduced > 0, program.lower, program.upper)]
        bound = np.where(self.high > 0, program.row_lower, program.row_upper)
        is_slack = ~np.isclose(program.activity(x), bound, rtol=1e-9, atol=1e-9 * typical_size(x))
        is_slack &= program.row_lower != program.row_upper
        return max(of_columns.max(initial=0.0), np.abs(self.high[is_slack]).max(initial=0.0))

    def correct(self, problem: Model, violation: float, solve: Solver) -> Solution | None:
        """Improve the optimum in place. Gives a solution only if that ends the solve."""
        program, reach = self.program, self.reach(violation)
        low, high = program.row_lower, program.row_upper
        while True:
            # A row with a large price stays on its bound. The other ranges get their prices anew.
            is_held = (low != high) & (np.abs(self.high) > reach)
            is_shifted = is_held | (low == high)
            bound = np.where(self.high > 0, low, high)
            base = [np.where(is_shifted, part, 0.0) for part in (self.high, self.low)]
            reduced = self.reduced_costs(*base)
            clipped = np.clip(reduced, -8 * reach, 8 * reach)
            held = (np.where(is_held, bound, side) for side in (low, high))
            start = Solution(Status.OPTIMAL, self.x, np.where(is_shifted, 0.0, self.high))
            found = solve(problem.with_costs(clipped).with_row_bounds(*held), start)
            if found.status.is_limit:
                return Solution(found.status, message=found.message)
            is_whole_problem = not is_held.any() and (clipped == reduced).all()
            if found.status is Status.UNBOUNDED and _is_true_ray(program, found):
                return found
            if is_usable(problem, found):
                x, prices = found.flow.reshape(-1), base[0] + (base[1] + found.duals)
                rests = x == np.where(reduced > 0, program.lower, program.upper)
                if (rests | (clipped == reduced)).all() and (prices * self.high > 0)[is_held].all():
                    self.x, self.high = x, prices
                    self.low = ((base[0] - prices) + found.duals) + base[1]
                    self.solution = replace(found, primal=x, dual=prices)
                    return None
            if is_whole_problem:
                return None
            reach *= WIDENING


def _is_true_ray(program: Program, solution: Solution) -> bool:
    return solution.ray is not None and not ray_fault(program, solution.ray.reshape(-1))


def _cost_sizes(problem: Model) -> Floats:
    """The sizes of the costs that are neither zero nor infinite."""
    size = np.abs(problem.cost, dtype=np.float64).reshape(-1)
    return size[(size > 0) & (size < np.inf)]
