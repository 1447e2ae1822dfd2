"""What the corrections of prices and of flows share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.solution import Solution, Status

Solver = Callable[[Any, Solution | None], Solution]  # takes a problem and a start

WIDENING = 1e3  # If a correction's data were clipped too closely, the radius is multiplied by this.


def is_usable(problem: Model, solution: Solution, other: Status = Status.OPTIMAL) -> bool:
    """Whether it is an optimum, or has the `other` status, with finite arrays of the right size."""
    primal, dual = solution.primal, solution.dual
    if solution.status not in (Status.OPTIMAL, other) or primal is None:
        return False
    if isinstance(primal, np.ndarray) and primal.size != problem.cost.size:
        return False
    if solution.status is not Status.OPTIMAL:
        return True
    if dual is None or dual.shape != problem.row_bounds[0].shape:
        return False
    return bool(np.isfinite(dual).all())
