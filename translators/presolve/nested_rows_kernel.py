"""Finding rows that are contained in a longer row."""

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

from hitchcock.backends.core import tolerances
from hitchcock.backends.native.arrays_kernel import counting_sort

NESTED_ROW_TOLERANCE = cython.declare(Real, tolerances.NESTED_ROW_TOLERANCE)
# In each column, only this many of the next shorter rows are candidates. That bounds the work.
SHORTER_ROWS_TRIED = cython.declare(Index, 4)


def find_parents(
    row: ReadInts, column: ReadInts, value: ReadFloats, rows: Index, columns: Index
) -> tuple:
    """Return each row's parent (or -1), and the multiple of the row that the parent contains.

    Rows must be numbered from the shortest, and the entries listed row by row. A parent comes after
    its children. The children of one parent share no column, and each has a column with more than
    two entries, since only then does the reduction help.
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
    unclaimed: Floats = np.zeros(columns)  # the long row's entries that no child covers yet

    for long in range(rows):
        for entry in range(row_start[long], row_start[long + 1]):
            unclaimed[column[entry]] = value[entry]
        for depth in range(1, SHORTER_ROWS_TRIED + 1):
            for entry in range(row_start[long], row_start[long + 1]):
                which = column[entry]
                has_excess: Flag = column_start[which + 1] - column_start[which] > 2
                if not has_excess or place[entry] - depth < column_start[which]:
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
    return fabs(one - other) <= NESTED_ROW_TOLERANCE * max(inexact_size(one), inexact_size(other))
