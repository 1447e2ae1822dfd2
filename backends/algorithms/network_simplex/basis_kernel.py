"""Flows and potentials of a basis, computed afresh and to twice the working precision."""

import cython
import numpy as np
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
    inexact_size,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs

STATES = AT_UPPER, IN_TREE, AT_LOWER  # for Python, which cannot see C constants
NOISE = cython.declare(Real, 2.0**-51)
COST_NOISE = cython.declare(Real, 2.0**-48)


@cython.final
@cython.cclass
class SpanningTree:
    """The arcs that `state` puts in the tree, hung from a root that is one past the last node.

    A top is a child of the root. Its link is artificial, has no arc (-1), and carries the
    `excess` that its tree cannot place.
    """

    parent = cython.declare(Ints, visibility="readonly")
    arc = cython.declare(Ints, visibility="readonly")
    order = cython.declare(Ints, visibility="readonly")
    room_up = cython.declare(Floats, visibility="readonly")
    room_down = cython.declare(Floats, visibility="readonly")
    excess = cython.declare(Floats, visibility="readonly")
    flow = cython.declare(Floats, visibility="readonly")
    tail: ReadInts
    head: ReadInts
    state: Bytes
    root: Index

    def __init__(
        self, tail: ReadInts, head: ReadInts, state: Bytes, nodes: Index, seeds: ReadInts
    ) -> None:
        """Each tree's top is the first of its nodes in `seeds`, or else its lowest node."""
        self.tail, self.head, self.state, self.root = tail, head, state, nodes
        self.parent, self.arc = np.empty(nodes + 1, np.int32), np.empty(nodes + 1, np.int32)
        self.order = np.empty(nodes + 1, np.int32)
        self.parent[:], self.arc[:] = -1, -1
        self.span(seeds)

    def tops(self) -> np.ndarray:
        return (np.asarray(self.parent) == self.root).nonzero()[0].astype(np.int32)

    @cython.cfunc
    @cython.exceptval(check=True)
    def span(self, seeds: ReadInts) -> cython.void:
        """Breadth-first search. An arc that would close a cycle leaves the tree."""
        listed: Ints = (np.asarray(self.state) == IN_TREE).nonzero()[0].astype(np.int32)
        first: Ints = np.full(self.root, -1, np.int32)  # linked lists of each node's arc ends
        later: Ints = np.empty(2 * listed.shape[0], np.int32)
        for end in range(later.shape[0]):
            arc = listed[end >> 1]
            node = self.head[arc] if end & 1 else self.tail[arc]
            later[end], first[node] = first[node], end
            self.state[arc] = AT_LOWER

        self.order[0] = self.root
        found: Index = 1
        for place in range(seeds.shape[0] + self.root):
            top: Index = seeds[place] if place < seeds.shape[0] else place - seeds.shape[0]
            if self.parent[top] >= 0:
                continue
            self.parent[top], self.order[found] = self.root, top
            visited, found = found, found + 1
            while visited < found:
                node = self.order[visited]
                visited += 1
                end = first[node]
                while end >= 0:
                    arc = listed[end >> 1]
                    other = self.tail[arc] if end & 1 else self.head[arc]
                    if self.parent[other] < 0:
                        self.parent[other], self.arc[other] = node, arc
                        self.state[arc] = IN_TREE
                        self.order[found] = other
                        found += 1
                    end = later[end]

    def carry_flows(
        self, supply: ReadFloats, noise: ReadFloats, capacity: ReadFloats, strong: Flag, tidy: Flag
    ) -> None:
        """Send each subtree's surplus to its parent, leaves first.

        An arc that cannot carry it goes to its nearer bound, and its subtree becomes a tree of its
        own. With `strong`, so does an arc left with no room toward the root. With `tidy`, a flow
        within the data's rounding of a bound is put on it.
        """
        surplus: Floats = np.empty(self.root + 1)
        lost: Floats = np.zeros(self.root + 1)
        doubt: Floats = np.empty(self.root + 1)
        surplus[: self.root], doubt[: self.root] = supply, noise
        self.flow = np.zeros(capacity.shape[0])
        self.excess = np.zeros(self.root)
        self.room_up, self.room_down = np.zeros(self.root + 1), np.zeros(self.root + 1)
        for arc in range(capacity.shape[0]):
            if self.state[arc] == AT_UPPER:
                self.flow[arc] = capacity[arc]
                _add(surplus, lost, self.tail[arc], -capacity[arc])
                _add(surplus, lost, self.head[arc], capacity[arc])
                doubt[self.tail[arc]] += NOISE * inexact_size(capacity[arc])
                doubt[self.head[arc]] += NOISE * inexact_size(capacity[arc])

        for place in range(self.root, 0, -1):
            node = self.order[place]
            arc = self.arc[node]
            if arc >= 0:
                parent = self.parent[node]
                sign: Real = 1.0 if self.tail[arc] == node else -1.0
                wanted = sign * (surplus[node] + lost[node])
                flow = _nearest_allowed(wanted, capacity[arc], tidy * doubt[node])
                self.flow[arc] = flow
                self.room_up[node] = capacity[arc] - flow if sign > 0 else flow
                self.room_down[node] = flow if sign > 0 else capacity[arc] - flow
                fits: Flag = fabs(wanted - flow) <= doubt[node] + NOISE * inexact_size(flow)
                if fits and (self.room_up[node] > 0 or not strong):
                    _add(surplus, lost, parent, surplus[node])
                    lost[parent] += lost[node]
                    doubt[parent] += doubt[node]
                    continue
                _add(surplus, lost, node, -sign * flow)
                _add(surplus, lost, parent, sign * flow)
                doubt[node] += NOISE * inexact_size(flow)
                doubt[parent] += doubt[node] if fits else NOISE * inexact_size(flow)
                self.state[arc] = AT_UPPER if flow > 0 else AT_LOWER
                self.parent[node], self.arc[node] = self.root, -1
            self.hang_from_root(node, surplus[node] + lost[node], doubt[node])

    @cython.cfunc
    def hang_from_root(self, node: Index, excess: Real, doubt: Real) -> cython.void:
        """The artificial link points the way its flow goes, and toward the root if it has none."""
        if fabs(excess) <= doubt:
            excess = 0.0
        self.excess[node] = excess
        self.room_up[node] = -excess if excess < 0 else INFINITY
        self.room_down[node] = INFINITY if excess < 0 else excess

    def costs(self, cost: ReadFloats) -> tuple:
        """The cost of each node's link, and the same for links with flow alone. Zero for none."""
        every: Floats = np.zeros(self.root)
        used: Floats = np.zeros(self.root)
        for node in range(self.root):
            arc = self.arc[node]
            if arc >= 0:
                every[node], used[node] = cost[arc], cost[arc] * (self.flow[arc] > 0)
        return every, used

    def price(self, cost: ReadFloats, top_price: ReadFloats, floor: Real) -> tuple:
        """The potentials, the reduced costs, and the largest gain that an entering arc offers.

        A gain within `floor` and the rounding of the arc's own cost is noise, and is set to zero.
        """
        high: Floats = np.zeros(self.root + 1)
        low: Floats = np.zeros(self.root + 1)
        for place in range(1, self.root + 1):
            node = self.order[place]
            arc = self.arc[node]
            if arc < 0:
                high[node] = top_price[node]
            else:
                parent = self.parent[node]
                step = cost[arc] if self.tail[arc] == node else -cost[arc]
                rough = high[parent] + step
                rest = low[parent] + two_sum_error(high[parent], step)
                high[node], low[node] = rough + rest, two_sum_error(rough, rest)

        reduced: Floats = np.empty(cost.shape[0])
        largest: Real = 0.0
        for arc in range(cost.shape[0]):
            tail, head = self.tail[arc], self.head[arc]
            rest = two_sum_error(high[head], -high[tail]) + (low[head] - low[tail])
            value = (cost[arc] + (high[head] - high[tail])) + rest
            if fabs(value) <= floor + COST_NOISE * fabs(cost[arc]):
                value = 0.0
            reduced[arc] = value
            largest = max(largest, -self.state[arc] * value)
        return np.asarray(high), np.asarray(low), np.asarray(reduced), largest


@cython.cfunc
@cython.inline
def _add(total: Floats, lost: Floats, node: Index, amount: Real) -> cython.void:
    lost[node] += two_sum_error(total[node], amount)
    total[node] += amount


@cython.cfunc
@cython.inline
def _nearest_allowed(wanted: Real, capacity: Real, doubt: Real) -> Real:
    if wanted <= doubt and wanted <= capacity - wanted:
        return 0.0
    if wanted >= capacity - doubt - NOISE * inexact_size(wanted):
        return capacity
    return wanted
