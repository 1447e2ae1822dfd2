# hitchcock: vectorised
"""The check's pass over a dense table."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native import Index, Longs, ReadFloats, ReadGrid, Real


def count_negative(
    cost: ReadGrid,
    gain: ReadGrid | None,
    weight: Real,
    row_dual: ReadFloats,
    column_dual: ReadFloats,
) -> np.ndarray:
    """How many cells of each row have `weight * cost - gain * column_dual < row_dual`.

    Each row of `cost` and `gain` is contiguous.
    """
    counts: Longs = np.zeros(cost.shape[0], np.int64)
    with cython.nogil:
        for row in range(cost.shape[0]):
            costs = cython.address(cost[row, 0])
            bar = row_dual[row]
            count: Index = 0
            if gain is not None:
                gains = cython.address(gain[row, 0])
                for column in range(cost.shape[1]):
                    count += weight * costs[column] - gains[column] * column_dual[column] < bar
            else:
                for column in range(cost.shape[1]):
                    count += weight * costs[column] - column_dual[column] < bar
            counts[row] = count
    return np.asarray(counts)
