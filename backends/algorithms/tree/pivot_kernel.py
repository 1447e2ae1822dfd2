"""Dual simplex pivots on an augmented forest: Takahashi's section 4 (ii), with bounds on the arcs.

Dropping the leaving arc leaves one tree without a cycle, the free tree (the paper's 0-tree Z). Its
potentials move by `theta * direction` (the paper's eta, a row of the basis inverse). An arc's
reduced cost then falls by `theta * alpha`, where `alpha` is its entry in the pivot row, and the
dual objective rises by `theta * slope`.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.tree.basis_kernel import Basis
from cython.cimports.hitchcock.backends.algorithms.tree.pred_arc import CAN_DECREASE
from cython.cimports.hitchcock.backends.native.forest_kernel import Forest
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
from cython.cimports.hitchcock.backends.native.types import Bytes, Flag, Floats, Index, Ints, Real
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances
from hitchcock.backends.native.arrays_kernel import counting_sort

PIVOT_ROW_NOISE = cython.declare(Real, tolerances.PIVOT_ROW_NOISE)
RATIO_TEST_TIE = cython.declare(Real, tolerances.RATIO_TEST_TIE)
SINGULAR_GAIN = cython.declare(Real, tolerances.SINGULAR_GAIN)

ENDS_BETWEEN_CHECKPOINTS = cython.declare(Index, 2**21)
# A pivot compares only so many violated arcs, since a search of all would outweigh it.
LEAVING_CANDIDATES = cython.declare(Index, 40)


@cython.final
@cython.cclass
class Pivoter:
    """Makes batches of pivots on a Basis. If the dual is unbounded, `direction` is its ray."""

    basis: Basis
    forest: Forest

    # The incidence lists: node v has the arc ends from start[v] up to start[v + 1].
    start: Ints
    end_arc: Ints
    end_node: Ints  # the arc's other node
    end_own_coef: Floats  # its coefficient at this node
    end_other_coef: Floats  # and at the other

    pending: Ints  # the nodes whose arcs may violate a bound
    is_pending: Bytes
    pending_count: Index
    next_pending: Index

    free_tree: Ints
    heap_key: Floats  # the breakpoints of the ratio test
    heap_end: Ints
    flipped: Ints  # the ends of the arcs that go to their other bound
    flips: Index
    tolerance: Real  # a smaller reduced cost counts as zero
    work = cython.declare(Index, visibility="readonly")  # arcs and nodes visited by `pivot`
    direction = cython.declare(Floats, visibility="readonly")  # zero outside the free tree
    finished = cython.declare(Flag, visibility="readonly")
    is_dual_unbounded = cython.declare(Flag, visibility="readonly")
    stalls = cython.declare(Index, visibility="readonly")  # degenerate pivots in a row

    def __init__(self, basis: Basis, checkpoint: Any) -> None:
        self.basis, self.forest = basis, basis.forest
        nodes, arcs = basis.pred.shape[0], basis.tail.shape[0]
        self.start, self.end_arc = counting_sort(np.append(basis.tail, basis.head), nodes)
        self.end_node, self.heap_end, self.flipped = np.empty((3, 2 * arcs + 1), np.int32)
        self.end_own_coef, self.end_other_coef, self.heap_key = np.empty((3, 2 * arcs + 1))
        for end in range(2 * arcs):
            if end % ENDS_BETWEEN_CHECKPOINTS == 0:
                checkpoint()
            arc: Index = self.end_arc[end]
            if arc < arcs:
                self.end_node[end] = basis.head[arc]
                self.end_own_coef[end], self.end_other_coef[end] = 1.0, -basis.gain[arc]
            else:
                arc -= arcs
                self.end_arc[end], self.end_node[end] = arc, basis.tail[arc]
                self.end_own_coef[end], self.end_other_coef[end] = -basis.gain[arc], 1.0
        self.pending, self.free_tree = np.empty((2, nodes), np.int32)

    def begin(self, violated: Ints, tolerance: Real) -> None:
        """Begin a batch. `violated` are the nodes whose arcs violate a bound."""
        self.direction = np.zeros(self.pending.shape[0])
        self.is_pending = np.zeros(self.pending.shape[0], np.int8)
        self.pending_count = self.stalls = 0
        self.finished = self.is_dual_unbounded = False
        self.tolerance = tolerance
        for at in range(violated.shape[0]):
            self.mark_pending(violated[at])

    def count_violated(self) -> int:
        count: Index = 0
        for at in range(self.pending_count):
            count += self.basis.violation(self.pending[at]) != 0
        return count

    def pivot(self, most_pivots: Index, most_work: Index, most_stalls: Index) -> int:
        """Pivot until finished, stalled or out of budget. Returns the number of pivots made."""
        pivots: Index = 0
        self.work = 0
        with cython.nogil:
            while pivots < most_pivots and self.work < most_work and self.stalls < most_stalls:
                u_out: Index = self.find_leaving_node()
                if u_out == 0:
                    self.finished = True
                    break
                violation: Real = self.basis.violation(u_out)
                self.basis.rotate_cycle(u_out)
                slope: Real = self.compute_direction(u_out, violation)
                end: Index = self.ratio_test(u_out, slope)
                if end < 0:
                    self.finished = self.is_dual_unbounded = True
                    break
                self.change_flow(u_out, end, violation, slope)
                closes_cycle: Flag = self.update_potential(u_out, end)
                self.update_tree_structure(u_out, end, closes_cycle)
                pivots += 1
        return pivots

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def mark_pending(self, node: Index) -> cython.void:
        if not self.is_pending[node]:
            self.is_pending[node], self.pending[self.pending_count] = True, node
            self.pending_count += 1

    @cython.cfunc
    @cython.nogil
    def find_leaving_node(self) -> Index:
        """Returns the node whose arc leaves, or 0 if no arc violates a bound.

        Of the next few violated arcs it takes the largest squared violation for its subtree's
        size. Without gains, that size is the dual steepest-edge weight.
        """
        best: Index = 0
        highest: Real = -1.0
        seen: Index = 0
        while seen < min(LEAVING_CANDIDATES, self.pending_count):
            if self.next_pending >= self.pending_count:
                self.next_pending = 0
            node = self.pending[self.next_pending]
            violation: Real = self.basis.violation(node) * self.basis.own_coef[node]
            if violation == 0:
                self.pending_count -= 1
                self.pending[self.next_pending] = self.pending[self.pending_count]
                self.is_pending[node] = False
                continue
            score: Real = violation * violation / self.forest.succ_num[node]
            if score > highest:
                highest, best = score, node
            seen += 1
            self.next_pending += 1
        self.work += seen
        return best

    @cython.cfunc
    @cython.nogil
    def compute_direction(self, u_out: Index, violation: Real) -> Real:
        """Find the direction that keeps the free tree's reduced costs zero and raises the dual.

        Returns the slope of the dual objective, which is the free tree's shortfall.
        """
        alpha = self.basis.own_coef[u_out]
        if self.basis.cycle_end[u_out]:
            alpha += self.basis.cycle_coef(u_out)
        self.direction[u_out], self.free_tree[0] = 1.0 if alpha * violation > 0 else -1.0, u_out
        node = u_out
        for at in range(1, self.forest.succ_num[u_out]):
            node = self.free_tree[at] = self.forest.thread[node]
            ratio = -self.basis.other_coef[node] / self.basis.own_coef[node]
            self.direction[node] = ratio * self.direction[self.forest.parent[node]]
        return fabs(alpha * violation)

    @cython.cfunc
    @cython.nogil
    def ratio_test(self, u_out: Index, slope: Real) -> Index:
        """The bound-flipping ratio test. Returns the entering arc's end in the free tree, or -1.

        Each arc whose reduced cost passes zero lowers the slope. It is listed in `flipped` if the
        slope stays positive, and otherwise enters.
        """
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_end[0])
        potential = cython.address(self.basis.potential[0])
        direction = cython.address(self.direction[0])
        state, cost = cython.address(self.basis.state[0]), cython.address(self.basis.cost[0])
        count: Index = 0
        most_theta: Real = INFINITY  # the least step at which one arc alone cancels the slope
        for at in range(self.forest.succ_num[u_out]):
            node = self.free_tree[at]
            self.work += self.start[node + 1] - self.start[node]
            for end in range(self.start[node], self.start[node + 1]):
                arc, neighbour = self.end_arc[end], self.end_node[end]
                here = self.end_own_coef[end] * direction[node]
                alpha = here + self.end_other_coef[end] * direction[neighbour]
                at_node = self.end_own_coef[end] * potential[node]
                at_other = self.end_other_coef[end] * potential[neighbour]
                reduced = cost[arc] - (at_node + at_other)
                move: Index = CAN_DECREASE - (alpha > 0)
                can_move: Flag = state[arc] & move != 0
                blocks: Flag = can_move & (reduced * alpha < most_theta * alpha * alpha)
                if not blocks or fabs(alpha) <= SINGULAR_GAIN * fabs(here):
                    continue
                if neighbour < node and direction[neighbour] != 0:
                    continue  # seen from its other end
                # The allowance settles ties for the largest pivot element.
                allowance = self.tolerance + RATIO_TEST_TIE * (fabs(at_node) + fabs(at_other))
                theta: Real = max(reduced / alpha, 0.0) + allowance / fabs(alpha)
                if theta < most_theta:
                    heap_push(key, item, count, theta, end)
                    count += 1
                    if fabs(alpha) * self.residual_capacity(arc, alpha) >= slope:
                        most_theta = theta

        self.flips = 0
        noise = self.basis.row_noise(u_out)
        while count:
            end = heap_pop(key, item, count)
            count -= 1
            alpha = self.pivot_row_entry(end)
            arc = self.end_arc[end]
            residual: Real = self.residual_capacity(arc, alpha)
            slope -= fabs(alpha) * residual
            # On a cycle whose gain is near one, a small alpha is a difference of large terms.
            terms: Real = fabs(direction[self.basis.tail[arc]]) + fabs(alpha)
            noise += PIVOT_ROW_NOISE * terms * residual
            if slope <= noise:
                return end
            self.flipped[self.flips] = end
            self.flips += 1
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def pivot_row_entry(self, end: Index) -> Real:
        """The arc's entry in the pivot row: how fast its reduced cost falls."""
        arc = self.end_arc[end]
        at_head = self.basis.gain[arc] * self.direction[self.basis.head[arc]]
        return self.direction[self.basis.tail[arc]] - at_head

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def residual_capacity(self, arc: Index, alpha: Real) -> Real:
        """How far the flow can move in the direction in which the arc would enter."""
        flow = self.basis.flow[arc]
        return self.basis.upper[arc] - flow if alpha > 0 else flow - self.basis.lower[arc]

    @cython.cfunc
    @cython.nogil
    def change_flow(self, u_out: Index, end: Index, violation: Real, slope: Real) -> cython.void:
        """Flip the listed arcs, and let the entering arc bring the leaving one to its bound."""
        for at in range(self.flips):
            arc: Index = self.end_arc[self.flipped[at]]
            alpha: Real = self.pivot_row_entry(self.flipped[at])
            bound: Real = self.basis.upper[arc] if alpha > 0 else self.basis.lower[arc]
            slope -= alpha * (bound - self.basis.flow[arc])
            self.send(arc, bound - self.basis.flow[arc])
            self.basis.set_nonbasic(arc, bound)
        arc, alpha = self.end_arc[end], self.pivot_row_entry(end)
        self.send(arc, slope / alpha)
        leaving = self.basis.pred[u_out]
        bound = self.basis.upper[leaving] if violation > 0 else self.basis.lower[leaving]
        self.basis.set_nonbasic(leaving, bound)

    @cython.cfunc
    @cython.nogil
    def update_potential(self, u_out: Index, end: Index) -> Flag:
        """Move the free tree's potentials until the entering arc's reduced cost is zero.

        Returns whether both ends of that arc are in the free tree.
        """
        arc: Index = self.end_arc[end]
        alpha: Real = self.pivot_row_entry(end)
        tail, head = self.basis.tail[arc], self.basis.head[arc]
        at_tail = self.basis.potential[tail]
        at_head = self.basis.gain[arc] * self.basis.potential[head]
        theta: Real = max((self.basis.cost[arc] - (at_tail - at_head)) / alpha, 0.0)
        allowance: Real = self.tolerance + RATIO_TEST_TIE * (fabs(at_tail) + fabs(at_head))
        self.stalls = self.stalls + 1 if theta * fabs(alpha) <= allowance else 0
        v_in = self.end_node[end]
        closes_cycle: Flag = False
        for at in range(self.forest.succ_num[u_out]):
            node = self.free_tree[at]
            self.basis.potential[node] += theta * self.direction[node]
            self.direction[node] = 0.0
            closes_cycle |= node == v_in
        return closes_cycle

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def update_tree_structure(self, u_out: Index, end: Index, closes_cycle: Flag) -> cython.void:
        arc: Index = self.end_arc[end]
        u_in: Index = self.basis.tail[arc] + self.basis.head[arc] - self.end_node[end]
        self.basis.enter(u_out, arc, u_in, closes_cycle)

    @cython.cfunc
    @cython.nogil
    def send(self, arc: Index, amount: Real) -> cython.void:
        """Change an arc's flow, and rebalance both its ends on the basic arcs."""
        self.basis.flow[arc] += amount
        one: Index = self.basis.tail[arc]
        other: Index = self.basis.head[arc]
        deficit, other_deficit = -amount, self.basis.gain[arc] * amount
        while one != other:
            if self.forest.succ_num[one] > self.forest.succ_num[other]:
                one, other, deficit, other_deficit = other, one, other_deficit, deficit
            deficit = self.rebalance(one, deficit)
            one = self.forest.parent[one]
        deficit += other_deficit
        while one:
            deficit = self.rebalance(one, deficit)
            one = self.forest.parent[one]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def rebalance(self, node: Index, deficit: Real) -> Real:
        """Cancel the node's deficit on its arc, or its cycle. Returns the parent's deficit."""
        if not self.basis.cycle_end[node]:
            return self.push_up(node, deficit, self.basis.own_coef[node])
        deficit = self.push_up(
            node, deficit, self.basis.own_coef[node] + self.basis.cycle_coef(node)
        )
        below: Index = self.basis.cycle_end[node]
        while below != node:
            deficit = self.push_up(below, deficit, self.basis.own_coef[below])
            below = self.forest.parent[below]
        return 0.0

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def push_up(self, node: Index, deficit: Real, coef: Real) -> Real:
        """A unit on the node's arc adds `coef` to its row. Returns the other end's deficit."""
        self.work += 2
        self.mark_pending(node)
        self.basis.flow[self.basis.pred[node]] += deficit / coef
        self.basis.row_scale[node] = max(self.basis.row_scale[node], fabs(deficit))
        return deficit * (-self.basis.other_coef[node] / coef)
