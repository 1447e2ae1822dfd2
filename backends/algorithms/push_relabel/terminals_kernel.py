"""Seeing a maximum flow in a minimum-cost flow problem.

A model may reward a return arc, the arcs out of the source, or each pair of a matching. In every
case there is one node, the hub, without which potentials reduce all costs to zero. The hub's arcs
then have one of two levels, the potentials at which they are tight. Those of the higher level
belong to the source, and the others to the sink.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
)
from cython.cimports.libc.limits import INT_MAX, INT_MIN
from cython.cimports.libc.math import fabs


@cython.final
@cython.cclass
class Terminals:
    """The hub stays as the sink, and the source is a new last node. Costs must be 0 or ±`unit`."""

    tail = cython.declare(object, visibility="readonly")
    head = cython.declare(object, visibility="readonly")
    sink = cython.declare(Index, visibility="readonly")
    source = cython.declare(Index, visibility="readonly")
    has_reward = cython.declare(Flag, visibility="readonly")  # if not, any feasible flow is optimal
    form = cython.declare(object, visibility="readonly")
    unit: Real
    # Disjoint sets of the nodes, with potentials that are relative to the parent's.
    parent: Ints
    potential: Ints
    lowest: Ints  # each set's two levels
    highest: Ints

    def __init__(self, form: Any, hub: Index, unit: Real) -> None:
        self.form, self.sink, self.source, self.unit = form, hub, form.nodes, unit
        self.parent, self.potential = np.zeros((2, form.nodes), np.int32)

    def find(self) -> bool:
        """Returns whether the problem is a maximum flow through this hub."""
        tail: ReadInts = self.form.tail
        head: ReadInts = self.form.head
        cost: ReadFloats = self.form.cost
        needs_potentials: Flag = False
        for arc in range(tail.shape[0]):
            if cost[arc] != 0:
                if fabs(cost[arc]) != self.unit:
                    return False
                needs_potentials |= tail[arc] != self.sink and head[arc] != self.sink
        return (not needs_potentials or self.find_potentials()) and self.split_hub()

    @cython.cfunc
    @cython.inline
    def root_of(self, node: Index) -> Index:
        """Also makes the root the node's parent."""
        above = self.parent[node]
        while self.parent[above] != above:
            top = self.parent[above]
            self.potential[node] += self.potential[above]
            if self.parent[top] != top:  # halve the path for the nodes above
                self.potential[above] += self.potential[top]
                self.parent[above] = self.parent[top]
            above = top
        self.parent[node] = above
        return above

    def find_potentials(self) -> bool:
        tail: ReadInts = self.form.tail
        head: ReadInts = self.form.head
        cost: ReadFloats = self.form.cost
        self.parent = np.arange(self.source, dtype=np.int32)
        for arc in range(tail.shape[0]):
            if tail[arc] == self.sink or head[arc] == self.sink:
                continue
            one, other = self.root_of(tail[arc]), self.root_of(head[arc])
            reduced: cython.int = (
                _sign(cost[arc]) - self.potential[tail[arc]] + self.potential[head[arc]]
            )
            if one > other:
                self.parent[one], self.potential[one] = other, reduced
            elif one < other:
                self.parent[other], self.potential[other] = one, -reduced
            elif reduced:
                return False
        for node in range(self.source):
            self.root_of(node)
        return True

    def split_hub(self) -> bool:
        self.tail, self.head = self.form.tail.copy(), self.form.head.copy()
        tail: Ints = self.tail
        head: Ints = self.head
        cost: ReadFloats = self.form.cost
        self.lowest = np.full(self.source, INT_MAX, np.int32)
        self.highest = np.full(self.source, INT_MIN, np.int32)
        for is_known in range(2):
            for arc in range(tail.shape[0]):
                leaves: Flag = tail[arc] == self.sink
                enters: Flag = head[arc] == self.sink
                if leaves and enters and cost[arc] < 0 and is_known:
                    tail[arc], self.has_reward = self.source, True
                if leaves == enters:
                    continue
                node = head[arc] if leaves else tail[arc]
                root = self.parent[node]
                level: cython.int = (
                    _sign(-cost[arc] if leaves else cost[arc]) - self.potential[node]
                )
                if not is_known:
                    self.lowest[root] = min(self.lowest[root], level)
                    self.highest[root] = max(self.highest[root], level)
                elif level != self.lowest[root]:
                    if level != self.highest[root]:
                        return False
                    # An arc into the source is of no use, and becomes a loop.
                    tail[arc], head[arc] = self.source if leaves else node, node
                    self.has_reward = True
        return True

    def potentials(self, is_on_source_side: Any) -> Any:
        """The optimal ones, given a minimum cut."""
        lowest, highest = np.take(self.lowest, self.parent), np.take(self.highest, self.parent)
        level = np.where(is_on_source_side[:-1], highest, lowest) * (lowest <= highest)
        level[self.sink] = 0
        return self.unit * (level + self.potential)


@cython.cfunc
@cython.inline
def _sign(cost: Real) -> cython.int:
    return (cost > 0) - (cost < 0)
