# hitchcock: vectorised
"""Shortest augmenting paths on a dense table: matching every row to a column in O(n^3).

This is the form of Jonker and Volgenant, with Bertsekas's auction for the first prices.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    Ints,
    Longs,
    ReadGrid,
    Real,
)
from cython.cimports.libc.limits import LLONG_MAX
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.libc.string import memcpy


@cython.final
@cython.cclass
class Matching:
    """A partial matching in which each row has a column of its least `cost - price`.

    No cost may be minus infinity. `reached` lists the columns that the last search settled. If it
    found no free column, `unmatchable_row` is the row that it started from; otherwise that is -1.
    """

    cost: ReadGrid
    free_rows: Ints
    free_count: Index
    distance: Floats
    open_price: Floats  # NaN once a column is settled, so that no comparison picks it
    predecessor: Longs
    settled_distance: Floats
    price = cython.declare(Floats, visibility="readonly")
    column_of = cython.declare(Ints, visibility="readonly")
    row_of = cython.declare(Ints, visibility="readonly")
    reached = cython.declare(Ints, visibility="readonly")
    reached_count = cython.declare(Index, visibility="readonly")
    unmatchable_row = cython.declare(Index, visibility="readonly")

    def __init__(self, cost: ReadGrid) -> None:
        rows, columns = cost.shape[0], cost.shape[1]
        self.cost, self.unmatchable_row = cost, -1
        self.price, self.distance, self.open_price, self.settled_distance = np.zeros((4, columns))
        self.predecessor = np.empty(columns, np.int64)
        self.column_of, self.free_rows = np.empty((2, rows), np.int32)
        self.row_of, self.reached = np.empty((2, columns), np.int32)
        self.unmatch_all()

    @property
    def unmatched(self) -> int:
        return self.free_count

    def unmatch_all(self) -> None:
        self.column_of[:], self.row_of[:] = -1, -1
        self.free_count = self.free_rows.shape[0]
        for row in range(self.free_count):
            self.free_rows[row] = self.free_count - 1 - row

    def bid(self, step: Real, most_bids: Index, free_target: Index) -> int:
        """Run an auction until only `free_target` rows are free. Returns the number of bids.

        A row takes its best column, whose price falls until the second best is better by `step`.
        """
        bids: Index = 0
        with cython.nogil:
            while self.free_count > free_target and bids < most_bids:
                bids += 1
                row = self.free_rows[self.free_count - 1]
                lowest: Real = self.reduce_row(row)
                if lowest == INFINITY:
                    bids = most_bids
                    break
                # Each row breaks ties from another column, so that rows do not all bid for one.
                column: Index = self.find(lowest, row * 7919 % self.price.shape[0])
                self.distance[column] = INFINITY
                second: Real = self.least_distance()
                self.price[column] -= step + (second - lowest if second < INFINITY else step)
                self.free_count -= 1
                if self.row_of[column] >= 0:
                    self.free_rows[self.free_count] = self.row_of[column]
                    self.free_count += 1
                self.row_of[column] = row
        return bids

    @cython.cfunc
    @cython.nogil
    def reduce_row(self, row: Index) -> Real:
        cost, price = cython.address(self.cost[row, 0]), cython.address(self.price[0])
        distance = cython.address(self.distance[0])
        for column in range(self.price.shape[0]):
            distance[column] = cost[column] - price[column]
        return self.least_distance()

    @cython.cfunc
    @cython.nogil
    def least_distance(self) -> Real:
        """The floats are compared by their bits, since compilers vectorise only integer minima."""
        distance = cython.address(self.distance[0])
        least: cython.longlong = 0x7FF0000000000000  # infinity
        bits: cython.longlong = 0
        for column in range(self.price.shape[0]):
            memcpy(cython.address(bits), cython.address(distance[column]), 8)
            least = min(least, _in_order(bits))
        least = _in_order(least)
        value: Real = 0.0
        memcpy(cython.address(value), cython.address(least), 8)
        return value

    @cython.cfunc
    @cython.nogil
    def find(self, value: Real, offset: Index) -> Index:
        """A column at that distance: a free one if there is any, else the first from `offset`."""
        distance, row_of = cython.address(self.distance[0]), cython.address(self.row_of[0])
        columns: cython.int = self.price.shape[0]
        first: cython.int = offset
        best: cython.int = 4 * columns
        column: cython.int
        for column in range(columns):
            rank: cython.int = column + (columns if column < first else 0)
            rank += 2 * columns if row_of[column] >= 0 else 0
            best = min(best, rank if distance[column] == value else 4 * columns)
        return best % columns

    def augment(self, most_paths: Index, most_scans: Index) -> int:
        """Match one more row at a time, until the end or a limit. Returns the number of paths."""
        paths: Index = 0
        with cython.nogil:
            while self.free_count and paths < most_paths and most_scans > 0:
                row: Index = self.free_rows[self.free_count - 1]
                column: Index = self.find_nearest_free_column(row)
                if column < 0:
                    self.unmatchable_row = row
                    break
                self.lower_prices(self.distance[column])
                self.rematch(row, column)
                self.free_count -= 1
                paths, most_scans = paths + 1, most_scans - 1 - self.reached_count
        return paths

    @cython.cfunc
    @cython.nogil
    def find_nearest_free_column(self, row: Index) -> Index:
        """Dijkstra's search over the columns. Settling a column scans the row matched to it."""
        for column in range(self.price.shape[0]):
            self.distance[column], self.open_price[column] = INFINITY, self.price[column]
        self.reached_count = 0
        base: Real = 0.0
        while True:
            self.scan(row, base)
            nearest: Real = self.least_distance()
            if nearest == INFINITY:
                return -1
            column = self.find(nearest, 0)
            row = self.row_of[column]
            if row < 0:
                return column
            base = nearest - (self.cost[row, column] - self.price[column])
            self.reached[self.reached_count], self.settled_distance[column] = column, nearest
            self.reached_count += 1
            self.distance[column], self.open_price[column] = INFINITY, NAN

    @cython.cfunc
    @cython.nogil
    def scan(self, row: Index, base: Real) -> cython.void:
        cost, price = cython.address(self.cost[row, 0]), cython.address(self.open_price[0])
        distance = cython.address(self.distance[0])
        predecessor = cython.address(self.predecessor[0])
        for column in range(self.price.shape[0]):
            new, old, old_row = cost[column] - price[column], distance[column], predecessor[column]
            new += base
            is_nearer: Flag = new < old
            predecessor[column] = row if is_nearer else old_row
            distance[column] = new if is_nearer else old

    @cython.cfunc
    @cython.nogil
    def lower_prices(self, path_length: Real) -> cython.void:
        for at in range(self.reached_count):
            column = self.reached[at]
            self.price[column] -= max(path_length - self.settled_distance[column], 0.0)

    @cython.cfunc
    @cython.nogil
    def rematch(self, first_row: Index, column: Index) -> cython.void:
        row: Index = -1
        while row != first_row:
            row = self.predecessor[column]
            self.row_of[column] = row
            self.column_of[row], column = column, self.column_of[row]


@cython.cfunc
@cython.nogil
@cython.inline
def _in_order(bits: cython.longlong) -> cython.longlong:
    """Map a float's bits to an integer that sorts as the float does. It is its own inverse."""
    return bits ^ ((bits >> 63) & LLONG_MAX)
