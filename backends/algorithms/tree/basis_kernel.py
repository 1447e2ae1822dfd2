"""A basis of a network with gains: a forest in which every tree has exactly one loop."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.tree.link import BASIC, FALLS, RISES, Link
from cython.cimports.hitchcock.backends.native.forest_kernel import Forest
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    Floats,
    Index,
    ReadLongs,
    Real,
)
from cython.cimports.libc.math import INFINITY, fabs

WAYS = RISES, FALLS  # for Python, which cannot see C constants
# Shares of a row's or an arc's own terms that are taken for rounding.
FLOW_NOISE = cython.declare(Real, 2e-13)
PRICE_NOISE = cython.declare(Real, 2e-13)


@cython.final
@cython.cclass
class Basis:
    """Node 0 is the outside, and every other node holds one basic arc: its link to its parent.

    The top of a tree holds the arc that closes its loop, to a `mate` below it, or else an arc with
    one end, which is a loop by itself. Every row sums to zero, and arc v - 1 is node v's slack.
    `size` is the sum of the sizes of each row's terms.
    """

    def __init__(self, nodes: Index) -> None:
        """The basis of all slacks."""
        everyone = np.arange(nodes + 1, dtype=np.int32)
        self.forest = Forest(np.where(everyone, np.int32(0), np.int32(-1)), everyone)
        self.arc, self.mate = everyone - np.int32(1), np.zeros(nodes + 1, np.int32)
        self.own, self.other = np.full(nodes + 1, -1.0), np.zeros(nodes + 1)
        self.price, self.size = np.zeros((2, nodes + 1))
        self.flow, self.state = np.zeros(nodes), np.full(nodes, BASIC, np.int8)

    def take_arcs(self, tail: Any, head: Any, gain: Any) -> None:
        """All the arcs: those that it has already, and then any new ones."""
        self.tail, self.head, self.gain = tail, head, gain
        added = len(tail) - len(self.flow)
        self.flow = np.append(self.flow, np.zeros(added))
        self.state = np.append(self.state, np.zeros(added, np.int8))

    def plant(self, wanted: ReadLongs, flow: Floats) -> None:
        """From all slacks, make each wanted arc basic in turn, if a slack can give way to it."""
        nodes: Index = self.arc.shape[0] - 1
        stays: Bytes = np.zeros(nodes, np.int8)
        for at in range(wanted.shape[0]):
            arc: Index = wanted[at]
            if arc < nodes:
                stays[arc] = True
                continue
            inner: Index = self.tail[arc]
            outer: Index = self.head[arc]
            top: Index = self.top_of(inner)
            other_top: Index = self.top_of(outer)
            is_free: Flag = top and self.arc[top] < nodes and not stays[self.arc[top]]
            if other_top and self.arc[other_top] < nodes and not stays[self.arc[other_top]]:
                if not is_free or self.forest.size[other_top] < self.forest.size[top]:
                    top, other_top, inner, outer = other_top, top, outer, inner
            elif not is_free:
                continue
            if top == other_top:
                sent: Real = self.rate_at(self.tail[arc])
                if fabs(sent - self.gain[arc] * self.rate_at(self.head[arc])) <= 1e-7 * fabs(sent):
                    continue
            self.state[self.arc[top]] = 0
            self.enter(top, arc, inner, top == other_top)
        self.flow = flow

    def top_of(self, node: Index) -> Index:
        while node and self.forest.parent[node]:
            node = self.forest.parent[node]
        return node

    def rate_at(self, node: Index) -> Real:
        """How fast the node's price moves with its top's."""
        rate: Real = 1.0
        while self.forest.parent[node]:
            rate *= -self.other[node] / self.own[node]
            node = self.forest.parent[node]
        return rate

    def pose(self, cost: Any, lower: Any, upper: Any, floor: Real) -> np.ndarray:
        """Price the nodes, and rest each arc outside the basis on the bound that its reduced cost
        points to. Gives the reduced costs that point to no bound, and zero for the others."""
        self.cost, self.lower, self.upper = cost, lower, upper
        for top in range(1, self.mate.shape[0]):
            if self.mate[top] and fabs(self.round_the_loop(top)) > fabs(self.own[top]):
                self.turn_round(top)  # so that errors fade round the loop
        self.spread_prices()

        endless: Floats = np.zeros(self.flow.shape[0])
        for arc in range(self.flow.shape[0]):
            if self.state[arc] == BASIC:
                continue
            sent, paid = self.price[self.tail[arc]], self.gain[arc] * self.price[self.head[arc]]
            reduced = self.cost[arc] - (sent - paid)
            low, high, flow = self.lower[arc], self.upper[arc], self.flow[arc]
            if fabs(reduced) > floor + PRICE_NOISE * (fabs(sent) + fabs(paid)):
                flow = low if reduced > 0 else high
            if fabs(flow) == INFINITY:
                endless[arc] = reduced
            if fabs(flow) == INFINITY or (flow != low and flow != high):
                flow = min(max(0.0, low), high)
            self.rest_at(arc, flow)
        return np.asarray(endless)

    def spread_prices(self) -> cython.void:
        """Make the reduced cost of every basic arc zero."""
        node: Index = self.forest.following[0]
        while node:
            cost: Real = self.cost[self.arc[node]]
            if self.mate[node]:
                below: Index = self.mate[node]
                factor = self.other[node]
                while below != node:
                    cost -= factor * self.cost[self.arc[below]] / self.own[below]
                    factor *= -self.other[below] / self.own[below]
                    below = self.forest.parent[below]
                self.price[node] = cost / (self.own[node] + factor)
            else:
                paid = self.other[node] * self.price[self.forest.parent[node]]
                is_noise: Flag = fabs(cost - paid) <= 4e-16 * fabs(cost)
                self.price[node] = 0.0 if is_noise else (cost - paid) / self.own[node]
            node = self.forest.following[node]

    def carry_flows(self) -> np.ndarray:
        """Work out the basic flows afresh. Gives the nodes whose arcs are out of bounds."""
        nodes: Index = self.arc.shape[0]
        on_loop: Bytes = np.zeros(nodes, np.int8)
        for top in range(1, nodes):
            node: Index = self.mate[top]
            self.flow[self.arc[top]] = 0.0
            while node and node != top:
                on_loop[node] = True
                node = self.forest.parent[node]
        need: Floats = np.empty(nodes)
        self.gather_flows(need, on_loop)
        for _ in range(4):
            if not self.correct_loops(need):
                break
            self.gather_flows(need, on_loop)
        for node in range(1, nodes):
            need[node] = self.violation(node)
        return np.flatnonzero(need[1:]).astype(np.int32) + np.int32(1)

    def gather_flows(self, need: Floats, on_loop: Bytes) -> cython.void:
        """Leaves first, with the loops' flows as they are. Their tops are left in `need`.

        A flow off the loops that is within rounding of a bound is put on it, so no dust travels.
        """
        for node in range(need.shape[0]):
            need[node] = self.size[node] = 0.0
            if node and not self.mate[node]:
                self.flow[self.arc[node]] = 0.0
        for arc in range(self.flow.shape[0]):
            if self.flow[arc] != 0:
                arriving = self.gain[arc] * self.flow[arc]
                need[self.tail[arc]] -= self.flow[arc]
                need[self.head[arc]] += arriving
                self.size[self.tail[arc]] += fabs(self.flow[arc])
                self.size[self.head[arc]] += fabs(arriving)
        node = self.forest.preceding[0]
        while node:
            arc = self.arc[node]
            if not self.mate[node]:
                flow = need[node] / self.own[node]
                near: Real = 0.0 if on_loop[node] else FLOW_NOISE * self.size[node]
                if fabs(need[node]) <= near:
                    flow = 0.0
                if fabs(need[node] - self.own[node] * self.lower[arc]) <= near:
                    flow = self.lower[arc]
                elif fabs(need[node] - self.own[node] * self.upper[arc]) <= near:
                    flow = self.upper[arc]
                self.flow[arc] = flow
                need[self.forest.parent[node]] -= self.other[node] * flow
                self.size[self.forest.parent[node]] += fabs(self.other[node] * flow)
            node = self.forest.preceding[node]

    def correct_loops(self, need: Floats) -> Flag:
        corrected: Flag = False
        for top in range(1, need.shape[0]):
            if self.mate[top] and fabs(need[top]) > 2e-15 * self.size[top]:
                self.flow[self.arc[top]] += need[top] / (self.own[top] + self.round_the_loop(top))
                corrected = True
        return corrected

    def violation(self, node: Index) -> Real:
        """How far the node's arc is above its upper bound, or (negative) below its lower one."""
        arc = self.arc[node]
        flow = self.flow[arc]
        beyond: Real = flow - min(max(flow, self.lower[arc]), self.upper[arc])
        if beyond == 0 or fabs(beyond * self.own[node]) > FLOW_NOISE * self.size[node]:
            return beyond
        end: Index = self.mate[node] or self.forest.parent[node]
        return (
            beyond if end and fabs(beyond * self.other[node]) > FLOW_NOISE * self.size[end] else 0.0
        )

    def rest_at(self, arc: Index, flow: Real) -> cython.void:
        self.flow[arc] = flow
        self.state[arc] = RISES * (flow < self.upper[arc]) + FALLS * (flow > self.lower[arc])

    def round_the_loop(self, top: Index) -> Real:
        """What a unit on the top's arc adds to the top's row by way of its mate."""
        factor = self.other[top]
        node: Index = self.mate[top]
        while node != top:
            factor *= -self.other[node] / self.own[node]
            node = self.forest.parent[node]
        return factor

    def make_top(self, node: Index) -> cython.void:
        """If the node's arc is on a loop, turn the loop until that arc is the one to close it.

        Either way, the node's subtree is then the tree that dropping its arc sets free.
        """
        top: Index = self.top_of(node)
        mate: Index = self.mate[top]
        below = mate
        while below and self.forest.size[below] < self.forest.size[node]:
            below = self.forest.parent[below]
        if below == node and node != top:
            parent = self.forest.parent[node]
            link = Link(self.arc[top], 0, self.other[top], self.own[top])
            link = self.rehang(node, mate, top, link)
            link.mate = parent
            self.rehang(top, node, 0, link)

    def turn_round(self, top: Index) -> cython.void:
        link = Link(self.arc[top], top, self.other[top], self.own[top])
        self.rehang(top, self.mate[top], 0, link)

    def enter(self, top: Index, arc: Index, inner: Index, closes_loop: Flag) -> cython.void:
        """Hang the free tree of `top` by an arc at its node `inner`."""
        outer: Index = self.tail[arc] + self.head[arc] - inner
        link = Link(arc, outer if closes_loop else 0, 1.0, -self.gain[arc])
        if inner == self.head[arc]:
            link.own, link.other = link.other, link.own
        self.rehang(top, inner, 0 if closes_loop else outer, link)
        self.state[arc] = BASIC

    def rehang(self, cut: Index, inner: Index, outer: Index, link: Link) -> Link:
        """Hang the subtree of `cut` from `outer` by a new link at `inner`. Gives the old link.

        Each link on the path between passes to the node above it, reversed.
        """
        node = inner
        while True:
            old = Link(self.arc[node], self.mate[node], self.own[node], self.other[node])
            self.arc[node], self.mate[node] = link.arc, link.mate
            self.own[node], self.other[node] = link.own, link.other
            if node == cut:
                break
            link = Link(old.arc, 0, old.other, old.own)
            node = self.forest.parent[node]
        self.forest.move(cut, inner, outer, 0)
        return old
