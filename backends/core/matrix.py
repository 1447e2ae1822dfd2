"""Arithmetic on the rows and columns of a Program's matrix."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hitchcock.backends.core.numeric import Bools, Floats, Indices, Ints, inexact_size, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import SAME_COEFFICIENT, SHORT_SUM_NOISE
from hitchcock.backends.native.arrays_kernel import counting_sort, least_at
from hitchcock.backends.native.sparse_kernel import merge_entries


def column_counts(program: Program) -> Indices:
    return np.bincount(program.column, minlength=program.columns)


def any_in_row(program: Program, of_entry: Bools) -> Bools:
    """Mark the rows that have a marked entry."""
    found = np.zeros(program.rows, bool)
    found[program.row[of_entry]] = True
    return found


def row_units(program: Program) -> tuple[Floats, Bools]:
    """Return the size of one coefficient of each row, and which rows also have other sizes."""
    size, unit = np.abs(program.coefficient), np.ones(program.rows)
    unit[program.row] = size
    return unit, any_in_row(program, size != unit[program.row])


def entries_of(program: Program, rows: Indices) -> tuple[Indices, Ints]:
    """Return each entry of these rows as its row's position in `rows` and its own index."""
    start, by_row = counting_sort(program.row, program.rows)
    length = np.diff(start)[rows]
    place = np.repeat(np.arange(len(rows)), length)
    within = np.arange(len(place)) - (np.cumsum(length) - length)[place]
    return place, by_row[start[rows][place] + within]


def summed(row: Ints, column: Ints, value: Floats, program: Program) -> tuple[Ints, Ints, Floats]:
    """Add up the entries that share a position, and drop those that cancel."""
    shape = program.rows, program.columns
    new_row, new_column, total = merge_entries(row, column, value, *shape, keep_zeros=True)
    if len(total) == len(value):
        return new_row, new_column, total
    size = merge_entries(row, column, inexact_size(value), *shape, keep_zeros=True)[2]
    kept = np.abs(total) > SAME_COEFFICIENT * size
    return new_row[kept], new_column[kept], total[kept]


def less_terms(values: Floats, index: Ints | Indices, terms: Floats) -> Floats:
    """Subtract each term from the value at its index. A result that is only noise becomes zero."""
    rest = values - totals(index, terms, len(values))
    size = totals(index, inexact_size(terms), len(values))
    rest[np.abs(rest) <= SHORT_SUM_NOISE * size] = 0.0
    return rest


def gradient_of(program: Program, columns: Indices) -> Callable[[Floats], Floats]:
    """Return these columns' gradient as a function of x, without keeping the Program alive."""
    cost, cross = program.cost[columns], program.cross
    curve = program.curve and program.curve.only(columns)

    def gradient(x: Floats) -> Floats:
        slope = cost + (0.0 if curve is None else curve.slope(x[columns]))
        if cross is not None:
            for one, other in (cross[:2], cross[1::-1]):
                slope += totals(one, cross.weight * x[other], len(x))[columns]
        return slope

    return gradient


def term_ranges(program: Program) -> tuple[Floats, Floats]:
    """Return the least and the most that each entry can add to its row's activity."""
    one, other = (program.coefficient * b[program.column] for b in (program.lower, program.upper))
    return np.minimum(one, other), np.maximum(one, other)


def lowest_by(index: Ints | Indices, value: np.ndarray, count: int) -> Floats:
    """Return the least value at each of `count` indices, or infinity where there is none."""
    return least_at(np.ascontiguousarray(index, np.int32), np.asarray(value, np.float64), count)


def one_for_each(index: Ints | Indices, rank: np.ndarray, count: int) -> Indices:
    """Return, for each index that occurs, the position of an occurrence of the lowest rank."""
    chosen = np.full(count, -1)
    tied = np.flatnonzero(rank == lowest_by(index, rank, count)[index])
    chosen[index[tied]] = tied
    return chosen[chosen >= 0]
