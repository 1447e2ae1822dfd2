"""One phase of cost scaling: from an optimal flow for a larger epsilon to one for this epsilon.

A pseudoflow is epsilon-optimal if no residual arc has a reduced cost,
`cost - price[tail] + price[head]`, below -epsilon. An arc with a negative one is admissible.
Excess moves by Goldberg's partial augment-relabel method, with global price updates.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.forms.residual_arc import Arc, push
from cython.cimports.hitchcock.backends.forms.residual_graph_kernel import ResidualGraph
from cython.cimports.hitchcock.backends.native.buckets import Buckets, enlist, unlist
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Index,
    Ints,
    Longs,
    ReadLongs,
    Whole,
)

# Flow is pushed along up to so many arcs at once, which saves queueing the nodes between.
LONGEST_PATH = cython.declare(Index, 6)
HUGE = cython.declare(Whole, 2**62)
LARGEST_PRICE = cython.declare(Whole, 2**61)
UNREACHED = cython.declare(cython.int, 2**31 - 1)


@cython.final
@cython.cclass
class Refiner:
    """It stops early if prices would overflow, or if the excess at `stuck` reaches no deficit."""

    graph: ResidualGraph
    arc: cython.pointer[Arc]
    start: Ints
    excess: Longs
    nodes: Index
    epsilon: Whole  # a power of two
    shift: Index  # its logarithm
    current: Ints  # each node's first arc that may be admissible
    active: Ints  # a circular queue
    next_active: Index
    active_count: Index
    is_queued: Ints
    path: Ints
    relabels_left: Index  # until the next global update
    # For global updates: doubly linked lists of the nodes at each distance, in units of epsilon.
    rank: Ints
    bucket: Ints
    after: Ints
    before: Ints
    buckets: Buckets
    cost: Longs
    price = cython.declare(Longs, visibility="readonly")
    work: Index
    stuck = cython.declare(Index, visibility="readonly")
    has_overflow = cython.declare(Flag, visibility="readonly")

    def __init__(self, graph: ResidualGraph, cost: ReadLongs) -> None:
        """`cost` is by arc of the network."""
        self.graph, self.arc, self.start, self.excess = graph, graph.arc, graph.start, graph.excess
        self.nodes, self.stuck = graph.nodes, -1
        self.cost, self.price = (
            np.empty(self.start[self.nodes] + 1, np.int64),
            np.zeros(self.nodes, np.int64),
        )
        for arc in range(cost.shape[0]):
            forward = graph.forward[arc]
            if forward >= 0:
                self.cost[forward], self.cost[self.arc[forward].reverse] = cost[arc], -cost[arc]
        lists = np.zeros((6, self.nodes), np.int32)
        self.current, self.active, self.is_queued, self.rank, self.after, self.before = lists
        self.path = np.empty(LONGEST_PATH + 1, np.int32)
        self.bucket = np.full(4 * self.nodes + 1000, -1, np.int32)
        self.buckets = Buckets(
            cython.address(self.bucket[0]),
            cython.address(self.after[0]),
            cython.address(self.before[0]),
        )

    @property
    def is_finished(self) -> bool:
        return not self.active_count or self.stuck >= 0 or self.has_overflow

    def begin(self, epsilon: Whole) -> None:
        """Saturate the admissible arcs, which leaves a pseudoflow that is optimal."""
        self.epsilon, self.relabels_left = epsilon, self.nodes
        self.shift = int(epsilon).bit_length() - 1
        for node in range(self.nodes):
            self.current[node] = self.start[node]
            for arc in range(self.start[node], self.start[node + 1]):
                head, amount = self.arc[arc].head, self.arc[arc].residual
                if (amount > 0) & (self.cost[arc] + self.price[head] < self.price[node]):
                    push(self.arc, arc, amount)
                    self.excess[node] -= amount
                    self.excess[head] += amount
        for node in range(self.nodes):
            if self.excess[node] > 0:
                self.activate(node)
        self.work += self.start[self.nodes]

    def advance(self, most_paths: Index, most_work: Index) -> int:
        """Augment until the end of the phase or a limit. Returns the number of paths."""
        paths: Index = 0
        most_work += self.work
        with cython.nogil:
            while self.active_count and paths < most_paths and self.work < most_work:
                node = self.active[self.next_active]
                if self.stuck >= 0 or self.has_overflow:
                    break
                if self.excess[node] <= 0:
                    self.is_queued[node] = False
                    self.next_active = (
                        self.next_active + 1 if self.next_active + 1 < self.nodes else 0
                    )
                    self.active_count -= 1
                elif self.relabels_left <= 0:
                    self.update_prices()
                else:
                    self.augment(node, self.find_path(node))
                    paths += 1
        return paths

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def activate(self, node: Index) -> cython.void:
        if not self.is_queued[node]:
            place = self.next_active + self.active_count
            self.active[place if place < self.nodes else place - self.nodes] = node
            self.is_queued[node] = True
            self.active_count += 1

    @cython.cfunc
    @cython.nogil
    def find_path(self, first: Index) -> Index:
        """Advance along admissible arcs; at a dead end, relabel and retreat. Returns the length."""
        length: Index = 0
        tip = first
        while length < LONGEST_PATH and self.excess[tip] >= 0:
            arc: Index = self.admissible_arc(tip, self.path[length - 1] if length else -1)
            if arc >= 0:
                self.path[length], tip = arc, self.arc[arc].head
                length += 1
            elif length:
                length -= 1
                tip = self.arc[self.path[length - 1]].head if length else first
            elif self.relabels_left <= 0 or self.stuck >= 0:
                break
        return length

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def admissible_arc(self, node: Index, entering: Index) -> Index:
        """If there is none, relabel the node and return -1. `entering` is the path's last arc."""
        arcs, cost, price = self.arc, cython.address(self.cost[0]), cython.address(self.price[0])
        own, lowest = price[node], HUGE
        begin: Index = self.current[node]
        for arc in range(begin, self.start[node + 1]):
            offer = (cost[arc] + price[arcs[arc].head]) if arcs[arc].residual else HUGE
            if offer < own:
                self.current[node] = arc
                self.work += arc - begin + 2
                return arc
            lowest = min(lowest, offer)
        for arc in range(self.start[node], begin):
            offer = (cost[arc] + price[arcs[arc].head]) if arcs[arc].residual else HUGE
            lowest = min(lowest, offer)
        if lowest == HUGE and entering >= 0:  # a dead end, which only has to be left
            lowest = price[arcs[arcs[entering].reverse].head] - cost[entering]
        if lowest == HUGE:
            self.stuck = node
        else:
            price[node] = lowest + self.epsilon
        if price[node] > LARGEST_PRICE:
            self.has_overflow, self.relabels_left = True, 0
        self.current[node] = self.start[node]
        self.relabels_left -= 1
        self.work += self.start[node + 1] - self.start[node] + 2
        return -1

    @cython.cfunc
    @cython.nogil
    def augment(self, node: Index, length: Index) -> cython.void:
        """Each node of the path pushes on as much as it can."""
        for at in range(length):
            arc = self.path[at]
            head, amount = self.arc[arc].head, min(self.excess[node], self.arc[arc].residual)
            push(self.arc, arc, amount)
            self.excess[node] -= amount
            self.excess[head] += amount
            if self.excess[node] > 0:
                self.activate(node)
            node = head
        if self.excess[node] > 0:
            self.activate(node)

    @cython.cfunc
    @cython.nogil
    def update_prices(self) -> cython.void:
        """Raise the prices until each excess has an admissible path to a deficit."""
        unmet: Index = 0
        for node in range(self.nodes):
            self.rank[node] = UNREACHED
            unmet += self.excess[node] > 0
            if self.excess[node] < 0:
                self.enlist(node, 0)
        rank: Index = self.search_backward(unmet, 0)
        for node in range(self.nodes):
            if self.rank[node] != UNREACHED:
                self.bucket[self.rank[node]] = -1
            elif self.excess[node] > 0:
                self.stuck = node
            self.price[node] += self.epsilon * min(self.rank[node], rank)
            self.has_overflow |= self.price[node] > LARGEST_PRICE
            self.current[node] = self.start[node]
        self.relabels_left = self.nodes
        self.work += self.nodes

    @cython.cfunc
    @cython.nogil
    def search_backward(self, unmet: Index, highest: Index) -> Index:
        """Dial's search from the listed nodes, until it has met so many excesses.

        Returns the rank that it has reached.
        """
        rank: Index = 0
        while unmet and rank <= highest:
            node = self.bucket[rank]
            if node < 0:
                rank += 1
                continue
            unlist(cython.address(self.buckets), node, rank)
            unmet -= self.excess[node] > 0
            own = self.price[node]
            for arc in range(self.start[node], self.start[node + 1]):
                tail = self.arc[arc].head
                if self.rank[tail] > rank and self.arc[self.arc[arc].reverse].residual:
                    reduced = own - self.cost[arc] - self.price[tail]
                    further: Whole = rank + ((reduced + self.epsilon) >> self.shift)
                    further = min(further, self.bucket.shape[0] - 1)
                    if further < self.rank[tail]:
                        if self.rank[tail] != UNREACHED:
                            unlist(cython.address(self.buckets), tail, self.rank[tail])
                        self.enlist(tail, further)
                        highest = max(highest, further)
            self.work += 2 * (self.start[node + 1] - self.start[node])
        return rank

    def exact_prices(self, unit: Whole) -> Any:
        """Prices in whole units that prove the flow optimal, or None. Costs must be whole units.

        Each price is rounded down, and then lowered as far as its arcs demand. That always
        succeeds if epsilon is less than a unit divided by the number of nodes.
        """
        ranks: Index = unit >> self.shift
        for node in range(self.nodes):
            self.enlist(node, ranks - (self.price[node] % unit >> self.shift))
        self.search_backward(1, ranks)
        rounded: Longs = np.empty(self.nodes, np.int64)
        for node in range(self.nodes):
            lowered = self.price[node] + self.epsilon * self.rank[node]
            rounded[node] = lowered - lowered % unit
        for node in range(self.nodes):
            for arc in range(self.start[node], self.start[node + 1]):
                offer = self.cost[arc] + rounded[self.arc[arc].head]
                if (offer < rounded[node]) & (self.arc[arc].residual > 0):
                    return None
        return np.asarray(rounded) // unit

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def enlist(self, node: Index, rank: Index) -> cython.void:
        self.rank[node] = rank
        enlist(cython.address(self.buckets), node, rank)
