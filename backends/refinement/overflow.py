"""Solving with costs so near the largest float that the sum of two of them is infinite."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.numeric import sample
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import OVERFLOWING_COST, SHRINKING

MOST_CELLS_SEARCHED = 100_000  # A larger table is judged by a sample, to spare it a pass.


def overflow_error() -> UnsupportedError:
    return UnsupportedError(
        "A cost is so near the largest float, 1.8e308, that prices may overflow. "
        "Use a smaller penalty, or an infinite cost to forbid an arc."
    )


def solve_within_range(solve: Callable[[Model], Solution], problem: Model) -> Solution:
    """Solve with such costs shrunk. They still outweigh the others, so the plan is the same."""
    if problem.is_remote or not _has_overflowing(problem.cost):
        return solve(problem)
    is_huge = _is_overflowing(problem.cost)
    shrunk = replace(problem, cost=np.where(is_huge, SHRINKING * problem.cost, problem.cost))
    solution = solve(shrunk)
    if solution.status is not Status.OPTIMAL or solution.dual is None:
        return solution
    flat, x = problem.flat(), solution.flow.reshape(-1)
    is_favoured = x == np.where(flat.cost > 0, flat.lower, flat.upper)
    if is_favoured[is_huge.reshape(-1)].all():
        return solution  # the full costs only hold those variables more firmly
    dual = solution.dual.copy()
    dual[np.abs(dual) >= OVERFLOWING_COST * SHRINKING**2] /= SHRINKING
    if not np.isfinite(dual).all():
        raise overflow_error()
    return replace(solution, dual=dual)


def require_squares_in_range(problem: Model) -> None:
    """For HiGHS, whose scaling and mending of such a QP do not end."""
    if isinstance(curve := problem.curve, Quadratic) and _has_overflowing(curve.weights):
        raise overflow_error()


def _has_overflowing(cost: np.ndarray) -> bool:
    if cost.dtype.kind != "f" or cost.itemsize < 8:
        return False
    some = sample(cost) if cost.ndim == 2 and cost.size > MOST_CELLS_SEARCHED else cost
    largest = max(some.max(initial=0.0), -some.min(initial=0.0))
    return bool(largest >= OVERFLOWING_COST and _is_overflowing(some).any())


def _is_overflowing(cost: np.ndarray) -> np.ndarray:
    return (np.abs(cost) >= OVERFLOWING_COST) & np.isfinite(cost)
