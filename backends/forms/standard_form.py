"""A linear network without gains, restated as the textbook min-cost flow problem."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Ints, inexact_size, totals
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.equality_form import with_outside_last

_NONE = np.zeros(0, np.int64)


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    capacity: Floats


def _joined(*groups: _Arcs) -> _Arcs:
    return _Arcs._make(map(np.concatenate, zip(*groups)))


class _Anchored:
    """Arcs measured from the value nearest zero that they allow, so that a huge bound never
    enters a sum. An arc that can go below that value gets a mirror arc, pointing back."""

    def __init__(self, tail: Ints, head: Ints, cost: Floats, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        self.is_plain = not lower.any()  # then nothing need be copied
        self.anchor = lower if self.is_plain else np.minimum(np.maximum(lower, 0.0), upper)
        self.forward = _Arcs(tail, head, cost, upper if self.is_plain else upper - self.anchor)
        self.mirrored = back = _NONE if self.is_plain else np.flatnonzero(lower < self.anchor)
        self.backward = _Arcs(head[back], tail[back], -cost[back], self.anchor[back] - lower[back])

    def net(self, flow: Floats) -> Floats:
        """Forward flow less backward flow."""
        net = flow[: len(self.anchor)].copy()
        net[self.mirrored] -= flow[len(self.anchor) :]
        return net

    def split(self, values: Floats) -> list[Floats]:
        """The forward and backward flows that make these values, as far as the bounds allow."""
        net = np.minimum(np.maximum(values, self.lower), self.upper) - self.anchor
        return [np.maximum(net, 0.0), np.maximum(-net[self.mirrored], 0.0)]


class StandardForm:
    """Every node balances exactly, and every arc runs from zero to its capacity.

    The outside is one more node, the last, and a node's range is an arc from there. Those arcs
    come first, so arcs added to the end of a network keep the others' numbers.
    `noise` is how far rounding in the data may have moved each supply.
    """

    def __init__(self, network: Network) -> None:
        self.outside = outside = network.nodes
        self.nodes = outside + 1
        low, high = network.node_lower, network.node_upper
        ranged = np.flatnonzero(low != high).astype(np.int32)
        self._ranges = _Anchored(
            np.full(len(ranged), outside, np.int32),
            ranged,
            np.zeros(len(ranged)),
            low[ranged],
            high[ranged],
        )
        tail, head = (with_outside_last(end, outside) for end in (network.tail, network.head))
        self._arcs = arcs = _Anchored(tail, head, network.cost, network.lower, network.upper)
        if len(ranged) or len(arcs.mirrored):
            every = _joined(
                self._ranges.forward, self._ranges.backward, arcs.forward, arcs.backward
            )
        else:
            every = arcs.forward._replace(cost=network.cost.copy())  # pivots may mend its rounding
        self.tail, self.head, self.cost, self.capacity = every
        self.first_arc = len(ranged) + len(self._ranges.mirrored)

        self.supply = np.append(low, 0.0)
        self.supply[ranged] = self._ranges.anchor
        inexact = inexact_size(self.supply)
        if not arcs.is_plain and (moved := np.flatnonzero(arcs.anchor)).size:
            anchor = arcs.anchor[moved]
            for end, sign in ((tail[moved], -1.0), (head[moved], 1.0)):
                self.supply += sign * totals(end, anchor, self.nodes)
                inexact += totals(end, inexact_size(anchor), self.nodes)
            inexact += inexact_size(self.supply)
        self.supply[outside] = 0.0
        self.supply[outside] = -(math.fsum(self.supply) if inexact.any() else self.supply.sum())
        self.noise = 2 * EPSILON * inexact
        self.noise[outside] = self.noise.sum() + EPSILON * inexact_size(self.supply[outside:])[0]

    def flow_like(self, network: Network, flow: Floats, duals: Floats) -> Floats:
        """A flow of the network as one of this form. A range with a price is on its bound."""
        ranged = self._ranges.forward.head
        if not len(ranged):
            return np.concatenate(self._arcs.split(flow))
        net = network.net_outflow(flow)[ranged]
        is_priced = np.abs(duals[ranged]) > 1e-9 * np.abs(duals).max(initial=0.0)
        bound = np.where(duals[ranged] > 0, self._ranges.lower, self._ranges.upper)
        net = np.where(is_priced & np.isfinite(bound), bound, net)
        return np.concatenate(self._ranges.split(net) + self._arcs.split(flow))

    def network_flow(self, flow: Floats) -> Floats:
        """A flow of this form as a flow of the network, exactly on a bound where it is full."""
        arcs = self._arcs
        if arcs.is_plain:
            return flow[self.first_arc :]
        net = arcs.net(flow[self.first_arc :])
        values = np.where(net == arcs.forward.capacity, arcs.upper, arcs.anchor + net)
        emptied = arcs.mirrored[net[arcs.mirrored] == -arcs.backward.capacity]
        values[emptied] = arcs.lower[emptied]
        return values

    def network_ray(self, direction: Floats) -> Floats:
        return self._arcs.net(direction[self.first_arc :])

    def network_duals(self, potential: Floats) -> Floats:
        """Potentials (an arc's reduced cost is `cost - at tail + at head`) as node prices."""
        return potential[: self.outside] - potential[self.outside]
