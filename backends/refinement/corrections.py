"""What the corrections of prices and of flows share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.backends.allowance import row_bounds
from hitchcock.backends.program import Program
from hitchcock.backends.rounding import Subject
from hitchcock.backends.solution import Solution, Status

Solver = Callable[[Any, Solution | None], Solution]  # of a problem, from a start

WIDENING = 1e3  # of the clip, when a correction reaches it


def is_usable(problem: Subject, solution: Solution, other: Status = Status.OPTIMAL) -> bool:
    """Whether it is an optimum, or has the `other` status, with finite arrays of the right size."""
    primal, dual = solution.primal, solution.dual
    if solution.status not in (Status.OPTIMAL, other) or primal is None:
        return False
    if isinstance(primal, np.ndarray) and primal.size != problem.cost.size:
        return False
    if solution.status is not Status.OPTIMAL:
        return True
    if dual is None or dual.shape != row_bounds(problem)[0].shape:
        return False
    return bool(np.isfinite(dual).all())


def is_quadratic(problem: Subject) -> bool:
    return not problem.is_linear if isinstance(problem, Program) else problem.quadratic is not None


def without_curvature(problem: Subject) -> Subject:
    linear = replace(problem, quadratic=None)
    return replace(linear, cross=None) if isinstance(linear, Program) else linear
