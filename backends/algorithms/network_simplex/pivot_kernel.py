"""Primal simplex pivots on a strongly feasible tree: one in which every node can send flow to
the root. Keeping that property (Cunningham, 1976) is what rules out cycling."""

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

# Updated potentials drift, so gains below this share of their size wait for exact pricing.
DRIFT = cython.declare(Real, 2.0**-40)
SHORTLIST, LONGEST_BLOCK = 12, 256
NODES_IN_CACHE = cython.declare(Index, 10_000)
CYCLE_NOISE = cython.declare(Real, 1e-14)


@cython.final
@cython.cclass
class Pivoter:
    """Pivots until no arc gains enough. It changes `state`, and `cost` by rounding errors at most.

    The flow of a tree arc is kept at its lower node, as the room left in each direction.
    """

    forest: Forest
    label: Any  # the number by which the caller knows each node
    tail: ReadInts
    head: ReadInts
    cost: Floats
    reduced: Floats  # under the potentials of the start; `potential` is the change since
    capacity: ReadFloats
    state: Bytes
    arc: Ints
    room_up: Floats
    room_down: Floats
    potential: Floats
    least_gain: Real
    block: Index
    shortlist: Ints
    changes: Floats
    listed: Index
    bar: Real
    next_arc: Index
    work: Index
    jumps: Index
    finished = cython.declare(Flag, visibility="readonly")
    endless_arc = cython.declare(Index, visibility="readonly")

    def __init__(
        self, tree: Any, form: Any, state: Bytes, cost: Floats, reduced: Floats, gain: Real
    ) -> None:
        self.forest = Forest(tree.parent, tree.order)
        self.label = np.arange(len(tree.parent), dtype=np.int32)
        self.tail, self.head, self.capacity = form.tail, form.head, form.capacity
        self.state, self.cost, self.reduced = state, cost, reduced
        self.arc, self.room_up, self.room_down = tree.arc, tree.room_up, tree.room_down
        self.potential = np.zeros(len(tree.parent))
        self.least_gain = DRIFT * gain
        # The more arcs a node has, the more pivots a longer search saves.
        share = min(max(len(form.tail) / (8.0 * len(tree.parent)), 0.3), 1.2)
        self.block = min(max(10, int(share * len(form.tail) ** 0.5)), LONGEST_BLOCK)
        self.shortlist, self.changes = np.empty(SHORTLIST, np.int32), np.empty(SHORTLIST)
        self.endless_arc = -1

    def renumber(self) -> None:
        """Put the nodes in preorder, so that a large subtree lies in a few runs of memory."""
        self.forest, old, new = self.forest.in_preorder()
        self.tail, self.head = new.take(self.tail), new.take(self.head)
        self.label, self.arc = self.label.take(old), np.take(self.arc, old)
        self.room_up, self.room_down = np.take(self.room_up, old), np.take(self.room_down, old)
        self.potential = np.take(self.potential, old)
        self.jumps = 0

    def tops(self) -> np.ndarray:
        return self.label[np.asarray(self.forest.parent) == self.forest.root]

    def pivot(self, most_pivots: Index, most_work: Index) -> int:
        """Pivot until finished or out of budget. Gives the number of pivots made."""
        most_jumps: Index = self.tail.shape[0] + 8 * self.arc.shape[0]
        if self.jumps >= most_jumps:
            self.renumber()
        pivots: Index = 0
        self.work = 0
        cycle = cython.declare(Cycle)
        with cython.nogil:
            while pivots < most_pivots and self.work < most_work and self.jumps < most_jumps:
                entering: Index = self.find_entering_arc()
                if entering < 0:
                    self.finished = True
                    break
                cycle = self.trace_cycle(entering)
                if cycle.room == INFINITY:
                    if self.cancel_if_noise(cycle):
                        continue
                    self.finished, self.endless_arc = True, entering
                    break
                if cycle.room > 0:
                    self.push_flow(cycle)
                if cycle.blocked < 0:
                    self.state[entering] = -self.state[entering]
                else:
                    self.exchange_arcs(cycle)
                pivots += 1
        return pivots

    @cython.cfunc
    @cython.nogil
    def find_entering_arc(self) -> Index:
        """The best of the last search's runners-up and of the next block that has any arc."""
        arcs: Index = self.tail.shape[0]
        kept: Index = self.listed
        self.listed, self.bar = 0, -self.least_gain
        for at in range(kept):
            self.consider(self.shortlist[at])
        start = self.next_arc
        seen: Index = 0
        while (not seen or not self.listed) and seen < arcs:
            stop = min(start + self.block, arcs)
            for arc in range(start, stop):
                self.consider(arc)
            seen += stop - start
            start = stop if stop < arcs else 0
        self.next_arc = start
        self.work += seen
        if not self.listed:
            return -1
        self.listed -= 1
        return self.shortlist[self.listed]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def consider(self, arc: Index) -> cython.void:
        change: Real = self.state[arc] * self.reduced_cost(arc)
        if change < self.bar:
            self.list_arc(arc, change)

    @cython.cfunc
    @cython.nogil
    def list_arc(self, arc: Index, change: Real) -> cython.void:
        """The shortlist runs from the worst to the best. When it is full, the worst drops out."""
        at: Index = self.listed
        if at == self.shortlist.shape[0]:
            at = 0
            while at + 1 < self.listed and self.changes[at + 1] > change:
                self.shortlist[at], self.changes[at] = self.shortlist[at + 1], self.changes[at + 1]
                at += 1
        else:
            self.listed += 1
            while at > 0 and self.changes[at - 1] < change:
                self.shortlist[at], self.changes[at] = self.shortlist[at - 1], self.changes[at - 1]
                at -= 1
        self.shortlist[at], self.changes[at] = arc, change
        if self.listed == self.shortlist.shape[0]:
            self.bar = self.changes[0]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def reduced_cost(self, arc: Index) -> Real:
        return self.reduced[arc] + (self.potential[self.head[arc]] - self.potential[self.tail[arc]])

    @cython.cfunc
    @cython.nogil
    def trace_cycle(self, entering: Index) -> Cycle:
        """Climb from both ends to their join, looking for the link with the least room.

        Of equal links the last in the flow's direction, counted from the join, must leave: those
        after it then all have room toward the root.
        """
        cycle = cython.declare(Cycle)
        cycle.entering = entering
        cycle.source, cycle.target = self.tail[entering], self.head[entering]
        if self.state[entering] == AT_UPPER:
            cycle.source, cycle.target = cycle.target, cycle.source
        down, up = cycle.source, cycle.target
        down_room: Real = INFINITY
        up_room: Real = INFINITY
        down_blocked: Index = -1
        up_blocked: Index = -1
        steps: Index = 0
        while down != up:
            if self.forest.size[down] < self.forest.size[up]:
                if self.room_down[down] < down_room:
                    down_room, down_blocked = self.room_down[down], down
                down = self.forest.parent[down]
            else:
                if self.room_up[up] <= up_room:
                    up_room, up_blocked = self.room_up[up], up
                up = self.forest.parent[up]
            steps += 1
        self.work += 4 * steps
        cycle.join = up
        cycle.room, cycle.blocked, cycle.blocked_at_source = self.capacity[entering], -1, False
        if down_room < cycle.room:
            cycle.room, cycle.blocked, cycle.blocked_at_source = down_room, down_blocked, True
        if up_room <= cycle.room:
            cycle.room, cycle.blocked, cycle.blocked_at_source = up_room, up_blocked, False
        return cycle

    @cython.cfunc
    @cython.nogil
    def push_flow(self, cycle: Cycle) -> cython.void:
        node = cycle.source
        while node != cycle.join:
            self.room_down[node] -= cycle.room
            self.room_up[node] += cycle.room
            node = self.forest.parent[node]
        node = cycle.target
        while node != cycle.join:
            self.room_up[node] -= cycle.room
            self.room_down[node] += cycle.room
            node = self.forest.parent[node]

    @cython.cfunc
    @cython.nogil
    def exchange_arcs(self, cycle: Cycle) -> cython.void:
        """The blocked link leaves the tree, and its subtree hangs from the entering arc."""
        entering, blocked = cycle.entering, cycle.blocked
        leaving = self.arc[blocked]
        if leaving >= 0:
            points_up: Flag = self.tail[leaving] == blocked
            self.state[leaving] = AT_LOWER if points_up == cycle.blocked_at_source else AT_UPPER
        self.state[entering] = IN_TREE

        ahead, behind = self.capacity[entering] - cycle.room, cycle.room
        if cycle.blocked_at_source:
            inner, outer, up, down = cycle.source, cycle.target, ahead, behind
        else:
            inner, outer, up, down = cycle.target, cycle.source, behind, ahead
        shift: Real = self.reduced_cost(entering)
        if inner == self.head[entering]:
            shift = -shift

        # Each link on the path from `inner` to `blocked` passes to the node above it, reversed.
        arc, node = entering, inner
        while True:
            self.arc[node], arc = arc, self.arc[node]
            self.room_up[node], self.room_down[node], up, down = (
                up, down, self.room_down[node], self.room_up[node]
            )  # fmt: skip
            if node == blocked:
                break
            node = self.forest.parent[node]
        self.forest.move(blocked, inner, outer, cycle.join)
        self.shift_potentials(inner, shift)

    @cython.cfunc
    @cython.nogil
    def shift_potentials(self, top: Index, shift: Real) -> cython.void:
        """Shift the subtree, or all other nodes the other way if they are fewer."""
        first: Index = top
        last: Index = self.forest.last[top]
        count: Index = self.forest.size[top]
        if 2 * count > self.arc.shape[0]:
            first, last = self.forest.following[last], self.forest.preceding[first]
            count, shift = self.arc.shape[0] - count, -shift
        self.least_gain = max(self.least_gain, DRIFT * (fabs(self.potential[first]) + fabs(shift)))
        self.work += count
        if self.arc.shape[0] < NODES_IN_CACHE:
            self.shift_from_both_ends(first, last, count, shift)
        else:
            self.shift_by_runs(first, count, shift)

    @cython.cfunc
    @cython.nogil
    def shift_from_both_ends(
        self, first: Index, last: Index, count: Index, shift: Real
    ) -> cython.void:
        """The processor follows the two chains of links side by side."""
        for _ in range(count >> 1):
            self.potential[first] += shift
            self.potential[last] += shift
            first, last = self.forest.following[first], self.forest.preceding[last]
        self.potential[first] += shift * (count & 1)

    @cython.cfunc
    @cython.nogil
    def shift_by_runs(self, node: Index, count: Index, shift: Real) -> cython.void:
        """Along consecutive numbers the processor need not wait to learn the next node."""
        while count > 0:
            first, stop = node, node + count
            self.potential[node] += shift
            node += 1
            while node < stop and self.forest.following[node - 1] == node:
                self.potential[node] += shift
                node += 1
            count -= node - first
            node = self.forest.following[node - 1]
            self.jumps += 1

    @cython.cfunc
    @cython.nogil
    def cancel_if_noise(self, cycle: Cycle) -> Flag:
        """Raise the entering arc's cost if only rounding makes its endless cycle pay."""
        size = fabs(self.cost[cycle.entering])
        total = self.cost[cycle.entering]
        for side in range(2):
            node = cycle.target if side else cycle.source
            while node != cycle.join:
                arc = self.arc[node]
                if arc < 0:
                    return False
                size += fabs(self.cost[arc])
                total += self.cost[arc]
                node = self.forest.parent[node]
        if total < -CYCLE_NOISE * size:
            return False
        self.cost[cycle.entering] += max(-total, 0.0) + 2.0**-52 * size
        self.reduced[cycle.entering] -= self.reduced_cost(cycle.entering)
        return True
