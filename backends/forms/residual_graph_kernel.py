"""A residual network with whole amounts, on which the push-relabel methods work."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.forms.residual_arc import Arc
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
    Whole,
)

# An arc's opposite is sought among only so many arcs at its node, which keeps the search linear.
MOST_SEARCHED = cython.declare(Index, 8)


@cython.final
@cython.cclass
class ResidualGraph:
    """It begins with no flow, and with no excess.

    Capacities are cut off at `most`, multiplied by `factor` and rounded. Loops are left out.
    Where costs do not matter, an arc may share the residual arcs of an `opposite` one.
    """

    def __init__(
        self,
        tail: ReadInts,
        head: ReadInts,
        capacity: ReadFloats,
        nodes: Index,
        factor: Real,
        most: Real,
        opposite: ReadInts | None = None,
    ) -> None:
        self.nodes, self.capacity, self.factor, self.most = nodes, capacity, factor, most
        self.excess, self.forward = np.zeros(nodes, np.int64), np.empty(tail.shape[0], np.int32)
        self.start = np.zeros(nodes + 1, np.int32)
        for arc in range(tail.shape[0]):
            is_own: Flag = opposite is None or opposite[arc] < 0
            self.forward[arc] = 0 if is_own and tail[arc] != head[arc] and capacity[arc] > 0 else -1
            if self.forward[arc] == 0:
                self.start[tail[arc] + 1] += 1
                self.start[head[arc] + 1] += 1
        for node in range(nodes):
            self.start[node + 1] += self.start[node]
        self.memory = np.empty(2 * cython.cast(Index, self.start[nodes]) + 1, np.int64)
        self.arc = cython.cast(cython.pointer[Arc], cython.address(self.memory[0]))
        free: Ints = np.array(self.start)
        for arc in range(tail.shape[0]):
            if self.forward[arc] == 0:
                forward, backward = free[tail[arc]], free[head[arc]]
                free[tail[arc]], free[head[arc]] = forward + 1, backward + 1
                self.forward[arc] = forward
                self.arc[forward].residual = self.whole_capacity(arc)
                self.arc[forward].head, self.arc[forward].reverse = head[arc], backward
                self.arc[backward].residual = 0
                self.arc[backward].head, self.arc[backward].reverse = tail[arc], forward
            elif opposite is not None and opposite[arc] >= 0:
                self.forward[arc] = self.arc[self.forward[opposite[arc]]].reverse
                self.arc[self.forward[arc]].residual = self.whole_capacity(arc)

    def whole_capacity(self, arc: Index) -> Whole:
        amount = min(self.capacity[arc], self.most) * self.factor
        return cython.cast(Whole, amount + 0.5 if amount < 2.0**52 else amount)

    def flow(self) -> Any:
        """In the network's own units. A saturated arc is exactly at its capacity."""
        flow: Floats = np.zeros(self.forward.shape[0])
        for arc in range(flow.shape[0]):
            forward = self.forward[arc]
            if forward >= 0 and self.arc[forward].residual:
                flow[arc] = (
                    max(self.whole_capacity(arc) - self.arc[forward].residual, 0) / self.factor
                )
            elif forward >= 0:
                flow[arc] = min(self.capacity[arc], self.most)
        return np.asarray(flow)

    def reached_from(self, first: ReadInts) -> Any:
        """Mark the nodes to which these can send more."""
        is_reached: Bytes = np.zeros(self.nodes, np.int8)
        queue: Ints = np.empty(self.nodes, np.int32)
        count: Index = first.shape[0]
        for at in range(count):
            queue[at], is_reached[first[at]] = first[at], True
        at = 0
        while at < count:
            for arc in range(self.start[queue[at]], self.start[queue[at] + 1]):
                head = self.arc[arc].head
                if self.arc[arc].residual and not is_reached[head]:
                    queue[count], is_reached[head] = head, True
                    count += 1
            at += 1
        return np.asarray(is_reached).view(bool)


def opposite_arcs(tail: ReadInts, head: ReadInts, capacity: ReadFloats, nodes: Index) -> Any:
    """For the later arc of each pair that runs both ways, the earlier one. For other arcs, -1."""
    opposite: Ints = np.full(tail.shape[0], -1, np.int32)
    # Linked lists of the unpaired arcs by their lower end. Only the latest few are searched.
    latest: Ints = np.full(nodes, -1, np.int32)
    earlier: Ints = np.empty(tail.shape[0], np.int32)
    for arc in range(tail.shape[0]):
        if tail[arc] == head[arc] or not capacity[arc] > 0:
            continue
        low = min(tail[arc], head[arc])
        link = cython.address(latest[low])
        for _ in range(MOST_SEARCHED):
            if link[0] < 0:
                break
            if tail[link[0]] == head[arc] and head[link[0]] == tail[arc]:
                opposite[arc], link[0] = link[0], earlier[link[0]]
                break
            link = cython.address(earlier[link[0]])
        if opposite[arc] < 0:
            earlier[arc], latest[low] = latest[low], arc
    return np.asarray(opposite)
