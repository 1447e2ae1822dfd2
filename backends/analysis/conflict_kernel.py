"""What can be learned about a set of conflicting rows without solving anything."""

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

from hitchcock.backends.native.arrays_kernel import counting_sort

NOISE = cython.declare(Real, 1e-12)  # the share of its terms that the check takes for a zero price
CLEAR_MARGIN = cython.declare(Real, 1e-6)  # ten times the allowance for rounded data
# A column in very many rows is summed anew for each of them, so thinning has a budget of entries.
MOST_PASSES = cython.declare(Index, 100)
LEAST_BUDGET = cython.declare(Index, 10_000_000)


@cython.final
@cython.cclass
class Shrinker:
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

    def __init__(self, program: Any, integer: Any) -> None:
        self.program, self.integer = program, integer.astype(np.int8)
        self.row, self.column, self.coefficient = program.row, program.column, program.coefficient
        self.lower, self.upper = program.lower, program.upper
        self.row_lower, self.row_upper = program.row_lower, program.row_upper
        self.row_start, self.by_row = counting_sort(self.row, program.rows)
        self.column_start, self.by_column = counting_sort(self.column, program.columns)

    @cython.cfunc
    def reach(self, column: Index, weights: Floats) -> Real:
        """The most that the column can add to the weighted sum of the rows."""
        price: Real = 0.0
        size: Real = 0.0
        for at in range(self.column_start[column], self.column_start[column + 1]):
            term = self.coefficient[self.by_column[at]] * weights[self.row[self.by_column[at]]]
            price, size = price + term, size + fabs(term)
        if fabs(price) <= NOISE * size:
            return 0.0
        return price * (self.upper[column] if price > 0 else self.lower[column])

    @cython.cfunc
    def need(self, row: Index, weight: Real) -> Real:
        return (
            weight * (self.row_lower[row] if weight > 0 else self.row_upper[row]) if weight else 0
        )

    def thinned(self, given: ReadFloats) -> np.ndarray:
        """The weights, less each row that leaves the rest a proof by a clear margin."""
        weights: Floats = np.array(given)
        reach: Floats = np.empty(self.lower.shape[0])
        shortfall: Real = 0.0
        size: Real = 0.0
        for column in range(reach.shape[0]):
            reach[column] = self.reach(column, weights)
            shortfall, size = shortfall - reach[column], size + fabs(reach[column])
        for row in range(weights.shape[0]):
            need: Real = self.need(row, weights[row])
            shortfall, size = shortfall + need, size + fabs(need)
        work_left: Index = LEAST_BUDGET + MOST_PASSES * self.row.shape[0]
        for sweep in range(8):
            for at in range(weights.shape[0]):
                if work_left < 0:
                    break
                row = at if sweep % 2 else weights.shape[0] - 1 - at
                weight, weights[row] = weights[row], 0.0
                if not weight:
                    continue
                left: Real = shortfall - self.need(row, weight)
                for entry in range(self.row_start[row], self.row_start[row + 1]):
                    column = self.column[self.by_row[entry]]
                    work_left -= self.column_start[column + 1] - self.column_start[column]
                    left -= self.reach(column, weights) - reach[column]
                    if left == -INFINITY:
                        break
                if not left > CLEAR_MARGIN * size:
                    weights[row] = weight
                    continue
                shortfall = left
                for entry in range(self.row_start[row], self.row_start[row + 1]):
                    column = self.column[self.by_row[entry]]
                    reach[column] = self.reach(column, weights)
        return np.asarray(weights)

    def also_needed(self, first: Index, weights: ReadFloats, x: ReadFloats) -> np.ndarray:
        """`x` meets every weighted row but `first`. If one column can mend that row and break only
        one other, the other cannot be spared either; and so on from there."""
        activity: Floats = self.program.activity(np.asarray(x))
        needed: Bytes = np.zeros(weights.shape[0], np.int8)
        queue: Ints = np.empty(weights.shape[0], np.int32)
        needed[first], queue[0] = True, first
        done: Index = 0
        queued: Index = 1
        while done < queued:
            row = queue[done]
            done += 1
            lack: Real = min(max(activity[row], self.row_lower[row]), self.row_upper[row])
            lack -= activity[row]
            for at in range(self.row_start[row], self.row_start[row + 1]):
                column = self.column[self.by_row[at]]
                change = lack / self.coefficient[self.by_row[at]]
                fits: Flag = self.lower[column] <= x[column] + change <= self.upper[column]
                fits = fits and (not self.integer[column] or rint(change) == change)
                entry: Index = self.only_other(column, row, weights) if fits else -1
                if entry >= 0 and not needed[self.row[entry]]:
                    needed[self.row[entry]], queue[queued] = True, self.row[entry]
                    activity[self.row[entry]] += self.coefficient[entry] * change
                    queued += 1
        return np.asarray(needed).view(bool)

    @cython.cfunc
    def only_other(self, column: Index, row: Index, weights: ReadFloats) -> Index:
        found: Index = -1
        for at in range(self.column_start[column], self.column_start[column + 1]):
            entry = self.by_column[at]
            if self.row[entry] != row and weights[self.row[entry]]:
                if found >= 0:
                    return -1
                found = entry
        return found
