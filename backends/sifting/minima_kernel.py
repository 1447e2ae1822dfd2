# hitchcock: vectorised
"""The least reduced cost of each row, or of each column, of a block of a table."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.minimum import least_of
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    ReadFloats,
    ReadGrid,
    ReadLongs,
    Real,
)


def lower_column_minima(
    cost: ReadGrid, rows: ReadLongs, weight: Real, row_dual: ReadFloats, least: Floats
) -> None:
    """To `weight * cost - row_dual` of these rows, which must be contiguous."""
    lowest = cython.address(least[0])
    with cython.nogil:
        for at in range(rows.shape[0]):
            costs, own = cython.address(cost[rows[at], 0]), row_dual[at]
            for column in range(cost.shape[1]):
                lowest[column] = min(lowest[column], weight * costs[column] - own)


def row_minima(cost: ReadGrid, weight: Real, column_dual: ReadFloats) -> np.ndarray:
    """Of `weight * cost - column_dual`. Each row must be contiguous."""
    least: Floats = np.empty(cost.shape[0])
    dual, columns = cython.address(column_dual[0]), cost.shape[1]
    buffer: Floats = np.empty(columns)
    reduced = cython.address(buffer[0])
    with cython.nogil:
        for row in range(cost.shape[0]):
            costs = cython.address(cost[row, 0])
            for column in range(columns):
                reduced[column] = weight * costs[column] - dual[column]
            least[row] = least_of(reduced, columns)
    return np.asarray(least)
