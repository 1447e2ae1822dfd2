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
    label_of,
    labelled,
)
from cython.cimports.libc.float import DBL_MIN
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

EPSILON = cython.declare(Real, tolerances.EPSILON)
POTENTIAL_DRIFT = cython.declare(Real, tolerances.POTENTIAL_DRIFT)
LEAST_RAY_COST = cython.declare(Real, tolerances.LEAST_RAY_COST)

# So many runners-up are kept from one search for the next, since they are likely to stay eligible.
CANDIDATES = cython.declare(cython.const[Index], 32)
LONGEST_BLOCK = 400  # A search prices at most so many arcs, unless none of them is eligible.
# A larger tree outgrows the cache, and then the order of its thread in memory matters.
NODES_IN_CACHE = cython.declare(Index, 10_000)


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
    # Arcs are dealt into groups. The best of each is kept, as its slope labelled with its number.
    candidates: Floats

    first_path: Ints  # the nodes from each end of the entering arc up to the join
    second_path: Ints
    visitor: Ints  # the last path that came to each node
    paths: cython.int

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
        self.tolerance = max(POTENTIAL_DRIFT * violation, DBL_MIN)  # more than a labelled zero
        # The more arcs a node has, the more pivots a longer search saves.
        factor = min(len(form.tail) / (6.0 * len(tree.parent)), 0.9)
        self.block_size = min(int(factor * len(form.tail) ** 0.5), LONGEST_BLOCK)
        self.candidates = np.zeros(CANDIDATES)
        self.first_path, self.second_path, self.visitor = np.zeros((3, len(tree.parent)), np.int32)
        self.unbounded_arc = -1

    def pivot(self, most_pivots: Index, most_work: Index) -> int:
        """Pivot until finished or out of budget. Returns the number of pivots made."""
        most_jumps: Index = self.tail.shape[0] + 8 * self.pred.shape[0]  # the cost of renumbering
        if self.thread_jumps >= most_jumps:
            self.renumber()
        if self.paths > 2**30:
            self.visitor[:], self.paths = 0, 0
        pivots: Index = 0
        self.work = 0
        cycle = cython.declare(Cycle)
        with cython.nogil:
            while pivots < most_pivots and self.work < most_work and self.thread_jumps < most_jumps:
                in_arc: Index = self.find_entering_arc()
                if in_arc < 0:
                    self.finished = True
                    break
                cycle = self.find_leaving_arc(in_arc)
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
        Returns the arc with the largest violation, or -1. No branch depends on an arc's price.
        """
        arcs: Index = self.tail.shape[0]
        best = cython.declare(Real[32])
        for at in range(CANDIDATES):
            best[at] = self.slope(label_of(self.candidates[at]))
        start = self.next_arc
        seen: Index = 0
        steepest: Real = 0.0
        while seen < arcs and not steepest < -self.tolerance:
            for _ in range(1 + self.block_size // CANDIDATES):
                count: Index = min(CANDIDATES, arcs - start)
                for at in range(count):
                    best[at] = min(best[at], self.slope(start + at))
                seen += count
                start = start + count if start + count < arcs else 0
            for at in range(CANDIDATES):
                self.candidates[at], steepest = best[at], min(steepest, best[at])
        self.next_arc = start
        self.work += seen
        return label_of(steepest) if steepest < -self.tolerance else -1

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def slope(self, arc: Index) -> Real:
        """The cost of a unit step on the arc, labelled with the arc."""
        return labelled(self.state[arc] * self.reduced_cost(arc), arc)

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def reduced_cost(self, arc: Index) -> Real:
        return self.reduced[arc] + (self.potential[self.head[arc]] - self.potential[self.tail[arc]])

    @cython.cfunc
    @cython.nogil
    def find_join(self, first: Index, second: Index) -> Index:
        """Climb from both nodes in step, until one comes where the other has been."""
        parent, visitor = cython.address(self.forest.parent[0]), cython.address(self.visitor[0])
        root = self.forest.root
        self.paths += 2
        path: cython.int = self.paths
        steps: Index = 0
        while True:
            self.first_path[steps], self.second_path[steps] = first, second
            if visitor[first] == path + 1:
                return first
            visitor[first] = path
            if visitor[second] == path:
                return second
            visitor[second] = path + 1
            first, second = parent[first], parent[second]
            first, second = first if first >= 0 else root, second if second >= 0 else root
            steps += 1

    @cython.cfunc
    @cython.nogil
    def find_leaving_arc(self, in_arc: Index) -> Cycle:
        """Of several blocking arcs, the last in the flow's direction from the join must leave.

        So the tree stays strongly feasible. Hence `<` on the first side and `<=` on the second.
        """
        cycle = cython.declare(Cycle)
        cycle.in_arc = in_arc
        cycle.first, cycle.second = self.tail[in_arc], self.head[in_arc]
        if self.state[in_arc] == AT_UPPER:
            cycle.first, cycle.second = cycle.second, cycle.first
        cycle.join = self.find_join(cycle.first, cycle.second)
        first_delta: Real = INFINITY
        second_delta: Real = INFINITY
        first_out: Index = -1
        second_out: Index = -1
        at: Index = 0
        while (node := self.first_path[at]) != cycle.join:
            first_out = node if self.residual_down[node] < first_delta else first_out
            first_delta = min(first_delta, self.residual_down[node])
            at += 1
        cycle.first_length, at = at, 0
        while (node := self.second_path[at]) != cycle.join:
            second_out = second_out if second_delta < self.residual_up[node] else node
            second_delta = min(self.residual_up[node], second_delta)
            at += 1
        cycle.second_length = at
        self.work += 4 * (cycle.first_length + cycle.second_length)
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
        for at in range(cycle.first_length):
            node = self.first_path[at]
            self.residual_down[node] -= cycle.delta
            self.residual_up[node] += cycle.delta
        for at in range(cycle.second_length):
            node = self.second_path[at]
            self.residual_up[node] -= cycle.delta
            self.residual_down[node] += cycle.delta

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
