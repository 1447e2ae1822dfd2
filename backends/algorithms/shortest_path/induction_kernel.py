"""Tomizawa's induction (Networks 1, 1971, section 7): solving a growing partial network.

The partial network has the nodes on routes from the first k sources to the first l sinks. Its
reduced costs stay non-negative, so its flow is always the cheapest for the amounts shipped.

Routes are those of the residual network at the start. No arc leads from a node that the first k
sources reach to one that they do not. So the nodes that come with a new source have no arcs in
from the partial network, and potentials can always be found that suit their arcs out. The same
holds in reverse for a new sink.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.shortest_path.residual_kernel import (
    Residual,
    reduced_cost,
    tail_of,
)
from cython.cimports.hitchcock.backends.algorithms.shortest_path.search_kernel import Search
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
from cython.cimports.hitchcock.backends.native.types import Bytes, Flag, Floats, Index, Ints, Real
from cython.cimports.libc.math import INFINITY

# The two sides, as bits: an admitted source reaches the node, or it reaches an admitted sink.
SOURCE_SIDE = cython.declare(cython.int, 1)
SINK_SIDE = cython.declare(cython.int, 2)
BOTH_SIDES = cython.declare(cython.int, 3)


@cython.final
@cython.cclass
class Induction:
    """Admits sources and sinks in the order of their numbers. `finish` must be called at the end.

    Nodes outside the partial network are excluded from searches. A sink's deficit is withheld
    until it is admitted, so before that it can only be a transshipment node.
    """

    network: Residual
    search: Search
    withheld: Floats
    withheld_count: Index
    sides: Bytes
    queue: Ints
    new_nodes: Ints
    new_count: Index
    is_pending: Bytes  # a new node that has no potential yet
    slack: Floats  # how far a new node's potential can move before a reduced cost reaches zero
    heap_key: Floats
    heap_node: Ints
    is_blocked: Flag  # the source reaches no admitted sink that still has a deficit
    size: Index  # the number of nodes in the partial network
    source = cython.declare(Index, visibility="readonly")  # the last one admitted
    sink = cython.declare(Index, visibility="readonly")
    is_finished = cython.declare(Flag, visibility="readonly")

    # Totals for the log.
    partial_networks = cython.declare(cython.longlong, visibility="readonly")
    partial_nodes = cython.declare(cython.longlong, visibility="readonly")

    def __init__(self, network: Residual, search: Search) -> None:
        self.network, self.search = network, search
        self.source, self.sink = -1, -1
        self.sides, self.is_pending = np.zeros((2, network.nodes), np.int8)
        self.queue, self.new_nodes = np.empty((2, network.nodes), np.int32)
        self.withheld, self.slack = np.zeros((2, network.nodes))
        self.heap_key = np.empty(network.nodes + 2 * network.arcs + 1)
        self.heap_node = np.empty(network.nodes + 2 * network.arcs + 1, np.int32)
        for node in range(network.nodes):
            network.is_excluded[node] = True
            if network.excess[node] < 0:
                self.withheld[node], network.excess[node] = network.excess[node], 0.0
        self.withheld_count, network.sink_count = network.sink_count, 0

    def advance(self, most_paths: Index, most_work: Index) -> int:
        """Augment and admit until the end or a limit. Returns the number of paths."""
        network = self.network
        paths: Index = 0
        network.work = 0
        with cython.nogil:
            while paths < most_paths and network.work < most_work and not self.is_finished:
                network.work += 1
                if self.source < 0 or not network.is_source(self.source):
                    self.is_finished = not self.admit_next_source(network)
                elif network.sink_count and not self.is_blocked:
                    self.is_blocked = not self.ship(network)
                    paths += not self.is_blocked
                elif self.withheld_count:
                    self.admit_next_sink(network)
                elif network.sink_count:
                    network.abandon(self.source)
                else:
                    self.is_finished = True
        return paths

    def finish(self) -> None:
        """Extend the partial network to the whole one, so that every node has a valid potential.

        The nodes added here carry no new flow, and keep their potentials if they can.
        """
        network = self.network
        side: cython.int
        for side in (SOURCE_SIDE, SINK_SIDE):
            self.new_count = 0
            for node in range(network.nodes):
                if not self.sides[node] & side:
                    self.mark(node, side)
            self.add_new_nodes(network, side, 0.0)
        for node in range(network.nodes):
            network.excess[node] += self.withheld[node]
            self.withheld[node] = 0.0
        network.sink_count, self.withheld_count = network.sink_count + self.withheld_count, 0

    @cython.cfunc
    @cython.nogil
    def ship(self, network: Residual) -> Flag:
        """Augment along a shortest path of the partial network. Returns whether there is one."""
        if network.is_excluded[self.source]:
            return False
        sink = self.search.find_path(network, self.source)
        if sink >= 0:
            network.augment(self.source, sink)
        return sink >= 0

    @cython.cfunc
    @cython.nogil
    def admit_next_source(self, network: Residual) -> Flag:
        """Returns whether there is another source."""
        for node in range(self.source + 1, network.nodes):
            if network.is_source(node):
                self.source = node
                self.admit(network, node, SOURCE_SIDE)
                return True
        return False

    @cython.cfunc
    @cython.nogil
    def admit_next_sink(self, network: Residual) -> cython.void:
        self.sink += 1
        while self.withheld[self.sink] == 0:
            self.sink += 1
        network.excess[self.sink], self.withheld[self.sink] = self.withheld[self.sink], 0.0
        network.sink_count += 1
        self.withheld_count -= 1
        self.admit(network, self.sink, SINK_SIDE)

    @cython.cfunc
    @cython.nogil
    def admit(self, network: Residual, terminal: Index, side: cython.int) -> cython.void:
        self.find_new_nodes(network, terminal, side)
        self.add_new_nodes(network, side, INFINITY)
        self.is_blocked = False
        if self.sink >= 0:
            self.partial_networks += 1
            self.partial_nodes += self.size

    @cython.cfunc
    @cython.nogil
    def find_new_nodes(self, network: Residual, terminal: Index, side: cython.int) -> cython.void:
        """Mark what a new source reaches, or what reaches a new sink.

        The nodes not marked before were outside the partial network, so their arcs are unchanged.
        """
        self.new_count = 0
        if self.sides[terminal] & side:
            return
        self.mark(terminal, side)
        self.queue[0] = terminal
        queued: Index = 1
        scanned: Index = 0
        while scanned < queued:
            node = self.queue[scanned]
            scanned += 1
            network.work += network.start[node + 1] - network.start[node]
            for arc in range(network.start[node], network.start[node + 1]):
                other = network.head[arc]
                has_capacity: Flag = network.capacity[_oriented(network, arc, side)] > 0
                if has_capacity and not self.sides[other] & side:
                    self.mark(other, side)
                    self.queue[queued] = other
                    queued += 1

    @cython.cfunc
    @cython.nogil
    def mark(self, node: Index, side: cython.int) -> cython.void:
        """A node that is marked from both sides lies on a route, and joins the partial network."""
        self.sides[node] |= side
        if self.sides[node] == BOTH_SIDES:
            self.new_nodes[self.new_count], self.is_pending[node] = node, True
            self.new_count += 1

    @cython.cfunc
    @cython.nogil
    def add_new_nodes(self, network: Residual, side: cython.int, most_slack: Real) -> cython.void:
        """Set the potentials that just keep the new nodes' reduced costs non-negative.

        On the source side that is the least `cost + potential[head]` over a node's arcs out. On
        the sink side it is the greatest `potential[tail] - cost` over its arcs in. The paper's
        potentials have the opposite sign.
        """
        for at in range(self.new_count):
            node = self.new_nodes[at]
            self.slack[node] = min(self.slack_to_old_nodes(network, node, side), most_slack)
        self.propagate_slack(network, side)
        for at in range(self.new_count):
            node = self.new_nodes[at]
            network.potential[node] += self.slack[node] * (1 if side == SOURCE_SIDE else -1)
            network.is_excluded[node] = network.cut[node] != 0
        self.size += self.new_count

    @cython.cfunc
    @cython.nogil
    def slack_to_old_nodes(self, network: Residual, node: Index, side: cython.int) -> Real:
        """The least reduced cost of an arc between this new node and the partial network."""
        least: Real = INFINITY
        network.work += network.start[node + 1] - network.start[node]
        for arc in range(network.start[node], network.start[node + 1]):
            link = _oriented(network, arc, side)
            if network.capacity[link] > 0 and not network.is_excluded[network.head[arc]]:
                least = min(least, reduced_cost(network, tail_of(network, link), link))
        return least

    @cython.cfunc
    @cython.nogil
    def propagate_slack(self, network: Residual, side: cython.int) -> cython.void:
        """Dijkstra's search among the new nodes, whose arcs still suit their first potentials."""
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_node[0])
        heap_size: Index = 0
        for at in range(self.new_count):
            node = self.new_nodes[at]
            if self.slack[node] < INFINITY:
                heap_push(key, item, heap_size, self.slack[node], node)
                heap_size += 1
        largest: Real = 0.0
        while heap_size:
            node = heap_pop(key, item, heap_size)
            heap_size -= 1
            if not self.is_pending[node]:
                continue
            self.is_pending[node], largest = False, self.slack[node]
            for arc in range(network.start[node], network.start[node + 1]):
                other, link = network.head[arc], _oriented(network, network.reverse[arc], side)
                if self.is_pending[other] and network.capacity[link] > 0:
                    label = largest + max(reduced_cost(network, tail_of(network, link), link), 0.0)
                    if label < self.slack[other]:
                        self.slack[other] = label
                        heap_push(key, item, heap_size, label, other)
                        heap_size += 1
        # No arc bounds the other new nodes. They move as far as any, which suits all their arcs.
        for at in range(self.new_count):
            node = self.new_nodes[at]
            if self.is_pending[node]:
                self.slack[node], self.is_pending[node] = largest, False


@cython.cfunc
@cython.nogil
@cython.inline
def _oriented(network: Residual, arc: Index, side: cython.int) -> Index:
    """The arc itself on the source side, and its reverse on the sink side."""
    return arc if side == SOURCE_SIDE else network.reverse[arc]
