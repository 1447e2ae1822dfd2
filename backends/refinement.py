"""Iterative refinement: keeping small costs and amounts exact beside huge ones.

A price of 1e18 has no digits left for a cost of 0.01, and a flow of 1e16 none for a demand of 3.
So the problem is shifted by the answer at hand, in twice the working precision, and what is still
huge is clipped. The same method solves this correction, whose own prices or flows are small. The
idea is from Gleixner, Steffy and Wolter, "Iterative refinement for linear programming" (2016).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hitchcock.backends.allowance import row_bounds
from hitchcock.backends.check.proofs import ray_fault, shortfall_of
from hitchcock.backends.network import Problem, Table
from hitchcock.backends.numeric import EPSILON, LARGEST_EXACT, Floats, is_whole, sample
from hitchcock.backends.numeric_kernel import typical_size
from hitchcock.backends.program import Program
from hitchcock.backends.refinement_kernel import residual
from hitchcock.backends.rounding import with_row_bounds
from hitchcock.backends.solution import Solution, SparseFlow, Status, dense

Subject = Problem | Program
Solver = Callable[[Any, Solution | None], Solution]  # of a problem, from a start

WIDE_RANGE = 1e5  # prices this far above the small costs lose digits that the check wants
LARGE_PRICE = 1e7  # from here the smallest cost counts, however rare it is
HUGE_PRICE = 1e11  # from here even costs that are whole numbers may be blurred
HUGE_FLOW = 1e11
FINE = 1e-12  # of the smallest cost: a violation that needs no correction
FINEST_NEEDED = 1e-4  # the same, where all costs are large
MOST_ROUNDS = 6
WIDENING = 1e3  # of the clip, when a correction reaches it


@dataclass(frozen=True)
class Refinement:
    """`solve` takes the problem itself, and the other two take its corrections.

    With `is_forced`, an answer is refined even if its numbers look harmless.
    """

    solve: Callable[[Any], Solution]
    solve_for_prices: Solver
    solve_for_flows: Solver
    is_forced: bool = False

    def __call__(self, problem: Subject) -> Solution:
        if not isinstance(problem, Program) and problem.is_remote:
            return self.solve(problem)
        if _is_quadratic(problem):
            solution = self._with_penalties_shifted(problem) or self.solve(problem)
        else:
            solution = self.with_exact_prices(problem, self.solve(problem))
        return self.with_exact_flows(problem, solution)

    def with_exact_prices(self, problem: Subject, solution: Solution) -> Solution:
        if not _is_usable(problem, solution) or _is_quadratic(problem):
            return solution
        if not (self.is_forced or _blurs_costs(problem, np.abs(solution.duals).max(initial=0.0))):
            return solution
        return _Prices(problem, solution).refined(self.solve_for_prices)

    def _with_penalties_shifted(self, problem: Subject) -> Solution | None:
        """Quadratic methods cannot find huge prices, so the linear problem's come off first."""
        if not (self.is_forced or _has_large_cost(problem)):
            return None
        linear = _without_curvature(problem)
        first = self.solve_for_prices(linear, None)
        if not _is_usable(linear, first):
            return first if first.status is Status.INFEASIBLE else None
        prices = _Prices(linear, first)
        if prices.refined(self.solve_for_prices).status is not Status.OPTIMAL:
            return None
        return prices.with_curvature(problem, self.solve_for_prices)

    def with_exact_flows(self, problem: Subject, solution: Solution) -> Solution:
        if not _is_usable(problem, solution, Status.UNBOUNDED) or problem.integer is not None:
            return solution
        for _ in range(MOST_ROUNDS // 2 if self.is_forced else _has_huge_flow(problem, solution)):
            corrected = _corrected_flows(problem, solution, self._solve_flow_correction)
            if corrected is solution or corrected.status is not solution.status:
                return corrected
            solution = corrected
        return solution

    def _solve_flow_correction(self, problem: Subject, start: Solution | None) -> Solution:
        if _is_quadratic(problem):
            return self._with_penalties_shifted(problem) or self.solve_for_flows(problem, start)
        return self.with_exact_prices(problem, self.solve_for_flows(problem, start))


class _Prices:
    """An optimum whose prices are the sum of `high` and `low`."""

    def __init__(self, problem: Subject, solution: Solution) -> None:
        self.problem, self.program, self.solution = problem, problem.program(), solution
        self.x = solution.flow.reshape(-1)
        self.high, self.low = solution.duals, np.zeros(len(solution.duals))

    def refined(self, solve: Solver) -> Solution:
        smallest = _cost_sizes(self.problem).min(initial=np.inf)
        before = np.inf
        for _ in range(MOST_ROUNDS):
            violation = self.violation(self.program)
            if violation <= min(FINE * smallest, FINEST_NEEDED) or violation > before / 2:
                break
            if (ending := self.correct(self.problem, violation, solve)) is not None:
                return ending
            before = violation
        return self.solution

    def with_curvature(self, problem: Subject, solve: Solver) -> Solution | None:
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

    def correct(self, problem: Subject, violation: float, solve: Solver) -> Solution | None:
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
            found = solve(with_row_bounds(_with_costs(problem, clipped), *held), start)
            if found.status.is_limit:
                return Solution(found.status, message=found.message)
            is_whole_problem = not is_held.any() and (clipped == reduced).all()
            if found.status is Status.UNBOUNDED and _is_true_ray(program, found):
                return found
            if _is_usable(problem, found):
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


def _corrected_flows(problem: Subject, solution: Solution, solve: Solver) -> Solution:
    """The same solution if it meets every bound exactly, or if no correction is found."""
    program, x = problem.program(), dense(solution.primal).reshape(-1)  # type: ignore[arg-type]
    entries = program.row, program.column, program.coefficient
    low, high = (residual(bound, *entries, [x]) for bound in row_bounds(program))
    lower, upper = program.lower - x, program.upper - x
    violation = sum(np.maximum(each, 0.0).sum() for each in (low, -high, lower, -upper))
    is_optimum = solution.status is Status.OPTIMAL
    if is_optimum:
        slack = np.abs(np.where(solution.duals > 0, low, high))
        violation += slack[(solution.duals != 0) & (slack <= 1e-6 * np.abs(x).max(initial=0))].sum()
    if not violation:
        return solution
    form = problem.arcs() if isinstance(problem, Table) else problem
    form = form if is_optimum else _without_curvature(form)
    cost = program.gradient(x) if is_optimum else np.zeros(len(x))
    bounds = lower, upper, low, high
    # Gains near one can call for a change far larger than the violation.
    for reach in 2.0 ** np.ceil(np.log2((len(low) + 1) * violation * WIDENING ** np.r_[1, 3, 5])):
        near = [np.where(np.isinf(each), each, np.clip(each, -reach, reach)) for each in bounds]
        correction = replace(form, cost=cost, lower=near[0], upper=near[1])
        found = solve(with_row_bounds(correction, *near[2:]), None)
        is_proof = found.status is Status.INFEASIBLE and found.dual is not None
        if is_proof and shortfall_of(program, found.dual)[0] > 0:
            return found
        if _is_usable(form, found):
            break
    else:
        return solution
    change = found.flow
    x = np.where(
        change == lower, program.lower, np.where(change == upper, program.upper, x + change)
    )
    # A float cannot hold 1e18 - 3, so the corrected flows may themselves be rounded.
    rounding = EPSILON * (np.abs(x).max(initial=0.0) >= LARGEST_EXACT)
    return replace(solution, primal=x, dual=found.dual if is_optimum else None, rounding=rounding)


def _is_usable(problem: Subject, solution: Solution, other: Status = Status.OPTIMAL) -> bool:
    """Whether it is an optimum, or has the `other` status, with finite arrays of the right size."""
    primal, dual = solution.primal, solution.dual
    if solution.status not in (Status.OPTIMAL, other) or primal is None:
        return False
    if isinstance(primal, np.ndarray) and primal.size != problem.cost.size:
        return False
    if solution.status is not Status.OPTIMAL:
        return True
    fits = dual is not None and dual.shape == row_bounds(problem)[0].shape
    return fits and bool(np.isfinite(dual).all())  # type: ignore[arg-type]


def _is_true_ray(program: Program, solution: Solution) -> bool:
    return solution.ray is not None and not ray_fault(program, solution.ray.reshape(-1))


def _blurs_costs(problem: Subject, price: float) -> bool:
    if price >= HUGE_PRICE:
        return True
    some = sample(problem.cost).astype(np.float64)
    if price < LARGE_PRICE and price <= WIDE_RANGE * typical_size(some, 0.1):
        return False
    costs = _cost_sizes(problem)
    has_gains = isinstance(problem, Program) or problem.gain is not None
    return price > WIDE_RANGE * costs.min(initial=np.inf) and (has_gains or not is_whole(costs))


def _has_huge_flow(problem: Subject, solution: Solution) -> bool:
    """In a table whose cells start at zero, no cycle can hide a shortage."""
    if isinstance(solution.primal, SparseFlow) or (
        isinstance(problem, Table) and problem.starts_at_zero
    ):
        return False
    x = np.asarray(solution.primal)
    largest = max(x.max(initial=0.0), -x.min(initial=0.0))
    return bool(HUGE_FLOW <= largest < np.inf and (largest >= LARGEST_EXACT or not is_whole(x)))


def _has_large_cost(problem: Subject) -> bool:
    largest = max(problem.cost.max(initial=0), -float(problem.cost.min(initial=0)))
    return bool(
        (_cost_sizes(problem).max(initial=0) if largest == np.inf else largest) >= LARGE_PRICE
    )


def _cost_sizes(problem: Subject) -> Floats:
    """The sizes of the costs that are neither zero nor infinite."""
    size = np.abs(problem.cost, dtype=np.float64).reshape(-1)
    return size[(size > 0) & (size < np.inf)]


def _is_quadratic(problem: Subject) -> bool:
    return not problem.is_linear if isinstance(problem, Program) else problem.quadratic is not None


def _without_curvature(problem: Subject) -> Subject:
    linear = replace(problem, quadratic=None)
    return replace(linear, cross=None) if isinstance(linear, Program) else linear


def _with_costs(problem: Subject, cost: Floats) -> Subject:
    if not isinstance(problem, Table):
        return replace(problem, cost=cost)
    grid = np.where(np.isinf(problem.cost), np.inf, cost.reshape(problem.shape))
    return replace(problem, cost=grid, sign=1.0)
