"""Shrinking a certificate of infeasibility without solving anything.

The certificate is Farkas's: row weights whose weighted sum no point within the bounds can meet.
"""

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
)
from cython.cimports.libc.math import INFINITY, fabs, rint

from hitchcock.backends.core import tolerances
from hitchcock.backends.native.arrays_kernel import counting_sort

CANCELLATION = cython.declare(Real, tolerances.CANCELLATION)
CONFLICT_MARGIN = cython.declare(Real, tolerances.CONFLICT_MARGIN)

SWEEPS = cython.declare(Index, 8)  # dropping one row can make another redundant


@cython.final
@cython.cclass
class Shrinker:
    """A Program, indexed by row and by column."""

    program: Any
    integer: ReadBytes
    row: ReadInts
    column: ReadInts
    coefficient: ReadFloats
    lower: ReadFloats
    upper: ReadFloats
    row_lower: ReadFloats
    row_upper: ReadFloats
    row_start: ReadInts
    by_row: ReadInts
    column_start: ReadInts
    by_column: ReadInts
    visits = cython.declare(Index, visibility="readonly")  # to entries, in the last shrinking

    def __init__(self, program: Any, integer: Any) -> None:
        self.program, self.integer = program, integer.astype(np.int8)
        self.row, self.column, self.coefficient = program.row, program.column, program.coefficient
        self.lower, self.upper = program.lower, program.upper
        self.row_lower, self.row_upper = program.row_lower, program.row_upper
        self.row_start, self.by_row = counting_sort(self.row, program.rows)
        self.column_start, self.by_column = counting_sort(self.column, program.columns)

    @cython.cfunc
    def max_activity(self, column: Index, weights: Floats) -> Real:
        """The most that the column can add to the weighted sum of the rows."""
        total: Real = 0.0
        size: Real = 0.0
        for at in range(self.column_start[column], self.column_start[column + 1]):
            term = self.coefficient[self.by_column[at]] * weights[self.row[self.by_column[at]]]
            total, size = total + term, size + fabs(term)
        if fabs(total) <= CANCELLATION * size:
            return 0.0
        return total * (self.upper[column] if total > 0 else self.lower[column])

    @cython.cfunc
    def weighted_bound(self, row: Index, weight: Real) -> Real:
        """The row's part of the lower bound on the weighted sum."""
        return (
            weight * (self.row_lower[row] if weight > 0 else self.row_upper[row]) if weight else 0
        )

    def without_redundant_rows(self, given: ReadFloats, most_visits: Real) -> np.ndarray:
        """The weights, with zero for each row that the certificate can clearly do without.

        A column in very many rows is summed anew for each, so the sweeps have a budget of entries.
        """
        weights: Floats = np.array(given)
        most: Floats = np.empty(self.lower.shape[0])
        shortfall: Real = 0.0
        size: Real = 0.0
        for column in range(most.shape[0]):
            most[column] = self.max_activity(column, weights)
            shortfall, size = shortfall - most[column], size + fabs(most[column])
        for row in range(weights.shape[0]):
            bound: Real = self.weighted_bound(row, weights[row])
            shortfall, size = shortfall + bound, size + fabs(bound)
        self.visits = self.row.shape[0]
        has_dropped: Flag = True
        for sweep in range(SWEEPS):
            if not has_dropped:
                break
            has_dropped = False
            for at in range(weights.shape[0]):
                if self.visits > most_visits:
                    break
                row = at if sweep % 2 else weights.shape[0] - 1 - at
                weight, weights[row] = weights[row], 0.0
                if not weight:
                    continue
                left: Real = shortfall - self.weighted_bound(row, weight)
                for entry in range(self.row_start[row], self.row_start[row + 1]):
                    column = self.column[self.by_row[entry]]
                    self.visits += self.column_start[column + 1] - self.column_start[column]
                    left -= self.max_activity(column, weights) - most[column]
                    if left == -INFINITY:
                        break
                if not left > CONFLICT_MARGIN * size:
                    weights[row] = weight
                    continue
                shortfall, has_dropped = left, True
                for entry in range(self.row_start[row], self.row_start[row + 1]):
                    column = self.column[self.by_row[entry]]
                    most[column] = self.max_activity(column, weights)
        return np.asarray(weights)

    def needed_rows(self, first: Index, weights: ReadFloats, x: ReadFloats) -> np.ndarray:
        """A mask of rows that the conflict needs, given that `x` meets all of it but row `first`.

        If moving one column satisfies that row and violates only one other, the other is needed
        too, and so on from there. SAT solvers call this model rotation.
        """
        activity: Floats = self.program.activity(np.asarray(x))
        needed: Bytes = np.zeros(weights.shape[0], np.int8)
        queue: Ints = np.empty(weights.shape[0], np.int32)
        needed[first], queue[0] = True, first
        done: Index = 0
        queued: Index = 1
        while done < queued:
            row = queue[done]
            done += 1
            violation: Real = min(max(activity[row], self.row_lower[row]), self.row_upper[row])
            violation -= activity[row]
            for at in range(self.row_start[row], self.row_start[row + 1]):
                column = self.column[self.by_row[at]]
                change = violation / self.coefficient[self.by_row[at]]
                fits: Flag = self.lower[column] <= x[column] + change <= self.upper[column]
                fits = fits and (not self.integer[column] or rint(change) == change)
                entry: Index = self.only_other_entry(column, row, weights) if fits else -1
                if entry >= 0 and not needed[self.row[entry]]:
                    needed[self.row[entry]], queue[queued] = True, self.row[entry]
                    activity[self.row[entry]] += self.coefficient[entry] * change
                    queued += 1
        return np.asarray(needed).view(bool)

    @cython.cfunc
    def only_other_entry(self, column: Index, row: Index, weights: ReadFloats) -> Index:
        """The column's entry in another weighted row, or -1 unless there is exactly one."""
        found: Index = -1
        for at in range(self.column_start[column], self.column_start[column + 1]):
            entry = self.by_column[at]
            if self.row[entry] != row and weights[self.row[entry]]:
                if found >= 0:
                    return -1
                found = entry
        return found
