"""Finding the columns that are whole numbers without being declared so."""

from typing import Any

import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
)
from cython.cimports.libc.math import rint

from hitchcock.backends.native.arrays_kernel import counting_sort


def implied_integers(program: Any) -> np.ndarray:
    """The integer columns, and those that an equality makes a whole sum of whole numbers.

    A row is looked at once, when it has one other column left, so a chain takes one pass.
    """
    row: ReadInts = program.row
    column: ReadInts = program.column
    coefficient: ReadFloats = program.coefficient
    total: ReadFloats = program.row_lower
    most: ReadFloats = program.row_upper
    integer: Bytes = program.integer.astype(np.int8)
    row_start: ReadInts
    by_row: ReadInts
    column_start: ReadInts
    by_column: ReadInts
    row_start, by_row = counting_sort(row, program.rows)
    column_start, by_column = counting_sort(column, program.columns)
    loose_count: Ints = np.zeros(program.rows, np.int32)
    loose_entry: Ints = np.zeros(program.rows, np.int32)  # their XOR: the entry, once one is left
    stack: Ints = np.empty(program.rows, np.int32)
    waiting: Index = 0
    for entry in range(row.shape[0]):
        if not integer[column[entry]]:
            loose_count[row[entry]] += 1
            loose_entry[row[entry]] ^= entry
    for at in range(total.shape[0]):
        if loose_count[at] == 1:
            stack[waiting], waiting = at, waiting + 1

    while waiting:
        waiting -= 1
        at = stack[waiting]
        if loose_count[at] != 1 or total[at] != most[at]:
            continue
        unit, which = coefficient[loose_entry[at]], column[loose_entry[at]]
        is_whole: Flag = rint(total[at] / unit) == total[at] / unit
        for place in range(row_start[at], row_start[at + 1]):
            share = coefficient[by_row[place]] / unit
            is_whole = is_whole and rint(share) == share
        if not is_whole:
            continue
        integer[which] = True
        for place in range(column_start[which], column_start[which + 1]):
            entry = by_column[place]
            loose_count[row[entry]] -= 1
            loose_entry[row[entry]] ^= entry
            if loose_count[row[entry]] == 1:
                stack[waiting], waiting = row[entry], waiting + 1
    return np.asarray(integer).view(bool)
