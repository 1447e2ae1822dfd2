"""The transportation simplex (Dantzig's u-v method) for a small, balanced table without bounds.

It has no safeguards, and so almost no fixed cost. Its answer has to be proved, and whatever fails
goes to the general method.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.forest_kernel import Forest
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    Ints,
    Longs,
    ReadFloats,
    ReadGrid,
    Real,
    label_of,
    labelled,
)
from cython.cimports.libc.float import DBL_MIN
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

SUPPLY_NOISE = cython.declare(Real, tolerances.SUPPLY_NOISE)
TIED_COST_NOISE = cython.declare(Real, tolerances.TIED_COST_NOISE)
HUGE_FLOW = cython.declare(Real, tolerances.HUGE_FLOW)
PIVOTS_PER_NODE = cython.declare(Index, 30)  # More suggest cycling, so the full method takes over.
# A block has about so many cells for each node, which keeps pricing in proportion to a pivot.
CELLS_PER_NODE = cython.declare(Index, 2)


@cython.final
@cython.cclass
class TableSimplex:
    """The nodes are the rows and then the columns. A tree cell's flow is stored at its child.

    The rows of `cost` must be contiguous. Reduced costs are `cost - at row + at column`.
    """

    cost: ReadGrid
    amount: ReadFloats
    rows: Index
    columns: Index
    forest: Forest
    memory: Floats
    flow: cython.p_double
    potential: cython.p_double
    scratch: cython.p_double
    tolerance: Real
    next_row: Index
    pivots = cython.declare(Index, visibility="readonly")

    def __init__(self, cost: ReadGrid, amount: ReadFloats) -> None:
        self.cost, self.amount = cost, amount
        self.rows, self.columns = cost.shape[0], cost.shape[1]
        nodes: Index = amount.shape[0]
        self.memory = np.zeros(3 * nodes)
        self.flow = cython.address(self.memory[0])
        self.potential, self.scratch = self.flow + nodes, self.flow + 2 * nodes

    def solve(self) -> tuple | None:
        """The cells in use, their flows, and the duals. None if it gives up."""
        if not self.has_moderate_numbers():
            return None
        self.start_by_row_minima()
        self.compute_flows_and_potentials()
        while (cell := self.find_entering_cell()) >= 0:
            self.pivot(cell // self.columns, self.rows + cell % self.columns)
            self.pivots += 1
            if self.pivots > PIVOTS_PER_NODE * self.amount.shape[0]:
                return None
        self.compute_flows_and_potentials()
        return self.answer()

    @cython.cfunc
    def has_moderate_numbers(self) -> Flag:
        """Also sets the tolerance."""
        others: Index = 0
        total: Real = 0.0
        for node in range(self.amount.shape[0]):
            others += not 0 <= self.amount[node] < HUGE_FLOW
        for row in range(self.rows):
            for column in range(self.columns):
                total += fabs(self.cost[row, column])
                others += not fabs(self.cost[row, column]) < HUGE_FLOW
        self.tolerance = TIED_COST_NOISE * total / (self.rows * self.columns) + DBL_MIN
        return not others

    @cython.cfunc
    @cython.exceptval(check=True)
    def start_by_row_minima(self) -> cython.void:
        """Each row fills its cheapest open columns. A line that closes hangs from the other."""
        nodes: Index = self.amount.shape[0]
        lists: Ints = np.empty(2 * nodes, np.int32)
        left, price = self.flow, self.potential + self.rows
        for node in range(nodes):
            left[node] = self.amount[node]
        row: Index = 0
        open_columns: Index = self.columns
        for place in range(2 * nodes - 1, nodes, -1):
            best: Index = 0
            least: Real = INFINITY
            for column in range(self.columns):
                if self.cost[row, column] + price[column] < least:
                    best, least = column, self.cost[row, column] + price[column]
            closed, other = row, self.rows + best
            if row + 1 == self.rows or (left[other] <= left[row] and open_columns > 1):
                closed, other, price[best] = other, row, INFINITY
                open_columns -= 1
            else:
                row += 1
            left[other] -= left[closed]
            lists[closed], lists[place] = other, closed
        lists[row], lists[nodes] = -1, row
        self.forest = Forest(lists[:nodes], lists[nodes:])

    @cython.cfunc
    def compute_flows_and_potentials(self) -> cython.void:
        """From the tree alone. A flow that is only rounding becomes zero."""
        forest, size = self.forest, self.scratch
        for node in range(self.amount.shape[0]):
            self.flow[node] = size[node] = self.amount[node]
        node = forest.rev_thread[forest.root]
        while node != forest.root:
            if self.flow[node] <= 2 * SUPPLY_NOISE * size[node]:
                self.flow[node] = 0.0
            self.flow[forest.parent[node]] -= self.flow[node]
            size[forest.parent[node]] += size[node]
            node = forest.rev_thread[node]
        self.flow[node] = self.potential[node] = 0.0
        while (node := forest.thread[node]) != forest.root:
            parent: Index = forest.parent[node]
            if node < self.rows:
                self.potential[node] = self.potential[parent] + self.cost[node, parent - self.rows]
            else:
                self.potential[node] = self.potential[parent] - self.cost[parent, node - self.rows]

    @cython.cfunc
    def find_entering_cell(self) -> Index:
        """The cell of least reduced cost in the next block of rows that has one, or -1."""
        least, at_column = self.scratch, self.potential + self.rows
        block: Index = 1 + CELLS_PER_NODE * self.amount.shape[0] // self.columns
        for column in range(self.columns):
            least[column] = 0.0
        for seen in range(1, self.rows + 1):
            row = self.next_row
            self.next_row = row + 1 if row + 1 < self.rows else 0
            cost, at_row = cython.address(self.cost[row, 0]), self.potential[row]
            first: Index = row * self.columns
            for column in range(self.columns):
                reduced = labelled(cost[column] + (at_column[column] - at_row), first + column)
                least[column] = min(least[column], reduced)
            if seen % block == 0 or seen == self.rows:
                lowest: Real = 0.0
                for column in range(self.columns):
                    lowest = min(lowest, least[column])
                if lowest < -self.tolerance:
                    return label_of(lowest)
        return -1

    @cython.cfunc
    def pivot(self, row: Index, column: Index) -> cython.void:
        """Flow falls above the rows on the row's side, and above the columns on the other."""
        forest, flow = self.forest, self.flow
        delta: Real = INFINITY
        first, second, u_out = row, column, row
        while first != second:
            if forest.succ_num[first] < forest.succ_num[second]:
                if first < self.rows and flow[first] < delta:
                    delta, u_out = flow[first], first
                first = forest.parent[first]
            else:
                if second >= self.rows and flow[second] <= delta:
                    delta, u_out = flow[second], second
                second = forest.parent[second]
        join = first
        self.change_flow(row, join, -delta)
        self.change_flow(column, join, -delta)

        shift = self.cost[row, column - self.rows] + (self.potential[column] - self.potential[row])
        u_in, v_in = row, column
        if u_out >= self.rows:
            u_in, v_in, shift = column, row, -shift
        node = u_in
        while node != forest.parent[u_out]:  # the stem is reversed
            flow[node], delta = delta, flow[node]
            node = forest.parent[node]
        forest.move_subtree(u_out, u_in, v_in, join)
        node = u_in
        for _ in range(forest.succ_num[u_in]):
            self.potential[node] += shift
            node = forest.thread[node]

    @cython.cfunc
    @cython.inline
    def change_flow(self, node: Index, join: Index, change: Real) -> cython.void:
        while node != join:
            self.flow[node] += change
            node, change = self.forest.parent[node], -change

    @cython.cfunc
    def answer(self) -> tuple:
        """The cells are numbered row by row, and sorted."""
        nodes: Index = self.amount.shape[0]
        count: Index = 0
        for node in range(nodes):
            count += self.flow[node] > 0
        arrays = np.empty(count, np.int64), np.empty(count), np.empty(nodes)
        cells: Longs = arrays[0]
        flow: Floats = arrays[1]
        dual: Floats = arrays[2]
        count = 0
        for node in range(nodes):
            dual[node] = self.potential[node] if node < self.rows else 0.0 - self.potential[node]
            if self.flow[node] > 0:
                parent: Index = self.forest.parent[node]
                cell: Index = min(node, parent) * self.columns + max(node, parent) - self.rows
                at, count = count, count + 1
                while at and cells[at - 1] > cell:
                    cells[at], flow[at] = cells[at - 1], flow[at - 1]
                    at -= 1
                cells[at], flow[at] = cell, self.flow[node]
        return arrays
