"""Finding a network's trees and chains, and carrying potentials back along them.

An edge is a bundle of arcs between two nodes. Its flow x is the net amount from its first node to
its second, and its cost is a convex, piecewise linear function of x. Each arc is one piece.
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
)

from hitchcock.backends.native.arrays_kernel import counting_sort

# At most so many parallel arcs are joined into one edge, since they are sorted by insertion.
MOST_IN_A_BUNDLE = cython.declare(Index, 32)


def count_chain_nodes(tail: ReadInts, head: ReadInts, nodes: Index) -> int:
    """How many nodes have one or two neighbours. The outside counts as one."""
    seen: Ints = np.full(2 * nodes + 2, -2, np.int32)  # two for each node
    has_more: Bytes = np.zeros(nodes + 1, np.int8)
    for end in range(2 * tail.shape[0]):
        node = 1 + (head[end >> 1] if end & 1 else tail[end >> 1])
        other = tail[end >> 1] if end & 1 else head[end >> 1]
        if not has_more[node] and other != seen[2 * node] and other != seen[2 * node + 1]:
            has_more[node] = seen[2 * node + 1] != -2
            seen[2 * node], seen[2 * node + 1] = other, seen[2 * node]
    count: Index = 0
    for node in range(1, nodes + 1):
        count += seen[2 * node] != -2 and not has_more[node]
    return count


def list_edges(form: Any) -> tuple:
    """Returns each edge's first piece, and each piece's arc, slope and interval of x.

    An edge's pieces are in the order of their slopes, and meet at x = 0.
    """
    tail: ReadInts = form.tail
    head: ReadInts = form.head
    cost: ReadFloats = form.cost
    capacity: ReadFloats = form.capacity
    by_second = counting_sort(np.maximum(tail, head), form.nodes)[1]
    arc: Ints = by_second[counting_sort(np.minimum(tail, head)[by_second], form.nodes)[1]]
    slope: Floats = np.empty(arc.shape[0])
    low: Floats = np.empty(arc.shape[0])
    high: Floats = np.empty(arc.shape[0])
    first: Ints = np.empty(arc.shape[0] + 1, np.int32)
    edges: Index = 0
    begin: Index = 0
    while begin < arc.shape[0]:
        one, other = tail[arc[begin]], head[arc[begin]]
        end: Index = begin
        while end < min(arc.shape[0], begin + MOST_IN_A_BUNDLE):
            new = arc[end]
            if tail[new] + head[new] != one + other or (tail[new] != one and tail[new] != other):
                break
            is_backward: Flag = tail[new] > head[new]
            own: Real = -cost[new] if is_backward else cost[new]
            at: Index = end
            while at > begin and (slope[at - 1] > own or (is_backward and slope[at - 1] == own)):
                arc[at], slope[at] = arc[at - 1], slope[at - 1]
                at -= 1
            arc[at], slope[at] = new, own
            end += 1
        while begin < end:  # a cycle of negative cost splits the bundle
            middle: Index = begin
            while middle < end and tail[arc[middle]] > head[arc[middle]]:
                middle += 1
            for at in range(middle - 1, begin - 1, -1):
                high[at] = low[at + 1] if at + 1 < middle else 0.0
                low[at] = high[at] - capacity[arc[at]]
            first[edges], edges, begin = begin, edges + 1, middle
            while begin < end and tail[arc[begin]] <= head[arc[begin]]:
                low[begin] = high[begin - 1] if begin > middle else 0.0
                high[begin] = low[begin] + capacity[arc[begin]]
                begin += 1
    return np.array(first[:edges]), *map(np.asarray, (arc, slope, low, high))


@cython.final
@cython.cclass
class Chains:
    """Leaves are taken off, and the edges that remain are joined into chains between junctions.

    An edge's flow is `offset + direction * (the flow into its chain)`. The edge of a leaf has the
    direction 0. `supply` is what the junctions are left with.
    """

    first: ReadInts
    second: ReadInts
    start: Ints
    incident: Ints  # the edges' ends, by node
    degree: Ints
    is_taken: Bytes
    steps: Index
    step_edge: Ints  # the edges in the order in which they were taken, and the node before each
    step_node: Ints
    leaves: Index
    count: Index
    supply = cython.declare(Floats, visibility="readonly")
    chain = cython.declare(Ints, visibility="readonly")
    direction = cython.declare(Floats, visibility="readonly")
    offset = cython.declare(Floats, visibility="readonly")
    tail = cython.declare(Ints, visibility="readonly")  # of each chain
    head = cython.declare(Ints, visibility="readonly")

    def __init__(self, first: ReadInts, second: ReadInts, supply: ReadFloats) -> None:
        edges, nodes = first.shape[0], supply.shape[0]
        self.first, self.second, self.supply = first, second, np.array(supply)
        self.start, self.incident = counting_sort(np.append(first, second), nodes)
        self.degree, self.is_taken = np.diff(self.start), np.zeros(edges, np.int8)
        lists = np.zeros((5, edges), np.int32)
        self.step_edge, self.step_node, self.chain, self.tail, self.head = lists
        self.direction, self.offset = np.zeros((2, edges))
        for leaf in range(nodes):
            node: Index = leaf
            while self.degree[node] == 1:
                self.degree[node] = 0
                other = self.take_edge(node, self.start[node], self.supply[node])
                self.supply[other], self.supply[node] = self.supply[other] + self.supply[node], 0.0
                self.degree[other] -= 1
                node = other
        self.leaves = self.steps
        self.direction[:] = 0.0
        for rings_too in range(2):
            for node in range(nodes):
                if self.degree[node] > 2 or (rings_too and self.degree[node] == 2):
                    self.trace_chains_from(node)
        self.tail, self.head = self.tail[: self.count], self.head[: self.count]

    @cython.cfunc
    def take_edge(self, node: Index, at: Index, amount: Real) -> Index:
        """Send an amount over the node's next edge from place `at`. Returns the other end."""
        edges = self.first.shape[0]
        while self.is_taken[self.incident[at] % edges]:
            at += 1
        edge = self.incident[at] % edges
        self.direction[edge] = 1.0 if self.incident[at] < edges else -1.0
        self.offset[edge], self.chain[edge] = self.direction[edge] * amount, self.count
        self.is_taken[edge] = True
        self.step_edge[self.steps], self.step_node[self.steps] = edge, node
        self.steps += 1
        return self.first[edge] + self.second[edge] - node

    @cython.cfunc
    def trace_chains_from(self, junction: Index) -> cython.void:
        for at in range(self.start[junction], self.start[junction + 1]):
            if self.is_taken[self.incident[at] % self.first.shape[0]]:
                continue
            gathered: Real = 0.0
            node = self.take_edge(junction, at, gathered)
            while self.degree[node] == 2 and node != junction:
                gathered, self.supply[node], self.degree[node] = (
                    gathered + self.supply[node],
                    0.0,
                    0,
                )
                node = self.take_edge(node, self.start[node], gathered)
            self.supply[node] += gathered
            self.tail[self.count], self.head[self.count] = junction, node
            self.count += 1

    def extend_potentials(self, potential: Floats, least: ReadFloats, most: ReadFloats) -> None:
        """From the junctions to all nodes. The drop along each edge must be within these limits."""
        missing: Floats = np.take(potential, self.tail) - np.take(potential, self.head)
        for step in range(self.leaves, self.steps):
            edge = self.step_edge[step]
            missing[self.chain[edge]] -= self.direction[edge] * min(
                max(0.0, least[edge]), most[edge]
            )
        for step in range(self.leaves, self.steps):
            edge, node = self.step_edge[step], self.step_node[step]
            chain, sign = self.chain[edge], self.direction[edge]
            counted = min(max(0.0, least[edge]), most[edge])
            drop = min(max(counted + sign * missing[chain], least[edge]), most[edge])
            missing[chain] -= sign * (drop - counted)
            other = self.first[edge] + self.second[edge] - node
            if other != self.head[chain]:
                potential[other] = potential[node] - sign * drop
        for step in range(self.leaves - 1, -1, -1):
            edge, node = self.step_edge[step], self.step_node[step]
            drop = min(max(0.0, least[edge]), most[edge])
            other = self.first[edge] + self.second[edge] - node
            potential[node] = potential[other] + (drop if node == self.first[edge] else -drop)
