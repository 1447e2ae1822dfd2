"""Dual postsolve for singleton rows and forcing rows."""

from typing import Any

import cython
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    Index,
    ReadBytes,
    ReadFloats,
    ReadInts,
    Real,
)
from cython.cimports.libc.math import fabs

from hitchcock.backends.core import tolerances
from hitchcock.backends.native.arrays_kernel import counting_sort

ACTIVE_BOUND_TOLERANCE = cython.declare(Real, tolerances.ACTIVE_BOUND_TOLERANCE)


def restore_duals(removed: Any, duals: Floats, reduced: Floats, x: ReadFloats | None) -> None:
    """Move each column's reduced cost to the row that set its bound, last removed row first.

    `duals` and `reduced` are updated in place. If `x` is not None, the bound must also be active
    there. A forcing row gets the smallest dual that leaves each of its columns with a reduced cost
    of the right sign.
    """
    column: ReadInts = removed.column
    coefficient: ReadFloats = removed.coefficient
    order: ReadInts = removed.order
    sides: ReadBytes = removed.forced_side
    lower: ReadFloats = removed.lower
    upper: ReadFloats = removed.upper
    lower_row: ReadInts = removed.lower_row
    upper_row: ReadInts = removed.upper_row
    forcing_row: ReadInts = removed.forcing_row
    start: ReadInts
    by_row: ReadInts
    start, by_row = counting_sort(removed.row, duals.shape[0])
    for place in range(order.shape[0] - 1, -1, -1):
        row, side = order[place], sides[place]
        dual: Real = 0.0
        basic: Index = -1
        for at in range(start[row], start[row + 1]):
            which = column[by_row[at]]
            reduced_cost = reduced[which]
            if side:
                is_basic = forcing_row[which] == row
                is_basic = is_basic and side * (reduced_cost / coefficient[by_row[at]] - dual) > 0
            else:
                bound = lower[which] if reduced_cost > 0 else upper[which]
                is_basic = (lower_row[which] if reduced_cost > 0 else upper_row[which]) == row
                is_basic = is_basic and (
                    x is None or fabs(x[which] - bound) <= ACTIVE_BOUND_TOLERANCE * fabs(bound)
                )
            if is_basic:
                dual, basic = reduced_cost / coefficient[by_row[at]], which
        if basic < 0:
            continue
        duals[row] = dual
        for at in range(start[row], start[row + 1]):
            which, weight = column[by_row[at]], coefficient[by_row[at]]
            reduced[which] -= weight * dual
            if which == basic or (forcing_row[which] == row and side * weight * reduced[which] > 0):
                reduced[which] = 0.0
