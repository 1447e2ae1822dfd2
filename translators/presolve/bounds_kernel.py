"""Turning rows into bounds, and following on to what that fixes."""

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
# What a product, a quotient and a sum can lose between them.
FEW_ULPS = cython.declare(Real, 4 * tolerances.EPSILON)
# An integer column's bound this near a whole number is that number, as in HiGHS.
NEARLY_WHOLE = cython.declare(Real, 1e-6)
# Error bounds can double at each link of a chain whose errors do not, so they are held to this
# multiple of a row's own terms.
MOST_CARRIED = cython.declare(Real, 1e3)
# The search for forcing rows ends after this many passes' worth of entries.
MOST_PASSES = cython.declare(Index, 20)


@cython.ccall
def whole_lower_bound(bound: Real, weight: Real, inexact: Real) -> Real:
    """The least whole x with `weight * x >= bound`, for a positive weight.

    Whole data are exact. Near zero a large weight, as in a big-M row, gets no more tolerance than
    the row itself has. `inexact` is the size of the inexact numbers behind the bound.
    """
    count: Real = bound / weight
    if inexact or inexact_size(bound) or inexact_size(weight):
        tolerance: Real = NEARLY_WHOLE * min(1.0, max(1.0, fabs(bound)) / weight)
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
    """Works through a list of rows, so that a chain of any length takes one pass.

    A row of one free column becomes a bound. If `forces`, a row that can hold only with each
    column on a bound (a forcing row) fixes them there. A fractional bound on an integer column
    stays a row, since no duals could prove what rounding it leads to. If `rounds`, it is rounded
    instead, and `row_lower` and `row_upper` are the rows' bounds that say the same.

    `order[:absorbed]` are the rows taken out. `forgiven` is the largest share by which one of them
    is missed.
    """

    row: ReadInts
    column: ReadInts
    coefficient: ReadFloats
    integer: ReadBytes
    absolute: ReadFloats
    relative: Real
    forces: Flag
    rounds: Flag
    column_start: ReadInts
    by_column: ReadInts
    row_start: ReadInts
    by_row: ReadInts
    free_count: Ints
    free_entry: Ints  # the XOR of a row's free entries, which is the entry once one is left
    shift: Floats  # what the fixed columns add to each row
    shift_error: Floats  # what rounding took from that sum
    inexact: Floats  # the size of the inexact terms in it
    carried: Floats  # the size of the inexact numbers behind those terms and the row's bounds
    magnitude: Floats  # the size of all the terms in it
    queue: Ints  # a ring
    first: Index
    waiting: Index
    is_waiting: Bytes
    is_absorbed: Bytes
    blocker: Ints  # for each side of a row, the place of the entry that last kept it from forcing
    work_left: Index
    row_lower = cython.declare(Floats, visibility="readonly")
    row_upper = cython.declare(Floats, visibility="readonly")
    lower = cython.declare(Floats, visibility="readonly")
    upper = cython.declare(Floats, visibility="readonly")
    column_size = cython.declare(Floats, visibility="readonly")
    lower_row = cython.declare(Ints, visibility="readonly")  # the row that set a column's bound
    upper_row = cython.declare(Ints, visibility="readonly")
    forcing_row = cython.declare(Ints, visibility="readonly")
    forced_side = cython.declare(Bytes, visibility="readonly")  # the sign of such a row's dual
    fixed = cython.declare(Bytes, visibility="readonly")
    order = cython.declare(Ints, visibility="readonly")
    absorbed = cython.declare(Index, visibility="readonly")
    broken_row = cython.declare(Index, visibility="readonly")
    broken_side = cython.declare(Real, visibility="readonly")
    forgiven = cython.declare(Real, visibility="readonly")

    def __init__(
        self, program: Any, tolerances: Any, forces: Flag = False, rounds: Flag = False
    ) -> None:
        self.row, self.column, self.coefficient = program.row, program.column, program.coefficient
        self.row_lower, self.row_upper = program.row_lower.copy(), program.row_upper.copy()
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.carried, self.column_size = tolerances.row.copy(), tolerances.column.copy()
        self.absolute, self.relative = tolerances.absolute, tolerances.relative
        self.forces, self.rounds, self.broken_row = forces, rounds, -1
        rows: Index = program.rows
        columns: Index = program.columns
        integer = np.zeros(columns, bool) if program.integer is None else program.integer
        self.integer = integer.astype(np.int8)
        self.column_start, self.by_column = counting_sort(self.column, columns)
        self.free_count, self.free_entry, self.order, self.queue = np.zeros((4, rows), np.int32)
        self.lower_row, self.upper_row, self.forcing_row = np.full((3, columns), -1, np.int32)
        self.shift, self.shift_error, self.inexact, self.magnitude = np.zeros((4, rows))
        self.is_waiting, self.is_absorbed, self.forced_side = np.zeros((3, rows), np.int8)
        self.fixed = np.zeros(columns, np.int8)
        if forces:
            self.row_start, self.by_row = counting_sort(self.row, rows)
            self.blocker = np.repeat(np.asarray(self.row_start)[:rows], 2)
            self.work_left = MOST_PASSES * self.row.shape[0]

        for entry in range(self.row.shape[0]):
            self.free_count[self.row[entry]] += 1
            self.free_entry[self.row[entry]] ^= entry
        for row in range(rows):
            self.enqueue(row)
        for column in range(columns):
            if self.lower[column] == self.upper[column]:
                self.fix(column)
        while self.waiting:
            row = self.queue[self.first]
            self.first, self.waiting = (self.first + 1) % rows, self.waiting - 1
            if self.free_count[row] <= 1:
                self.absorb(row)
            elif self.work_left > 0 and self.broken_row < 0 and not self.force(row, 1.0):
                self.force(row, -1.0)
            self.is_waiting[row] = False

    def remaining_rows(self) -> tuple:
        """The rows' bounds less the fixed columns, and the size of the inexact numbers in them."""
        low: Floats
        high: Floats
        size: Floats
        low, high, size = np.zeros((3, self.shift.shape[0]))
        for row in range(size.shape[0]):
            if not self.is_absorbed[row]:
                low[row] = self.remaining(self.row_lower[row], row)
                high[row] = self.remaining(self.row_upper[row], row)
                size[row] = self.hidden_size(row)
        return np.asarray(low), np.asarray(high), np.asarray(size)

    @cython.cfunc
    def enqueue(self, row: Index) -> cython.void:
        if self.is_waiting[row] or self.is_absorbed[row]:
            return
        if self.forces or self.free_count[row] <= 1:
            self.queue[(self.first + self.waiting) % self.queue.shape[0]] = row
            self.is_waiting[row], self.waiting = True, self.waiting + 1

    @cython.cfunc
    def take_out(self, row: Index) -> cython.void:
        self.is_absorbed[row], self.order[self.absorbed] = True, row
        self.absorbed += 1

    @cython.cfunc
    def fix(self, column: Index) -> cython.void:
        self.fixed[column] = True
        value: Real = self.lower[column]
        for at in range(self.column_start[column], self.column_start[column + 1]):
            entry = self.by_column[at]
            row, weight = self.row[entry], self.coefficient[entry]
            if value:
                self.shift_error[row] += two_sum_error(self.shift[row], weight * value)
                self.shift[row] += weight * value
                self.magnitude[row] += fabs(weight * value)
                self.inexact[row] += _inexact_product(weight, value)
                self.carried[row] = max(self.carried[row], fabs(weight) * self.column_size[column])
            self.free_entry[row] ^= entry
            self.free_count[row] -= 1
            self.enqueue(row)

    @cython.cfunc
    def absorb(self, row: Index) -> cython.void:
        if self.free_count[row]:
            self.bound_column(row)
            return
        self.take_out(row)
        if not self.is_broken(row, 1.0, 0.0, 0.0):
            self.is_broken(row, -1.0, 0.0, 0.0)

    @cython.cfunc
    def bound_column(self, row: Index) -> cython.void:
        entry = self.free_entry[row]
        column, weight = self.column[entry], self.coefficient[entry]
        low: Real = self.remaining(self.row_lower[row], row) / weight
        high: Real = self.remaining(self.row_upper[row], row) / weight
        if weight < 0:
            low, high = high, low
        sign: Real = 1.0 if weight > 0 else -1.0
        size: Real = self.hidden_size(row)
        if self.integer[column]:
            least: Real = self.rounded(row, sign, fabs(weight))
            most: Real = -self.rounded(row, -sign, fabs(weight))
            fits: Flag = least <= self.upper[column] and most >= self.lower[column]
            if self.rounds:
                low, high = least, most
            elif _is_noise(low, least, size / fabs(weight)) and _is_noise(
                high, most, size / fabs(weight)
            ):
                low, high, size = least, most, 0.0
            elif fits or (low <= self.upper[column] and high >= self.lower[column]):
                return
        self.take_out(row)
        if self.broken_row >= 0:
            return  # the proof rests on the bounds as they were
        if low > self.upper[column] and self.is_beyond(row, sign, entry, self.upper[column]):
            return
        if high < self.lower[column] and self.is_beyond(row, -sign, entry, self.lower[column]):
            return
        if low <= self.lower[column] and high >= self.upper[column]:
            return
        if low > self.lower[column]:
            self.lower[column], self.lower_row[column] = min(low, self.upper[column]), row
        if high < self.upper[column]:
            self.upper[column], self.upper_row[column] = max(high, self.lower[column]), row
        if self.magnitude[row]:
            size = min(size, MOST_CARRIED * self.magnitude[row])
        self.column_size[column] = max(self.column_size[column], size / fabs(weight))
        if self.lower[column] == self.upper[column]:
            self.fix(column)
        elif self.work_left > 0:
            self.work_left -= self.column_start[column + 1] - self.column_start[column]
            for at in range(self.column_start[column], self.column_start[column + 1]):
                self.enqueue(self.row[self.by_column[at]])

    @cython.cfunc
    def rounded(self, row: Index, side: Real, weight: Real) -> Real:
        """The least whole value that this side of the row allows `side` times its free term, in
        units of `weight`."""
        rest: Real = side * self.remaining(self.bound(row, side), row)
        whole: Real = whole_lower_bound(rest, weight, self.hidden_size(row))
        if self.rounds and not _is_noise(rest / weight, whole, self.hidden_size(row) / weight):
            moved: Real = self.shift[row] + side * weight * whole + self.shift_error[row]
            if side > 0:
                self.row_lower[row] = moved
            else:
                self.row_upper[row] = moved
        return whole

    @cython.cfunc
    def force(self, row: Index, side: Real) -> Flag:
        """Take the row out if its free columns can at best reach the bound on this side."""
        if fabs(self.bound(row, side)) == INFINITY:
            return False
        # As long as the same column is unbounded, a long row need not be summed again.
        watch: Index = 2 * row + (side > 0)
        while self.blocker[watch] < self.row_start[row + 1]:
            if fabs(self.furthest(self.by_row[self.blocker[watch]], side)) == INFINITY:
                return False
            self.blocker[watch] += 1

        self.work_left -= self.row_start[row + 1] - self.row_start[row]
        reach: Real = 0.0
        error: Real = 0.0
        size: Real = 0.0
        narrowest: Real = INFINITY
        for at in range(self.row_start[row], self.row_start[row + 1]):
            entry = self.by_row[at]
            column, weight = self.column[entry], self.coefficient[entry]
            if not self.fixed[column]:
                value: Real = self.furthest(entry, side)
                error += two_sum_error(reach, weight * value)
                reach += weight * value
                size += self.term_size(entry, value)
                narrowest = min(narrowest, fabs(weight) * (self.upper[column] - self.lower[column]))
        reach += error
        whole_size: Real = size + self.hidden_size(row) + inexact_size(self.bound(row, side))
        if side * (reach - self.remaining(self.bound(row, side), row)) > FEW_ULPS * whole_size:
            return False
        if self.is_broken(row, side, reach, size):
            self.take_out(row)
            return True
        if narrowest <= CANCELLATION * whole_size:
            return False  # rounding hides whether this column has to be on its bound
        self.take_out(row)
        self.forced_side[row] = 1 if side > 0 else -1
        for at in range(self.row_start[row], self.row_start[row + 1]):
            column = self.column[self.by_row[at]]
            if not self.fixed[column]:
                value = self.furthest(self.by_row[at], side)
                self.lower[column], self.upper[column], self.forcing_row[column] = value, value, row
                self.fix(column)
        return True

    @cython.cfunc
    def furthest(self, entry: Index, side: Real) -> Real:
        column = self.column[entry]
        return self.upper[column] if side * self.coefficient[entry] > 0 else self.lower[column]

    @cython.cfunc
    def term_size(self, entry: Index, value: Real) -> Real:
        carried = fabs(self.coefficient[entry]) * self.column_size[self.column[entry]]
        return max(_inexact_product(self.coefficient[entry], value), carried)

    @cython.cfunc
    def bound(self, row: Index, side: Real) -> Real:
        return self.row_lower[row] if side > 0 else self.row_upper[row]

    @cython.cfunc
    def hidden_size(self, row: Index) -> Real:
        """The size of the inexact numbers behind the row's remaining bounds."""
        own: Real = max(_finite_size(self.row_lower[row]), _finite_size(self.row_upper[row]))
        return max(self.inexact[row] + min(own, self.magnitude[row]), self.carried[row])

    @cython.cfunc
    def remaining(self, bound: Real, row: Index) -> Real:
        if not self.magnitude[row]:
            return bound
        rest = (bound - self.shift[row]) - self.shift_error[row]
        noise = max(CANCELLATION * self.inexact[row], FEW_ULPS * self.carried[row])
        return 0.0 if fabs(rest) <= noise else rest

    @cython.cfunc
    def is_beyond(self, row: Index, side: Real, entry: Index, value: Real) -> Flag:
        reach: Real = self.coefficient[entry] * value
        return self.is_broken(row, side, reach, self.term_size(entry, value))

    @cython.cfunc
    def is_broken(self, row: Index, side: Real, reach: Real, size: Real) -> Flag:
        """Whether free terms that sum to `reach`, with inexact numbers of this `size`, miss the
        bound by more than is forgiven. The first such row is kept."""
        bound: Real = self.bound(row, side)
        missing: Real = side * (self.remaining(bound, row) - reach)
        if missing <= 0:
            return False
        size += self.hidden_size(row) + _finite_size(bound)
        terms: Real = max(fabs(bound), self.magnitude[row] + fabs(reach), missing)
        if missing <= (CANCELLATION + self.relative) * size:
            self.forgiven = max(self.forgiven, missing / max(terms, self.carried[row]))
        elif missing <= (CANCELLATION + self.relative) * size + self.absolute[row]:
            self.forgiven = max(self.forgiven, missing / max(terms, 1.0))
        else:
            if self.broken_row < 0:
                self.broken_row, self.broken_side = row, side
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
    """Whether rounding alone parts a value from this whole number."""
    noise: Real = min(CANCELLATION * (fabs(value) + size), NEARLY_WHOLE)
    return value == whole or fabs(value - whole) <= noise
