"""The residual network on which shortest paths are found: its flow, potentials and cuts.

The terms are those of Ahuja, Magnanti and Orlin, Network Flows, section 9.7.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
    inexact_size,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

UNIT_ROUNDOFF = cython.declare(Real, tolerances.UNIT_ROUNDOFF)
AUGMENTATION_NOISE = cython.declare(Real, tolerances.AUGMENTATION_NOISE)
POTENTIAL_NOISE = cython.declare(Real, tolerances.POTENTIAL_NOISE)
ARCS_BETWEEN_CHECKPOINTS = cython.declare(Index, 2**20)  # a few milliseconds of copying
PASSES_BETWEEN_CYCLE_CHECKS = cython.declare(Index, 4)  # a check costs about as much as a pass


@cython.final
@cython.cclass
class Residual:
    """A pseudoflow on a StandardForm, whose every arc is a forward and a backward residual arc.

    After `saturate_negative_arcs`, no arc with residual capacity has a negative reduced cost,
    `cost - potential[tail] + potential[head]`. A source is then a node with positive `excess`,
    and a sink one with negative excess. `potential` is the caller's array, changed in place.

    `cut` is 1 on sets that cannot send their excess, and -1 on sets that cannot cover their
    deficit. Searches skip the nodes marked `is_excluded`.
    """

    def __init__(
        self, form: Any, cost: ReadFloats, flow: ReadFloats, potential: Floats, checkpoint: Any
    ) -> None:
        tail: ReadInts = form.tail
        head: ReadInts = form.head
        arcs, nodes = tail.shape[0], potential.shape[0]
        self.arcs, self.nodes, self.potential = arcs, nodes, potential
        self.upper, self.supply, self.supply_error = form.capacity, form.supply, form.noise
        self.work = 0
        self.start = np.zeros(nodes + 1, np.int32)
        for arc in range(arcs):
            self.start[tail[arc] + 1] += 1
            self.start[head[arc] + 1] += 1
        for node in range(nodes):
            self.start[node + 1] += self.start[node]
        # A node's forward arcs fill its range from the front, and its backward arcs from the back.
        front: Ints = np.array(self.start)
        back: Ints = np.array(self.start[1:])
        self.head, self.reverse, self.residual_arc = np.empty((3, 2 * arcs + 1), np.int32)
        self.cost, self.capacity = np.empty((2, 2 * arcs + 1))
        for arc in range(arcs):
            if arc % ARCS_BETWEEN_CHECKPOINTS == 0:
                checkpoint()
            forward, backward = front[tail[arc]], back[head[arc]] - 1
            front[tail[arc]], back[head[arc]] = forward + 1, backward
            self.residual_arc[arc], self.residual_arc[arcs + arc] = forward, backward
            self.head[forward], self.head[backward] = head[arc], tail[arc]
            self.reverse[forward], self.reverse[backward] = backward, forward
            self.cost[forward], self.cost[backward] = cost[arc], -cost[arc]
            self.capacity[forward], self.capacity[backward] = self.upper[arc] - flow[arc], flow[arc]
        self.predecessor, self.closure = np.empty((2, nodes), np.int32)
        self.cut, self.is_excluded, self.is_in_closure = np.zeros((3, nodes), np.int8)

    def flow(self) -> np.ndarray:
        """The flow on each arc of the form. A saturated arc is exactly at its bound."""
        flow: Floats = np.empty(self.arcs)
        for arc in range(self.arcs):
            forward, backward = self.residual_arc[arc], self.residual_arc[self.arcs + arc]
            flow[arc] = self.upper[arc] if self.capacity[forward] == 0 else self.capacity[backward]
        return np.asarray(flow)

    def violation(self, node: Index, arc: Index) -> Real:
        """How far the reduced cost of this arc of `node` is below zero, if beyond rounding."""
        here, there = self.potential[node], self.potential[self.head[arc]]
        violation = (here - there) - self.cost[arc]
        return violation if violation > POTENTIAL_NOISE * (fabs(here) + fabs(there)) else 0.0

    def find_negative_cycle(self, checkpoint: Any) -> Any:
        """Correct the potentials until no uncapacitated arc has a negative reduced cost.

        This is Bellman and Ford's method. Returns None if it succeeds, and otherwise a negative
        cycle of uncapacitated arcs, as a mask over the form's arcs.
        """
        needs_scan: Bytes = np.ones(self.nodes, np.int8)
        self.predecessor[:] = -1
        has_changed: Flag = True
        passes: Index = 0
        while has_changed:
            has_changed, passes = False, passes + 1
            for at in range(self.nodes):
                # Passes alternate in direction, so that a long path is quick in either order.
                node: Index = at if passes % 2 else self.nodes - 1 - at
                if needs_scan[node]:
                    needs_scan[node] = False
                    for arc in range(self.start[node], self.start[node + 1]):
                        if self.capacity[arc] == INFINITY and self.violation(node, arc) > 0:
                            head = self.head[arc]
                            self.potential[head] = self.potential[node] - self.cost[arc]
                            self.predecessor[head], needs_scan[head] = arc, True
                            has_changed = True
            checkpoint()
            is_due: Flag = has_changed and passes % PASSES_BETWEEN_CYCLE_CHECKS == 0
            if is_due and (cycle := self.cycle_of_predecessors()) is not None:
                return cycle
        return None

    def cycle_of_predecessors(self) -> Any:
        walk: Ints = np.full(self.nodes, -1, np.int32)  # the first walk that met each node
        for first in range(self.nodes):
            node: Index = first
            while walk[node] < 0 and self.predecessor[node] >= 0:
                walk[node], node = first, self.head[self.reverse[self.predecessor[node]]]
            if walk[node] == first:
                on_cycle: Bytes = np.zeros(self.head.shape[0], np.int8)
                while not on_cycle[self.predecessor[node]]:
                    on_cycle[self.predecessor[node]] = True
                    node = self.head[self.reverse[self.predecessor[node]]]
                return np.take(on_cycle, self.residual_arc[: self.arcs])
        return None

    def saturate_negative_arcs(self) -> float:
        """Also computes the excesses. Returns the largest amount that this puts on an arc."""
        largest: Real = 0.0
        for node in range(self.nodes):
            for arc in range(self.start[node], self.start[node + 1]):
                if 0 < self.capacity[arc] < INFINITY and self.violation(node, arc) > 0:
                    largest = max(largest, self.capacity[arc])
                    self.capacity[self.reverse[arc]] += self.capacity[arc]
                    self.capacity[arc] = 0.0
        self.compute_excesses(self.flow())
        return largest

    def compute_excesses(self, flow: ReadFloats) -> None:
        """The sums are compensated, and an excess within its error bound becomes zero."""
        compensation: Floats = np.zeros(self.nodes)
        self.excess, self.excess_error = np.array(self.supply), np.array(self.supply_error)
        for arc in range(self.arcs):
            for is_backward in range(2 if flow[arc] != 0 else 0):
                node = self.head[self.residual_arc[arc + is_backward * self.arcs]]
                amount = -flow[arc] if is_backward else flow[arc]
                compensation[node] += two_sum_error(self.excess[node], amount)
                self.excess[node] += amount
                self.excess_error[node] += AUGMENTATION_NOISE * inexact_size(amount)
        self.sink_count = 0
        for node in range(self.nodes):
            self.excess[node] += compensation[node]
            # The outside node, which is last, has an error bound that sums all the others.
            if node + 1 < self.nodes and fabs(self.excess[node]) <= self.excess_error[node]:
                self.excess[node] = 0.0
            self.sink_count += self.excess[node] < 0

    def is_source(self, node: Index) -> Flag:
        return self.excess[node] > 0 and not self.cut[node]

    def next_source(self, node: Index) -> Index:
        """The first from this node on, or else `nodes`."""
        while node < self.nodes and not self.is_source(node):
            node += 1
        return node

    def augment(self, source: Index, sink: Index) -> Real:
        """Send as much as possible along the path that `predecessor` holds. Returns how much."""
        amount: Real = min(self.excess[source], -self.excess[sink])
        node = sink
        while node != source and amount > 0:
            amount = min(amount, self.capacity[self.predecessor[node]])
            node = self.head[self.reverse[self.predecessor[node]]]
        node = sink
        while node != source and amount > 0:
            arc = self.predecessor[node]
            self.capacity[arc] = _remainder(self.capacity[arc], amount)
            self.capacity[self.reverse[arc]] += amount
            node = self.head[self.reverse[arc]]
        self.excess[source] = _remainder(self.excess[source], amount)
        self.excess[sink] = -_remainder(-self.excess[sink], amount)
        self.sink_count -= self.excess[sink] == 0
        self.excess_error[source] += _rounding(amount, self.excess[source])
        self.excess_error[sink] += _rounding(amount, self.excess[sink])
        return amount

    def abandon(self, source: Index) -> cython.void:
        """This source reaches no sink. That proves infeasibility, unless its excess is rounding."""
        if not self.mark_if_cut(source, 1):
            self.excess[source] = 0.0

    def mark_unserved_sinks(self, checkpoint: Any) -> None:
        """Look for cuts around the sinks, since a large source's rounding can hide a shortfall."""
        for sink in range(self.nodes):
            if self.excess[sink] < 0 and not self.cut[sink]:
                checkpoint()
                self.mark_if_cut(sink, -1)

    def mark_if_cut(self, first: Index, side: cython.int) -> Flag:
        """Mark the closure of `first` as a cut if its imbalance is more than its error bound.

        `side` is 1 for a source and -1 for a sink. Returns whether the closure was marked.
        """
        count = self.find_closure(first, side)
        imbalance: Real = 0.0
        error: Real = 0.0
        for at in range(count):
            node = self.closure[at]
            imbalance += side * self.excess[node]
            error += self.excess_error[node]
            for arc in range(self.start[node], self.start[node + 1]):
                smaller = min(self.capacity[arc], self.capacity[self.reverse[arc]])
                error += AUGMENTATION_NOISE * inexact_size(smaller)
        if imbalance > error:
            for at in range(count):
                self.cut[self.closure[at]], self.is_excluded[self.closure[at]] = side, True
        return imbalance > error

    def find_closure(self, first: Index, side: cython.int) -> Index:
        """List in `closure` the nodes that `first` reaches, or on side -1 those that reach it.

        Returns their number. The cuts around earlier sources are left out.
        """
        self.closure[0], self.is_in_closure[first] = first, True
        count: Index = 1
        scanned: Index = 0
        while scanned < count:
            node = self.closure[scanned]
            scanned += 1
            self.work += self.start[node + 1] - self.start[node]
            for arc in range(self.start[node], self.start[node + 1]):
                other = self.head[arc]
                has_capacity: Flag = self.capacity[arc if side > 0 else self.reverse[arc]] > 0
                if has_capacity and not self.is_in_closure[other] and self.cut[other] <= 0:
                    self.closure[count], self.is_in_closure[other] = other, True
                    count += 1
        for at in range(count):
            self.is_in_closure[self.closure[at]] = False
        return count


@cython.cfunc
@cython.nogil
@cython.inline
def _rounding(amount: Real, left: Real) -> Real:
    """The error that sending an amount may add to an excess. A large one is rounded each time."""
    return AUGMENTATION_NOISE * inexact_size(amount) + UNIT_ROUNDOFF * inexact_size(left)


@cython.cfunc
@cython.nogil
@cython.inline
def _remainder(total: Real, amount: Real) -> Real:
    """`total - amount`, or zero if only rounding is left."""
    return total - amount if total - amount > AUGMENTATION_NOISE * inexact_size(amount) else 0.0
