"""A linear network without gains, restated as the textbook min-cost flow problem."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Ints, inexact_size, totals
from hitchcock.backends.core.tolerances import EPSILON, START_TIGHTNESS, SUPPLY_NOISE
from hitchcock.backends.forms.equality_form import with_outside_last

_NONE = np.zeros(0, np.int64)


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    capacity: Floats


def _joined(*groups: _Arcs) -> _Arcs:
    return _Arcs._make(map(np.concatenate, zip(*groups)))


class _ShiftedArcs:
    """Arcs whose flows are measured from `offset`, the value nearest zero within their bounds.

    The textbook shifts by the lower bound, but a huge one would cost the supplies their digits.
    An arc that can go below its offset is split into a forward and a backward arc.
    """

    def __init__(self, tail: Ints, head: Ints, cost: Floats, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        self.starts_at_zero = not lower.any()
        if self.starts_at_zero:  # then nothing need be copied
            self.offset, capacity, back = lower, upper, _NONE
        else:
            self.offset = np.minimum(np.maximum(lower, 0.0), upper)
            capacity, back = upper - self.offset, np.flatnonzero(lower < self.offset)
        self.forward, self.two_sided = _Arcs(tail, head, cost, capacity), back
        self.backward = _Arcs(head[back], tail[back], -cost[back], self.offset[back] - lower[back])

    def net(self, flow: Floats) -> Floats:
        """Forward flow less backward flow."""
        net = flow[: len(self.offset)].copy()
        net[self.two_sided] -= flow[len(self.offset) :]
        return net

    def split(self, values: Floats) -> list[Floats]:
        """The forward and backward flows that make these values, as far as the bounds allow."""
        net = np.minimum(np.maximum(values, self.lower), self.upper) - self.offset
        return [np.maximum(net, 0.0), np.maximum(-net[self.two_sided], 0.0)]


class StandardForm:
    """Every node balances exactly, and every arc runs from zero to its capacity.

    The outside is one more node, the last, and a node's range is a slack arc from there. Slack
    arcs come first, so appending arcs to the network renumbers none.
    `noise` is how far rounding in the data may have moved each supply.
    """

    def __init__(self, network: Network) -> None:
        self.outside = outside = network.nodes
        self.nodes = outside + 1
        low, high = network.node_lower, network.node_upper
        ranged = np.flatnonzero(low != high).astype(np.int32)
        self._ranges = _ShiftedArcs(
            np.full(len(ranged), outside, np.int32),
            ranged,
            np.zeros(len(ranged)),
            low[ranged],
            high[ranged],
        )
        tail, head = (with_outside_last(end, outside) for end in (network.tail, network.head))
        self._arcs = arcs = _ShiftedArcs(tail, head, network.cost, network.lower, network.upper)
        if len(ranged) or len(arcs.two_sided):
            every = _joined(
                self._ranges.forward, self._ranges.backward, arcs.forward, arcs.backward
            )
        else:
            every = arcs.forward._replace(cost=network.cost.copy())  # pivots may adjust the costs
        self.tail, self.head, self.cost, self.capacity = every
        self.first_arc = len(ranged) + len(self._ranges.two_sided)

        self.supply = np.append(low, 0.0)
        self.supply[ranged] = self._ranges.offset
        inexact = inexact_size(self.supply)
        if not arcs.starts_at_zero and (moved := np.flatnonzero(arcs.offset)).size:
            offset = arcs.offset[moved]
            for end, sign in ((tail[moved], -1.0), (head[moved], 1.0)):
                self.supply += sign * totals(end, offset, self.nodes)
                inexact += totals(end, inexact_size(offset), self.nodes)
            inexact += inexact_size(self.supply)
        self.supply[outside] = 0.0
        self.supply[outside] = -(math.fsum(self.supply) if inexact.any() else self.supply.sum())
        self.noise = SUPPLY_NOISE * inexact
        self.noise[outside] = self.noise.sum() + EPSILON * inexact_size(self.supply[outside:])[0]

    def flow_like(self, network: Network, flow: Floats, duals: Floats) -> Floats:
        """A flow of the network as one of this form. A row whose dual is not 0 is on a bound."""
        ranged = self._ranges.forward.head
        if not len(ranged):
            return np.concatenate(self._arcs.split(flow))
        net = network.net_outflow(flow)[ranged]
        is_binding = np.abs(duals[ranged]) > START_TIGHTNESS * np.abs(duals).max(initial=0.0)
        bound = np.where(duals[ranged] > 0, self._ranges.lower, self._ranges.upper)
        net = np.where(is_binding & np.isfinite(bound), bound, net)
        return np.concatenate(self._ranges.split(net) + self._arcs.split(flow))

    def network_flow(self, flow: Floats) -> Floats:
        """A flow of this form as one of the network, exactly on the bounds that it reaches."""
        arcs = self._arcs
        if arcs.starts_at_zero:
            return flow[self.first_arc :]
        net = arcs.net(flow[self.first_arc :])
        values = np.where(net == arcs.forward.capacity, arcs.upper, arcs.offset + net)
        emptied = arcs.two_sided[net[arcs.two_sided] == -arcs.backward.capacity]
        values[emptied] = arcs.lower[emptied]
        return values

    def network_ray(self, direction: Floats) -> Floats:
        return self._arcs.net(direction[self.first_arc :])

    def network_duals(self, potential: Floats) -> Floats:
        """The network's duals, from potentials with reduced costs `cost - at tail + at head`."""
        return potential[: self.outside] - potential[self.outside]
