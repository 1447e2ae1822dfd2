# hitchcock: vectorised
"""Passes over all the arcs of a quadratic network, as `with_plain_ends` returns it.

`Iterate` explains the weights and the unclipped flows.
"""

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

from hitchcock.backends.core import tolerances

REDUCED_COST_ROUNDING = cython.declare(Real, tolerances.REDUCED_COST_ROUNDING)
PRICE_NOISE = cython.declare(Real, tolerances.QUADRATIC_PRICE_NOISE)


@cython.final
@cython.cclass
class ArcPasses:
    """Arguments indexed by node have a last entry for the outside."""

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

    def price_differences(self, price: ReadFloats) -> np.ndarray:
        """Each arc's tail price less its gain times its head price."""
        difference: Floats = np.empty(self.tail.shape[0])
        with cython.nogil:
            for arc in range(difference.shape[0]):
                difference[arc] = price[self.tail[arc]] - self.gain_of(arc) * price[self.head[arc]]
        return np.asarray(difference)

    def move(self, change: ReadFloats, weight: ReadFloats, unclipped: Floats, flow: Floats) -> None:
        """Update the flows for a change of prices."""
        with cython.nogil:
            for arc in range(unclipped.shape[0]):
                at_head: Real = self.gain_of(arc) * change[self.head[arc]]
                unclipped[arc] += weight[arc] * (change[self.tail[arc]] - at_head)
            self.clip(unclipped, flow)

    def balance(self, flow: ReadFloats) -> tuple:
        """Each node's net outflow and throughput, and the total size of the fractional flows."""
        net: Floats = np.zeros(self.nodes + 1)
        throughput: Floats = np.zeros(self.nodes + 1)
        inexact: Real = 0.0
        with cython.nogil:
            arc: Index = 0
            while arc < flow.shape[0]:
                # Runs of one tail are summed in registers.
                tail = self.tail[arc]
                outflow: Real = 0.0
                outflow_size: Real = 0.0
                while arc < flow.shape[0] and self.tail[arc] == tail:
                    arriving: Real = self.gain_of(arc) * flow[arc]
                    outflow, outflow_size = outflow + flow[arc], outflow_size + fabs(flow[arc])
                    net[self.head[arc]] -= arriving
                    throughput[self.head[arc]] += fabs(arriving)
                    arc += 1
                net[tail] += outflow
                throughput[tail] += outflow_size
            for arc in range(flow.shape[0]):
                inexact += fabs(flow[arc]) * (rint(flow[arc]) != flow[arc])
        return np.asarray(net)[: self.nodes], np.asarray(throughput)[: self.nodes], inexact

    def diagonal(self, weight: ReadFloats) -> np.ndarray:
        """The Laplacian's diagonal: how fast each node's outflow rises with its own price."""
        rate: Floats = np.zeros(self.nodes + 1)
        with cython.nogil:
            for arc in range(weight.shape[0]):
                rate[self.tail[arc]] += weight[arc]
                rate[self.head[arc]] += self.gain_of(arc) * self.gain_of(arc) * weight[arc]
        return np.asarray(rate)[: self.nodes]

    def flows_at(self, centre: ReadSpaced, price: ReadFloats, weight: ReadFloats) -> tuple:
        """The unclipped and the clipped flows at these prices.

        A reduced cost that is only rounding noise leaves the flow at its centre.
        """
        unclipped: Floats = np.empty(centre.shape[0])
        flow: Floats = np.empty(centre.shape[0])
        with cython.nogil:
            for arc in range(centre.shape[0]):
                rise = 2 * self.quadratic[arc] * centre[arc]
                at_tail = price[self.tail[arc]]
                at_head: Real = self.gain_of(arc) * price[self.head[arc]]
                reduced = (self.cost[arc] + rise) - (at_tail - at_head)
                size: Real = fabs(self.cost[arc]) + fabs(rise) + fabs(at_tail) + fabs(at_head)
                noise = REDUCED_COST_ROUNDING * size
                fall: Real = weight[arc] * reduced if fabs(reduced) > noise else 0.0
                unclipped[arc] = centre[arc] - fall
            self.clip(unclipped, flow)
        return np.asarray(unclipped), np.asarray(flow)

    @cython.cfunc
    @cython.nogil
    def clip(self, unclipped: Floats, flow: Floats) -> cython.void:
        for arc in range(unclipped.shape[0]):
            flow[arc] = min(max(unclipped[arc], self.lower[arc]), self.upper[arc])

    def newton_weights(
        self, unclipped: ReadFloats, weight: ReadFloats, error: ReadFloats, coupling: Real
    ) -> np.ndarray:
        """The arcs' weights in the Newton matrix, given the size of each node's imbalance.

        An arc between its bounds counts in full. One that balancing its nodes would soon move off
        its bound counts in part, and that part vanishes with the imbalances. With a `coupling`
        flow, every other arc counts a little too, so that idle nodes follow their neighbours.
        """
        counted: Floats = np.zeros(unclipped.shape[0])
        with cython.nogil:
            for arc in range(unclipped.shape[0]):
                beyond: Real = max(
                    self.lower[arc] - unclipped[arc], unclipped[arc] - self.upper[arc]
                )
                at_head: Real = error[self.head[arc]] / fabs(self.gain_of(arc))
                likely_move = 2 * (error[self.tail[arc]] + at_head)
                if self.lower[arc] < self.upper[arc]:
                    share: Real = coupling / (coupling + beyond) if beyond > 0 else 1.0
                    if 0 < beyond <= 9 * likely_move:
                        share = max(share, (likely_move / (likely_move + beyond)) ** 2)
                    counted[arc] = share * weight[arc]
        return np.asarray(counted)

    def violating(
        self, flow: ReadFloats, price: ReadFloats, tolerance: Real, floor: Real
    ) -> np.ndarray:
        """The arcs that violate complementary slackness.

        A reduced cost counts as zero within `floor` plus `tolerance` times the marginal cost.
        """
        found: Bytes = np.empty(flow.shape[0], np.int8)
        with cython.nogil:
            for arc in range(flow.shape[0]):
                rise = 2 * self.quadratic[arc] * flow[arc]
                at_tail = price[self.tail[arc]]
                at_head: Real = self.gain_of(arc) * price[self.head[arc]]
                reduced = (self.cost[arc] + rise) - (at_tail - at_head)
                allowed = tolerance * (fabs(self.cost[arc]) + fabs(rise))
                allowed += floor + PRICE_NOISE * (fabs(at_tail) + fabs(at_head))
                can_fall: Real = min(reduced - allowed, flow[arc] - self.lower[arc])
                can_rise: Real = min(-reduced - allowed, self.upper[arc] - flow[arc])
                found[arc] = max(can_fall, can_rise) > 0
        return np.asarray(found).view(bool)

    def snapped(self, flow: np.ndarray, near: Real) -> np.ndarray:
        """The flows, with those `near` a bound or zero put on it. They are copied only then."""
        given: ReadFloats = flow
        total_distance: Real = 0.0
        with cython.nogil:
            for arc in range(given.shape[0]):
                value, low, high = given[arc], self.lower[arc], self.upper[arc]
                distance: Real = min(value - low, high - value, fabs(value))
                total_distance += distance * (distance < near)
        if total_distance == 0:
            return flow
        moved: Floats = flow.copy()
        with cython.nogil:
            for arc in range(given.shape[0]):
                value, low, high = given[arc], self.lower[arc], self.upper[arc]
                if 0 < min(value - low, high - value, fabs(value)) < near:
                    moved[arc] = low if value - low < near else high if high - value < near else 0.0
        return np.asarray(moved)
