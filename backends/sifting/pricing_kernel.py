# hitchcock: vectorised
"""One pass over a block of a table, for the cells of lowest reduced cost.

A row is worked on in spans. The loops over a span have no branches, so that they vectorise, and
only the few spans whose least reduced cost is low are searched cell by cell.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    FloatGrid,
    Floats,
    Index,
    LongGrid,
    Longs,
    ReadFloats,
    ReadGrid,
    ReadInts,
    ReadLongs,
    Real,
)
from cython.cimports.libc.math import INFINITY, nextafter

from hitchcock.backends.core.tolerances import CANCELLATION

SPAN = cython.declare(cython.const[Index], 32)  # cells; `_least_of_eight` depends on it


@cython.final
@cython.cclass
class SpanMinima:
    """The least reduced cost in each span of each row, as the first pass over a table finds it.

    A pass is limited by reading memory. Later passes read only the spans in which the duals have
    risen by enough to bring that minimum below the limit.
    """

    least: FloatGrid
    first_duals: tuple
    row_rise: Floats
    span_rise: Floats
    is_recorded: Flag  # whether the first pass is over

    def begin_pass(self, row_dual: np.ndarray, column_dual: np.ndarray) -> None:
        starts = np.arange(0, len(column_dual), SPAN)
        self.is_recorded = self.first_duals is not None
        if self.is_recorded:
            self.row_rise, rise = [
                now - first + CANCELLATION * (np.abs(now) + np.abs(first))  # allowing for rounding
                for now, first in zip((row_dual, column_dual), self.first_duals)
            ]
            self.span_rise = np.maximum.reduceat(rise, starts)
        else:
            self.first_duals = row_dual.copy(), column_dual.copy()
            self.least = np.empty((len(row_dual), len(starts)))


@cython.final
@cython.cclass
class Scan:
    """Prices rows as `weight * cost - row_dual - gain * column_dual` and keeps those below `limit`.

    It passes over cells of infinite cost and the known ones, which are listed row by row.
    `column_best` is each column's best row so far, or -1, and `column_lowest` its reduced cost.
    """

    row_dual: ReadFloats
    column_dual: ReadFloats
    known_start: ReadInts
    known_column: ReadLongs
    weight: Real
    limit: Real
    minima: SpanMinima | None
    reduced: Floats  # of the row at hand, and infinite past its end
    spans: Longs  # those of the row that are still of interest
    span_count: Index
    span_least: Floats
    partial_minima: Floats  # four partial minima of each listed span
    lowest: Floats  # the row's best reduced costs, rising
    column_lowest: Floats
    column_best = cython.declare(Longs, visibility="readonly")

    def __init__(
        self,
        row_dual: ReadFloats,
        column_dual: ReadFloats,
        known_start: ReadInts,
        known_column: ReadLongs,
        weight: Real,
        limit: Real,
        minima: SpanMinima | None,
    ) -> None:
        self.row_dual, self.column_dual = row_dual, column_dual
        self.known_start, self.known_column = known_start, known_column
        self.weight, self.limit, self.minima = weight, limit, minima
        columns = column_dual.shape[0]
        spans = (columns + SPAN - 1) // SPAN
        self.reduced = np.full(spans * SPAN, np.inf)
        self.spans, self.span_least = np.empty(spans, np.int64), np.empty(spans)
        self.partial_minima = np.empty(4 * spans)
        self.column_lowest = np.full(columns, limit)
        self.column_best = np.full(columns, -1, np.int64)

    def rows(
        self, cost: ReadGrid, gain: ReadGrid | None, rows: ReadLongs, row_best: LongGrid
    ) -> None:
        """Price the table's `rows`, given as `cost` and `gain` with each row contiguous.

        Each row's best columns go to its row of `row_best`.
        """
        self.lowest = np.empty(row_best.shape[1])
        with cython.nogil:
            for at in range(cost.shape[0]):
                row = rows[at]
                self.list_spans_to_price(row)
                if gain is None:
                    self.price_row(cython.address(cost[at, 0]), cython.NULL, row)
                else:
                    self.price_row(cython.address(cost[at, 0]), cython.address(gain[at, 0]), row)
                for known in range(self.known_start[row], self.known_start[row + 1]):
                    self.reduced[self.known_column[known]] = INFINITY
                self.keep_spans_below_limit(row)
                self.update_column_bests(row)
                if self.span_count and row_best.shape[1]:
                    self.pick_row_bests(cython.address(row_best[row, 0]), row)

    @cython.cfunc
    @cython.nogil
    def list_spans_to_price(self, row: Index) -> cython.void:
        """List the spans that may hold a reduced cost below the limit."""
        count: Index = 0
        if self.minima is not None and self.minima.is_recorded:
            cutoff = self.limit + self.minima.row_rise[row]
            for span in range(self.spans.shape[0]):
                self.spans[count] = span
                count += not self.minima.least[row, span] >= cutoff + self.minima.span_rise[span]
        else:
            count = self.spans.shape[0]
            for span in range(count):
                self.spans[span] = span
        self.span_count = count

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def range_count(self) -> Index:
        """How many column ranges to loop over: one for each listed span, or one for a whole row."""
        return 1 if self.span_count == self.spans.shape[0] else self.span_count

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def range_end(self, at: Index) -> Index:
        last = self.spans[at if at + 1 < self.range_count() else self.span_count - 1]
        return min((last + 1) * SPAN, self.column_dual.shape[0])

    @cython.cfunc
    @cython.nogil
    def price_row(
        self, cost: cython.p_const_double, gain: cython.p_const_double, row: Index
    ) -> cython.void:
        """Compute the reduced costs in the listed spans. `gain` may be NULL."""
        weight, own = self.weight, self.row_dual[row]
        reduced, dual = cython.address(self.reduced[0]), cython.address(self.column_dual[0])
        for at in range(self.range_count()):
            for column in range(self.spans[at] * SPAN, self.range_end(at)):
                at_head: Real = gain[column] * dual[column] if gain else dual[column]
                value = (weight * cost[column] - own) - at_head
                reduced[column] = value if value > -INFINITY else INFINITY

    @cython.cfunc
    @cython.nogil
    def keep_spans_below_limit(self, row: Index) -> cython.void:
        for at in range(self.span_count):
            cells = cython.address(self.reduced[self.spans[at] * SPAN])
            partial = cython.address(self.partial_minima[4 * at])
            partial[0], partial[1], partial[2], partial[3] = (
                _least_of_eight(cells),
                _least_of_eight(cells + 1),
                _least_of_eight(cells + 2),
                _least_of_eight(cells + 3),
            )
        kept: Index = 0
        for at in range(self.span_count):
            span, partial = self.spans[at], cython.address(self.partial_minima[4 * at])
            self.span_least[span] = min(min(partial[0], partial[1]), min(partial[2], partial[3]))
            self.spans[kept] = span
            kept += self.span_least[span] < self.limit
        self.span_count = kept
        if self.minima is not None and not self.minima.is_recorded:
            for span in range(self.span_least.shape[0]):
                self.minima.least[row, span] = self.span_least[span]

    @cython.cfunc
    @cython.nogil
    def update_column_bests(self, row: Index) -> cython.void:
        reduced, lowest = cython.address(self.reduced[0]), cython.address(self.column_lowest[0])
        best = cython.address(self.column_best[0])
        for at in range(self.range_count()):
            for column in range(self.spans[at] * SPAN, self.range_end(at)):
                new, old = reduced[column], lowest[column]
                # Compilers turn the plainer `row if new < old else best` into a branch.
                best[column] += (row - best[column]) & -cython.cast(cython.longlong, new < old)
                lowest[column] = min(old, new)

    @cython.cfunc
    @cython.nogil
    def pick_row_bests(self, best: cython.p_longlong, row: Index) -> cython.void:
        """The lowest cells lie in as many lowest spans, whose minima give a cutoff."""
        wanted = self.lowest.shape[0]
        cutoff = self.limit
        if self.span_count >= wanted:
            self.lowest[:] = cutoff
            for at in range(self.span_count):
                self.insert(self.span_least[self.spans[at]], -1, best)
            cutoff = nextafter(self.lowest[wanted - 1], INFINITY)
        self.lowest[:] = cutoff
        # Rows begin at different places, so that equal costs do not all choose the same columns.
        first = row // SPAN % self.span_count
        for at in range(first, first + self.span_count):
            span = self.spans[at if at < self.span_count else at - self.span_count]
            if self.span_least[span] < self.lowest[wanted - 1]:
                for step in range(row, row + SPAN):
                    column = span * SPAN + (step & (SPAN - 1))
                    self.insert(self.reduced[column], column, best)

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def insert(self, value: Real, column: Index, best: cython.p_longlong) -> cython.void:
        """A step of insertion sort into `lowest`, with the columns beside it in `best`."""
        place = self.lowest.shape[0] - 1
        if value < self.lowest[place]:
            while place > 0 and self.lowest[place - 1] > value:
                self.lowest[place], best[place] = self.lowest[place - 1], best[place - 1]
                place -= 1
            self.lowest[place], best[place] = value, column


@cython.cfunc
@cython.nogil
@cython.inline
def _least_of_eight(value: cython.p_double) -> Real:
    """The least of every fourth value. Four of these vectorise, and a running minimum does not."""
    first: Real = min(min(value[0], value[4]), min(value[8], value[12]))
    return min(first, min(min(value[16], value[20]), min(value[24], value[28])))
