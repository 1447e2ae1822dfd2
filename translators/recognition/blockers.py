"""The few rows or columns that keep a Program from being a network."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.matrix import any_in_row, column_counts, row_units
from hitchcock.backends.core.numeric import Bools, Indices, is_fractional
from hitchcock.backends.core.program import Program
from hitchcock.backends.native.arrays_kernel import counting_sort

_NONE: Indices = np.zeros(0, np.int64)


class Blockers(NamedTuple):
    rows: Indices
    columns: Indices
    reason: str


def find_blockers(program: Program, checkpoint: Callable[[], None] = lambda: None) -> Blockers:
    count = column_counts(program)
    if (count > 2).any():
        # A variable that is in far more rows than the others is the one at fault.
        hubs = count > max(3, 2 * np.median(count))
        choices = [(_covering_rows(program, np.zeros_like(hubs), checkpoint), _NONE)]
        if hubs.any():
            choices += [(_covering_rows(program, hubs, checkpoint), np.flatnonzero(hubs))]
        choices += [(_NONE, np.flatnonzero(count > 2))]
        rows, columns = min(choices, key=lambda choice: len(choice[0]) + 1.5 * len(choice[1]))
        return Blockers(rows, columns, "some variables are in more than two constraints")
    if program.cross is not None:
        columns = np.union1d(program.cross.first, program.cross.second)
        return Blockers(_NONE, columns, "the objective multiplies two variables")

    integer = program.every_column if program.integer is None else program.integer
    reason = "integer variables need equal weights and whole bounds for a network to be exact"
    unit, uneven = row_units(program)
    if not uneven.any():
        uneven = is_fractional(program.row_lower / unit) | is_fractional(program.row_upper / unit)
    odd = is_fractional(program.lower) | is_fractional(program.upper)
    if not uneven.any() and not odd.any():
        return Blockers(_NONE, np.flatnonzero(integer), "integer variables lie on an odd cycle")
    near = uneven & any_in_row(program, integer[program.column])
    return Blockers(np.flatnonzero(near if near.any() else uneven), np.flatnonzero(odd), reason)


def _covering_rows(program: Program, ignored: Bools, checkpoint: Callable[[], None]) -> Indices:
    """Rows without which no column has over two entries: greedily, those that mend the most.

    A row counts for more if it is crowded throughout, an inequality, or has weights.
    """
    excess = np.where(ignored, 0, column_counts(program) - 2)
    start, by_row = counting_sort(program.row, program.rows)
    length = np.maximum(np.diff(start), 1)
    odd = (1 + row_units(program)[1]) * (1 + 2 * (program.row_lower != program.row_upper))

    def columns_of(row: int) -> np.ndarray:
        return program.column[by_row[start[row] : start[row + 1]]]

    def merit(mended: np.ndarray, row: np.ndarray | int) -> np.ndarray:
        return mended * (mended / length[row]) * odd[row]

    mended = np.bincount(program.row[excess[program.column] > 0], minlength=program.rows)
    rows = np.flatnonzero(mended)
    waiting = sorted(zip((-merit(mended[rows], rows)).tolist(), (-rows).tolist()))
    chosen = []
    while waiting:
        checkpoint()
        promised, row = heapq.heappop(waiting)
        columns = columns_of(-row)
        worth = float(merit(np.count_nonzero(excess[columns] > 0) * np.ones(()), -row))
        if worth >= -promised:
            chosen.append(-row)
            excess[columns] -= 1
        elif worth:
            heapq.heappush(waiting, (-worth, row))
    return np.sort(np.array(chosen, np.int64))
