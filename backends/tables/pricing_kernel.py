# hitchcock: vectorised
"""One pass over a block of a table, for the cells of lowest reduced cost.

The inner loops have no branches, so that they vectorise and take the same time on any data. For
that they keep the best cell of each of several interleaved groups, not the best few overall.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native import (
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
from cython.cimports.libc.math import INFINITY

LANES = cython.declare(Index, 56)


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
    reduced: Floats
    lane_lowest: Floats
    lane_best: Longs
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
    ) -> None:
        self.row_dual, self.column_dual = row_dual, column_dual
        self.known_start, self.known_column = known_start, known_column
        self.weight, self.limit = weight, limit
        columns = column_dual.shape[0]
        self.reduced = np.empty(columns)
        self.lane_lowest, self.lane_best = np.empty(LANES), np.empty(LANES, np.int64)
        self.column_lowest = np.full(columns, limit)
        self.column_best = np.full(columns, -1, np.int64)

    def rows(
        self,
        cost: ReadGrid,
        gain: ReadGrid | None,
        rows: ReadLongs,
        row_best: LongGrid,
    ) -> None:
        """Price the table's `rows`, given as `cost` and `gain` with each row contiguous.

        Each row's best columns go to its line of `row_best`.
        """
        with cython.nogil:
            for line in range(cost.shape[0]):
                row = rows[line]
                if gain is not None:
                    below: Index = self.reduce_with_gain(
                        cython.address(cost[line, 0]), cython.address(gain[line, 0]), row
                    )
                else:
                    below = self.reduce(cython.address(cost[line, 0]), row)
                for known in range(self.known_start[row], self.known_start[row + 1]):
                    below -= self.reduced[self.known_column[known]] < self.limit
                    self.reduced[self.known_column[known]] = INFINITY
                if below > 0:
                    self.update_bests(row)
                    self.pick_lanes(row_best, row)

    @cython.cfunc
    @cython.nogil
    def reduce(self, cost: cython.p_const_double, row: Index) -> Index:
        """Fill in the row's reduced costs. Gives how many are below the limit."""
        weight, own, limit = self.weight, self.row_dual[row], self.limit
        below: Index = 0
        for column in range(self.reduced.shape[0]):
            value = (weight * cost[column] - own) - self.column_dual[column]
            value = value if value > -INFINITY else INFINITY
            self.reduced[column] = value
            below += value < limit
        return below

    @cython.cfunc
    @cython.nogil
    def reduce_with_gain(
        self, cost: cython.p_const_double, gain: cython.p_const_double, row: Index
    ) -> Index:
        weight, own, limit = self.weight, self.row_dual[row], self.limit
        below: Index = 0
        for column in range(self.reduced.shape[0]):
            value = (weight * cost[column] - own) - gain[column] * self.column_dual[column]
            value = value if value > -INFINITY else INFINITY
            self.reduced[column] = value
            below += value < limit
        return below

    @cython.cfunc
    @cython.nogil
    def update_bests(self, row: Index) -> cython.void:
        columns: Index = self.reduced.shape[0]
        _keep_lower(
            cython.address(self.reduced[0]),
            cython.address(self.column_lowest[0]),
            cython.address(self.column_best[0]),
            columns,
            row,
        )
        for lane in range(LANES):
            self.lane_lowest[lane] = self.limit
        # Rows begin at different places, so that equal costs do not all choose the same columns.
        spans: Index = (columns + LANES - 1) // LANES
        span: Index = row % spans
        for _ in range(spans):
            start = span * LANES
            _keep_lower(
                cython.address(self.reduced[start]),
                cython.address(self.lane_lowest[0]),
                cython.address(self.lane_best[0]),
                min(LANES, columns - start),
                start,
            )
            span = span + 1 if span + 1 < spans else 0

    @cython.cfunc
    @cython.nogil
    def pick_lanes(self, row_best: LongGrid, row: Index) -> cython.void:
        """Insertion sort of the lowest lanes into the row's line."""
        wanted: Index = row_best.shape[1]
        kept: Index = 0
        bar = self.limit
        lane: Index = row % LANES
        for _ in range(LANES if wanted else 0):
            lane = lane + 1 if lane + 1 < LANES else 0
            value = self.lane_lowest[lane]
            if value < bar:
                place = min(kept, wanted - 1)
                while place > 0 and self.lane_lowest[row_best[row, place - 1]] > value:
                    row_best[row, place] = row_best[row, place - 1]
                    place -= 1
                row_best[row, place] = lane
                kept = min(kept + 1, wanted)
                if kept == wanted:
                    bar = self.lane_lowest[row_best[row, wanted - 1]]
        for place in range(kept):
            row_best[row, place] += self.lane_best[row_best[row, place]]


@cython.cfunc
@cython.nogil
@cython.inline
def _keep_lower(
    value: cython.p_double,
    lowest: cython.p_double,
    best: cython.p_longlong,
    count: Index,
    tag: Index,
) -> cython.void:
    for at in range(count):
        new, old, old_tag = value[at], lowest[at], best[at]
        best[at] = tag if new < old else old_tag
        lowest[at] = new if new < old else old
