"""Dijkstra's search from one source, whose tree of shortest paths serves every sink at once."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Floats,
    Index,
    Ints,
    ReadInts,
    ReadSpaced,
    Real,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY

from hitchcock.backends.native.arrays_kernel import counting_sort


@cython.final
@cython.cclass
class PathTree:
    """No cost may be negative. The search ends when it has settled every node with a demand."""

    demand: ReadSpaced
    start: Ints
    arc: Ints  # sorted by tail, as are their heads and costs
    head: Ints
    cost: Floats
    predecessor: Ints
    parent: Ints
    order: Ints  # the settled nodes
    settled: Index
    is_settled: Bytes
    heap_key: Floats
    heap_node: Ints
    heap_size: Index
    distance = cython.declare(Floats, visibility="readonly")
    radius = cython.declare(Real, visibility="readonly")  # the distance of the last settled node
    unserved = cython.declare(Index, visibility="readonly")

    def __init__(
        self, tail: ReadInts, head: ReadInts, cost: ReadSpaced, demand: ReadSpaced, source: Index
    ) -> None:
        nodes, arcs = demand.shape[0], tail.shape[0]
        self.demand = demand
        self.start, self.arc = counting_sort(tail, nodes)
        self.head, self.cost = np.empty(arcs, np.int32), np.empty(arcs)
        for at in range(arcs):
            self.head[at], self.cost[at] = head[self.arc[at]], cost[self.arc[at]]
        for node in range(nodes):
            self.unserved += demand[node] > 0
        self.distance, self.is_settled = np.full(nodes, INFINITY), np.zeros(nodes, np.int8)
        self.predecessor, self.parent, self.order = np.empty((3, nodes), np.int32)
        self.heap_key, self.heap_node = np.empty(arcs + 2), np.empty(arcs + 2, np.int32)
        self.distance[source], self.heap_key[0], self.heap_node[0] = 0.0, 0.0, source
        self.heap_size, self.order[0] = 1, source

    @property
    def is_finished(self) -> bool:
        return not (self.unserved and self.heap_size)

    def grow(self, most_sinks: Index, most_work: Index) -> int:
        """Settle nodes until the end or a limit. Returns the number of sinks among them."""
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_node[0])
        before: Index = self.unserved
        with cython.nogil:
            while self.heap_size and self.unserved > max(before - most_sinks, 0) and most_work > 0:
                node: Index = heap_pop(key, item, self.heap_size)
                self.heap_size -= 1
                if self.is_settled[node]:
                    continue
                self.order[self.settled], self.is_settled[node] = node, True
                self.settled, self.radius = self.settled + 1, self.distance[node]
                self.unserved -= self.demand[node] > 0
                most_work -= 1 + self.start[node + 1] - self.start[node]
                for at in range(self.start[node], self.start[node + 1]):
                    head, label = self.head[at], self.radius + self.cost[at]
                    if label < self.distance[head]:
                        self.distance[head], self.predecessor[head] = label, at
                        self.parent[head] = node
                        heap_push(key, item, self.heap_size, label, head)
                        self.heap_size += 1
        return before - self.unserved

    def flow(self) -> Any:
        """Each tree arc carries the demand of all the nodes below it."""
        flow: Floats = np.zeros(self.arc.shape[0])
        below: Floats = np.array(self.demand)
        lost: Floats = np.zeros(below.shape[0])
        for at in range(self.settled - 1, 0, -1):
            node = self.order[at]
            if below[node] != 0:
                parent = self.parent[node]
                lost[parent] += lost[node] + two_sum_error(below[parent], below[node])
                below[parent] += below[node]
        below[self.order[0]] = 0.0
        for node in range(below.shape[0]):  # in the order of memory
            if below[node] != 0 and self.is_settled[node]:
                flow[self.arc[self.predecessor[node]]] = below[node] + lost[node]
        return np.asarray(flow)
