"""Turning rows of one free column into bounds, and following on to what that fixes."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native import (
    Bytes,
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

from hitchcock.backends.numeric_kernel import group

CANCELLATION = cython.declare(Real, 1e-12)
ROUNDING = cython.declare(Real, 1e-7)


@cython.final
@cython.cclass
class Propagation:
    """Works through a queue of rows, so that a chain of any length takes one pass.

    `queue[:absorbed]` are the rows taken out, in order. `shift` is what the fixed columns add to
    each row, and `inexact` the size of the inexact numbers in that.
    """

    row: ReadInts
    column: ReadInts
    coefficient: ReadFloats
    row_lower: ReadFloats
    row_upper: ReadFloats
    column_start: ReadInts
    by_column: ReadInts
    free_count: Ints
    free_entry: Ints  # the XOR of a row's free entries, which is the entry once one is left
    lower_row: Ints
    upper_row: Ints
    pivot: Ints  # the entry through which an absorbed row bounds its column, or -1
    doubt: Floats  # the size of the inexact numbers behind a column's bounds
    lower = cython.declare(Floats, visibility="readonly")
    upper = cython.declare(Floats, visibility="readonly")
    shift = cython.declare(Floats, visibility="readonly")
    inexact = cython.declare(Floats, visibility="readonly")
    fixed = cython.declare(Bytes, visibility="readonly")
    queue = cython.declare(Ints, visibility="readonly")
    absorbed = cython.declare(Index, visibility="readonly")
    broken_row = cython.declare(Index, visibility="readonly")
    broken_side = cython.declare(Real, visibility="readonly")
    rounded = cython.declare(Flag, visibility="readonly")

    def __init__(self, program: Any) -> None:
        self.row, self.column, self.coefficient = program.row, program.column, program.coefficient
        self.row_lower, self.row_upper = program.row_lower, program.row_upper
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        rows: Index = program.rows
        columns: Index = program.columns
        self.column_start, self.by_column = group(self.column, columns)
        self.free_count, self.free_entry = np.zeros(rows, np.int32), np.zeros(rows, np.int32)
        self.lower_row, self.upper_row = np.full((2, columns), -1, np.int32)
        self.pivot, self.queue = np.full((2, rows), -1, np.int32)
        self.shift, self.inexact = np.zeros((2, rows))
        self.doubt, self.fixed = np.zeros(columns), np.zeros(columns, np.int8)
        self.broken_row = -1

        for entry in range(self.row.shape[0]):
            self.free_count[self.row[entry]] += 1
            self.free_entry[self.row[entry]] ^= entry
        for row in range(rows):
            if self.free_count[row] <= 1:
                self.enqueue(row)
        for column in range(columns):
            if self.lower[column] == self.upper[column]:
                self.fix(column)
        place: Index = 0
        while place < self.absorbed:
            self.absorb(self.queue[place])
            place += 1

    @cython.cfunc
    def enqueue(self, row: Index) -> cython.void:
        self.queue[self.absorbed] = row
        self.absorbed += 1

    @cython.cfunc
    def fix(self, column: Index) -> cython.void:
        self.fixed[column] = True
        for at in range(self.column_start[column], self.column_start[column + 1]):
            entry = self.by_column[at]
            row, amount = self.row[entry], self.coefficient[entry] * self.lower[column]
            self.shift[row] += amount
            self.inexact[row] += max(
                inexact_size(amount), fabs(self.coefficient[entry]) * self.doubt[column]
            )
            self.free_entry[row] ^= entry
            self.free_count[row] -= 1
            if self.free_count[row] == 1:
                self.enqueue(row)

    @cython.cfunc
    def absorb(self, row: Index) -> cython.void:
        low: Real = self.remaining(self.row_lower[row], row)
        high: Real = self.remaining(self.row_upper[row], row)
        least: Real = 0.0
        most: Real = 0.0
        if self.free_count[row]:
            entry = self.free_entry[row]
            column, weight = self.column[entry], self.coefficient[entry]
            least, most = weight * self.lower[column], weight * self.upper[column]
            if weight < 0:
                least, most = most, least
        if low > most and self.is_broken(row, 1.0, low - most, self.row_lower[row], most):
            return
        if high < least and self.is_broken(row, -1.0, least - high, self.row_upper[row], least):
            return
        if not self.free_count[row]:
            return

        if self.broken_row >= 0:
            return  # the proof rests on the bounds as they were
        self.pivot[row] = entry
        low, high = (low / weight, high / weight) if weight > 0 else (high / weight, low / weight)
        if low > self.lower[column]:
            self.lower[column], self.lower_row[column] = min(low, self.upper[column]), row
        if high < self.upper[column]:
            self.upper[column], self.upper_row[column] = max(high, self.lower[column]), row
        if self.lower[column] == self.upper[column]:
            self.doubt[column] = self.inexact[row] / fabs(weight) if self.lower[column] else 0.0
            self.fix(column)

    @cython.cfunc
    def remaining(self, bound: Real, row: Index) -> Real:
        rest = bound - self.shift[row]
        return 0.0 if fabs(rest) <= CANCELLATION * self.inexact[row] else rest

    @cython.cfunc
    def is_broken(self, row: Index, side: Real, missing: Real, bound: Real, reach: Real) -> Flag:
        """Whether the row misses its bound by more than rounding. The first such row is kept."""
        size = self.inexact[row] + inexact_size(bound) + inexact_size(reach)
        if missing <= ROUNDING * min(
            size, max(fabs(bound), self.inexact[row], fabs(self.shift[row]))
        ):
            self.rounded = True
            return False
        if self.broken_row < 0:
            self.broken_row, self.broken_side = row, side
        return True

    def restore_duals(self, duals: Floats, reduced: Floats, x: ReadFloats | None) -> None:
        """Hand each column's reduced cost to the row that set its bound, latest row first.

        With `x`, the bound must also be active.
        """
        row_start: ReadInts
        by_row: ReadInts
        row_start, by_row = group(self.row, duals.shape[0])
        for place in range(self.absorbed - 1, -1, -1):
            row = self.queue[place]
            if self.pivot[row] < 0:
                continue
            column = self.column[self.pivot[row]]
            price = reduced[column]
            setter = self.lower_row[column] if price > 0 else self.upper_row[column]
            bound = self.lower[column] if price > 0 else self.upper[column]
            if setter != row or (
                x is not None and fabs(x[column] - bound) > ROUNDING * fabs(bound)
            ):
                continue
            duals[row] = price / self.coefficient[self.pivot[row]]
            for at in range(row_start[row], row_start[row + 1]):
                reduced[self.column[by_row[at]]] -= self.coefficient[by_row[at]] * duals[row]
            reduced[column] = 0.0
