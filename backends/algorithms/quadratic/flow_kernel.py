# hitchcock: vectorised
"""Passes over the arcs of a quadratic network with plain ends."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Floats,
    Index,
    ReadFloats,
    ReadInts,
    ReadSpaced,
    Real,
)
from cython.cimports.libc.math import fabs, rint

ROUNDING = cython.declare(Real, 2.0**-50)
PRICE_NOISE = cython.declare(Real, 1e-13)


@cython.final
@cython.cclass
class Passes:
    """Arrays by node have a last entry for the outside."""

    tail: ReadInts
    head: ReadInts
    gain: ReadFloats
    cost: ReadFloats
    quadratic: ReadFloats
    lower: ReadFloats
    upper: ReadFloats
    nodes: Index

    def __init__(self, network: Any) -> None:
        self.tail, self.head, self.gain = network.tail, network.head, network.gain
        self.cost, self.quadratic = network.cost, network.quadratic
        self.lower, self.upper, self.nodes = network.lower, network.upper, network.nodes

    @cython.cfunc
    @cython.nogil
    @cython.inline
    def gain_of(self, arc: Index) -> Real:
        return 1.0 if self.gain is None else self.gain[arc]

    def pull(self, price: ReadFloats) -> np.ndarray:
        """What the prices pay for a unit on each arc."""
        pull: Floats = np.empty(self.tail.shape[0])
        with cython.nogil:
            for arc in range(pull.shape[0]):
                pull[arc] = price[self.tail[arc]] - self.gain_of(arc) * price[self.head[arc]]
        return np.asarray(pull)

    def move(self, change: ReadFloats, weight: ReadFloats, aim: Floats, flow: Floats) -> None:
        """Let the flows follow a change of prices."""
        with cython.nogil:
            for arc in range(aim.shape[0]):
                paid: Real = self.gain_of(arc) * change[self.head[arc]]
                aim[arc] += weight[arc] * (change[self.tail[arc]] - paid)
            self.clip(aim, flow)

    def balance(self, flow: ReadFloats) -> tuple:
        """Each node's net outflow and throughput, and the total of the inexact flows."""
        net: Floats = np.zeros(self.nodes + 1)
        size: Floats = np.zeros(self.nodes + 1)
        inexact: Real = 0.0
        with cython.nogil:
            arc: Index = 0
            while arc < flow.shape[0]:
                # Runs of one tail are summed in registers.
                tail = self.tail[arc]
                sent: Real = 0.0
                sent_size: Real = 0.0
                while arc < flow.shape[0] and self.tail[arc] == tail:
                    arriving: Real = self.gain_of(arc) * flow[arc]
                    sent, sent_size = sent + flow[arc], sent_size + fabs(flow[arc])
                    net[self.head[arc]] -= arriving
                    size[self.head[arc]] += fabs(arriving)
                    arc += 1
                net[tail] += sent
                size[tail] += sent_size
            for arc in range(flow.shape[0]):
                inexact += fabs(flow[arc]) * (rint(flow[arc]) != flow[arc])
        return np.asarray(net)[: self.nodes], np.asarray(size)[: self.nodes], inexact

    def diagonal(self, weight: ReadFloats) -> np.ndarray:
        """How fast each node's outflow would rise with its price, if there were no bounds."""
        rate: Floats = np.zeros(self.nodes + 1)
        with cython.nogil:
            for arc in range(weight.shape[0]):
                rate[self.tail[arc]] += weight[arc]
                rate[self.head[arc]] += self.gain_of(arc) * self.gain_of(arc) * weight[arc]
        return np.asarray(rate)[: self.nodes]

    def aim(self, centre: ReadSpaced, price: ReadFloats, weight: ReadFloats) -> tuple:
        """Where each reduced cost takes the flow from its centre, without and with its bounds.

        A reduced cost that is only rounding leaves the flow where it is.
        """
        aim: Floats = np.empty(centre.shape[0])
        flow: Floats = np.empty(centre.shape[0])
        with cython.nogil:
            for arc in range(centre.shape[0]):
                rise = 2 * self.quadratic[arc] * centre[arc]
                sent = price[self.tail[arc]]
                paid: Real = self.gain_of(arc) * price[self.head[arc]]
                reduced = (self.cost[arc] + rise) - (sent - paid)
                noise = ROUNDING * (fabs(self.cost[arc]) + fabs(rise) + fabs(sent) + fabs(paid))
                aim[arc] = centre[arc] - (weight[arc] * reduced if fabs(reduced) > noise else 0.0)
            self.clip(aim, flow)
        return np.asarray(aim), np.asarray(flow)

    @cython.cfunc
    @cython.nogil
    def clip(self, aim: Floats, flow: Floats) -> cython.void:
        for arc in range(aim.shape[0]):
            flow[arc] = min(max(aim[arc], self.lower[arc]), self.upper[arc])

    def newton_weights(
        self, aim: ReadFloats, weight: ReadFloats, error: ReadFloats, faint: Real
    ) -> np.ndarray:
        """The weight of each arc between its bounds, and a part of it for an arc that closing
        its nodes' gaps would soon free. That part vanishes with the gaps.

        With a `faint` flow, every other arc pulls with at most that, so idle nodes come along.
        """
        counted: Floats = np.zeros(aim.shape[0])
        with cython.nogil:
            for arc in range(aim.shape[0]):
                beyond: Real = max(self.lower[arc] - aim[arc], aim[arc] - self.upper[arc])
                at_head: Real = error[self.head[arc]] / fabs(self.gain_of(arc))
                reach = 2 * (error[self.tail[arc]] + at_head)
                if self.lower[arc] < self.upper[arc]:
                    share: Real = faint / (faint + beyond) if beyond > 0 else 1.0
                    if 0 < beyond <= 9 * reach:
                        share = max(share, (reach / (reach + beyond)) ** 2)
                    counted[arc] = share * weight[arc]
        return np.asarray(counted)

    def improvable(
        self, flow: ReadFloats, price: ReadFloats, tolerance: Real, floor: Real
    ) -> np.ndarray:
        """The arcs whose reduced cost points to a bound that they are not on."""
        found: Bytes = np.empty(flow.shape[0], np.int8)
        with cython.nogil:
            for arc in range(flow.shape[0]):
                rise = 2 * self.quadratic[arc] * flow[arc]
                sent = price[self.tail[arc]]
                paid: Real = self.gain_of(arc) * price[self.head[arc]]
                reduced = (self.cost[arc] + rise) - (sent - paid)
                allowed = tolerance * (fabs(self.cost[arc]) + fabs(rise))
                allowed += floor + PRICE_NOISE * (fabs(sent) + fabs(paid))
                can_fall: Real = min(reduced - allowed, flow[arc] - self.lower[arc])
                can_rise: Real = min(-reduced - allowed, self.upper[arc] - flow[arc])
                found[arc] = max(can_fall, can_rise) > 0
        return np.asarray(found).view(bool)

    def tidied(self, flow: np.ndarray, near: Real) -> np.ndarray:
        """With each flow that is `near` zero or a bound put on it; a copy only if there is one."""
        given: ReadFloats = flow
        dust: Real = 0.0
        with cython.nogil:
            for arc in range(given.shape[0]):
                value, low, high = given[arc], self.lower[arc], self.upper[arc]
                distance: Real = min(value - low, high - value, fabs(value))
                dust += distance * (distance < near)
        if dust == 0:
            return flow
        tidy: Floats = flow.copy()
        with cython.nogil:
            for arc in range(given.shape[0]):
                value, low, high = given[arc], self.lower[arc], self.upper[arc]
                if 0 < min(value - low, high - value, fabs(value)) < near:
                    tidy[arc] = low if value - low < near else high if high - value < near else 0.0
        return np.asarray(tidy)
