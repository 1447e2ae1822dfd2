"""Solving problems whose data disagree by rounding alone, such as float32 masses.

Whole numbers are taken as exact. Any other bound may move by `ROUNDING` of its own size, and
moves only about as far as the disagreement calls for.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.backends.check import shortfall
from hitchcock.backends.network import OUTSIDE, Problem, Table
from hitchcock.backends.numeric import EPSILON, Floats, give, inexact_size, stored
from hitchcock.backends.program import Program
from hitchcock.backends.solution import Solution, Status

ROUNDING = 1e-7


def solve_despite_rounding(
    solve: Callable[[Problem], Solution], problem: Problem, tolerance: float
) -> Solution:
    most = max(ROUNDING, tolerance)
    balanced, moved = _balance_totals(problem, most)
    solution = solve(balanced)
    while solution.status is Status.INFEASIBLE and solution.dual is not None and moved < most:
        missing, inexact = shortfall(problem, solution.dual)
        if not -np.inf < missing <= most * inexact:
            break
        moved = min(most, max(2 * missing / (inexact or 1.0), 100 * moved, 64 * EPSILON))
        solution = solve(_widened(problem, moved))
    solution.rounding = moved
    return solution


def uncrossed(program: Program) -> Program:
    """With each lower bound that exceeds its upper bound by rounding alone moved down to it."""

    def lowered(lower: Floats, upper: Floats) -> Floats:
        if not (lower > upper).any():
            return lower
        allowed = ROUNDING * np.maximum(inexact_size(lower), inexact_size(upper))
        return np.where((lower > upper) & (lower <= upper + allowed), upper, lower)

    return replace(
        program,
        lower=lowered(program.lower, program.upper),
        row_lower=lowered(program.row_lower, program.row_upper),
    )


def loosened(program: Program, share: float, tolerance: float) -> Program | None:
    """With inexact bounds moved out by `share` of their size, unless `tolerance` covers that."""
    sides = {"lower": -1, "upper": 1, "row_lower": -1, "row_upper": 1}
    moves = {side: share * inexact_size(getattr(program, side)) for side in sides}
    if sum(move.sum() for move in moves.values()) <= tolerance:
        return None
    bounds: dict[str, Any] = {s: getattr(program, s) + way * moves[s] for s, way in sides.items()}
    return replace(program, **bounds)


def _balance_totals(problem: Problem, most: float) -> tuple[Problem, float]:
    """The common case, settled before solving: supply and demand differ in the last digits."""
    supply = problem.node_lower
    if problem.gain is not None or not np.array_equal(supply, problem.node_upper):
        return problem, 0.0
    surplus = supply.sum()
    if not surplus:
        return problem, 0.0
    inexact = inexact_size(supply)
    total = inexact.sum()
    if not EPSILON * total < abs(surplus) <= most * total or _has_open_ends(problem):
        return problem, 0.0
    share = surplus / total
    supply = supply - share * inexact
    return replace(problem, node_lower=supply, node_upper=supply), abs(float(share))


def _has_open_ends(problem: Problem) -> bool:
    if isinstance(problem, Table):
        return False
    return bool(((problem.tail == OUTSIDE) != (problem.head == OUTSIDE)).any())


def _widened(problem: Problem, share: float) -> Problem:
    def moved(bound: Floats, direction: float) -> Floats:
        values = stored(bound)
        values = values + direction * share * give(values, problem.gain is not None)
        return values if values.shape == bound.shape else np.broadcast_to(values, bound.shape)

    return replace(
        problem,
        lower=moved(problem.lower, -1),
        upper=moved(problem.upper, 1),
        node_lower=moved(problem.node_lower, -1),
        node_upper=moved(problem.node_upper, 1),
    )
