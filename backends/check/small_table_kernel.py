"""The quick test of `network_kernel.py`, for a small table whose cells have no bounds but zero."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    ReadFloats,
    ReadGrid,
    ReadLongs,
    Real,
)
from cython.cimports.libc.math import INFINITY, NAN, fabs

from hitchcock.backends.core import tolerances

EPSILON = cython.declare(Real, tolerances.EPSILON)
TOLERANCE = cython.declare(Real, tolerances.DEFAULT_TOLERANCE)
LARGEST_COUNTED = cython.declare(Real, tolerances.LARGEST_COUNTED)
LARGE_PRICE = cython.declare(Real, tolerances.LARGE_PRICE)
WIDE_PRICE_RANGE = cython.declare(Real, tolerances.WIDE_PRICE_RANGE)


def proved_cost(
    cost: ReadGrid,
    amount: ReadFloats,
    cells: ReadLongs,
    flow: ReadFloats,
    dual: ReadFloats,
    may_spare: Flag,
) -> float:
    """The cost of this flow on these cells if the duals prove it optimal, and otherwise NaN.

    `amount` and `dual` are of the rows and then the columns. With `may_spare`, the longer side may
    get less than its amounts. Duals that are large enough to hide small costs prove nothing.
    """
    rows, columns = cost.shape[0], cost.shape[1]
    total: Floats = np.zeros(rows + columns)
    objective: Real = 0.0
    is_right: Flag = True
    for at in range(cells.shape[0]):
        row, column = cells[at] // columns, cells[at] % columns
        own, first, second = cost[row, column], dual[row], dual[rows + column]
        is_right &= flow[at] >= 0 and own - first - second <= _allowed(own, first, second)
        total[row] += flow[at]
        total[rows + column] += flow[at]
        objective += own * flow[at]
    largest: Real = 0.0
    for node in range(rows + columns):
        missing, allowed = amount[node] - total[node], TOLERANCE * min(total[node], LARGEST_COUNTED)
        allowed -= EPSILON * (rows + columns) * total[node]  # the rounding of this sum
        has_slack: Flag = may_spare and (node >= rows if rows < columns else node < rows)
        is_right &= missing >= -allowed and (missing <= allowed or (has_slack and dual[node] == 0))
        is_right &= fabs(dual[node]) < LARGE_PRICE and not (has_slack and dual[node] > 0)
        largest = max(largest, fabs(dual[node]))
    faults: Index = 0
    hidden: Index = 0
    small: Real = largest / WIDE_PRICE_RANGE
    for row in range(rows):
        for column in range(columns):
            own, first, second = cost[row, column], dual[row], dual[rows + column]
            if not own - first - second >= 0:
                faults += not own - first - second >= -_allowed(own, first, second)
            hidden += (fabs(own) < small) & (own != 0)
    is_right &= not faults and 10 * hidden <= rows * columns and fabs(objective) < INFINITY
    return objective if is_right else NAN


@cython.cfunc
@cython.inline
def _allowed(cost: Real, one: Real, other: Real) -> Real:
    return TOLERANCE * min(fabs(cost), LARGEST_COUNTED) + EPSILON * (fabs(one) + fabs(other))
