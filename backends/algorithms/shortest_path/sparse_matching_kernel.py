"""Shortest augmenting paths on a list of pairs, with Bertsekas's auction for the first prices.

It is the sparse form of `matching_kernel.py`. Rows and columns keep their numbers as nodes.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Floats,
    Index,
    Ints,
    ReadInts,
    ReadSpaced,
    Real,
)
from cython.cimports.libc.math import INFINITY

from hitchcock.backends.native.arrays_kernel import counting_sort


@cython.final
@cython.cclass
class SparseMatching:
    """A partial matching in which each row has a column of its least `cost - price`.

    If a search finds no free column, `unmatchable_row` is where it began; otherwise that is -1.
    """

    rows: ReadInts
    start: Ints
    arc: Ints  # sorted by row, as are their columns and costs
    column: Ints
    cost: Floats
    pair_of: Ints  # each matched row's place in those lists
    free_rows: Ints  # a circular queue
    first_free: Index
    distance: Floats
    is_settled: Bytes
    predecessor: Ints  # the row from which a column was reached, and its pair
    predecessor_pair: Ints
    heap_key: Floats
    heap_column: Ints
    price = cython.declare(Floats, visibility="readonly")
    row_of = cython.declare(Ints, visibility="readonly")
    reached = cython.declare(Ints, visibility="readonly")
    reached_count = cython.declare(Index, visibility="readonly")
    unmatched = cython.declare(Index, visibility="readonly")
    unmatchable_row = cython.declare(Index, visibility="readonly")
    work = cython.declare(Index, visibility="readonly")

    def __init__(
        self, row: ReadInts, column: ReadInts, cost: ReadSpaced, rows: ReadInts, nodes: Index
    ) -> None:
        pairs = row.shape[0]
        self.rows, self.unmatchable_row = rows, -1
        self.start, self.arc = counting_sort(row, nodes)
        self.column, self.cost = np.empty(pairs, np.int32), np.empty(pairs)
        for pair in range(pairs):
            self.column[pair], self.cost[pair] = column[self.arc[pair]], cost[self.arc[pair]]
        self.price, self.distance = np.zeros(nodes), np.full(nodes, INFINITY)
        lists = np.empty((5, nodes), np.int32)
        self.pair_of, self.row_of, self.reached, self.predecessor, self.predecessor_pair = lists
        self.free_rows, self.is_settled = np.empty_like(rows), np.zeros(nodes, np.int8)
        self.heap_key, self.heap_column = np.empty(pairs + 2), np.empty(pairs + 2, np.int32)
        self.unmatch_all()

    def unmatch_all(self) -> None:
        self.row_of[:], self.free_rows[:] = -1, self.rows
        self.first_free, self.unmatched = 0, self.rows.shape[0]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def take_free_row(self) -> Index:
        row = self.free_rows[self.first_free]
        self.first_free = self.first_free + 1 if self.first_free + 1 < self.rows.shape[0] else 0
        self.unmatched -= 1
        return row

    def bid(self, step: Real, most_bids: Index) -> int:
        """Run an auction until every row has a column. Returns the number of bids.

        A row takes its best column, whose price falls until the second best is better by `step`.
        """
        bids: Index = 0
        with cython.nogil:
            while self.unmatched and bids < most_bids:
                bids += 1
                row: Index = self.take_free_row()
                lowest: Real = INFINITY
                second: Real = INFINITY
                best: Index = -1
                for pair in range(self.start[row], self.start[row + 1]):
                    value = self.cost[pair] - self.price[self.column[pair]]
                    best += (pair - best) & -cython.cast(Index, value < lowest)
                    second, lowest = min(second, max(lowest, value)), min(lowest, value)
                if best < 0:
                    continue
                column = self.column[best]
                self.price[column] -= step + (second - lowest if second < INFINITY else 8 * step)
                # The row that loses the column joins the end of the queue.
                place = self.first_free + self.unmatched
                place -= self.rows.shape[0] if place >= self.rows.shape[0] else 0
                self.free_rows[place] = self.row_of[column]
                self.unmatched += self.row_of[column] >= 0
                self.row_of[column] = row
        return bids

    def augment(self, most_paths: Index, most_work: Index) -> int:
        """Match one more row at a time, until the end or a limit. Returns the number of paths."""
        paths: Index = 0
        most_work += self.work
        with cython.nogil:
            while self.unmatched and paths < most_paths and self.work < most_work:
                row: Index = self.take_free_row()
                column: Index = self.find_nearest_free_column(row)
                if column < 0:
                    self.unmatchable_row = row
                    break
                self.lower_prices(self.distance[column])
                self.rematch(row, column)
                paths += 1
        return paths

    @cython.cfunc
    @cython.nogil
    def find_nearest_free_column(self, row: Index) -> Index:
        """Dijkstra's search over the columns. Settling a column scans the row matched to it."""
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_column[0])
        heap_size: Index = 0
        nearest_free: Index = -1
        limit: Real = INFINITY  # its distance
        base: Real = 0.0
        self.reached_count = 0
        while True:
            self.work += 4 + self.start[row + 1] - self.start[row]
            for pair in range(self.start[row], self.start[row + 1]):
                column = self.column[pair]
                label = base + (self.cost[pair] - self.price[column])
                if label < limit and label < self.distance[column] and not self.is_settled[column]:
                    self.reached[self.reached_count] = column
                    self.reached_count += self.distance[column] == INFINITY
                    self.distance[column] = label
                    self.predecessor[column], self.predecessor_pair[column] = row, pair
                    if self.row_of[column] < 0:
                        nearest_free, limit = column, label
                    else:
                        heap_push(key, item, heap_size, label, column)
                        heap_size += 1
            while True:
                if not heap_size or key[0] >= limit:
                    return nearest_free
                column = heap_pop(key, item, heap_size)
                heap_size -= 1
                if not self.is_settled[column]:
                    break
            self.is_settled[column], row = True, self.row_of[column]
            base = self.distance[column] - (self.cost[self.pair_of[row]] - self.price[column])

    @cython.cfunc
    @cython.nogil
    def lower_prices(self, path_length: Real) -> cython.void:
        for at in range(self.reached_count):
            column = self.reached[at]
            self.price[column] -= max(path_length - self.distance[column], 0.0)
            self.distance[column], self.is_settled[column] = INFINITY, False

    @cython.cfunc
    @cython.nogil
    def rematch(self, first_row: Index, column: Index) -> cython.void:
        while True:
            row = self.row_of[column] = self.predecessor[column]
            old, self.pair_of[row] = self.pair_of[row], self.predecessor_pair[column]
            if row == first_row:
                return
            column = self.column[old]

    def matched_arcs(self) -> Any:
        """By row."""
        return np.take(self.arc, np.take(self.pair_of, self.rows))
