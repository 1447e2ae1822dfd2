"""Primal simplex pivots on a strongly feasible spanning tree.

In such a tree every node can send flow to the root. Keeping that property rules out cycling
(Cunningham, 1976). An arc's violation is the size of its reduced cost if that has the wrong sign
for the arc's bound; an arc with a violation is eligible to enter.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.network_simplex.cycle import Cycle
from cython.cimports.hitchcock.backends.native.forest_kernel import Forest
from cython.cimports.hitchcock.backends.native.types import (
    AT_LOWER,
    AT_UPPER,
    IN_TREE,
    Bytes,
    Flag,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

EPSILON = cython.declare(Real, tolerances.EPSILON)
POTENTIAL_DRIFT = cython.declare(Real, tolerances.POTENTIAL_DRIFT)
LEAST_RAY_COST = cython.declare(Real, tolerances.LEAST_RAY_COST)

CANDIDATE_LIST_SIZE = 12  # eligible arcs kept from one search for the next
LEAST_BLOCK, LONGEST_BLOCK = 10, 256  # arcs priced together
NODES_IN_CACHE = cython.declare(Index, 10_000)  # with more, the thread's memory order matters


@cython.final
@cython.cclass
class Pivoter:
    """One batch of pivots. It changes `state`, and `cost` by rounding errors at most.

    The flow of a tree arc is stored at its child node, as its two residual capacities.
    """

    tail: ReadInts
    head: ReadInts
    cost: Floats
    capacity: ReadFloats
    state: Bytes
    reduced: Floats  # the reduced costs when the batch began

    forest: Forest
    label: Any  # the number by which the caller knows each node
    pred: Ints  # the arc to the node's parent, or -1 for an artificial one
    residual_up: Floats  # the residual capacity of that arc toward the parent
    residual_down: Floats  # and from the parent
    potential: Floats  # the change since the batch began
    thread_jumps: Index  # how often the thread has left consecutive numbers since `renumber`

    tolerance: Real  # a smaller violation may be drift, and waits for exact pricing
    block_size: Index
    next_arc: Index
    candidates: Ints  # eligible arcs, from the worst to the best
    slopes: Floats  # the cost of a unit step on each candidate: minus its violation
    candidate_count: Index
    cutoff: Real  # the slope that an arc must be below to become a candidate

    work = cython.declare(Index, visibility="readonly")
    finished = cython.declare(Flag, visibility="readonly")
    # The arc that closed a negative cycle of infinite capacity, or -1.
    unbounded_arc = cython.declare(Index, visibility="readonly")

    def __init__(
        self, tree: Any, form: Any, state: Bytes, cost: Floats, reduced: Floats, violation: Real
    ) -> None:
        """`tree` is a SpanningTree of the StandardForm `form`, with its flows computed.

        `reduced` and the largest `violation` come from its `compute_potentials`.
        """
        self.forest = Forest(tree.parent, tree.order)
        self.label = np.arange(len(tree.parent), dtype=np.int32)
        self.tail, self.head, self.capacity = form.tail, form.head, form.capacity
        self.state, self.cost, self.reduced = state, cost, reduced
        self.pred = tree.pred
        self.residual_up, self.residual_down = tree.residual_up, tree.residual_down
        self.potential = np.zeros(len(tree.parent))
        self.tolerance = POTENTIAL_DRIFT * violation
        # The more arcs a node has, the more pivots a longer search saves.
        factor = min(max(len(form.tail) / (8.0 * len(tree.parent)), 0.3), 1.2)
        self.block_size = min(max(LEAST_BLOCK, int(factor * len(form.tail) ** 0.5)), LONGEST_BLOCK)
        self.candidates = np.empty(CANDIDATE_LIST_SIZE, np.int32)
        self.slopes = np.empty(CANDIDATE_LIST_SIZE)
        self.unbounded_arc = -1

    def pivot(self, most_pivots: Index, most_work: Index) -> int:
        """Pivot until finished or out of budget. Returns the number of pivots made."""
        most_jumps: Index = self.tail.shape[0] + 8 * self.pred.shape[0]  # the cost of renumbering
        if self.thread_jumps >= most_jumps:
            self.renumber()
        pivots: Index = 0
        self.work = 0
        cycle = cython.declare(Cycle)
        with cython.nogil:
            while pivots < most_pivots and self.work < most_work and self.thread_jumps < most_jumps:
                in_arc: Index = self.find_entering_arc()
                if in_arc < 0:
                    self.finished = True
                    break
                cycle = self.find_join_and_leaving_arc(in_arc)
                if cycle.delta == INFINITY:
                    if self.cancel_if_noise(cycle):
                        continue
                    self.finished, self.unbounded_arc = True, in_arc
                    break
                if cycle.delta > 0:
                    self.change_flow(cycle)
                if cycle.u_out < 0:
                    self.state[in_arc] = -self.state[in_arc]
                else:
                    self.update_tree_structure(cycle)
                    self.update_potential(cycle)
                pivots += 1
        return pivots

    def subroots(self) -> np.ndarray:
        """The children of the root, in the caller's numbers."""
        return self.label[np.asarray(self.forest.parent) == self.forest.root]

    def renumber(self) -> None:
        """Number the nodes in preorder, so that a large subtree lies in a few runs of memory."""
        self.forest, old, new = self.forest.in_preorder()
        self.tail, self.head = new.take(self.tail), new.take(self.head)
        self.label, self.pred = self.label.take(old), np.take(self.pred, old)
        self.residual_up = np.take(self.residual_up, old)
        self.residual_down = np.take(self.residual_down, old)
        self.potential = np.take(self.potential, old)
        self.thread_jumps = 0

    @cython.cfunc
    @cython.nogil
    def find_entering_arc(self) -> Index:
        """Block search with a candidate list, like LEMON's altering list rule.

        It prices the last search's candidates, and then blocks until it has an eligible arc.
        Returns the arc with the largest violation, or -1.
        """
        arcs: Index = self.tail.shape[0]
        kept: Index = self.candidate_count
        self.candidate_count, self.cutoff = 0, -self.tolerance
        for at in range(kept):
            self.price_arc(self.candidates[at])
        start = self.next_arc
        seen: Index = 0
        while (not seen or not self.candidate_count) and seen < arcs:
            stop = min(start + self.block_size, arcs)
            for arc in range(start, stop):
                self.price_arc(arc)
            seen += stop - start
            start = stop if stop < arcs else 0
        self.next_arc = start
        self.work += seen
        if not self.candidate_count:
            return -1
        self.candidate_count -= 1
        return self.candidates[self.candidate_count]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def price_arc(self, arc: Index) -> cython.void:
        slope: Real = self.state[arc] * self.reduced_cost(arc)
        if slope < self.cutoff:
            self.add_candidate(arc, slope)

    @cython.cfunc
    @cython.nogil
    def add_candidate(self, arc: Index, slope: Real) -> cython.void:
        """Insert the arc in order. When the list is full, the worst candidate drops out."""
        at: Index = self.candidate_count
        if at == self.candidates.shape[0]:
            at = 0
            while at + 1 < self.candidate_count and self.slopes[at + 1] > slope:
                self.candidates[at], self.slopes[at] = self.candidates[at + 1], self.slopes[at + 1]
                at += 1
        else:
            self.candidate_count += 1
            while at > 0 and self.slopes[at - 1] < slope:
                self.candidates[at], self.slopes[at] = self.candidates[at - 1], self.slopes[at - 1]
                at -= 1
        self.candidates[at], self.slopes[at] = arc, slope
        if self.candidate_count == self.candidates.shape[0]:
            self.cutoff = self.slopes[0]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def reduced_cost(self, arc: Index) -> Real:
        return self.reduced[arc] + (self.potential[self.head[arc]] - self.potential[self.tail[arc]])

    @cython.cfunc
    @cython.nogil
    def find_join_and_leaving_arc(self, in_arc: Index) -> Cycle:
        """One climb from both ends finds the join node and the least residual capacity.

        Of several blocking arcs, the last in the flow's direction from the join must leave, so
        that the tree stays strongly feasible. Hence `<` on the first side and `<=` on the second.
        """
        cycle = cython.declare(Cycle)
        cycle.in_arc = in_arc
        cycle.first, cycle.second = self.tail[in_arc], self.head[in_arc]
        if self.state[in_arc] == AT_UPPER:
            cycle.first, cycle.second = cycle.second, cycle.first
        u, v = cycle.first, cycle.second
        first_delta: Real = INFINITY
        second_delta: Real = INFINITY
        first_out: Index = -1
        second_out: Index = -1
        steps: Index = 0
        while u != v:
            if self.forest.succ_num[u] < self.forest.succ_num[v]:
                if self.residual_down[u] < first_delta:
                    first_delta, first_out = self.residual_down[u], u
                u = self.forest.parent[u]
            else:
                if self.residual_up[v] <= second_delta:
                    second_delta, second_out = self.residual_up[v], v
                v = self.forest.parent[v]
            steps += 1
        self.work += 4 * steps
        cycle.join = v
        cycle.delta, cycle.u_out = self.capacity[in_arc], -1
        cycle.u_in, cycle.v_in = cycle.first, cycle.second
        if first_delta < cycle.delta:
            cycle.delta, cycle.u_out = first_delta, first_out
        if second_delta <= cycle.delta:
            cycle.delta, cycle.u_out = second_delta, second_out
            cycle.u_in, cycle.v_in = cycle.second, cycle.first
        return cycle

    @cython.cfunc
    @cython.nogil
    def change_flow(self, cycle: Cycle) -> cython.void:
        """Send `delta` along the cycle's tree arcs."""
        node = cycle.first
        while node != cycle.join:
            self.residual_down[node] -= cycle.delta
            self.residual_up[node] += cycle.delta
            node = self.forest.parent[node]
        node = cycle.second
        while node != cycle.join:
            self.residual_up[node] -= cycle.delta
            self.residual_down[node] += cycle.delta
            node = self.forest.parent[node]

    @cython.cfunc
    @cython.nogil
    def update_tree_structure(self, cycle: Cycle) -> cython.void:
        """The arc above `u_out` leaves, and its subtree hangs from `v_in` by the entering arc."""
        on_first_side: Flag = cycle.u_in == cycle.first
        out_arc = self.pred[cycle.u_out]
        if out_arc >= 0:
            points_up: Flag = self.tail[out_arc] == cycle.u_out
            self.state[out_arc] = AT_LOWER if points_up == on_first_side else AT_UPPER
        self.state[cycle.in_arc] = IN_TREE

        # The stem, the path from `u_in` to `u_out`, is reversed: each arc passes to the node above.
        up, down = self.capacity[cycle.in_arc] - cycle.delta, cycle.delta
        if not on_first_side:
            up, down = down, up
        arc, node = cycle.in_arc, cycle.u_in
        while True:
            self.pred[node], arc = arc, self.pred[node]
            self.residual_up[node], self.residual_down[node], up, down = (
                up, down, self.residual_down[node], self.residual_up[node]
            )  # fmt: skip
            if node == cycle.u_out:
                break
            node = self.forest.parent[node]
        self.forest.move_subtree(cycle.u_out, cycle.u_in, cycle.v_in, cycle.join)

    @cython.cfunc
    @cython.nogil
    def update_potential(self, cycle: Cycle) -> cython.void:
        """Shift the moved subtree's potentials, so that the entering arc's reduced cost is zero.

        If the other nodes are fewer, they get the opposite shift instead.
        """
        shift: Real = self.reduced_cost(cycle.in_arc)
        if cycle.u_in == self.head[cycle.in_arc]:
            shift = -shift
        first: Index = cycle.u_in
        last: Index = self.forest.last_succ[first]
        count: Index = self.forest.succ_num[first]
        if 2 * count > self.pred.shape[0]:
            first, last = self.forest.thread[last], self.forest.rev_thread[first]
            count, shift = self.pred.shape[0] - count, -shift
        drift: Real = POTENTIAL_DRIFT * (fabs(self.potential[first]) + fabs(shift))
        self.tolerance = max(self.tolerance, drift)
        self.work += count
        if self.pred.shape[0] < NODES_IN_CACHE:
            self.shift_from_both_ends(first, last, count, shift)
        else:
            self.shift_by_runs(first, count, shift)

    @cython.cfunc
    @cython.nogil
    def shift_from_both_ends(
        self, first: Index, last: Index, count: Index, shift: Real
    ) -> cython.void:
        """The processor can follow `thread` and `rev_thread` side by side."""
        for _ in range(count >> 1):
            self.potential[first] += shift
            self.potential[last] += shift
            first, last = self.forest.thread[first], self.forest.rev_thread[last]
        self.potential[first] += shift * (count & 1)

    @cython.cfunc
    @cython.nogil
    def shift_by_runs(self, node: Index, count: Index, shift: Real) -> cython.void:
        """Along consecutive numbers the processor need not wait for `thread` to name the next."""
        while count > 0:
            first, stop = node, node + count
            self.potential[node] += shift
            node += 1
            while node < stop and self.forest.thread[node - 1] == node:
                self.potential[node] += shift
                node += 1
            count -= node - first
            node = self.forest.thread[node - 1]
            self.thread_jumps += 1

    @cython.cfunc
    @cython.nogil
    def cancel_if_noise(self, cycle: Cycle) -> Flag:
        """Whether only rounding makes this cycle of infinite capacity negative.

        If so, the entering arc's cost is raised just enough to make it ineligible.
        """
        size = fabs(self.cost[cycle.in_arc])
        total = self.cost[cycle.in_arc]
        for side in range(2):
            node = cycle.second if side else cycle.first
            while node != cycle.join:
                arc = self.pred[node]
                if arc < 0:
                    return False
                size += fabs(self.cost[arc])
                total += self.cost[arc]
                node = self.forest.parent[node]
        if total < -LEAST_RAY_COST * size:
            return False
        self.cost[cycle.in_arc] += max(-total, 0.0) + EPSILON * size
        self.reduced[cycle.in_arc] -= self.reduced_cost(cycle.in_arc)
        return True
