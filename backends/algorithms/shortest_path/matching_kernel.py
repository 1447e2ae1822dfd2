# hitchcock: vectorised
"""Shortest augmenting paths on a dense table: matching every row to a column in O(n^3).

This is the form of Jonker and Volgenant, with Bertsekas's auction for the first prices.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.minimum import least_of
from cython.cimports.hitchcock.backends.native.types import (
    Bits,
    Floats,
    Index,
    Ints,
    Longs,
    ReadGrid,
    Real,
)
from cython.cimports.libc.math import INFINITY, NAN, fabs

SPAN = cython.declare(cython.const[Index], 64)  # columns that are searched together


@cython.final
@cython.cclass
class Matching:
    """A partial matching in which each row has a column of its least `cost - price`.

    A search that meets a cost of minus infinity fails. `reached` lists the columns that the last
    search settled. If it found no free column, `unmatchable_row` is the row that it started
    from; otherwise that is -1.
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
    scans = cython.declare(Index, visibility="readonly")
    unmatchable_row = cython.declare(Index, visibility="readonly")

    def __init__(self, cost: ReadGrid) -> None:
        rows, columns = cost.shape[0], cost.shape[1]
        self.cost, self.unmatchable_row = cost, -1
        # Slices of two arrays, since making an array takes as long as a small search.
        floats: Floats = np.zeros(4 * columns)
        ints: Ints = np.empty(2 * (rows + columns), np.int32)
        self.price, self.distance = floats[:columns], floats[columns : 2 * columns]
        self.open_price = floats[2 * columns : 3 * columns]
        self.settled_distance = floats[3 * columns :]
        self.row_of, self.reached = ints[:columns], ints[columns : 2 * columns]
        self.column_of = ints[2 * columns : 2 * columns + rows]
        self.free_rows = ints[2 * columns + rows :]
        self.predecessor = np.empty(columns, np.int64)
        self.unmatch_all()

    @property
    def unmatched(self) -> int:
        return self.free_count

    def answer(self) -> tuple:
        """The matched cells, numbered row by row, and the duals of the rows and the columns."""
        rows, columns = self.cost.shape[0], self.cost.shape[1]
        cell_array, dual_array = np.empty(rows, np.int64), np.empty(rows + columns)
        cells: Longs = cell_array
        dual: Floats = dual_array
        for row in range(rows):
            column = self.column_of[row]
            cells[row], dual[row] = (
                row * columns + column,
                self.cost[row, column] - self.price[column],
            )
        dual[rows:] = self.price
        return cell_array, dual_array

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
    @cython.inline
    def least_distance(self) -> Real:
        return least_of(cython.address(self.distance[0]), self.price.shape[0])

    @cython.cfunc
    @cython.nogil
    def find(self, value: Real, offset: Index) -> Index:
        """A column at that distance: a free one if there is any, else the first from `offset`."""
        distance, row_of = cython.address(self.distance[0]), cython.address(self.row_of[0])
        columns: Index = self.price.shape[0]
        taken: Index = -1
        begin: Index = offset
        for _ in range(columns // SPAN + 2):
            end: Index = min(begin + SPAN, columns)
            hits: Index = 0
            for column in range(begin, end):  # this loop vectorises, and most spans have no hit
                hits += distance[column] == value
            if hits:
                free: Index = 0
                for column in range(begin, end):
                    free += (distance[column] == value) & (row_of[column] < 0)
                for column in range(begin, end if free or taken < 0 else begin):
                    if distance[column] == value and row_of[column] < 0:
                        return column
                    if distance[column] == value and taken < 0:
                        taken = column
            begin = end if end < columns else 0
            if begin == offset:
                break
        return taken

    def augment(self, most_paths: Index, most_scans: Index) -> int:
        """Match one more row at a time, until the end or a limit. Returns the number of paths."""
        paths: Index = 0
        most_scans += self.scans
        with cython.nogil:
            while self.free_count and paths < most_paths and self.scans < most_scans:
                row: Index = self.free_rows[self.free_count - 1]
                column: Index = self.find_nearest_free_column(row)
                if column < 0:
                    self.unmatchable_row = row
                    break
                self.lower_prices(self.distance[column])
                self.rematch(row, column)
                self.free_count -= 1
                self.scans += 1 + self.reached_count
                paths += 1
        return paths

    @cython.cfunc
    @cython.nogil
    def find_nearest_free_column(self, row: Index) -> Index:
        """Dijkstra's search over the columns. Settling a column scans the row matched to it."""
        self.reached_count = 0
        nearest: Real = self.reduce_row(row)
        if not fabs(nearest) < INFINITY:
            return -1
        column: Index = self.find(nearest, row)
        if self.row_of[column] < 0:  # as most searches end
            self.predecessor[column] = row
            return column
        for column in range(self.price.shape[0]):
            self.distance[column], self.open_price[column] = INFINITY, self.price[column]
        base: Real = 0.0
        while True:
            self.scan(row, base)
            nearest = self.least_distance()
            if not fabs(nearest) < INFINITY:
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
            # The plainer `row if new < old else old_row` compiles to a slow masked store.
            predecessor[column] = old_row + ((row - old_row) & -cython.cast(Bits, new < old))
            distance[column] = min(old, new)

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
