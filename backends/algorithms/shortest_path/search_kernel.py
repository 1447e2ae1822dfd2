"""The plain method: successive shortest paths, each found by Dijkstra's search.

N. Tomizawa, "On some techniques useful for solution of transportation network problems",
Networks 1 (1971), 173-194, without the techniques of its sections 6 and 7.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.shortest_path.residual_kernel import Residual
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
from cython.cimports.hitchcock.backends.native.types import Flag, Index, Real
from cython.cimports.libc.math import INFINITY


@cython.cclass
class Search:
    """A method of finding one shortest path: `Dijkstra`, or the paper's `Reduction`."""

    def find_path(self, network: Residual, source: Index) -> Index:
        """Return the sink nearest to `source`, or -1 if it reaches none.

        The path is left in `network.predecessor`. The potentials change so that its arcs have
        zero reduced cost, and no reduced cost becomes negative.
        """
        return -1


@cython.cclass
class PlainMethod:
    """Ships from each source in turn to its nearest sinks, in the whole network."""

    def __init__(self, network: Residual, search: Search) -> None:
        self.network, self.search, self.source = network, search, 0

    def advance(self, most_paths: Index, most_work: Index) -> int:
        """Augment until the end or a limit. Returns the number of paths."""
        network = self.network
        paths: Index = 0
        network.work = 0
        with cython.nogil:
            while paths < most_paths and network.work < most_work:
                self.source = network.next_source(self.source)
                if self.source == network.nodes or not network.sink_count:
                    self.is_finished = True
                    break
                paths += self.ship(most_paths - paths)
        return paths

    def ship(self, most_paths: Index) -> Index:
        """One step, which here is one search from `source`. Returns the number of paths."""
        sink: Index = self.search.find_path(self.network, self.source)
        if sink >= 0:
            self.network.augment(self.source, sink)
        else:
            self.network.abandon(self.source)
        return sink >= 0


@cython.final
@cython.cclass
class Dijkstra(Search):
    """Dijkstra's search on reduced costs, which stops at the first sink."""

    def __init__(self, network: Residual) -> None:
        self.distance = np.full(network.nodes, INFINITY)
        self.reached, self.queue = np.empty((2, network.nodes), np.int32)
        self.is_settled = np.zeros(network.nodes, np.int8)
        self.reached_count = self.settled = self.scanned = self.heap_size = 0
        self.heap_key = np.empty(2 * network.arcs + 1)
        self.heap_node = np.empty(2 * network.arcs + 1, np.int32)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_path(self, network: Residual, source: Index) -> Index:
        self.begin_at(source)
        sink = self.find_nearest_sink(network, True)
        self.update_potentials(network, self.distance[sink] if sink >= 0 else 0.0)
        return sink

    def begin_at(self, source: Index) -> cython.void:
        self.distance[source], self.reached[self.reached_count] = 0.0, source
        self.reached_count += 1
        self.settle(source)

    def settle(self, node: Index) -> cython.void:
        self.queue[self.settled], self.is_settled[node] = node, True
        self.settled += 1

    def find_nearest_sink(self, network: Residual, is_last: Flag) -> Index:
        """Returns it, or -1 if there is none. Unless it `is_last`, another call finds the next.

        The head of an arc of zero reduced cost is settled at once, without the heap.
        """
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_node[0])
        heap_size = self.heap_size
        sink_distance: Real = INFINITY  # the least label of any sink so far
        while True:
            while self.scanned == self.settled:
                if not heap_size:
                    return -1
                node: Index = heap_pop(key, item, heap_size)
                heap_size -= 1
                if is_last and network.excess[node] < 0:
                    return node
                if not self.is_settled[node]:
                    self.settle(node)
            node = self.queue[self.scanned]
            self.scanned += 1
            here, potential = self.distance[node], network.potential[node]
            network.work += network.start[node + 1] - network.start[node]
            for arc in range(network.start[node], network.start[node + 1]):
                if not network.capacity[arc] > 0:
                    continue
                head = network.head[arc]
                reduced: Real = network.cost[arc] + (network.potential[head] - potential)
                label: Real = here + max(reduced, 0.0)
                if not label < min(self.distance[head], sink_distance) or network.is_excluded[head]:
                    continue
                if self.distance[head] == INFINITY:
                    self.reached[self.reached_count] = head
                    self.reached_count += 1
                self.distance[head], network.predecessor[head] = label, arc
                if is_last and network.excess[head] < 0:
                    if label == here:
                        return head
                    sink_distance = label
                if label == here:
                    self.settle(head)
                else:
                    heap_push(key, item, heap_size, label, head)
                    heap_size += 1
            if not is_last and network.excess[node] < 0:
                self.heap_size = heap_size
                return node

    def update_potentials(self, network: Residual, sink_distance: Real) -> cython.void:
        """Raise the nodes that are nearer than the sink, and clear the labels.

        The paper shifts all the other nodes instead, which yields the same reduced costs.
        """
        for at in range(self.reached_count):
            node = self.reached[at]
            network.potential[node] += max(sink_distance - self.distance[node], 0.0)
            self.distance[node], self.is_settled[node] = INFINITY, False
        self.reached_count = self.settled = self.scanned = self.heap_size = 0
