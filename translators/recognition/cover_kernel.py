"""The greedy heuristic for set cover, on the rows of a matrix."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
)


def covering_rows(
    start: ReadInts, column: ReadInts, weight: ReadFloats, excess: Ints, most: Index
) -> Any:
    """Rows that hold `excess[j]` entries of each column j, or None if that takes over `most`.

    The matrix is compressed by row. A row's merit is its `weight` times the square of the number
    of columns that it would help. Merits only fall, so they are updated when they reach the top.
    """
    rows: Index = weight.shape[0]
    keys: Floats = np.empty(rows + 1)
    items: Ints = np.empty(rows + 1, np.int32)
    chosen: Ints = np.empty(rows, np.int32)
    key, item = cython.address(keys[0]), cython.address(items[0])
    waiting: Index = 0
    count: Index = 0
    for row in range(rows):
        merit = _merit(start, column, weight, excess, row)
        if merit > 0:
            heap_push(key, item, waiting, -merit, row)
            waiting += 1
    while waiting:
        earlier = -key[0]
        best: Index = heap_pop(key, item, waiting)
        waiting -= 1
        merit = _merit(start, column, weight, excess, best)
        if merit >= earlier:
            if count == most:
                return None
            chosen[count] = best
            count += 1
            for at in range(start[best], start[best + 1]):
                excess[column[at]] -= 1
        elif merit > 0:
            heap_push(key, item, waiting, -merit, best)
            waiting += 1
    return np.sort(_without_spare(start, column, excess, chosen[:count])).astype(np.int64)


@cython.cfunc
def _merit(start: ReadInts, column: ReadInts, weight: ReadFloats, excess: Ints, row: Index) -> Real:
    helped: Real = 0.0
    for at in range(start[row], start[row + 1]):
        helped += 1.0 if excess[column[at]] > 0 else 0.0
    return weight[row] * helped * helped


@cython.cfunc
def _without_spare(start: ReadInts, column: ReadInts, excess: Ints, chosen: Ints) -> Any:
    """Later choices may have made an earlier one redundant."""
    count: Index = 0
    for place in range(chosen.shape[0]):
        row = chosen[place]
        needed: Index = 0
        for at in range(start[row], start[row + 1]):
            needed += excess[column[at]] >= 0
        if needed:
            chosen[count] = row
            count += 1
        else:
            for at in range(start[row], start[row + 1]):
                excess[column[at]] += 1
    return np.asarray(chosen[:count])
