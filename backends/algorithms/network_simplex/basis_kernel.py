"""The flows and potentials of a basis, computed from scratch in twice the working precision."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    AT_LOWER,
    AT_UPPER,
    IN_TREE,
    Bytes,
    Flag,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
    inexact_size,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

STATES = AT_UPPER, IN_TREE, AT_LOWER  # for Python, which cannot see C constants
SUPPLY_NOISE = cython.declare(Real, tolerances.SUPPLY_NOISE)
ARC_COST_NOISE = cython.declare(Real, tolerances.ARC_COST_NOISE)


@cython.final
@cython.cclass
class SpanningTree:
    """The arcs that `state` puts in the tree, below an artificial root, node `nodes`.

    `pred` is each node's arc to its parent, with the residual capacities `residual_up` and
    `residual_down`. `order` lists parents before their children. A subroot is a child of the root.
    Its arc is artificial (`pred` is -1), and carries the `excess` that its subtree cannot place.
    """

    parent = cython.declare(Ints, visibility="readonly")
    pred = cython.declare(Ints, visibility="readonly")
    order = cython.declare(Ints, visibility="readonly")
    residual_up = cython.declare(Floats, visibility="readonly")
    residual_down = cython.declare(Floats, visibility="readonly")
    excess = cython.declare(Floats, visibility="readonly")
    flow = cython.declare(Floats, visibility="readonly")
    has_excess = cython.declare(Flag, visibility="readonly")
    tail: ReadInts
    head: ReadInts
    state: Bytes
    root: Index

    def __init__(
        self, tail: ReadInts, head: ReadInts, state: Bytes, nodes: Index, seeds: ReadInts
    ) -> None:
        """Each component's subroot is the first of its nodes in `seeds`, or else its lowest."""
        self.tail, self.head, self.state, self.root = tail, head, state, nodes
        self.parent, self.pred = np.empty(nodes + 1, np.int32), np.empty(nodes + 1, np.int32)
        self.order = np.empty(nodes + 1, np.int32)
        self.parent[:], self.pred[:] = -1, -1
        self.search(seeds)

    def subroots(self) -> np.ndarray:
        return (np.asarray(self.parent) == self.root).nonzero()[0].astype(np.int32)

    @cython.cfunc
    @cython.exceptval(check=True)
    def search(self, seeds: ReadInts) -> cython.void:
        """Set `parent`, `pred` and `order` by breadth-first search.

        An arc that would close a cycle leaves the tree.
        """
        tree_arcs: Ints = (np.asarray(self.state) == IN_TREE).nonzero()[0].astype(np.int32)
        first: Ints = np.empty(self.root, np.int32)  # linked lists of each node's arc ends
        first[:] = -1
        next_end: Ints = np.empty(2 * tree_arcs.shape[0], np.int32)
        for end in range(next_end.shape[0]):
            arc = tree_arcs[end >> 1]
            node = self.head[arc] if end & 1 else self.tail[arc]
            next_end[end], first[node] = first[node], end
            self.state[arc] = AT_LOWER

        self.order[0] = self.root
        found: Index = 1
        for place in range(seeds.shape[0] + self.root):
            subroot: Index = seeds[place] if place < seeds.shape[0] else place - seeds.shape[0]
            if self.parent[subroot] >= 0:
                continue
            self.parent[subroot], self.order[found] = self.root, subroot
            visited, found = found, found + 1
            while visited < found:
                node = self.order[visited]
                visited += 1
                end = first[node]
                while end >= 0:
                    arc = tree_arcs[end >> 1]
                    other = self.tail[arc] if end & 1 else self.head[arc]
                    if self.parent[other] < 0:
                        self.parent[other], self.pred[other] = node, arc
                        self.state[arc] = IN_TREE
                        self.order[found] = other
                        found += 1
                    end = next_end[end]

    def compute_flows(
        self, supply: ReadFloats, noise: ReadFloats, capacity: ReadFloats, strong: Flag, snap: Flag
    ) -> None:
        """Send each subtree's surplus to its parent, leaves first.

        An arc that cannot carry it leaves the tree at its nearer bound, and its subtree hangs from
        the root. With `strong`, so does an arc left with no residual capacity toward the root.
        `noise` bounds each supply's error. With `snap`, a flow that near a bound is put on it.
        """
        surplus: Floats = np.empty(self.root + 1)
        lost: Floats = np.zeros(self.root + 1)  # what rounding has taken from `surplus`
        error: Floats = np.empty(self.root + 1)  # a bound on the error that the data bring
        surplus[: self.root], error[: self.root] = supply, noise
        self.flow = np.zeros(capacity.shape[0])
        self.excess, self.has_excess = np.zeros(self.root), False
        self.residual_up, self.residual_down = np.zeros(self.root + 1), np.zeros(self.root + 1)
        for arc in range(capacity.shape[0]):
            if self.state[arc] == AT_UPPER:
                self.flow[arc] = capacity[arc]
                _add(surplus, lost, self.tail[arc], -capacity[arc])
                _add(surplus, lost, self.head[arc], capacity[arc])
                error[self.tail[arc]] += SUPPLY_NOISE * inexact_size(capacity[arc])
                error[self.head[arc]] += SUPPLY_NOISE * inexact_size(capacity[arc])

        for place in range(self.root, 0, -1):
            node = self.order[place]
            arc = self.pred[node]
            if arc >= 0:
                parent = self.parent[node]
                sign: Real = 1.0 if self.tail[arc] == node else -1.0
                wanted = sign * (surplus[node] + lost[node])
                flow = _nearest_allowed(wanted, capacity[arc], snap * error[node])
                self.flow[arc] = flow
                self.residual_up[node] = capacity[arc] - flow if sign > 0 else flow
                self.residual_down[node] = flow if sign > 0 else capacity[arc] - flow
                fits: Flag = fabs(wanted - flow) <= error[node] + SUPPLY_NOISE * inexact_size(flow)
                if fits and (self.residual_up[node] > 0 or not strong):
                    _add(surplus, lost, parent, surplus[node])
                    lost[parent] += lost[node]
                    error[parent] += error[node]
                    continue
                _add(surplus, lost, node, -sign * flow)
                _add(surplus, lost, parent, sign * flow)
                error[node] += SUPPLY_NOISE * inexact_size(flow)
                error[parent] += error[node] if fits else SUPPLY_NOISE * inexact_size(flow)
                self.state[arc] = AT_UPPER if flow > 0 else AT_LOWER
                self.parent[node], self.pred[node] = self.root, -1
            self.hang_from_root(node, surplus[node] + lost[node], error[node])

    @cython.cfunc
    def hang_from_root(self, node: Index, excess: Real, error: Real) -> cython.void:
        """The artificial arc points along its flow, and toward the root if it has none."""
        if fabs(excess) <= error:
            excess = 0.0
        self.excess[node] = excess
        self.has_excess |= excess != 0
        self.residual_up[node] = -excess if excess < 0 else INFINITY
        self.residual_down[node] = INFINITY if excess < 0 else excess

    def costs(self, cost: ReadFloats) -> tuple:
        """The cost of each node's `pred` arc, and the same with zero for arcs without flow."""
        every: Floats = np.zeros(self.root)
        used: Floats = np.zeros(self.root)
        for node in range(self.root):
            arc = self.pred[node]
            if arc >= 0:
                every[node], used[node] = cost[arc], cost[arc] * (self.flow[arc] > 0)
        return every, used

    def compute_potentials(
        self, cost: ReadFloats, subroot_potential: ReadFloats, tolerance: Real
    ) -> tuple:
        """Returns the potentials' high and low parts, the reduced costs, and the largest violation.

        A reduced cost within `tolerance` and the rounding of the arc's own cost is set to zero.
        """
        high: Floats = np.zeros(self.root + 1)
        low: Floats = np.zeros(self.root + 1)
        for place in range(1, self.root + 1):
            node = self.order[place]
            arc = self.pred[node]
            if arc < 0:
                high[node] = subroot_potential[node]
            else:
                parent = self.parent[node]
                step = cost[arc] if self.tail[arc] == node else -cost[arc]
                rough = high[parent] + step
                rest = low[parent] + two_sum_error(high[parent], step)
                high[node], low[node] = rough + rest, two_sum_error(rough, rest)

        reduced: Floats = np.empty(cost.shape[0])
        violation: Real = 0.0
        for arc in range(cost.shape[0]):
            tail, head = self.tail[arc], self.head[arc]
            rest = two_sum_error(high[head], -high[tail]) + (low[head] - low[tail])
            value = (cost[arc] + (high[head] - high[tail])) + rest
            if fabs(value) <= tolerance + ARC_COST_NOISE * fabs(cost[arc]):
                value = 0.0
            reduced[arc] = value
            violation = max(violation, -self.state[arc] * value)
        return np.asarray(high), np.asarray(low), np.asarray(reduced), violation


@cython.cfunc
@cython.inline
def _add(total: Floats, lost: Floats, node: Index, amount: Real) -> cython.void:
    """A step of compensated summation."""
    lost[node] += two_sum_error(total[node], amount)
    total[node] += amount


@cython.cfunc
@cython.inline
def _nearest_allowed(wanted: Real, capacity: Real, error: Real) -> Real:
    """The flow within the bounds that is nearest to `wanted`, or a bound within `error` of it."""
    if wanted <= error and wanted <= capacity - wanted:
        return 0.0
    if wanted >= capacity - error - SUPPLY_NOISE * inexact_size(wanted):
        return capacity
    return wanted
