"""Implied integer detection: columns that must be integer without being declared so."""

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
    """Mark the integer columns, and those that an equation makes an integer sum of integers.

    A row is examined once, when it has one continuous column left, so a chain takes one pass.
    """
    row: ReadInts = program.row
    column: ReadInts = program.column
    coefficient: ReadFloats = program.coefficient
    row_lower: ReadFloats = program.row_lower
    row_upper: ReadFloats = program.row_upper
    integer: Bytes = program.integer.astype(np.int8)
    row_start: ReadInts
    by_row: ReadInts
    column_start: ReadInts
    by_column: ReadInts
    row_start, by_row = counting_sort(row, program.rows)
    column_start, by_column = counting_sort(column, program.columns)
    continuous_count: Ints = np.zeros(program.rows, np.int32)
    # The XOR of a row's continuous entries is the entry itself once only one is left.
    continuous_entry: Ints = np.zeros(program.rows, np.int32)
    stack: Ints = np.empty(program.rows, np.int32)
    height: Index = 0
    for entry in range(row.shape[0]):
        if not integer[column[entry]]:
            continuous_count[row[entry]] += 1
            continuous_entry[row[entry]] ^= entry
    for at in range(row_lower.shape[0]):
        if continuous_count[at] == 1:
            stack[height], height = at, height + 1

    while height:
        height -= 1
        at = stack[height]
        if continuous_count[at] != 1 or row_lower[at] != row_upper[at]:
            continue
        unit, which = coefficient[continuous_entry[at]], column[continuous_entry[at]]
        is_whole: Flag = rint(row_lower[at] / unit) == row_lower[at] / unit
        for place in range(row_start[at], row_start[at + 1]):
            share = coefficient[by_row[place]] / unit
            is_whole = is_whole and rint(share) == share
        if not is_whole:
            continue
        integer[which] = True
        for place in range(column_start[which], column_start[which + 1]):
            entry = by_column[place]
            continuous_count[row[entry]] -= 1
            continuous_entry[row[entry]] ^= entry
            if continuous_count[row[entry]] == 1:
                stack[height], height = row[entry], height + 1
    return np.asarray(integer).view(bool)
