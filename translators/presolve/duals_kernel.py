"""The duals of rows that became bounds."""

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

from hitchcock.backends.native.arrays_kernel import counting_sort

# An iterative method leaves a column about this near, relatively, to a bound that is active.
ON_BOUND = cython.declare(Real, 1e-7)


def restore_duals(absorbed: Any, duals: Floats, reduced: Floats, x: ReadFloats | None) -> None:
    """Hand each column's reduced cost to the row that set its bound, latest row first.

    With `x`, the bound must also be active. A forcing row gets the least dual that gives each of
    its columns a reduced cost of the right sign.
    """
    column: ReadInts = absorbed.column
    coefficient: ReadFloats = absorbed.coefficient
    order: ReadInts = absorbed.order
    sides: ReadBytes = absorbed.forced_side
    lower: ReadFloats = absorbed.lower
    upper: ReadFloats = absorbed.upper
    lower_row: ReadInts = absorbed.lower_row
    upper_row: ReadInts = absorbed.upper_row
    forcing_row: ReadInts = absorbed.forcing_row
    start: ReadInts
    by_row: ReadInts
    start, by_row = counting_sort(absorbed.row, duals.shape[0])
    for place in range(order.shape[0] - 1, -1, -1):
        row, side = order[place], sides[place]
        dual: Real = 0.0
        basic: Index = -1
        for at in range(start[row], start[row + 1]):
            which = column[by_row[at]]
            price = reduced[which]
            if side:
                takes = forcing_row[which] == row
                takes = takes and side * (price / coefficient[by_row[at]] - dual) > 0
            else:
                bound = lower[which] if price > 0 else upper[which]
                takes = (lower_row[which] if price > 0 else upper_row[which]) == row
                takes = takes and (x is None or fabs(x[which] - bound) <= ON_BOUND * fabs(bound))
            if takes:
                dual, basic = price / coefficient[by_row[at]], which
        if basic < 0:
            continue
        duals[row] = dual
        for at in range(start[row], start[row + 1]):
            which, weight = column[by_row[at]], coefficient[by_row[at]]
            reduced[which] -= weight * dual
            if which == basic or (forcing_row[which] == row and side * weight * reduced[which] > 0):
                reduced[which] = 0.0
