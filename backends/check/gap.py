"""The proof of an integer optimum: a feasible point, and a bound that is near its objective.

A search has no short certificate, so its bound is taken on trust unless the point refutes it.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import MIP_GAP_NOISE


def gap_of(program: Program, x: Floats, bound: float) -> float:
    """Return the point's objective less the bound, or zero if that is only rounding."""
    gap = program.objective(x) - bound
    noise = MIP_GAP_NOISE * (np.abs(program.gradient(x) * x).sum() + abs(program.offset))
    return float(gap - np.clip(gap, -noise, noise))


def gap_fault(
    program: Program, x: Floats, bound: float, relative: float, absolute: float
) -> str | None:
    """Return why the bound does not show that the point is optimal within the gaps, or None."""
    objective, gap = program.objective(x), gap_of(program, x, bound)
    if -absolute <= gap <= max(relative * abs(objective), absolute):
        return None
    sign = -1.0 if program.maximize else 1.0
    relation = "is better than" if gap < 0 else "is not within the gap of"
    return f"its objective of {sign * objective:.12g} {relation} its bound, {sign * bound:.12g}"
