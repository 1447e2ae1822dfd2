"""A lower bound on the optimum from any duals at all, by weak duality."""

from __future__ import annotations

import math

import numpy as np

from hitchcock.backends.check.sums_kernel import product_and_size
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import DUAL_NOISE


def dual_bound(program: Program, duals: Floats) -> float:
    """The least value of the Lagrangian within the columns' bounds. It may be minus infinity."""
    if program.cross is not None or not np.isfinite(duals).all():
        return -math.inf
    side = np.where(duals > 0, program.row_lower, program.row_upper)
    duals, side = (np.where(np.isinf(side), 0.0, each) for each in (duals, side))
    prices, size, _ = product_and_size(
        program.column, program.row, program.coefficient, duals, program.columns
    )
    reduced = program.cost - prices
    reduced[np.abs(reduced) <= DUAL_NOISE * size] = 0.0
    curve = program.curve or Quadratic(np.zeros(program.columns))
    if np.isinf(x := np.clip(curve.flow_at(-reduced), program.lower, program.upper)).any():
        return -math.inf
    terms = np.concatenate([duals * side, reduced * x + curve.value(x), [program.offset]])
    if not np.isfinite(terms).all():
        return -math.inf
    return float(terms.sum() - DUAL_NOISE * np.abs(terms).sum())
