"""Goldberg and Tarjan's push-relabel method, with Cherkassky and Goldberg's heuristics.

A node's label is at most its distance from a deficit in the residual network. Global relabelling
makes the labels exact now and then, and a gap in the labels shows that the nodes above it reach no
deficit. Excess moves by Goldberg's partial augmentations. At first the nodes are discharged in
waves from the highest label to the lowest, which suits short paths; later, always the highest.
"""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.forms.residual_arc import Arc, push
from cython.cimports.hitchcock.backends.forms.residual_graph_kernel import ResidualGraph
from cython.cimports.hitchcock.backends.native.buckets import Buckets, enlist, unlist
from cython.cimports.hitchcock.backends.native.types import Flag, Index, Ints, Longs

# Flow is pushed along up to so many arcs at once, which saves queueing the nodes between.
LONGEST_PATH = cython.declare(Index, 4)
# Up to so many global relabellings, nodes are discharged in waves down the labels. After that,
# the highest active node always goes first.
UPDATES_IN_WAVES = cython.declare(Index, 2)
NOT_ACTIVE = cython.declare(cython.int, -2)
# Toward the next global relabelling, a relabel counts as so many arcs beside those that it scans.
RELABEL_WORK = cython.declare(Index, 12)


@cython.final
@cython.cclass
class Preflow:
    """Moves the graph's excesses to its deficits, as far as they can go.

    No flow enters the node `barred`. A node that reaches no deficit has the label `nodes`.
    """

    graph: ResidualGraph
    arc: cython.pointer[Arc]
    start: Ints
    excess: Longs
    nodes: Index
    barred: Index
    label: Ints
    current: Ints  # each node's first arc that may be admissible
    # For each label, a stack of its active nodes, and a doubly linked list of all its nodes.
    first_active: Ints
    next_active: Ints
    first: Ints
    after: Ints
    before: Ints
    buckets: Buckets
    queue: Ints
    path: Ints
    highest_active: Index
    highest: Index
    wave: Index  # the label whose nodes are being discharged
    updates: Index
    work: Index
    update_due: Index  # the work at which the next global relabelling is
    update_interval: Index
    is_finished = cython.declare(Flag, visibility="readonly")

    def __init__(self, graph: ResidualGraph, barred: Index = -1) -> None:
        self.graph, self.arc, self.start, self.excess = graph, graph.arc, graph.start, graph.excess
        self.nodes, self.barred = graph.nodes, barred
        lists = np.empty((8, self.nodes + 1), np.int32)
        self.label, self.current, self.first_active, self.next_active = lists[:4]
        self.first, self.after, self.before, self.queue = lists[4:]
        self.buckets = Buckets(
            cython.address(self.first[0]),
            cython.address(self.after[0]),
            cython.address(self.before[0]),
        )
        self.path = np.empty(LONGEST_PATH, np.int32)
        self.update_interval = 12 * self.nodes + self.start[self.nodes]

    def saturate_arcs_from(self, source: Index) -> None:
        for arc in range(self.start[source], self.start[source + 1]):
            self.excess[self.arc[arc].head] += self.arc[arc].residual
            self.excess[source] -= self.arc[arc].residual
            push(self.arc, arc, self.arc[arc].residual)

    def advance(self, most_discharges: Index, most_work: Index) -> int:
        """Discharge nodes until the end or a limit. Returns how many."""
        discharges: Index = 0
        most_work += self.work
        with cython.nogil:
            while self.work + discharges < most_work:
                if self.work >= self.update_due:
                    self.relabel_globally()
                if self.updates > UPDATES_IN_WAVES or self.wave < 0:
                    self.wave, self.highest_active = max(self.wave, self.highest_active), -1
                while self.wave >= 0 and self.first_active[self.wave] < 0:
                    self.wave -= 1
                if self.wave < 0 <= self.highest_active:
                    continue
                self.is_finished = self.wave < 0
                if self.is_finished or discharges == most_discharges:
                    break
                node = self.first_active[self.wave]
                self.first_active[self.wave] = self.next_active[node]
                self.next_active[node] = NOT_ACTIVE
                if self.label[node] == self.wave:
                    self.discharge(node)
                    discharges += 1
                elif self.label[node] < self.nodes:  # it was relabelled on another's path
                    self.activate(node)
        return discharges

    @cython.cfunc
    @cython.nogil
    def discharge(self, node: Index) -> cython.void:
        """Augment along short admissible paths, until the excess is gone or cannot go."""
        while self.excess[node] > 0 and self.label[node] < self.nodes:
            self.augment(node, self.find_path(node))

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def find_path(self, first: Index) -> Index:
        """Advance along admissible arcs; at a dead end, relabel and retreat. Returns the length."""
        length: Index = 0
        tip = first
        while self.label[first] < self.nodes:
            below = self.label[tip] - 1
            for arc in range(self.current[tip], self.start[tip + 1]):
                if (self.label[self.arc[arc].head] == below) & (self.arc[arc].residual > 0):
                    self.current[tip] = self.path[length] = arc
                    tip, length = self.arc[arc].head, length + 1
                    if length == LONGEST_PATH or self.excess[tip]:
                        return length
                    break
            else:
                self.relabel(tip)
                length = max(length - 1, 0)
                tip = self.arc[self.path[length - 1]].head if length else first
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def augment(self, node: Index, length: Index) -> cython.void:
        """Each node of the path pushes on as much as it can."""
        for at in range(length):
            arc = self.path[at]
            head, amount = self.arc[arc].head, min(self.excess[node], self.arc[arc].residual)
            push(self.arc, arc, amount)
            self.excess[node] -= amount
            self.excess[head] += amount
            if at and self.excess[node] > 0:
                self.activate(node)
            node = head
        if length and self.excess[node] > 0:
            self.activate(node)

    @cython.cfunc
    @cython.nogil
    def relabel(self, node: Index) -> cython.void:
        old = self.label[node]
        unlist(cython.address(self.buckets), node, old)
        if self.first[old] < 0:
            self.label[node] = self.nodes
            self.close_gap(old)
            return
        lowest: cython.longlong = self.nodes << 32  # the label, and then the arc
        for arc in range(self.start[node], self.start[node + 1]):
            is_full: cython.longlong = self.arc[arc].residual == 0
            label: cython.longlong = self.label[self.arc[arc].head]
            lowest = min(lowest, is_full << 62 | label << 32 | arc)
        self.work += RELABEL_WORK + self.start[node + 1] - self.start[node]
        self.label[node], self.current[node] = (
            min((lowest >> 32) + 1, self.nodes),
            lowest & 0x7FFFFFFF,
        )
        if self.label[node] < self.nodes:
            self.enlist(node)

    @cython.cfunc
    @cython.nogil
    def close_gap(self, gap: Index) -> cython.void:
        for label in range(gap + 1, self.highest + 1):
            node = self.first[label]
            while node >= 0:
                self.label[node], node = self.nodes, self.after[node]
            self.first[label] = self.first_active[label] = -1
        self.highest = gap - 1

    @cython.cfunc
    @cython.nogil
    def relabel_globally(self) -> cython.void:
        """A breadth-first search backward from the deficits."""
        count: Index = 0
        self.highest = self.highest_active = self.wave = -1
        for node in range(self.nodes):
            self.label[node], self.first[node], self.first_active[node] = self.nodes, -1, -1
            self.next_active[node] = NOT_ACTIVE
            if self.excess[node] < 0 and node != self.barred:
                self.label[node], self.queue[count] = 0, node
                count += 1
        if self.barred >= 0:
            self.label[self.barred] = self.nodes + 1
        at: Index = 0
        while at < count:
            node = self.queue[at]
            at += 1
            self.current[node] = self.start[node]
            self.enlist(node)
            if self.excess[node] > 0:
                self.activate(node)
            for arc in range(self.start[node], self.start[node + 1]):
                other = self.arc[arc].head
                if self.label[other] == self.nodes and self.arc[self.arc[arc].reverse].residual:
                    self.label[other], self.queue[count] = self.label[node] + 1, other
                    count += 1
        self.update_due, self.updates = self.work + self.update_interval, self.updates + 1

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def activate(self, node: Index) -> cython.void:
        if self.next_active[node] == NOT_ACTIVE:
            label = self.label[node]
            self.next_active[node], self.first_active[label] = self.first_active[label], node
            self.highest_active = max(self.highest_active, label)

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def enlist(self, node: Index) -> cython.void:
        enlist(cython.address(self.buckets), node, self.label[node])
        self.highest = max(self.highest, self.label[node])
