"""A linear network without gains, restated as the textbook min-cost flow problem.

Each flow is measured from its offset, the value nearest zero within its bounds. The textbook shifts
by the lower bound, but a huge one would cost the supplies their digits. An arc that can go below
its offset is split into a forward and a backward arc.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    ReadSpaced,
    Real,
    inexact_size,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

EPSILON = cython.declare(Real, tolerances.EPSILON)
START_TIGHTNESS = cython.declare(Real, tolerances.START_TIGHTNESS)
SUPPLY_NOISE = cython.declare(Real, tolerances.SUPPLY_NOISE)


@cython.final
@cython.cclass
class StandardForm:
    """Every node balances exactly, and every arc runs from zero to its capacity.

    The outside is one more node, the last, and a node's range is a slack arc from there. The
    slacks' forward and backward arcs come first, so appending arcs to the network renumbers none.
    `noise` is how far rounding in the data may have moved each supply.
    """

    outside = cython.declare(Index, visibility="readonly")
    nodes = cython.declare(Index, visibility="readonly")
    tail = cython.declare(object, visibility="readonly")
    head = cython.declare(object, visibility="readonly")
    cost = cython.declare(object, visibility="readonly")
    capacity = cython.declare(object, visibility="readonly")
    supply = cython.declare(object, visibility="readonly")
    noise = cython.declare(object, visibility="public")
    lower: ReadSpaced
    upper: ReadSpaced
    node_lower: ReadSpaced
    node_upper: ReadSpaced
    slacks: Index
    first_arc: Index  # after the slacks
    starts_at_zero: Flag

    def __init__(self, network: Any) -> None:
        self.lower, self.upper = network.lower, network.upper
        self.node_lower, self.node_upper = network.node_lower, network.node_upper
        self.outside = self.node_lower.shape[0]
        self.nodes = self.outside + 1
        for node in range(self.outside):
            low, high = self.node_lower[node], self.node_upper[node]
            if low != high:
                self.slacks += 1
                self.first_arc += 1 + (low < _offset(low, high))
        tail: ReadInts = network.tail
        head: ReadInts = network.head
        size: Index = self.first_arc + tail.shape[0]
        shifted: Index = 0
        open_ends: Index = 0
        for arc in range(tail.shape[0]):
            size += self.lower[arc] < _offset(self.lower[arc], self.upper[arc])
            shifted += self.lower[arc] != 0
            open_ends += (tail[arc] | head[arc]) < 0
        self.starts_at_zero = not shifted
        if self.slacks or shifted or open_ends:
            self.list_arcs(tail, head, network.cost, size)
        else:  # only the costs are copied, which pivots may adjust
            self.tail, self.head, self.capacity = network.tail, network.head, network.upper
            self.cost = network.cost.copy()
        self.set_supplies(tail, head)

    @cython.cfunc
    @cython.exceptval(check=True)
    def list_arcs(
        self, old_tail: ReadInts, old_head: ReadInts, old_cost: ReadSpaced, size: Index
    ) -> cython.void:
        self.tail, self.head = np.empty(size, np.int32), np.empty(size, np.int32)
        self.cost, self.capacity = np.empty(size), np.empty(size)
        tail: Ints = self.tail
        head: Ints = self.head
        cost: Floats = self.cost
        capacity: Floats = self.capacity
        forward: Index = 0
        backward: Index = self.slacks
        for item in range(self.outside + old_tail.shape[0]):
            arc: Index = item - self.outside  # the nodes come first
            if arc < 0:
                low, high = self.node_lower[item], self.node_upper[item]
                if low == high:
                    continue
                tail[forward], head[forward], cost[forward] = self.outside, item, 0.0
            else:
                if arc == 0:
                    forward, backward = self.first_arc, self.first_arc + old_tail.shape[0]
                low, high = self.lower[arc], self.upper[arc]
                tail[forward] = old_tail[arc] if old_tail[arc] >= 0 else self.outside
                head[forward] = old_head[arc] if old_head[arc] >= 0 else self.outside
                cost[forward] = old_cost[arc]
            offset = _offset(low, high)
            capacity[forward] = high - offset
            if low < offset:
                tail[backward], head[backward] = head[forward], tail[forward]
                cost[backward], capacity[backward] = -cost[forward], offset - low
                backward += 1
            forward += 1

    @cython.cfunc
    @cython.exceptval(check=True)
    def set_supplies(self, tail: ReadInts, head: ReadInts) -> cython.void:
        self.supply, self.noise = np.zeros(self.nodes), np.zeros(self.nodes)
        supply: Floats = self.supply
        noise: Floats = self.noise
        for node in range(self.outside):
            supply[node] = _offset(self.node_lower[node], self.node_upper[node])
            noise[node] = inexact_size(supply[node])
        if not self.starts_at_zero:
            self.move_offsets_to_supplies(tail, head, supply, noise)
        total: Real = 0.0
        lost: Real = 0.0
        all_noise: Real = 0.0
        for node in range(self.nodes):
            noise[node] *= SUPPLY_NOISE
            all_noise += noise[node]
            if node < self.outside:
                lost += two_sum_error(total, supply[node])
                total += supply[node]
        supply[self.outside] = -(total + lost)
        noise[self.outside] = all_noise + EPSILON * inexact_size(total + lost)

    @cython.cfunc
    @cython.exceptval(check=True)
    def move_offsets_to_supplies(
        self, tail: ReadInts, head: ReadInts, supply: Floats, inexact: Floats
    ) -> cython.void:
        lost: Floats = np.zeros(self.nodes)
        has_moved: Flag = False
        for end in range(2 * tail.shape[0]):
            amount = _offset(self.lower[end >> 1], self.upper[end >> 1])
            if amount != 0:
                node: Index = head[end >> 1] if end & 1 else tail[end >> 1]
                node, amount = node if node >= 0 else self.outside, amount if end & 1 else -amount
                lost[node] += two_sum_error(supply[node], amount)
                supply[node] += amount
                inexact[node] += inexact_size(amount)
                has_moved = True
        for node in range(self.nodes if has_moved else 0):
            supply[node] += lost[node]
            inexact[node] += inexact_size(supply[node])

    def flow_like(self, network: Any, flow: ReadSpaced, duals: ReadSpaced) -> Any:
        """A flow of the network as one of this form, as far as the bounds allow.

        A row whose dual is not 0 is put on a bound.
        """
        found: Floats = np.empty(len(self.cost))
        forward: Index = 0
        backward: Index = self.slacks
        if self.slacks:
            outflow: ReadFloats = network.net_outflow(np.asarray(flow))
            least: Real = START_TIGHTNESS * np.abs(duals).max()
            for node in range(self.outside):
                low, high = self.node_lower[node], self.node_upper[node]
                if low != high:
                    bound = low if duals[node] > 0 else high
                    is_binding: Flag = fabs(duals[node]) > least and fabs(bound) < INFINITY
                    value = bound if is_binding else outflow[node]
                    backward = _split(value, low, high, found, forward, backward)
                    forward += 1
        forward, backward = self.first_arc, self.first_arc + flow.shape[0]
        for arc in range(flow.shape[0]):
            low, high = self.lower[arc], self.upper[arc]
            backward = _split(flow[arc], low, high, found, forward + arc, backward)
        return np.asarray(found)

    def network_flow(self, flow: Any) -> Any:
        """A flow of this form as one of the network, exactly on the bounds that it reaches."""
        if self.starts_at_zero:
            return flow[self.first_arc :]
        values = self.network_ray(flow)
        net: Floats = values
        for arc in range(net.shape[0]):
            low, high = self.lower[arc], self.upper[arc]
            offset = _offset(low, high)
            if low < offset and net[arc] == low - offset:
                net[arc] = low
            else:
                net[arc] = high if net[arc] == high - offset else offset + net[arc]
        return values

    def network_ray(self, direction: ReadSpaced) -> Any:
        """For each of the network's arcs, the forward amount less the backward one."""
        net: Floats = np.empty(self.lower.shape[0])
        backward: Index = self.first_arc + net.shape[0]
        for arc in range(net.shape[0]):
            net[arc] = direction[self.first_arc + arc]
            if self.lower[arc] < _offset(self.lower[arc], self.upper[arc]):
                net[arc] -= direction[backward]
                backward += 1
        return np.asarray(net)

    def network_duals(self, potential: Any) -> Any:
        """The network's duals, from potentials with reduced costs `cost - at tail + at head`."""
        return potential[: self.outside] - potential[self.outside]


@cython.cfunc
@cython.inline
def _offset(lower: Real, upper: Real) -> Real:
    return min(max(lower, 0.0), upper)


@cython.cfunc
@cython.inline
def _split(
    value: Real, lower: Real, upper: Real, flow: Floats, forward: Index, backward: Index
) -> Index:
    """Store the forward and backward flows that make this value. Returns the next backward arc."""
    offset = _offset(lower, upper)
    net = min(max(value, lower), upper) - offset
    flow[forward] = max(net, 0.0)
    if lower < offset:
        flow[backward] = max(-net, 0.0)
    return backward + (lower < offset)
