"""Bound propagation through singleton rows, forcing rows and fixed columns."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    Floats,
    Index,
    Ints,
    ReadBytes,
    ReadFloats,
    ReadInts,
    Real,
    inexact_size,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, ceil, fabs, rint

from hitchcock.backends.core import tolerances
from hitchcock.backends.native.arrays_kernel import counting_sort

CANCELLATION = cython.declare(Real, tolerances.CANCELLATION)
MIP_TOLERANCE = cython.declare(Real, tolerances.MIP_TOLERANCE)
FEW_ULPS = cython.declare(Real, tolerances.FEW_ULPS)
LARGEST_ERROR_GROWTH = cython.declare(Real, tolerances.LARGEST_ERROR_GROWTH)
# The search for forcing rows ends after this many passes' worth of entries.
MOST_PASSES = cython.declare(Index, 20)


@cython.ccall
def whole_lower_bound(bound: Real, weight: Real, inexact: Real) -> Real:
    """Return the least integer x with `weight * x >= bound`, for a positive weight.

    Integer data get no tolerance. Near zero a large weight, as in a big-M row, gets no more
    tolerance than the row itself has. `inexact` is the size of the inexact numbers that the bound
    was computed from.
    """
    count: Real = bound / weight
    if inexact or inexact_size(bound) or inexact_size(weight):
        tolerance: Real = MIP_TOLERANCE * min(1.0, max(1.0, fabs(bound)) / weight)
        if fabs(count - rint(count)) <= tolerance + FEW_ULPS * max(fabs(count), inexact / weight):
            return rint(count)
    return ceil(count)


def whole_lower_bounds(bound: ReadFloats, weight: ReadFloats, inexact: ReadFloats) -> np.ndarray:
    whole: Floats = np.empty(bound.shape[0])
    for at in range(bound.shape[0]):
        whole[at] = whole_lower_bound(bound[at], weight[at], inexact[at])
    return np.asarray(whole)


@cython.final
@cython.cclass
class Propagation:
    """Removes rows from a queue, so that a chain of reductions of any length takes one pass.

    A singleton row, which has one unfixed column, becomes a bound on that column. With
    `finds_forcing_rows`, a row that holds only with each column on a bound fixes them there.

    A singleton row that puts a fractional bound on an integer column is kept, since no duals could
    prove the rounded bound. With `rounds_bounds` it is rounded instead, and `row_lower` and
    `row_upper` are rounded to match.

    A `side` is 1 for a row's lower bound and -1 for its upper bound, like the sign of its dual.
    Constructing the object runs the propagation. The results are:

    - `order[:removed_count]`: the removed rows, in order of removal.
    - `lower`, `upper`, `fixed`, `column_size`: the columns' new bounds and their error bounds.
    - `lower_row`, `upper_row`, `forcing_row`: the row that set each column's bound, or -1.
    - `infeasible_row`, `infeasible_side`: the first row that cannot hold, or -1.
    - `tolerated`: the largest relative violation that was within the error bounds.
    """

    row: ReadInts
    column: ReadInts
    coefficient: ReadFloats
    integer: ReadBytes
    absolute: ReadFloats
    relative: Real
    finds_forcing_rows: Flag
    rounds_bounds: Flag
    column_start: ReadInts
    by_column: ReadInts
    row_start: ReadInts
    by_row: ReadInts
    unfixed_count: Ints
    unfixed_entry: Ints  # the XOR of a row's unfixed entries, so the entry once one is left
    shift: Floats  # the fixed columns' part of each row's activity
    shift_error: Floats  # the rounding error of `shift`
    inexact: Floats  # the size of the inexact terms in `shift`
    inherited: Floats  # the size of the inexact numbers behind those terms and the row's bounds
    shift_size: Floats  # the size of all the terms in `shift`
    queue: Ints  # a ring buffer of `queued` rows, from `first`
    first: Index
    queued: Index
    is_queued: Bytes
    is_removed: Bytes
    watched: Ints  # for each side of a row, the place in `by_row` of its first unbounded term
    work_left: Index
    row_lower = cython.declare(Floats, visibility="readonly")
    row_upper = cython.declare(Floats, visibility="readonly")
    lower = cython.declare(Floats, visibility="readonly")
    upper = cython.declare(Floats, visibility="readonly")
    column_size = cython.declare(Floats, visibility="readonly")
    lower_row = cython.declare(Ints, visibility="readonly")  # the row that set a column's bound
    upper_row = cython.declare(Ints, visibility="readonly")
    forcing_row = cython.declare(Ints, visibility="readonly")
    forced_side = cython.declare(Bytes, visibility="readonly")  # a forcing row's side
    fixed = cython.declare(Bytes, visibility="readonly")
    order = cython.declare(Ints, visibility="readonly")
    removed_count = cython.declare(Index, visibility="readonly")
    infeasible_row = cython.declare(Index, visibility="readonly")
    infeasible_side = cython.declare(Real, visibility="readonly")
    tolerated = cython.declare(Real, visibility="readonly")

    def __init__(
        self,
        program: Any,
        error_bounds: Any,
        finds_forcing_rows: Flag = False,
        rounds_bounds: Flag = False,
    ) -> None:
        self.row, self.column, self.coefficient = program.row, program.column, program.coefficient
        self.row_lower, self.row_upper = program.row_lower.copy(), program.row_upper.copy()
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.inherited, self.column_size = error_bounds.row.copy(), error_bounds.column.copy()
        self.absolute, self.relative = error_bounds.absolute, error_bounds.relative
        self.finds_forcing_rows, self.rounds_bounds = finds_forcing_rows, rounds_bounds
        self.infeasible_row = -1
        rows: Index = program.rows
        columns: Index = program.columns
        integer = np.zeros(columns, bool) if program.integer is None else program.integer
        self.integer = integer.astype(np.int8)
        self.column_start, self.by_column = counting_sort(self.column, columns)
        self.unfixed_count, self.unfixed_entry = np.zeros((2, rows), np.int32)
        self.order, self.queue = np.zeros((2, rows), np.int32)
        self.lower_row, self.upper_row, self.forcing_row = np.full((3, columns), -1, np.int32)
        self.shift, self.shift_error, self.inexact, self.shift_size = np.zeros((4, rows))
        self.is_queued, self.is_removed, self.forced_side = np.zeros((3, rows), np.int8)
        self.fixed = np.zeros(columns, np.int8)
        if finds_forcing_rows:
            self.row_start, self.by_row = counting_sort(self.row, rows)
            self.watched = np.repeat(np.asarray(self.row_start)[:rows], 2)
            self.work_left = MOST_PASSES * self.row.shape[0]

        for entry in range(self.row.shape[0]):
            self.unfixed_count[self.row[entry]] += 1
            self.unfixed_entry[self.row[entry]] ^= entry
        for row in range(rows):
            self.enqueue(row)
        for column in range(columns):
            if self.lower[column] == self.upper[column]:
                self.fix(column)
        self.propagate()

    @cython.cfunc
    def propagate(self) -> cython.void:
        while self.queued:
            row: Index = self.dequeue()
            if self.unfixed_count[row] == 0:
                self.remove_empty_row(row)
            elif self.unfixed_count[row] == 1:
                self.remove_singleton_row(row)
            elif self.work_left > 0 and self.infeasible_row < 0:
                is_forcing: Flag = self.remove_if_forcing(row, 1.0)
                if not is_forcing:
                    self.remove_if_forcing(row, -1.0)
            self.is_queued[row] = False  # only now, so that a row does not enqueue itself

    def remaining_rows(self) -> tuple:
        """Return the rows' bounds less the fixed columns' terms, and their error bounds."""
        low: Floats
        high: Floats
        size: Floats
        low, high, size = np.zeros((3, self.shift.shape[0]))
        for row in range(size.shape[0]):
            if not self.is_removed[row]:
                low[row] = self.remaining(self.row_lower[row], row)
                high[row] = self.remaining(self.row_upper[row], row)
                size[row] = self.inexact_row_size(row)
        return np.asarray(low), np.asarray(high), np.asarray(size)

    @cython.cfunc
    def enqueue(self, row: Index) -> cython.void:
        if self.is_queued[row] or self.is_removed[row]:
            return
        if self.finds_forcing_rows or self.unfixed_count[row] <= 1:
            self.queue[(self.first + self.queued) % self.queue.shape[0]] = row
            self.is_queued[row], self.queued = True, self.queued + 1

    @cython.cfunc
    def dequeue(self) -> Index:
        row: Index = self.queue[self.first]
        self.first, self.queued = (self.first + 1) % self.queue.shape[0], self.queued - 1
        return row

    @cython.cfunc
    def remove(self, row: Index) -> cython.void:
        self.is_removed[row], self.order[self.removed_count] = True, row
        self.removed_count += 1

    @cython.cfunc
    def fix(self, column: Index) -> cython.void:
        """Move a column's terms into its rows' `shift`, and enqueue those rows."""
        self.fixed[column] = True
        value: Real = self.lower[column]
        for at in range(self.column_start[column], self.column_start[column + 1]):
            entry = self.by_column[at]
            row, weight = self.row[entry], self.coefficient[entry]
            if value:
                self.shift_error[row] += two_sum_error(self.shift[row], weight * value)
                self.shift[row] += weight * value
                self.shift_size[row] += fabs(weight * value)
                self.inexact[row] += _inexact_product(weight, value)
                self.inherited[row] = max(
                    self.inherited[row], fabs(weight) * self.column_size[column]
                )
            self.unfixed_entry[row] ^= entry
            self.unfixed_count[row] -= 1
            self.enqueue(row)

    @cython.cfunc
    def remove_empty_row(self, row: Index) -> cython.void:
        self.remove(row)
        if not self.is_violated(row, 1.0, 0.0, 0.0):
            self.is_violated(row, -1.0, 0.0, 0.0)

    @cython.cfunc
    def remove_singleton_row(self, row: Index) -> cython.void:
        entry = self.unfixed_entry[row]
        column, weight = self.column[entry], self.coefficient[entry]
        low: Real = self.remaining(self.row_lower[row], row) / weight
        high: Real = self.remaining(self.row_upper[row], row) / weight
        if weight < 0:
            low, high = high, low
        sign: Real = 1.0 if weight > 0 else -1.0
        size: Real = self.inexact_row_size(row)
        if self.integer[column]:
            least: Real = self.rounded(row, sign, fabs(weight))
            most: Real = -self.rounded(row, -sign, fabs(weight))
            fits: Flag = least <= self.upper[column] and most >= self.lower[column]
            if self.rounds_bounds:
                low, high = least, most
            elif _is_noise(low, least, size / fabs(weight)) and _is_noise(
                high, most, size / fabs(weight)
            ):
                low, high, size = least, most, 0.0
            elif fits or (low <= self.upper[column] and high >= self.lower[column]):
                return  # a fractional bound stays a row
        self.remove(row)
        if self.infeasible_row >= 0:
            return  # the certificate needs the bounds as they were
        if low > self.upper[column] and self.is_violated_at(row, sign, entry, self.upper[column]):
            return
        if high < self.lower[column] and self.is_violated_at(row, -sign, entry, self.lower[column]):
            return
        if low <= self.lower[column] and high >= self.upper[column]:
            return
        if low > self.lower[column]:
            self.lower[column], self.lower_row[column] = min(low, self.upper[column]), row
        if high < self.upper[column]:
            self.upper[column], self.upper_row[column] = max(high, self.lower[column]), row
        if self.shift_size[row]:
            size = min(size, LARGEST_ERROR_GROWTH * self.shift_size[row])
        self.column_size[column] = max(self.column_size[column], size / fabs(weight))
        if self.lower[column] == self.upper[column]:
            self.fix(column)
        elif self.work_left > 0:
            self.work_left -= self.column_start[column + 1] - self.column_start[column]
            for at in range(self.column_start[column], self.column_start[column + 1]):
                self.enqueue(self.row[self.by_column[at]])

    @cython.cfunc
    def rounded(self, row: Index, side: Real, weight: Real) -> Real:
        """Return the least integer that a singleton row allows for `side * term / weight`.

        With `rounds_bounds`, the row's bound on this side is tightened to match.
        """
        rest: Real = side * self.remaining(self.bound(row, side), row)
        whole: Real = whole_lower_bound(rest, weight, self.inexact_row_size(row))
        if self.rounds_bounds and not _is_noise(
            rest / weight, whole, self.inexact_row_size(row) / weight
        ):
            moved: Real = self.shift[row] + side * weight * whole + self.shift_error[row]
            if side > 0:
                self.row_lower[row] = moved
            else:
                self.row_upper[row] = moved
        return whole

    @cython.cfunc
    def remove_if_forcing(self, row: Index, side: Real) -> Flag:
        """Remove the row if its activity can at best reach this side's bound. Return whether so."""
        if fabs(self.bound(row, side)) == INFINITY:
            return False
        # As long as the same column is unbounded, a long row need not be summed again.
        watch: Index = 2 * row + (side > 0)
        while self.watched[watch] < self.row_start[row + 1]:
            if fabs(self.extreme_value(self.by_row[self.watched[watch]], side)) == INFINITY:
                return False
            self.watched[watch] += 1

        self.work_left -= self.row_start[row + 1] - self.row_start[row]
        activity: Real = 0.0
        error: Real = 0.0
        size: Real = 0.0
        narrowest: Real = INFINITY
        for at in range(self.row_start[row], self.row_start[row + 1]):
            entry = self.by_row[at]
            column, weight = self.column[entry], self.coefficient[entry]
            if not self.fixed[column]:
                value: Real = self.extreme_value(entry, side)
                error += two_sum_error(activity, weight * value)
                activity += weight * value
                size += self.term_size(entry, value)
                narrowest = min(narrowest, fabs(weight) * (self.upper[column] - self.lower[column]))
        activity += error
        total_size: Real = size + self.inexact_row_size(row) + inexact_size(self.bound(row, side))
        if side * (activity - self.remaining(self.bound(row, side), row)) > FEW_ULPS * total_size:
            return False
        if self.is_violated(row, side, activity, size):
            self.remove(row)
            return True
        if narrowest <= CANCELLATION * total_size:
            return False  # rounding error hides whether this column must be on its bound
        self.remove(row)
        self.forced_side[row] = 1 if side > 0 else -1
        for at in range(self.row_start[row], self.row_start[row + 1]):
            column = self.column[self.by_row[at]]
            if not self.fixed[column]:
                value = self.extreme_value(self.by_row[at], side)
                self.lower[column], self.upper[column], self.forcing_row[column] = value, value, row
                self.fix(column)
        return True

    @cython.cfunc
    def extreme_value(self, entry: Index, side: Real) -> Real:
        """Return the bound of the entry's column that best helps to meet this side of its row."""
        column = self.column[entry]
        return self.upper[column] if side * self.coefficient[entry] > 0 else self.lower[column]

    @cython.cfunc
    def term_size(self, entry: Index, value: Real) -> Real:
        """Return the size of the inexact numbers in an entry's term, at this column value."""
        inherited = fabs(self.coefficient[entry]) * self.column_size[self.column[entry]]
        return max(_inexact_product(self.coefficient[entry], value), inherited)

    @cython.cfunc
    def bound(self, row: Index, side: Real) -> Real:
        return self.row_lower[row] if side > 0 else self.row_upper[row]

    @cython.cfunc
    def inexact_row_size(self, row: Index) -> Real:
        """Return the size of the inexact numbers that the row's remaining bounds come from."""
        own: Real = max(_finite_size(self.row_lower[row]), _finite_size(self.row_upper[row]))
        return max(self.inexact[row] + min(own, self.shift_size[row]), self.inherited[row])

    @cython.cfunc
    def remaining(self, bound: Real, row: Index) -> Real:
        """Return a row's bound less the fixed columns' terms, or zero if only noise is left."""
        if not self.shift_size[row]:
            return bound
        rest = (bound - self.shift[row]) - self.shift_error[row]
        noise = max(CANCELLATION * self.inexact[row], FEW_ULPS * self.inherited[row])
        return 0.0 if fabs(rest) <= noise else rest

    @cython.cfunc
    def is_violated_at(self, row: Index, side: Real, entry: Index, value: Real) -> Flag:
        activity: Real = self.coefficient[entry] * value
        return self.is_violated(row, side, activity, self.term_size(entry, value))

    @cython.cfunc
    def is_violated(self, row: Index, side: Real, activity: Real, size: Real) -> Flag:
        """Return whether this side of the row is violated by more than its error bound.

        The unfixed terms sum to `activity`, and their inexact numbers have this `size`. The first
        violated row is recorded, and a smaller violation goes into `tolerated`.
        """
        bound: Real = self.bound(row, side)
        violation: Real = side * (self.remaining(bound, row) - activity)
        if violation <= 0:
            return False
        size += self.inexact_row_size(row) + _finite_size(bound)
        terms: Real = max(fabs(bound), self.shift_size[row] + fabs(activity), violation)
        if violation <= (CANCELLATION + self.relative) * size:
            self.tolerated = max(self.tolerated, violation / max(terms, self.inherited[row]))
        elif violation <= (CANCELLATION + self.relative) * size + self.absolute[row]:
            self.tolerated = max(self.tolerated, violation / max(terms, 1.0))
        else:
            if self.infeasible_row < 0:
                self.infeasible_row, self.infeasible_side = row, side
            return True
        return False


@cython.cfunc
@cython.inline
def _finite_size(bound: Real) -> Real:
    return 0.0 if fabs(bound) == INFINITY else inexact_size(bound)


@cython.cfunc
@cython.inline
def _inexact_product(weight: Real, value: Real) -> Real:
    if inexact_size(weight) or inexact_size(value):
        return fabs(weight * value)
    return inexact_size(weight * value)


@cython.cfunc
@cython.inline
def _is_noise(value: Real, whole: Real, size: Real) -> Flag:
    """Return whether a value differs from this integer by rounding noise alone."""
    noise: Real = min(CANCELLATION * (fabs(value) + size), MIP_TOLERANCE)
    return value == whole or fabs(value - whole) <= noise
