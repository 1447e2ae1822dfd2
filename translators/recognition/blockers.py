"""Finding a few rows or columns that keep a Program from being a network."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.matrix import any_in_row, column_counts, row_units
from hitchcock.backends.core.numeric import Bools, Indices, is_fractional
from hitchcock.backends.core.program import Program
from hitchcock.backends.native.arrays_kernel import counting_sort

COLUMN_WEIGHT = 1.5  # a side constraint is a likelier cause than a linking variable
_NONE: Indices = np.zeros(0, np.int64)


class Blockers(NamedTuple):
    rows: Indices
    columns: Indices
    reason: str


def find_blockers(program: Program, checkpoint: Callable[[], None] = lambda: None) -> Blockers:
    """Return the blockers of a Program that `recognise` has rejected."""
    count = column_counts(program)
    if (count > 2).any():
        # A column in far more rows than the others is probably a linking variable.
        linking = count > max(3, 2 * np.median(count))
        choices = [(_covering_rows(program, np.zeros_like(linking), checkpoint), _NONE)]
        if linking.any():
            choices += [(_covering_rows(program, linking, checkpoint), np.flatnonzero(linking))]
        choices += [(_NONE, np.flatnonzero(count > 2))]
        rows, columns = min(
            choices, key=lambda choice: len(choice[0]) + COLUMN_WEIGHT * len(choice[1])
        )
        return Blockers(rows, columns, "some variables are in more than two constraints")
    if program.cross is not None:
        columns = np.union1d(program.cross.first, program.cross.second)
        return Blockers(_NONE, columns, "the objective multiplies two variables")

    integer = program.every_column if program.integer is None else program.integer
    reason = "integer variables need equal weights and whole bounds for a network to be exact"
    unit, at_fault = row_units(program)
    if not at_fault.any():
        at_fault = is_fractional(program.row_lower / unit) | is_fractional(program.row_upper / unit)
    columns = np.flatnonzero(is_fractional(program.lower) | is_fractional(program.upper))
    if not at_fault.any() and not len(columns):
        return Blockers(_NONE, np.flatnonzero(integer), "integer variables lie on an odd cycle")
    on_integers = at_fault & any_in_row(program, integer[program.column])
    return Blockers(np.flatnonzero(on_integers if on_integers.any() else at_fault), columns, reason)


def _covering_rows(program: Program, ignored: Bools, checkpoint: Callable[[], None]) -> Indices:
    """Return rows without which no column, except the `ignored`, has more than two entries.

    This is the greedy heuristic for set cover, with merits updated lazily. It prefers rows that
    look like side constraints: inequalities, rows with unequal coefficients, and rows in which most
    columns have too many entries.
    """
    excess = np.where(ignored, 0, column_counts(program) - 2)
    start, by_row = counting_sort(program.row, program.rows)
    length = np.maximum(np.diff(start), 1)
    preference = (1 + row_units(program)[1]) * (1 + 2 * (program.row_lower != program.row_upper))

    def columns_of(row: int) -> np.ndarray:
        return program.column[by_row[start[row] : start[row + 1]]]

    def merit(covered: np.ndarray, row: np.ndarray | int) -> np.ndarray:
        return covered * (covered / length[row]) * preference[row]

    covered = np.bincount(program.row[excess[program.column] > 0], minlength=program.rows)
    rows = np.flatnonzero(covered)
    heap = sorted(zip((-merit(covered[rows], rows)).tolist(), (-rows).tolist()))
    chosen = []
    while heap:
        checkpoint()
        stale_merit, row = heapq.heappop(heap)
        columns = columns_of(-row)
        current = float(merit(np.count_nonzero(excess[columns] > 0) * np.ones(()), -row))
        if current >= -stale_merit:
            chosen.append(-row)
            excess[columns] -= 1
        elif current:
            heapq.heappush(heap, (-current, row))
    return np.sort(np.array(chosen, np.int64))
