"""Tomizawa's method: send flow along cheapest paths, under potentials that suit Dijkstra's."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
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

from hitchcock.backends.native.arrays_kernel import counting_sort

DUST = cython.declare(Real, 2.0**-50)
ARCS_BETWEEN_CHECKPOINTS = cython.declare(Index, 2**20)
COST_NOISE = cython.declare(Real, 2.0**-47)


@cython.final
@cython.cclass
class Residual:
    """The residual network of a StandardForm: each arc is a way forward and a way back.

    A way's reduced cost, `cost - potential[from] + potential[to]`, is never negative while it has
    room. `cut` marks nodes that can place no more flow.
    """

    start: Ints
    to: Ints
    back: Ints
    cost: Floats
    room: Floats
    way_of: Ints  # the forward way of each arc, and then the way back
    capacity: ReadFloats
    supply: ReadFloats
    noise: ReadFloats
    doubt: Floats  # how far rounding may have moved each node's excess
    distance: Floats
    arrival: Ints  # the way by which the search reached each node
    reached: Ints
    reached_count: Index
    level: Ints  # nodes at the present distance, still to be scanned
    is_settled: Bytes
    heap_key: Floats
    heap_node: Ints
    work: Index
    source: Index
    sinks: Index
    excess = cython.declare(Floats, visibility="readonly")
    potential = cython.declare(Floats, visibility="readonly")
    cut = cython.declare(Bytes, visibility="readonly")
    finished = cython.declare(Flag, visibility="readonly")

    def __init__(
        self, form: Any, cost: ReadFloats, flow: ReadFloats, potential: Floats, checkpoint: Any
    ) -> None:
        tail: ReadInts = form.tail
        head: ReadInts = form.head
        arcs, nodes = tail.shape[0], potential.shape[0]
        self.capacity, self.supply, self.noise = form.capacity, form.supply, form.noise
        ends: Ints
        self.start, ends = counting_sort(np.append(tail, head), nodes)
        self.to, self.back, self.way_of, self.heap_node = np.empty((4, 2 * arcs + 1), np.int32)
        self.cost, self.room, self.heap_key = np.empty((3, 2 * arcs + 1))
        checkpoint()
        for way in range(2 * arcs):
            self.way_of[ends[way]] = way
        for arc in range(arcs):
            if arc % ARCS_BETWEEN_CHECKPOINTS == 0:
                checkpoint()
            forward, backward = self.way_of[arc], self.way_of[arcs + arc]
            self.to[forward], self.to[backward] = head[arc], tail[arc]
            self.back[forward], self.back[backward] = backward, forward
            self.cost[forward], self.cost[backward] = cost[arc], -cost[arc]
            self.room[forward], self.room[backward] = self.capacity[arc] - flow[arc], flow[arc]
        self.potential, self.distance = potential, np.full(nodes, INFINITY)
        self.arrival, self.reached, self.level = np.empty((3, nodes), np.int32)
        self.is_settled, self.cut = np.zeros((2, nodes), np.int8)

    def flow(self) -> np.ndarray:
        arcs = self.capacity.shape[0]
        flow: Floats = np.empty(arcs)
        for arc in range(arcs):
            is_full: Flag = self.room[self.way_of[arc]] == 0
            flow[arc] = self.capacity[arc] if is_full else self.room[self.way_of[arcs + arc]]
        return np.asarray(flow)

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def gain(self, node: Index, way: Index) -> Real:
        """Minus the way's reduced cost, if that is more than rounding; otherwise zero."""
        here, there = self.potential[node], self.potential[self.to[way]]
        gain = (here - there) - self.cost[way]
        return gain if gain > COST_NOISE * (fabs(here) + fabs(there)) else 0.0

    def find_endless_cycle(self, checkpoint: Any) -> Any:
        """Raise potentials until no way without limit gains (Bellman and Ford).

        If that never ends, gives the arcs of a cycle of such ways, as a mask.
        """
        nodes = self.potential.shape[0]
        waiting: Bytes = np.ones(nodes, np.int8)
        self.arrival[:] = -1
        raised: Flag = True
        rounds: Index = 0
        while raised:
            raised, rounds = False, rounds + 1
            for at in range(nodes):
                node: Index = at if rounds % 2 else nodes - 1 - at
                if waiting[node]:
                    waiting[node] = False
                    for way in range(self.start[node], self.start[node + 1]):
                        if self.room[way] == INFINITY and self.gain(node, way) > 0:
                            self.potential[self.to[way]] = self.potential[node] - self.cost[way]
                            self.arrival[self.to[way]], waiting[self.to[way]] = way, True
                            raised = True
            checkpoint()
            if raised and rounds % 4 == 0 and (cycle := self.cycle_of_arrivals()) is not None:
                return cycle
        return None

    def cycle_of_arrivals(self) -> Any:
        walk: Ints = np.full(self.potential.shape[0], -1, np.int32)
        for first in range(walk.shape[0]):
            node: Index = first
            while walk[node] < 0 and self.arrival[node] >= 0:
                walk[node], node = first, self.to[self.back[self.arrival[node]]]
            if walk[node] == first:
                on_cycle: Bytes = np.zeros(self.to.shape[0], np.int8)
                while not on_cycle[self.arrival[node]]:
                    on_cycle[self.arrival[node]] = True
                    node = self.to[self.back[self.arrival[node]]]
                return np.take(on_cycle, self.way_of[: self.capacity.shape[0]])
        return None

    def begin(self) -> float:
        """Fill every way that gains, and work out what each node then has left to send.

        Gives the largest amount filled in.
        """
        largest: Real = 0.0
        nodes, arcs = self.potential.shape[0], self.capacity.shape[0]
        for node in range(nodes):
            for way in range(self.start[node], self.start[node + 1]):
                if 0 < self.room[way] < INFINITY and self.gain(node, way) > 0:
                    largest = max(largest, self.room[way])
                    self.room[self.back[way]] += self.room[way]
                    self.room[way] = 0.0
        flow: Floats = self.flow()
        self.excess = np.array(self.supply)
        lost: Floats = np.zeros(nodes)
        self.doubt = np.array(self.noise)
        for way in range(2 * arcs):
            arc: Index = way if way < arcs else way - arcs
            node, amount = self.to[self.way_of[way]], flow[arc] if way < arcs else -flow[arc]
            lost[node] += two_sum_error(self.excess[node], amount)
            self.excess[node] += amount
            self.doubt[node] += DUST * inexact_size(amount)
        self.source, self.sinks, self.finished = 0, 0, False
        for node in range(nodes):
            self.excess[node] += lost[node]
            if node + 1 < nodes and fabs(self.excess[node]) <= self.doubt[node]:
                self.excess[node] = 0.0
            self.sinks += self.excess[node] < 0
        return largest

    def augment(self, most_paths: Index, most_work: Index) -> int:
        """The paper's induction: take in the sources one at a time. Gives the paths used."""
        paths: Index = 0
        self.work = 0
        with cython.nogil:
            while paths < most_paths and self.work < most_work:
                while self.source < self.cut.shape[0] and (
                    self.excess[self.source] <= 0 or self.cut[self.source]
                ):
                    self.source += 1
                if self.source == self.cut.shape[0] or not self.sinks:
                    self.finished = True
                    break
                sink: Index = self.find_nearest_sink()
                if sink >= 0:
                    self.raise_potentials(self.distance[sink])
                    self.send_to(sink)
                    paths += 1
                elif self.mark_if_cut(1.0):
                    self.raise_potentials(-INFINITY)
                else:
                    self.excess[self.source] = 0.0
                    self.raise_potentials(-INFINITY)
        return paths

    @cython.cfunc
    @cython.nogil
    def find_nearest_sink(self) -> Index:
        """Dijkstra's search, with the paper's reduction: a node joined at no reduced cost shares
        the distance of its neighbour, and is settled with it, without the heap."""
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_node[0])
        heaped: Index = 0
        nearest: Real = INFINITY  # the least distance that a sink is known to have
        self.distance[self.source], self.reached[0], self.reached_count = 0.0, self.source, 1
        self.level[0], self.is_settled[self.source] = self.source, True
        scanned: Index = 0
        settled: Index = 1
        while True:
            while scanned == settled:
                if not heaped:
                    return -1
                node: Index = heap_pop(key, item, heaped)
                heaped -= 1
                if self.excess[node] < 0:
                    return node
                if not self.is_settled[node]:
                    self.level[settled], self.is_settled[node] = node, True
                    settled += 1
            node = self.level[scanned]
            scanned += 1
            here, base = self.distance[node], self.potential[node]
            self.work += self.start[node + 1] - self.start[node]
            for way in range(self.start[node], self.start[node + 1]):
                other = self.to[way]
                further: Real = here + max(self.cost[way] + (self.potential[other] - base), 0.0)
                is_nearer: Flag = further < min(self.distance[other], nearest)
                if not (is_nearer & (self.room[way] > 0)) or self.cut[other]:
                    continue
                if self.distance[other] == INFINITY:
                    self.reached[self.reached_count] = other
                    self.reached_count += 1
                self.distance[other], self.arrival[other] = further, way
                if self.excess[other] < 0:
                    if further == here:
                        return other
                    nearest = further
                if further == here:
                    self.level[settled], self.is_settled[other] = other, True
                    settled += 1
                else:
                    heap_push(key, item, heaped, further, other)
                    heaped += 1

    @cython.cfunc
    @cython.nogil
    def raise_potentials(self, reach: Real) -> cython.void:
        """Only nodes nearer than the sink change. This also clears the search."""
        for at in range(self.reached_count):
            node = self.reached[at]
            self.potential[node] += max(reach - self.distance[node], 0.0)
            self.distance[node], self.is_settled[node] = INFINITY, False

    @cython.cfunc
    @cython.nogil
    def send_to(self, sink: Index) -> cython.void:
        amount: Real = min(self.excess[self.source], -self.excess[sink])
        node = sink
        while node != self.source:
            amount = min(amount, self.room[self.arrival[node]])
            node = self.to[self.back[self.arrival[node]]]
        node = sink
        while node != self.source:
            way = self.arrival[node]
            self.room[way] = _less(self.room[way], amount)
            self.room[self.back[way]] += amount
            node = self.to[self.back[way]]
        self.excess[self.source] = _less(self.excess[self.source], amount)
        self.excess[sink] = -_less(-self.excess[sink], amount)
        self.sinks -= self.excess[sink] == 0
        self.doubt[self.source] += DUST * inexact_size(amount)
        self.doubt[sink] += DUST * inexact_size(amount)

    @cython.cfunc
    @cython.nogil
    def mark_if_cut(self, side: Real) -> Flag:
        """Whether the reached nodes have more to send (or, on side -1, to get) than their full
        arcs can carry, by more than the rounding of their own data."""
        surplus: Real = 0.0
        doubt: Real = 0.0
        for at in range(self.reached_count):
            node = self.reached[at]
            surplus += side * self.excess[node]
            doubt += self.doubt[node]
            for way in range(self.start[node], self.start[node + 1]):
                doubt += DUST * inexact_size(min(self.room[way], self.room[self.back[way]]))
        if surplus > doubt:
            for at in range(self.reached_count):
                self.cut[self.reached[at]] = 1 if side > 0 else -1
        return surplus > doubt

    def find_unserved_sinks(self, checkpoint: Any) -> None:
        """A shortage can hide in the rounding of a large source. Seen from its sink, it cannot."""
        for sink in range(self.cut.shape[0]):
            if self.excess[sink] >= 0 or self.cut[sink]:
                continue
            checkpoint()
            self.reached[0], self.reached_count, self.is_settled[sink] = sink, 1, True
            at: Index = 0
            while at < self.reached_count:
                for way in range(self.start[self.reached[at]], self.start[self.reached[at] + 1]):
                    if self.room[self.back[way]] > 0 and not self.is_settled[self.to[way]]:
                        self.is_settled[self.to[way]] = True
                        self.reached[self.reached_count] = self.to[way]
                        self.reached_count += 1
                at += 1
            self.mark_if_cut(-1.0)
            self.raise_potentials(-INFINITY)


@cython.cfunc
@cython.nogil
@cython.inline
def _less(room: Real, amount: Real) -> Real:
    return room - amount if room - amount > DUST * inexact_size(amount) else 0.0
