"""Tomizawa's reduction (Networks 1, 1971, section 6): shortest paths on a contracted network.

A residual arc is free if its reduced cost is zero. Three kinds of set become one node each: all
that the source reaches over free arcs, all that reaches a sink over them, and each other strong
component of the free arcs.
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
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    Floats,
    Index,
    Ints,
    Real,
    inexact_size,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

POTENTIAL_NOISE = cython.declare(Real, tolerances.POTENTIAL_NOISE)
SOURCE_SET = cython.declare(Index, 0)
SINK_SET = cython.declare(Index, 1)


@cython.final
@cython.cclass
class Reduction(Search):
    """Contracts the network anew for each path. The arrays describe the last contraction."""

    # The nodes of set s are members[first_member[s] : first_member[s + 1]].
    set_of = cython.declare(Ints, visibility="readonly")  # -1 for an excluded node
    set_count: Index
    members: Ints
    member_count: Index
    first_member: Ints

    # The contracted arcs that leave set s are first_arc[s] to first_arc[s + 1].
    first_arc: Ints
    arc_head: Ints
    arc_length: Floats
    original_arc: Ints
    latest_arc_into: Ints

    # Tarjan's search for strong components.
    preorder: Ints
    low_link: Ints
    next_arc: Ints
    path: Ints
    stack: Ints

    # Dijkstra's search over the sets, and the breadth-first search within one.
    distance: Floats
    entering_arc: Ints  # the residual arc by which the shortest path enters each set
    is_settled: Bytes
    heap_key: Floats
    heap_set: Ints
    queue: Ints
    is_queued: Bytes

    # Totals for the log.
    free_paths = cython.declare(cython.longlong, visibility="readonly")
    contractions = cython.declare(cython.longlong, visibility="readonly")
    nodes_before = cython.declare(cython.longlong, visibility="readonly")
    nodes_after = cython.declare(cython.longlong, visibility="readonly")

    def __init__(self, network: Residual) -> None:
        nodes, arcs = network.nodes + 1, 2 * network.arcs + 1
        self.set_of = np.full(network.nodes, -1, np.int32)
        self.members, self.first_member, self.first_arc = np.empty((3, nodes), np.int32)
        self.latest_arc_into, self.entering_arc, self.queue = np.empty((3, nodes), np.int32)
        self.preorder, self.low_link, self.next_arc = np.empty((3, nodes), np.int32)
        self.path, self.stack = np.empty((2, nodes), np.int32)
        self.arc_head, self.original_arc, self.heap_set = np.empty((3, arcs), np.int32)
        self.arc_length, self.heap_key = np.empty((2, arcs))
        self.distance = np.empty(nodes)
        self.is_settled, self.is_queued = np.zeros((2, nodes), np.int8)

    def contracted_arcs(self) -> list:
        """The last contracted network, as (tail set, head set, length) for each arc."""
        return [
            (tail, self.arc_head[arc], self.arc_length[arc])
            for tail in range(self.set_count)
            for arc in range(self.first_arc[tail], self.first_arc[tail + 1])
        ]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def find_path(self, network: Residual, source: Index) -> Index:
        self.clear_sets()
        sink = self.contract_source_set(network, source)
        if sink >= 0:  # a path of free arcs is a shortest one
            self.free_paths += 1
            return sink
        self.contract_sink_set(network)
        self.contract_strong_components(network)
        self.keep_cheapest_arcs(network)
        self.contractions += 1
        self.nodes_before += self.member_count
        self.nodes_after += self.set_count
        if not self.find_distances():
            return -1
        sink = self.expand_path(network)
        self.update_potentials(network)
        return sink

    @cython.cfunc
    @cython.nogil
    def clear_sets(self) -> cython.void:
        for at in range(self.member_count):
            self.set_of[self.members[at]] = -1
        self.set_count, self.member_count, self.first_member[0] = 0, 0, 0

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def add_member(self, node: Index) -> cython.void:
        self.set_of[node], self.members[self.member_count] = self.set_count, node
        self.member_count += 1

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def close_set(self) -> cython.void:
        self.set_count += 1
        self.first_member[self.set_count] = self.member_count

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def needs_set(self, network: Residual, node: Index) -> Flag:
        return self.set_of[node] < 0 and not network.is_excluded[node]

    @cython.cfunc
    @cython.nogil
    def contract_source_set(self, network: Residual, source: Index) -> Index:
        """Collect what the source reaches over free arcs. Returns a sink among it, or else -1."""
        self.add_member(source)
        scanned: Index = 0
        while scanned < self.member_count:
            node = self.members[scanned]
            scanned += 1
            network.work += network.start[node + 1] - network.start[node]
            for arc in range(network.start[node], network.start[node + 1]):
                head = network.head[arc]
                if self.needs_set(network, head) and _is_free(network, node, arc):
                    self.add_member(head)
                    network.predecessor[head] = arc
                    if network.excess[head] < 0:
                        return head
        self.close_set()
        return -1

    @cython.cfunc
    @cython.nogil
    def contract_sink_set(self, network: Residual) -> cython.void:
        """Collect the sinks, and what reaches one of them over free arcs."""
        scanned = self.member_count
        for node in range(network.nodes):
            if network.excess[node] < 0 and self.needs_set(network, node):
                self.add_member(node)
        while scanned < self.member_count:
            node = self.members[scanned]
            scanned += 1
            for arc in range(network.start[node], network.start[node + 1]):
                tail = network.head[arc]
                if self.needs_set(network, tail) and _is_free(network, tail, network.reverse[arc]):
                    self.add_member(tail)
        self.close_set()

    @cython.cfunc
    @cython.nogil
    def contract_strong_components(self, network: Residual) -> cython.void:
        for node in range(network.nodes):
            self.preorder[node], self.next_arc[node] = -1, network.start[node]
        for node in range(network.nodes):
            if self.needs_set(network, node):
                self.contract_components_below(network, node)

    @cython.cfunc
    @cython.nogil
    def contract_components_below(self, network: Residual, root: Index) -> cython.void:
        """Tarjan's depth-first search over the free arcs, with `path` in place of recursion."""
        self.path[0] = root
        depth: Index = 0
        visited: Index = 0
        stacked: Index = 0
        while depth >= 0:
            node = self.path[depth]
            if self.preorder[node] < 0:
                self.preorder[node], self.low_link[node] = visited, visited
                self.stack[stacked] = node
                visited, stacked = visited + 1, stacked + 1
            child = self.next_child(network, node)
            if child >= 0:
                depth += 1
                self.path[depth] = child
                continue
            depth -= 1
            if self.low_link[node] == self.preorder[node]:
                while self.set_of[node] < 0:
                    stacked -= 1
                    self.add_member(self.stack[stacked])
                self.close_set()
            else:
                parent = self.path[depth]
                self.low_link[parent] = min(self.low_link[parent], self.low_link[node])

    @cython.cfunc
    @cython.nogil
    def next_child(self, network: Residual, node: Index) -> Index:
        """The next unvisited head of a free arc, or -1. Visited heads lower the node's low link."""
        for arc in range(self.next_arc[node], network.start[node + 1]):
            head = network.head[arc]
            if _is_free(network, node, arc) and self.needs_set(network, head):
                if self.preorder[head] < 0:
                    self.next_arc[node] = arc + 1
                    return head
                self.low_link[node] = min(self.low_link[node], self.preorder[head])
        return -1

    @cython.cfunc
    @cython.nogil
    def keep_cheapest_arcs(self, network: Residual) -> cython.void:
        """From each set to each other, keep the residual arc of least reduced cost."""
        count: Index = 0
        network.work += network.nodes
        for head in range(self.set_count):
            self.latest_arc_into[head] = -1
        for tail in range(self.set_count):
            self.first_arc[tail] = count
            for at in range(self.first_member[tail], self.first_member[tail + 1]):
                node = self.members[at]
                network.work += network.start[node + 1] - network.start[node]
                for arc in range(network.start[node], network.start[node + 1]):
                    head = self.set_of[network.head[arc]]
                    if head < 0 or head == tail or network.capacity[arc] <= 0:
                        continue
                    length: Real = _length(network, node, arc)
                    kept: Index = self.latest_arc_into[head]
                    if kept < self.first_arc[tail]:
                        kept, count = count, count + 1
                        self.latest_arc_into[head], self.arc_head[kept] = kept, head
                    elif length >= self.arc_length[kept]:
                        continue
                    self.arc_length[kept], self.original_arc[kept] = length, arc
        self.first_arc[self.set_count] = count

    @cython.cfunc
    @cython.nogil
    def find_distances(self) -> Flag:
        """Dijkstra's search on the contracted network. Returns whether it reaches the sink set."""
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_set[0])
        for tail in range(self.set_count):
            self.distance[tail], self.is_settled[tail] = INFINITY, False
        self.distance[SOURCE_SET] = 0.0
        heap_push(key, item, 0, 0.0, SOURCE_SET)
        heap_size: Index = 1
        while heap_size:
            tail = heap_pop(key, item, heap_size)
            heap_size -= 1
            if tail == SINK_SET:
                return True
            if self.is_settled[tail]:
                continue
            self.is_settled[tail] = True
            for arc in range(self.first_arc[tail], self.first_arc[tail + 1]):
                head, label = self.arc_head[arc], self.distance[tail] + self.arc_length[arc]
                if label < self.distance[head]:
                    self.distance[head], self.entering_arc[head] = label, self.original_arc[arc]
                    heap_push(key, item, heap_size, label, head)
                    heap_size += 1
        return False

    @cython.cfunc
    @cython.nogil
    def expand_path(self, network: Residual) -> Index:
        """Join the path's arcs by free arcs within each set. Returns the sink at its end.

        The source set has its predecessors already.
        """
        arc = self.entering_arc[SINK_SET]
        sink = self.cross_set(network, arc, -1)
        last = tail_of(network, arc)
        while self.set_of[last] != SOURCE_SET:
            arc = self.entering_arc[self.set_of[last]]
            self.cross_set(network, arc, last)
            last = tail_of(network, arc)
        return sink

    @cython.cfunc
    @cython.nogil
    def cross_set(self, network: Residual, entering: Index, last: Index) -> Index:
        """Set predecessors from the arc `entering` a set to its node `last`, or to a sink.

        Returns the node reached. By the definition of the sets, free arcs lead there.
        """
        node: Index = network.head[entering]
        self.queue[0], self.is_queued[node], network.predecessor[node] = node, True, entering
        queued: Index = 1
        scanned: Index = 0
        while node != last and network.excess[node] >= 0:
            for arc in range(network.start[node], network.start[node + 1]):
                head = network.head[arc]
                is_new: Flag = self.set_of[head] == self.set_of[node] and not self.is_queued[head]
                if is_new and _is_free(network, node, arc):
                    self.queue[queued], self.is_queued[head] = head, True
                    network.predecessor[head] = arc
                    queued += 1
            scanned += 1
            node = self.queue[scanned]
        for at in range(queued):
            self.is_queued[self.queue[at]] = False
        return node

    @cython.cfunc
    @cython.nogil
    def update_potentials(self, network: Residual) -> cython.void:
        """Every node has the distance of its set. Those nearer than the sink are raised."""
        for at in range(self.member_count):
            node = self.members[at]
            distance = self.distance[self.set_of[node]]
            network.potential[node] += max(self.distance[SINK_SET] - distance, 0.0)


@cython.cfunc
@cython.nogil
@cython.inline
def _length(network: Residual, tail: Index, arc: Index) -> Real:
    """The arc's reduced cost, or zero if that is only the rounding of its potentials."""
    reduced = reduced_cost(network, tail, arc)
    here, there = network.potential[tail], network.potential[network.head[arc]]
    if reduced > POTENTIAL_NOISE * (fabs(here) + fabs(there)):
        return reduced
    # Whole potentials carry no rounding, however large they are.
    noise = POTENTIAL_NOISE * (inexact_size(here) + inexact_size(there))
    return reduced if reduced > noise else 0.0


@cython.cfunc
@cython.nogil
@cython.inline
def _is_free(network: Residual, tail: Index, arc: Index) -> Flag:
    return network.capacity[arc] > 0 and _length(network, tail, arc) == 0
