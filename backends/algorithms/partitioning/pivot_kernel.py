"""Primal simplex pivots on a basis of a spanning tree and a few other columns.

A unit on a column outside the tree goes round its cycle. What the cycles of the `others` add to the
side rows is the working basis, a small dense matrix. It gives the side rows' prices, and how far
the others must move with an entering column. A reduced cost is
`cost - price @ side entries - potential[tail] + potential[head]`.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    FloatGrid,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

PARTITIONING_COST_NOISE = cython.declare(Real, tolerances.PARTITIONING_COST_NOISE)
PARTITIONING_FLOW_NOISE = cython.declare(Real, tolerances.PARTITIONING_FLOW_NOISE)
LEAST_PIVOT = cython.declare(Real, tolerances.LEAST_PIVOT)
CAN_INCREASE = cython.declare(cython.int, 1)
CAN_DECREASE = cython.declare(cython.int, 2)
BASIC = cython.declare(cython.int, 4)


@cython.final
@cython.cclass
class Pivoter:
    """It changes `flow` in place. The root of the tree is the outside, which is the last node."""

    tail: ReadInts
    head: ReadInts
    cost: ReadFloats
    lower: ReadFloats
    upper: ReadFloats
    flow: Floats
    side_start: ReadInts  # the side rows' entries, compressed by column
    side_row: ReadInts
    side_entry: ReadFloats
    state: Bytes
    root: Index
    sides: Index

    parent: Ints
    pred: Ints  # the arc to the parent
    order: Ints  # parents before their children
    mark: cython.longlong[::1]
    stamp: cython.longlong
    path: Ints
    others: Ints  # and, last, the entering column
    # Their cycles: the nodes whose `pred` arcs they take, in which direction, and their totals.
    cycle_start: Ints
    cycle_node: Ints
    cycle_sign: Floats
    cycle_cost: Floats
    working: FloatGrid  # a row for each cycle; the LU factors replace the first `sides` of them
    row_order: Ints
    amount: Floats  # how far each cycle moves
    spare: Floats
    change: Floats  # of each node's `pred` arc
    changed: Ints
    changed_count: Index
    candidates: Ints
    candidate_count: Index
    flow_noise: Real
    cost_floor: Real  # a smaller reduced cost may be the rounding of potentials that are near zero
    work: Index

    potential = cython.declare(Floats, visibility="readonly")
    price = cython.declare(Floats, visibility="readonly")
    is_optimal = cython.declare(Flag, visibility="readonly")
    has_failed = cython.declare(Flag, visibility="readonly")

    def __init__(
        self,
        tail: ReadInts,
        head: ReadInts,
        lower: ReadFloats,
        upper: ReadFloats,
        flow: Floats,
        side: tuple,
    ) -> None:
        self.tail, self.head, self.lower, self.upper, self.flow = tail, head, lower, upper, flow
        self.side_start, self.side_row, self.side_entry = side
        self.state = np.zeros(tail.shape[0], np.int8)

    def set_basis(self, tree: ReadInts, others: ReadInts) -> None:
        self.root, self.sides = tree.shape[0], others.shape[0]
        nodes, cycles = self.root + 1, self.sides + 1
        self.parent, self.pred, self.order, self.path, self.changed = np.zeros((5, nodes), np.int32)
        self.potential, self.change = np.zeros((2, nodes))
        self.mark, self.candidates = np.zeros(nodes, np.int64), np.empty(2 * nodes + 1, np.int32)
        self.others, self.row_order, self.cycle_start = np.zeros((3, cycles + 1), np.int32)
        self.cycle_node, self.cycle_sign = (
            np.empty(cycles * nodes, np.int32),
            np.empty(cycles * nodes),
        )
        self.cycle_cost, self.amount, self.spare = np.zeros((3, cycles))
        self.working, self.price = np.zeros((cycles, self.sides)), np.zeros(self.sides)
        for at in range(self.sides):
            self.others[at], self.state[others[at]] = others[at], BASIC
        # Leaves are taken off one by one. A leaf's `pred` is then the only arc left in its sum.
        degree: Ints = np.zeros(nodes, np.int32)
        for at in range(2 * self.root):
            arc = tree[at >> 1]
            node: Index = self.head[arc] if at & 1 else self.tail[arc]
            self.state[arc], degree[node], self.pred[node] = (
                BASIC,
                degree[node] + 1,
                self.pred[node] ^ arc,
            )
        for leaf in range(self.root):
            node = leaf
            while node != self.root and degree[node] == 1:
                arc, degree[node] = self.pred[node], 0
                self.parent[node] = self.tail[arc] + self.head[arc] - node
                node = self.parent[node]
                degree[node], self.pred[node] = degree[node] - 1, self.pred[node] ^ arc

    def begin(self, cost: ReadFloats, typical_flow: Real, typical_cost: Real) -> None:
        """Prepare for new costs, or new bounds."""
        self.cost, self.flow_noise = cost, PARTITIONING_FLOW_NOISE * typical_flow
        self.cost_floor, self.is_optimal = PARTITIONING_COST_NOISE * typical_cost, False
        for column in range(cost.shape[0]):
            if self.state[column] != BASIC:
                self.set_nonbasic(column)

    def pivot(self, most_pivots: Index, most_work: Index) -> int:
        """Pivot until optimal, failed or out of budget. Returns the number of pivots made."""
        pivots: Index = 0
        self.work = 0
        with cython.nogil:
            while self.work < most_work and not self.has_failed:
                self.factor_working_basis()
                self.compute_potentials()
                entering: Index = self.find_entering_column()
                self.is_optimal = entering < 0 and not self.has_failed
                if entering < 0 or self.has_failed or pivots == most_pivots:
                    break
                self.compute_direction(entering)
                self.exchange(self.ratio_test())
                pivots += 1
        return pivots

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def set_nonbasic(self, column: Index) -> cython.void:
        can_rise: cython.int = self.flow[column] < self.upper[column]
        can_fall: cython.int = self.flow[column] > self.lower[column]
        self.state[column] = CAN_INCREASE * can_rise + CAN_DECREASE * can_fall

    @cython.cfunc
    @cython.nogil
    def trace_cycle(self, cycle: Index) -> cython.void:
        """List and total the cycle of `others[cycle]`, after the earlier cycles."""
        column = self.others[cycle]
        self.stamp += 1
        node: Index = self.tail[column]
        self.mark[self.root] = self.stamp
        while node != self.root:
            self.mark[node], node = self.stamp, self.parent[node]
        join: Index = self.head[column]
        while self.mark[join] != self.stamp:
            join = self.parent[join]
        end: Index = self.cycle_start[cycle]
        self.cycle_cost[cycle] = 0.0
        for row in range(self.sides):
            self.working[cycle, row] = 0.0
        self.add_to_cycle(cycle, column, 1.0)
        for from_head in range(2):
            node = self.head[column] if from_head else self.tail[column]
            while node != join:
                sign: Real = 1.0 if (self.tail[self.pred[node]] == node) == from_head else -1.0
                self.cycle_node[end], self.cycle_sign[end] = node, sign
                self.add_to_cycle(cycle, self.pred[node], sign)
                node, end = self.parent[node], end + 1
        self.cycle_start[cycle + 1] = end

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def add_to_cycle(self, cycle: Index, column: Index, sign: Real) -> cython.void:
        self.cycle_cost[cycle] += sign * self.cost[column]
        for at in range(self.side_start[column], self.side_start[column + 1]):
            self.working[cycle, self.side_row[at]] += sign * self.side_entry[at]

    @cython.cfunc
    @cython.nogil
    def factor_working_basis(self) -> cython.void:
        """By Gaussian elimination. Then set the prices at which the cycles cost nothing."""
        size: Index = self.sides
        step: Index
        column: Index
        rest: Real
        for cycle in range(size):
            self.trace_cycle(cycle)
            self.row_order[cycle] = cycle
        for step in range(size):
            best: Index = step
            for at in range(step + 1, size):
                if fabs(self.working[self.row_order[at], step]) > fabs(
                    self.working[self.row_order[best], step]
                ):
                    best = at
            self.row_order[step], self.row_order[best] = self.row_order[best], self.row_order[step]
            top = self.row_order[step]
            self.has_failed |= self.working[top, step] == 0
            for at in range(step + 1, size):
                row = self.row_order[at]
                if self.working[row, step] != 0:
                    factor = self.working[row, step] / self.working[top, step]
                    self.working[row, step] = factor
                    self.cycle_cost[row] -= factor * self.cycle_cost[top]
                    for column in range(step + 1, size):
                        self.working[row, column] -= factor * self.working[top, column]
        for step in range(size - 1, -1, -1):
            row = self.row_order[step]
            rest = self.cycle_cost[row]
            for column in range(step + 1, size):
                rest -= self.working[row, column] * self.price[column]
            self.price[step] = rest / self.working[row, step]
        self.work += size * size * size // 8 + self.cycle_start[size]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def priced_cost(self, column: Index) -> Real:
        value = self.cost[column]
        for at in range(self.side_start[column], self.side_start[column + 1]):
            value -= self.price[self.side_row[at]] * self.side_entry[at]
        return value

    @cython.cfunc
    @cython.nogil
    def compute_potentials(self) -> cython.void:
        self.stamp += 1
        self.mark[self.root] = self.stamp
        done: Index = 0
        for first in range(self.root):
            node: Index = first
            depth: Index = 0
            while self.mark[node] != self.stamp:
                self.path[depth], self.mark[node] = node, self.stamp
                node, depth = self.parent[node], depth + 1
            while depth:
                depth -= 1
                node = self.order[done] = self.path[depth]
                step = self.priced_cost(self.pred[node])
                step = step if self.tail[self.pred[node]] == node else -step
                self.potential[node] = self.potential[self.parent[node]] + step
                done += 1
        self.work += 2 * self.root

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def reduced_cost(self, column: Index) -> Real:
        """Zero unless the column can move against it, and it is more than rounding."""
        at_tail, at_head = self.potential[self.tail[column]], self.potential[self.head[column]]
        value = self.priced_cost(column) - at_tail + at_head
        if not self.state[column] & (CAN_INCREASE if value < 0 else CAN_DECREASE):
            return 0.0
        size = fabs(at_tail) + fabs(at_head) + fabs(self.cost[column])
        for at in range(self.side_start[column], self.side_start[column + 1]):
            size += fabs(self.price[self.side_row[at]] * self.side_entry[at])
        return value if fabs(value) > PARTITIONING_COST_NOISE * size + self.cost_floor else 0.0

    @cython.cfunc
    @cython.nogil
    def find_entering_column(self) -> Index:
        """The best of the candidates. When those have run out, each block of columns gives one."""
        best: Index = self.best_candidate()
        if best >= 0:
            return best
        columns = self.cost.shape[0]
        block: Index = columns // (self.candidates.shape[0] - 1) + 1
        for start in range((columns + block - 1) // block):
            best = -1
            most: Real = 0.0
            for column in range(start * block, min((start + 1) * block, columns)):
                violation = fabs(self.reduced_cost(column))
                if violation > most:
                    best, most = column, violation
            self.candidates[self.candidate_count] = best
            self.candidate_count += best >= 0
        self.work += columns
        return self.best_candidate()

    @cython.cfunc
    @cython.nogil
    def best_candidate(self) -> Index:
        """Returns -1, and empties the list, if none is eligible."""
        best: Index = -1
        most: Real = 0.0
        for at in range(self.candidate_count):
            violation = fabs(self.reduced_cost(self.candidates[at]))
            if violation > most:
                best, most = self.candidates[at], violation
        self.work += self.candidate_count
        if best < 0:
            self.candidate_count = 0
        return best

    @cython.cfunc
    @cython.nogil
    def compute_direction(self, entering: Index) -> cython.void:
        """A unit on the entering column's cycle, and what keeps the side rows as they are."""
        self.others[self.sides] = entering
        self.trace_cycle(self.sides)
        sign: Real = 1.0 if self.reduced_cost(entering) < 0 else -1.0
        for row in range(self.sides):
            self.spare[row] = -sign * self.working[self.sides, row]
        self.solve_for_amounts()
        self.amount[self.sides] = sign
        self.sum_cycles(self.sides + 1)

    @cython.cfunc
    @cython.nogil
    def solve_for_amounts(self) -> cython.void:
        """Set each `amount`, so that the cycles add `spare` to the side rows."""
        step: Index
        column: Index
        for step in range(self.sides):
            row = self.row_order[step]
            self.spare[step] /= self.working[row, step]
            for column in range(step + 1, self.sides):
                self.spare[column] -= self.spare[step] * self.working[row, column]
        for step in range(self.sides - 1, -1, -1):
            row = self.row_order[step]
            self.amount[row] = self.spare[step]
            for column in range(step):
                self.spare[column] -= self.spare[step] * self.working[row, column]

    @cython.cfunc
    @cython.nogil
    def sum_cycles(self, cycles: Index) -> cython.void:
        self.stamp += 1
        self.changed_count = 0
        for cycle in range(cycles):
            for at in range(self.cycle_start[cycle], self.cycle_start[cycle + 1]):
                node = self.cycle_node[at]
                if self.mark[node] != self.stamp:
                    self.mark[node], self.change[node] = self.stamp, 0.0
                    self.changed[self.changed_count] = node
                    self.changed_count += 1
                self.change[node] += self.amount[cycle] * self.cycle_sign[at]

    # The columns that a direction moves are numbered: the others, the entering one, the tree arcs.

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def moved_column(self, at: Index) -> Index:
        return self.others[at] if at <= self.sides else self.pred[self.changed[at - self.sides - 1]]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def rate_of(self, at: Index) -> Real:
        return (
            self.amount[at] if at <= self.sides else self.change[self.changed[at - self.sides - 1]]
        )

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def distance_to_bound(self, at: Index) -> Real:
        column = self.moved_column(at)
        if self.rate_of(at) > 0:
            return max(self.upper[column] - self.flow[column], 0.0)
        return max(self.flow[column] - self.lower[column], 0.0)

    @cython.cfunc
    @cython.nogil
    def ratio_test(self) -> Index:
        """Make the step. By Harris's rule, the fastest of the blocking columns leaves."""
        count: Index = self.sides + 1 + self.changed_count
        longest: Real = INFINITY
        for at in range(count):
            if fabs(self.rate_of(at)) > LEAST_PIVOT:
                longest = min(
                    longest, (self.distance_to_bound(at) + self.flow_noise) / fabs(self.rate_of(at))
                )
        self.has_failed |= longest == INFINITY
        leaving: Index = self.sides
        fastest: Real = LEAST_PIVOT
        for at in range(count):
            rate = fabs(self.rate_of(at))
            if rate > fastest and self.distance_to_bound(at) <= longest * rate:
                leaving, fastest = at, rate
        step: Real = self.distance_to_bound(leaving) / fastest
        for at in range(count):
            self.flow[self.moved_column(at)] += step * self.rate_of(at)
        column = self.moved_column(leaving)
        self.flow[column] = self.upper[column] if self.rate_of(leaving) > 0 else self.lower[column]
        return leaving

    @cython.cfunc
    @cython.nogil
    def exchange(self, leaving: Index) -> cython.void:
        """A tree arc is replaced by a column whose cycle has it, and that by the entering one."""
        self.state[self.others[self.sides]] = BASIC
        self.set_nonbasic(self.moved_column(leaving))
        if leaving > self.sides:
            below: Index = self.changed[leaving - self.sides - 1]
            at: Index = self.cycle_start[self.sides + 1] - 1
            while self.cycle_node[at] != below:
                at -= 1
            leaving = self.sides
            while self.cycle_start[leaving] > at:
                leaving -= 1
            self.hang_from(self.others[leaving], below)
        self.others[leaving] = self.others[self.sides]

    @cython.cfunc
    @cython.nogil
    def hang_from(self, arc: Index, top: Index) -> cython.void:
        """Turn the subtree of `top` over, so that this arc joins it to the rest."""
        node: Index = self.tail[arc]
        while node != top and node != self.root:
            node = self.parent[node]
        node = self.tail[arc] if node == top else self.head[arc]
        above: Index = self.tail[arc] + self.head[arc] - node
        while above != top:
            old_parent, old_arc = self.parent[node], self.pred[node]
            self.parent[node], self.pred[node] = above, arc
            above, node, arc = node, old_parent, old_arc

    def restore_balance(self) -> None:
        """Move the basic columns so that the rows hold again. The basis must be optimal."""
        excess: Floats = np.zeros(self.root + 1)
        for column in range(self.flow.shape[0]):
            excess[self.tail[column]] -= self.flow[column]
            excess[self.head[column]] += self.flow[column]
        for at in range(self.root - 1, -1, -1):
            node = self.order[at]
            arc = self.pred[node]
            self.flow[arc] += excess[node] if self.tail[arc] == node else -excess[node]
            excess[self.parent[node]] += excess[node]
        self.spare[:] = 0.0
        for column in range(self.flow.shape[0]):
            for entry in range(self.side_start[column], self.side_start[column + 1]):
                self.spare[self.side_row[entry]] -= self.side_entry[entry] * self.flow[column]
        self.solve_for_amounts()
        self.amount[self.sides] = 0.0
        self.sum_cycles(self.sides)
        for at in range(self.sides + 1 + self.changed_count):
            self.flow[self.moved_column(at)] += self.rate_of(at)
