# hitchcock: vectorised
"""One pass over a block of a table, for the cells of lowest reduced cost.

A row is worked on in spans. The loops over a span have no branches, so that they vectorise, and
only the few spans whose least reduced cost is low are priced in full.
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
    label_of,
    labelled,
)
from cython.cimports.libc.float import DBL_MIN
from cython.cimports.libc.math import INFINITY

from hitchcock.backends.core.tolerances import CANCELLATION

SPAN = cython.declare(cython.const[Index], 32)  # cells; `_least_of_eight` depends on it
# Keys are finite and normal, since a label would make NaN of infinity and be lost with a zero.
NO_KEY = cython.declare(cython.const[Real], 1e308)
LARGEST_KEY = cython.declare(cython.const[Real], 1e307)
KEY_LIMIT = cython.declare(cython.const[Real], 2e307)  # tells the two apart, whatever the label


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

    It passes over cells of infinite cost and the known ones, which are listed row by row. A cell's
    key is its reduced cost with a label, so a minimum also says where it is.
    A label mixes the row with the column, so that equal costs do not all choose the same cells.
    """

    row_dual: ReadFloats
    column_dual: ReadFloats
    known_start: ReadInts
    known_column: ReadInts
    weight: Real
    limit: Real
    minima: SpanMinima | None
    paid: Floats  # gain times column dual, in the row at hand
    key: Floats  # of the row at hand, without labels, and NO_KEY past its end
    spans: Longs  # those of the row that are still of interest
    span_count: Index
    partial_minima: Floats  # four of each listed span
    group_best: Floats  # a row's columns are dealt into groups, and only the best of each competes
    column_best: Floats

    def __init__(
        self,
        row_dual: ReadFloats,
        column_dual: ReadFloats,
        known_start: ReadInts,
        known_column: ReadInts,
        weight: Real,
        limit: Real,
        minima: SpanMinima | None,
    ) -> None:
        self.row_dual, self.column_dual = row_dual, column_dual
        self.known_start, self.known_column = known_start, known_column
        self.weight, self.limit, self.minima = weight, limit, minima
        spans = (column_dual.shape[0] + SPAN - 1) // SPAN
        self.paid, self.key, self.column_best = np.full((3, spans * SPAN), NO_KEY)
        self.spans, self.partial_minima = np.empty(spans, np.int64), np.empty(4 * spans)
        self.group_best = np.empty(2 * SPAN)

    def rows(
        self, cost: ReadGrid, gain: ReadGrid | None, rows: ReadLongs, row_best: LongGrid
    ) -> None:
        """Price the table's `rows`, given as `cost` and `gain` with each row contiguous.

        Each row's best columns go to its row of `row_best`.
        """
        with cython.nogil:
            for at in range(cost.shape[0]):
                row, costs = rows[at], cython.address(cost[at, 0])
                paid: cython.p_const_double = cython.address(self.column_dual[0])
                if gain is not None:
                    gains = cython.address(gain[at, 0])
                    for column in range(cost.shape[1]):
                        self.paid[column] = gains[column] * paid[column]
                    paid = cython.address(self.paid[0])
                self.list_spans_to_price(row)
                if self.minima is not None and not self.minima.is_recorded:
                    self.record_minima(costs, row, cython.address(self.minima.least[row, 0]))
                if self.limit < INFINITY:
                    self.keep_spans_below_limit(costs, paid, row)
                if self.span_count:
                    self.compute_keys(costs, paid, row)
                    self.update_column_bests(row)
                    self.pick_row_bests(row, cython.address(row_best[row, 0]), row_best.shape[1])

    def best_rows(self) -> np.ndarray:
        """Of each column so far, or -1."""
        best: Longs = np.empty(self.column_dual.shape[0], np.int64)
        for column in range(best.shape[0]):
            key = self.column_best[column]
            best[column] = label_of(key) ^ column if key < KEY_LIMIT else -1
        return np.asarray(best)

    @cython.cfunc
    @cython.nogil
    def list_spans_to_price(self, row: Index) -> cython.void:
        """List the spans that may hold a reduced cost below the limit."""
        count: Index = 0
        spans = cython.address(self.spans[0])
        if self.minima is not None and self.minima.is_recorded:
            cutoff = self.limit + self.minima.row_rise[row]
            least = cython.address(self.minima.least[row, 0])
            rise = cython.address(self.minima.span_rise[0])
            for span in range(self.spans.shape[0]):
                spans[count] = span
                count += not least[span] >= cutoff + rise[span]
        else:
            count = self.spans.shape[0]
            for span in range(count):
                spans[span] = span
        self.span_count = count

    @cython.cfunc
    @cython.nogil
    def keep_spans_below_limit(
        self, cost: cython.p_const_double, paid: cython.p_const_double, row: Index
    ) -> cython.void:
        weight, own, limit = self.weight, self.row_dual[row], self.limit
        spans, columns = cython.address(self.spans[0]), self.column_dual.shape[0]
        kept: Index = 0
        for at in range(self.span_count):
            first = spans[at] * SPAN
            below: Index = 0
            if first + SPAN <= columns:  # a loop of fixed length is unrolled
                for column in range(first, first + SPAN):
                    below += (weight * cost[column] - paid[column]) - own < limit
            else:
                for column in range(first, columns):
                    below += (weight * cost[column] - paid[column]) - own < limit
            spans[kept] = spans[at]
            kept += below > 0
        self.span_count = kept

    @cython.cfunc
    @cython.nogil
    def record_minima(
        self, cost: cython.p_const_double, row: Index, least: cython.p_double
    ) -> cython.void:
        weight, own = self.weight, self.row_dual[row]
        key, dual = cython.address(self.key[0]), cython.address(self.column_dual[0])
        for column in range(self.column_dual.shape[0]):
            key[column] = (weight * cost[column] - dual[column]) - own
        for span in range(self.spans.shape[0]):
            cells, partial = key + span * SPAN, cython.address(self.partial_minima[4 * span])
            partial[0], partial[1], partial[2], partial[3] = (
                _least_of_eight(cells),
                _least_of_eight(cells + 1),
                _least_of_eight(cells + 2),
                _least_of_eight(cells + 3),
            )
        for span in range(self.spans.shape[0]):
            partial = cython.address(self.partial_minima[4 * span])
            least[span] = min(min(partial[0], partial[1]), min(partial[2], partial[3]))

    @cython.cfunc
    @cython.nogil
    def compute_keys(
        self, cost: cython.p_const_double, paid: cython.p_const_double, row: Index
    ) -> cython.void:
        weight, own, limit = self.weight, self.row_dual[row], self.limit
        key = cython.address(self.key[0])
        for at in range(self.span_count):
            first = self.spans[at] * SPAN
            for column in range(first, min(first + SPAN, self.column_dual.shape[0])):
                reduced = (weight * cost[column] - paid[column]) - own
                is_wanted: Flag = (reduced < limit) & (reduced > -INFINITY)
                key[column] = min(reduced, LARGEST_KEY) + DBL_MIN if is_wanted else NO_KEY
        for known in range(self.known_start[row], self.known_start[row + 1]):
            key[self.known_column[known]] = NO_KEY

    @cython.cfunc
    @cython.nogil
    def update_column_bests(self, row: Index) -> cython.void:
        key, best = cython.address(self.key[0]), cython.address(self.column_best[0])
        for at in range(self.span_count):
            first = self.spans[at] * SPAN
            for column in range(first, first + SPAN):
                best[column] = min(best[column], labelled(key[column], row ^ column))

    @cython.cfunc
    @cython.nogil
    def pick_row_bests(self, row: Index, best: cython.p_longlong, wanted: Index) -> cython.void:
        """Several sets of groups share the spans if more cells are wanted than one can tell."""
        key, lowest = cython.address(self.key[0]), cython.address(self.group_best[0])
        sets: Index = (2 * wanted + SPAN - 1) // SPAN
        picked: Index = 0
        scrambled: Index = (row * 1327217885 >> 8) & 0xFFFFF
        for each in range(min(sets, self.span_count)):
            for group in range(2 * SPAN):
                lowest[group] = NO_KEY
            at: Index = each
            while at < self.span_count:
                first = self.spans[at] * SPAN
                # The offset keeps neighbours apart where the columns are the pixels of an image.
                groups = lowest + (12 * self.spans[at] & (SPAN - 1))
                for group in range(SPAN):
                    label = (first + group) ^ scrambled
                    groups[group] = min(groups[group], labelled(key[first + group], label))
                at += sets
            found: Index = 0
            for group in range(SPAN):
                lowest[found] = min(lowest[group], lowest[SPAN + group])
                found += lowest[found] < KEY_LIMIT
            share: Index = (wanted - picked) // (min(sets, self.span_count) - each)
            for at in range(found):
                better: Index = 0
                for other in range(found if found > share else 0):
                    better += lowest[other] < lowest[at]
                if better < share:
                    best[picked] = label_of(lowest[at]) ^ scrambled
                    picked += 1


def distinct_cells(row_best: LongGrid, column_best: LongGrid, steps: tuple) -> np.ndarray:
    """The cells that the rows or the columns have picked, numbered by a row's and a column's step.

    `column_best` has a row of picks for each group of rows.
    """
    row_step: Index = steps[0]
    column_step: Index = steps[1]
    cells: Longs = np.empty(row_best.size + column_best.size + 1, np.int64)
    count: Index = 0
    for row in range(row_best.shape[0]):
        group: Index = row % column_best.shape[0]
        for at in range(row_best.shape[1]):
            column = row_best[row, at]
            if column >= 0:
                cells[count] = row * row_step + column * column_step
                count += column_best[group, column] != row
    for group in range(column_best.shape[0]):
        for column in range(column_best.shape[1]):
            cells[count] = column_best[group, column] * row_step + column * column_step
            count += column_best[group, column] >= 0
    return np.asarray(cells)[:count]


@cython.cfunc
@cython.nogil
@cython.inline
def _least_of_eight(value: cython.p_double) -> Real:
    """The least of every fourth value. Four of these vectorise, and a running minimum does not."""
    first: Real = min(min(value[0], value[4]), min(value[8], value[12]))
    return min(first, min(min(value[16], value[20]), min(value[24], value[28])))
