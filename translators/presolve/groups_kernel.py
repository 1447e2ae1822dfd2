"""Finding rows that are part of a longer row."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
    inexact_size,
)
from cython.cimports.libc.math import fabs

from hitchcock.backends.native.arrays_kernel import counting_sort

SHORTER_ROWS_TRIED = cython.declare(Index, 4)
# Tighter than what cancels when one row is taken off another, so that nothing is left behind.
SAME_NUMBER = cython.declare(Real, 1e-14)


def find_parents(
    row: ReadInts, column: ReadInts, value: ReadFloats, rows: Index, columns: Index
) -> tuple:
    """For each row, a later one that holds a multiple of all its entries (or -1), and that
    multiple. Rows are numbered from the shortest, and the entries are listed row by row.

    The rows with one parent share no column, and each has a column with over two entries.
    """
    row_start: ReadInts = counting_sort(row, rows)[0]
    column_start: ReadInts
    by_column: ReadInts
    column_start, by_column = counting_sort(column, columns)
    place: Ints = np.empty(row.shape[0], np.int32)
    for at in range(row.shape[0]):
        place[by_column[at]] = at
    parent: Ints = np.full(rows, -1, np.int32)
    tried_for: Ints = np.full(rows, -1, np.int32)
    multiple: Floats = np.zeros(rows)
    unclaimed: Floats = np.zeros(columns)

    for long in range(rows):
        for entry in range(row_start[long], row_start[long + 1]):
            unclaimed[column[entry]] = value[entry]
        for depth in range(1, SHORTER_ROWS_TRIED + 1):
            for entry in range(row_start[long], row_start[long + 1]):
                which = column[entry]
                is_crowded: Flag = column_start[which + 1] - column_start[which] > 2
                if not is_crowded or place[entry] - depth < column_start[which]:
                    continue
                shared = by_column[place[entry] - depth]
                short = row[shared]
                if parent[short] >= 0 or tried_for[short] == long or not unclaimed[which]:
                    continue
                tried_for[short], ratio = long, value[entry] / value[shared]
                at = row_start[short]
                while at < row_start[short + 1] and _same(ratio * value[at], unclaimed[column[at]]):
                    at += 1
                if at == row_start[short + 1]:
                    parent[short], multiple[short] = long, ratio
                    for at in range(row_start[short], row_start[short + 1]):
                        unclaimed[column[at]] = 0.0
        for entry in range(row_start[long], row_start[long + 1]):
            unclaimed[column[entry]] = 0.0
    return np.asarray(parent), np.asarray(multiple)


@cython.cfunc
@cython.inline
def _same(one: Real, other: Real) -> Flag:
    return fabs(one - other) <= SAME_NUMBER * max(inexact_size(one), inexact_size(other))
