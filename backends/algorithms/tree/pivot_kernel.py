"""Takahashi's dual pivots, with bounds on the arcs."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.tree.basis_kernel import Basis
from cython.cimports.hitchcock.backends.algorithms.tree.link import FALLS
from cython.cimports.hitchcock.backends.native.forest_kernel import Forest
from cython.cimports.hitchcock.backends.native.heap import heap_pop, heap_push
from cython.cimports.hitchcock.backends.native.types import Bytes, Flag, Floats, Index, Ints, Real
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.native.arrays_kernel import counting_sort

UNIT_LOOP = cython.declare(Real, 5e-13)  # a loop whose gain is this near one has no basis
PULL_NOISE = cython.declare(Real, 1e-15)
ENDS_BETWEEN_CHECKPOINTS = cython.declare(Index, 2**21)
TIE = cython.declare(Real, 1e-13)
CANDIDATES = cython.declare(Index, 40)


@cython.final
@cython.cclass
class Pivoter:
    """`rate` is how fast each price of the free tree moves, and zero at the other nodes."""

    basis: Basis
    forest: Forest
    start: Ints  # each node's arc ends, with what the ratio test reads of them
    end_arc: Ints
    end_node: Ints
    end_own: Floats
    end_other: Floats
    suspects: Ints  # nodes whose arcs may be out of bounds
    is_suspect: Bytes
    suspect_count: Index
    next_suspect: Index
    free_tree: Ints
    heap_key: Floats
    heap_end: Ints
    flipped: Ints
    flips: Index
    floor: Real
    work: Index
    rate = cython.declare(Floats, visibility="readonly")
    finished = cython.declare(Flag, visibility="readonly")
    stuck = cython.declare(Flag, visibility="readonly")
    stalls = cython.declare(Index, visibility="readonly")

    def __init__(self, basis: Basis, checkpoint: Any) -> None:
        self.basis, self.forest = basis, basis.forest
        nodes, arcs = basis.arc.shape[0], basis.tail.shape[0]
        self.start, self.end_arc = counting_sort(np.append(basis.tail, basis.head), nodes)
        self.end_node, self.heap_end, self.flipped = np.empty((3, 2 * arcs + 1), np.int32)
        self.end_own, self.end_other, self.heap_key = np.empty((3, 2 * arcs + 1))
        for end in range(2 * arcs):
            if end % ENDS_BETWEEN_CHECKPOINTS == 0:
                checkpoint()
            arc: Index = self.end_arc[end]
            if arc < arcs:
                self.end_node[end] = basis.head[arc]
                self.end_own[end], self.end_other[end] = 1.0, -basis.gain[arc]
            else:
                arc -= arcs
                self.end_arc[end], self.end_node[end] = arc, basis.tail[arc]
                self.end_own[end], self.end_other[end] = -basis.gain[arc], 1.0
        self.suspects, self.free_tree = np.empty((2, nodes), np.int32)

    def begin(self, violated: Ints, floor: Real) -> None:
        self.rate = np.zeros(self.suspects.shape[0])
        self.is_suspect = np.zeros(self.suspects.shape[0], np.int8)
        self.suspect_count = self.stalls = 0
        self.finished = self.stuck = False
        self.floor = floor
        for at in range(violated.shape[0]):
            self.suspect(violated[at])

    def pivot(self, most_pivots: Index, most_work: Index, most_stalls: Index) -> int:
        """Pivot until finished, stuck, stalled or out of budget. Gives the pivots made."""
        pivots: Index = 0
        self.work = 0
        with cython.nogil:
            while pivots < most_pivots and self.work < most_work and self.stalls < most_stalls:
                top: Index = self.find_leaving_node()
                if top == 0:
                    self.finished = True
                    break
                beyond: Real = self.basis.violation(top)
                self.basis.make_top(top)
                lack: Real = self.set_tree_free(top, beyond)
                end: Index = self.find_entering_end(top, lack)
                if end < 0:
                    self.finished = self.stuck = True
                    break
                self.exchange_arcs(top, end, beyond, lack)
                pivots += 1
        return pivots

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def suspect(self, node: Index) -> cython.void:
        if not self.is_suspect[node]:
            self.is_suspect[node], self.suspects[self.suspect_count] = True, node
            self.suspect_count += 1

    @cython.cfunc
    @cython.nogil
    def find_leaving_node(self) -> Index:
        """Of the next few arcs out of bounds, the one that is furthest out for its tree's size."""
        best: Index = 0
        highest: Real = -1.0
        seen: Index = 0
        while seen < min(CANDIDATES, self.suspect_count):
            if self.next_suspect >= self.suspect_count:
                self.next_suspect = 0
            node = self.suspects[self.next_suspect]
            beyond: Real = self.basis.violation(node) * self.basis.own[node]
            if beyond == 0:
                self.suspect_count -= 1
                self.suspects[self.next_suspect] = self.suspects[self.suspect_count]
                self.is_suspect[node] = False
                continue
            score: Real = beyond * beyond / self.forest.size[node]
            if score > highest:
                highest, best = score, node
            seen += 1
            self.next_suspect += 1
        self.work += seen
        return best

    @cython.cfunc
    @cython.nogil
    def set_tree_free(self, top: Index, beyond: Real) -> Real:
        """Find the rates that keep the tree's reduced costs zero and raise the dual objective.

        Gives how fast that rises, which is what the tree lacks.
        """
        pull = self.basis.own[top]
        if self.basis.mate[top]:
            pull += self.basis.round_the_loop(top)
        self.rate[top], self.free_tree[0] = 1.0 if pull * beyond > 0 else -1.0, top
        node = top
        for at in range(1, self.forest.size[top]):
            node = self.free_tree[at] = self.forest.following[node]
            ratio = -self.basis.other[node] / self.basis.own[node]
            self.rate[node] = ratio * self.rate[self.forest.parent[node]]
        return fabs(pull * beyond)

    @cython.cfunc
    @cython.nogil
    def find_entering_end(self, top: Index, lack: Real) -> Index:
        """The end, in the free tree, of the arc at which the prices must stop, or -1.

        Arcs whose reduced costs reach zero sooner, but which cannot cover the lack, are listed to
        go to their other bound.
        """
        key, item = cython.address(self.heap_key[0]), cython.address(self.heap_end[0])
        price, rate = cython.address(self.basis.price[0]), cython.address(self.rate[0])
        state, cost = cython.address(self.basis.state[0]), cython.address(self.basis.cost[0])
        count: Index = 0
        bar: Real = INFINITY  # the step at which one arc is known to cover the lack by itself
        for at in range(self.forest.size[top]):
            node = self.free_tree[at]
            self.work += self.start[node + 1] - self.start[node]
            for end in range(self.start[node], self.start[node + 1]):
                arc, other = self.end_arc[end], self.end_node[end]
                here = self.end_own[end] * rate[node]
                pull = here + self.end_other[end] * rate[other]
                sent, paid = self.end_own[end] * price[node], self.end_other[end] * price[other]
                reduced = cost[arc] - (sent + paid)
                way: Index = FALLS - (pull > 0)
                blocks: Flag = (state[arc] & way != 0) & (reduced * pull < bar * pull * pull)
                if not blocks or fabs(pull) <= UNIT_LOOP * fabs(here):
                    continue
                if other < node and rate[other] != 0:
                    continue  # seen from its other end
                # The allowance settles ties for the arc of the greatest pull.
                allowance = self.floor + TIE * (fabs(sent) + fabs(paid))
                step: Real = max(reduced / pull, 0.0) + allowance / fabs(pull)
                if step < bar:
                    heap_push(key, item, count, step, end)
                    count += 1
                    if fabs(pull) * self.room(arc, pull) >= lack:
                        bar = step

        self.flips = 0
        noise = 2e-13 * self.basis.size[top]
        while count:
            end = heap_pop(key, item, count)
            count -= 1
            pull = self.pull_on(end)
            arc = self.end_arc[end]
            room: Real = self.room(arc, pull)
            lack -= fabs(pull) * room
            # Round a loop of gains near one, a small pull is a difference of large rates.
            noise += PULL_NOISE * (fabs(rate[self.basis.tail[arc]]) + fabs(pull)) * room
            if lack <= noise:
                return end
            self.flipped[self.flips] = end
            self.flips += 1
        return -1

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def pull_on(self, end: Index) -> Real:
        """How fast the arc's reduced cost falls."""
        arc = self.end_arc[end]
        at_head = self.basis.gain[arc] * self.rate[self.basis.head[arc]]
        return self.rate[self.basis.tail[arc]] - at_head

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def room(self, arc: Index, pull: Real) -> Real:
        flow = self.basis.flow[arc]
        return self.basis.upper[arc] - flow if pull > 0 else flow - self.basis.lower[arc]

    @cython.cfunc
    @cython.nogil
    def exchange_arcs(self, top: Index, end: Index, beyond: Real, lack: Real) -> cython.void:
        for at in range(self.flips):
            arc: Index = self.end_arc[self.flipped[at]]
            pull: Real = self.pull_on(self.flipped[at])
            bound: Real = self.basis.upper[arc] if pull > 0 else self.basis.lower[arc]
            lack -= pull * (bound - self.basis.flow[arc])
            self.send(arc, bound - self.basis.flow[arc])
            self.basis.rest_at(arc, bound)
        arc, pull = self.end_arc[end], self.pull_on(end)
        self.send(arc, lack / pull)
        leaving = self.basis.arc[top]
        bound = self.basis.upper[leaving] if beyond > 0 else self.basis.lower[leaving]
        self.basis.rest_at(leaving, bound)

        tail, head = self.basis.tail[arc], self.basis.head[arc]
        sent, paid = self.basis.price[tail], self.basis.gain[arc] * self.basis.price[head]
        step: Real = max((self.basis.cost[arc] - (sent - paid)) / pull, 0.0)
        is_stall: Flag = step * fabs(pull) <= self.floor + TIE * (fabs(sent) + fabs(paid))
        self.stalls = self.stalls + 1 if is_stall else 0
        outer = self.end_node[end]
        closes_loop: Flag = False
        for at in range(self.forest.size[top]):
            node = self.free_tree[at]
            self.basis.price[node] += step * self.rate[node]
            self.rate[node] = 0.0
            closes_loop |= node == outer
        self.basis.enter(top, arc, tail + head - outer, closes_loop)

    @cython.cfunc
    @cython.nogil
    def send(self, arc: Index, amount: Real) -> cython.void:
        """Change an arc's flow, and let the basic arcs make up for it at both ends."""
        self.basis.flow[arc] += amount
        one: Index = self.basis.tail[arc]
        other: Index = self.basis.head[arc]
        need, other_need = -amount, self.basis.gain[arc] * amount
        while one != other:
            if self.forest.size[one] > self.forest.size[other]:
                one, other, need, other_need = other, one, other_need, need
            need = self.make_up(one, need)
            one = self.forest.parent[one]
        need += other_need
        while one:
            need = self.make_up(one, need)
            one = self.forest.parent[one]

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def make_up(self, node: Index, need: Real) -> Real:
        """Gives what the node's parent then needs."""
        if not self.basis.mate[node]:
            return self.pass_on(node, need, self.basis.own[node])
        need = self.pass_on(node, need, self.basis.own[node] + self.basis.round_the_loop(node))
        below: Index = self.basis.mate[node]
        while below != node:
            need = self.pass_on(below, need, self.basis.own[below])
            below = self.forest.parent[below]
        return 0.0

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def pass_on(self, node: Index, need: Real, effect: Real) -> Real:
        self.work += 2
        self.suspect(node)
        self.basis.flow[self.basis.arc[node]] += need / effect
        self.basis.size[node] = max(self.basis.size[node], fabs(need))
        return need * (-self.basis.other[node] / effect)
