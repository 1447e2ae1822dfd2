"""The reduced KKT matrix, and products with the constraint matrix.

A step solves `H dx - A' dy = g` and `A dx + delta * dy = r`. Most columns are short and have only
a diagonal entry in H, whose inverse is their `weight`. They are eliminated, which gives the normal
equations. Long columns, which would fill those, and columns with cross terms are kept:

    [ A W A' + delta    A_kept  ] [ dy      ]   [ r - A W g ]
    [ A_kept'          -H_kept  ] [ dx_kept ] = [ -g_kept   ]

The matrix is quasi-definite, so it has an LDL' factor in any order.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
)

from hitchcock.backends.native.arrays_kernel import counting_sort

# A column with more entries is kept in the matrix, and the ordering decides when to eliminate it.
LONGEST_ELIMINATED = cython.declare(Index, 5)
LARGEST_DIAGONAL = cython.declare(Real, 1e100)  # that of a kept column whose weight is zero


@cython.final
@cython.cclass
class KktMatrix:
    """Its upper triangle is compressed by column in `start`, `row` and `value`."""

    start = cython.declare(object, visibility="readonly")
    row = cython.declare(object, visibility="readonly")
    value = cython.declare(object, visibility="readonly")
    rows: Index
    columns: Index
    size: Index
    column_start: ReadInts
    entry_row: ReadInts
    entry: ReadFloats
    first: ReadInts  # the cross terms of H
    second: ReadInts
    cross: ReadFloats
    place: Ints  # of each kept column in the matrix, or -1
    slot: Ints  # in `value`, of each term in the order of `list_terms`; the diagonal's come first

    def __init__(self, form: Any) -> None:
        self.column_start, self.entry_row, self.entry = form.start, form.row, form.coefficient
        self.first, self.second, self.cross = form.cross
        self.rows, self.columns = len(form.total), len(form.cost)
        self.place = np.full(self.columns, -1, np.int32)
        for term in range(self.cross.shape[0]):
            self.place[self.first[term]] = self.place[self.second[term]] = 0
        self.size = self.rows
        terms: Index = self.cross.shape[0]
        for column in range(self.columns):
            length: Index = self.column_start[column + 1] - self.column_start[column]
            if self.place[column] == 0 or length > LONGEST_ELIMINATED:
                self.place[column] = self.size
                self.size += 1
                terms += length
            else:
                terms += length * (length - 1) // 2
        low: Ints = np.empty(self.size + terms, np.int32)
        high: Ints = np.empty(self.size + terms, np.int32)
        self.list_terms(low, high)
        self.merge_terms(low, high)

    @cython.cfunc
    def list_terms(self, low: Ints, high: Ints) -> cython.void:
        """The position of each term of the matrix."""
        for at in range(self.size):
            low[at] = high[at] = at
        term: Index = self.size
        for column in range(self.columns):
            for at in range(self.column_start[column], self.column_start[column + 1]):
                if self.place[column] >= 0:
                    low[term], high[term] = self.entry_row[at], self.place[column]
                    term += 1
                    continue
                for other in range(self.column_start[column], at):
                    low[term] = min(self.entry_row[at], self.entry_row[other])
                    high[term] = max(self.entry_row[at], self.entry_row[other])
                    term += 1
        for at in range(self.cross.shape[0]):
            low[term + at], high[term + at] = (
                self.place[self.first[at]],
                self.place[self.second[at]],
            )

    @cython.cfunc
    @cython.exceptval(check=True)
    def merge_terms(self, low: Ints, high: Ints) -> cython.void:
        """Give terms at the same position the same slot. Rows are sorted within a column."""
        by_low: Ints = counting_sort(low, self.size)[1]
        order: Ints = np.take(by_low, counting_sort(np.take(high, by_low), self.size)[1])
        start: Ints = np.zeros(self.size + 1, np.int32)
        row: Ints = np.empty(order.shape[0], np.int32)
        self.slot = np.empty(order.shape[0], np.int32)
        count: Index = 0
        for at in range(order.shape[0]):
            term = order[at]
            if not at or high[term] != high[order[at - 1]] or low[term] != row[count - 1]:
                row[count] = low[term]
                count += 1
            self.slot[term], start[high[term] + 1] = count - 1, count
        self.start, self.row, self.value = np.asarray(start), np.array(row[:count]), np.zeros(count)

    def assemble(self, weight: ReadFloats, delta: Real, share: Real) -> None:
        """The diagonal is also raised by this `share` of itself, against rounding."""
        value: Floats = self.value
        diagonal: Floats = np.zeros(self.size)
        start, row, entry, slot = self.column_start, self.entry_row, self.entry, self.slot
        value[:] = 0.0
        term: Index = self.size
        for column in range(self.columns):
            if self.place[column] >= 0:
                diagonal[self.place[column]] = -1.0 / max(weight[column], 1.0 / LARGEST_DIAGONAL)
                for at in range(start[column], start[column + 1]):
                    value[slot[term]] = entry[at]
                    term += 1
                continue
            for at in range(start[column], start[column + 1]):
                weighted = weight[column] * entry[at]
                diagonal[row[at]] += weighted * entry[at]
                for other in range(start[column], at):
                    value[slot[term]] += weighted * entry[other]
                    term += 1
        for at in range(self.cross.shape[0]):
            value[slot[term + at]] = -self.cross[at]
        for at in range(self.size):
            value[slot[at]] = diagonal[at] * (1 + share) + (delta if at < self.rows else 0.0)

    def reduce(self, weight: ReadFloats, g: ReadFloats, r: ReadFloats) -> Any:
        """The right-hand side of the reduced system."""
        right: Floats = np.empty(self.size)
        right[: self.rows] = r
        start, row, entry = self.column_start, self.entry_row, self.entry
        for column in range(self.columns):
            if self.place[column] >= 0:
                right[self.place[column]] = -g[column]
            else:
                weighted = weight[column] * g[column]
                for at in range(start[column], start[column + 1]):
                    right[row[at]] -= entry[at] * weighted
        return np.asarray(right)

    def back_substitute(
        self, weight: ReadFloats, g: ReadFloats, answer: ReadFloats, dx: Floats
    ) -> None:
        """As `expand`, for positive weights, without the residual."""
        start, row, entry = self.column_start, self.entry_row, self.entry
        for column in range(self.columns):
            if self.place[column] >= 0:
                dx[column] = answer[self.place[column]]
                continue
            total = g[column]
            for at in range(start[column], start[column + 1]):
                total += entry[at] * answer[row[at]]
            dx[column] = weight[column] * total

    def expand(
        self, weight: ReadFloats, g: ReadFloats, r: ReadFloats, answer: ReadFloats, dx: Floats
    ) -> Any:
        """Set `dx` from the reduced system's `answer`. Returns what that leaves of its right side.

        That residual is of the system without `delta`.
        """
        left: Floats = np.empty(self.size)
        left[: self.rows] = r
        start, row, entry = self.column_start, self.entry_row, self.entry
        for column in range(self.columns):
            total = g[column]
            for at in range(start[column], start[column + 1]):
                total += entry[at] * answer[row[at]]
            place = self.place[column]
            step = weight[column] * total
            if place >= 0:
                left[place] = 0.0
                if weight[column] > 0:
                    step = answer[place]
                    left[place] = step / weight[column] - total
            dx[column] = step
            for at in range(start[column], start[column + 1]):
                left[row[at]] -= entry[at] * step
        for at in range(self.cross.shape[0]):
            one, other = self.first[at], self.second[at]
            if weight[one] > 0 and weight[other] > 0:
                left[self.place[one]] += self.cross[at] * dx[other]
                left[self.place[other]] += self.cross[at] * dx[one]
        return np.asarray(left)

    def residuals(
        self, form: Any, x: ReadFloats, y: ReadFloats, reduced: Floats, shortfall: Floats
    ) -> None:
        """Set the reduced costs, `gradient - A' y`, and the rows' `shortfall`, `total - A x`."""
        cost: ReadFloats = form.cost
        curvature: ReadFloats = form.curvature
        total: ReadFloats = form.total
        start, row, entry = self.column_start, self.entry_row, self.entry
        shortfall[:] = total
        for column in range(self.columns):
            value = cost[column] + curvature[column] * x[column]
            for at in range(start[column], start[column + 1]):
                value -= entry[at] * y[row[at]]
                shortfall[row[at]] -= entry[at] * x[column]
            reduced[column] = value
        for at in range(self.cross.shape[0]):
            reduced[self.first[at]] += self.cross[at] * x[self.second[at]]
            reduced[self.second[at]] += self.cross[at] * x[self.first[at]]
