"""Prices and the flows that follow them: what both methods improve, and when they may stop."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.quadratic import flow_kernel
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size, is_fractional, sample
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.equality_form import with_plain_ends
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.native.processor import best_build

Passes = best_build(flow_kernel).Passes

SAFETY = 0.1  # the share of the tolerance that is used
PRICE_TOLERANCE = 1e-13  # a reduction may have moved a cost, and with it its tolerance
SETTLED = 1e-2
LARGEST_COUNTED = 1e5  # beyond this size a tolerance grows no more, so that cents count
LARGEST_WITH_GAINS = 0.1  # gains come of changing units, so the row may be far larger as written
ROW_NOISE, ROW_NOISE_WITH_GAINS = 8 * EPSILON, 1e-13  # of the throughput
MOST_LENIENCY = 8.0  # in roundings of all the flows together


class Scales(NamedTuple):
    """A usual flow and a usual price, so that no constant depends on the units of the data."""

    flow: float
    price: float

    @classmethod
    def of(cls, network: Network) -> Scales:
        assert network.quadratic is not None
        cost, curvature = typical_size(network.cost), 2 * typical_size(network.quadratic)
        some = slice(None, None, 1 + network.size // 100)
        lower = np.concatenate([sample(network.node_lower), network.lower[some]])
        upper = np.concatenate([sample(network.node_upper), network.upper[some]])
        flow = typical_size(np.minimum(np.maximum(lower, 0.0), upper))
        if not flow:
            possible = (typical_size(np.append(lower, upper)), cost / (curvature or np.inf))
            flow = min(filter(None, possible), default=1.0)
        return cls(flow, max(cost, curvature * flow) or 1.0)


class Iterate:
    """Each flow is its `aim` clipped to its bounds, and the aim moves by `weight` times the change
    in the arc's difference of prices.

    With a weight of 1 / (2 * quadratic), the flow is the arc's best answer to the prices. A smaller
    weight, which a linear arc needs, adds a proximal term that holds the flow near `centre`.
    """

    def __init__(self, network: Network, scales: Scales, tolerance: float) -> None:
        self.network = with_plain_ends(network)
        self.passes = Passes(self.network)
        self.scales, self.tolerance = scales, SAFETY * tolerance
        self.price = np.zeros(network.nodes + 1)
        self.leniency, self.has_moved = 1.0, False
        self.last_gap = np.zeros(network.nodes)  # what the rows of the answer lack
        has_gains = network.gain is not None
        self.large_row = LARGEST_WITH_GAINS if has_gains else LARGEST_COUNTED
        self.row_noise = ROW_NOISE_WITH_GAINS if has_gains else ROW_NOISE

    def centre_on(self, flow: Floats, weight: Floats) -> None:
        self.centre, self.weight = flow, weight
        self.aim, self.flow = self.passes.aim(flow, self.price, weight)

    def weights_within(self, most: Floats | float) -> Floats:
        assert self.network.quadratic is not None
        with np.errstate(divide="ignore", over="ignore"):
            weight = 0.5 / self.network.quadratic
        return np.minimum(np.abs(weight, out=weight), most, out=weight)

    def move(self, change: Floats) -> None:
        self.price += change
        self.passes.move(change, self.weight, self.aim, self.flow)

    def gaps(self, flow: Floats, price: Floats) -> tuple[Floats, Floats, Floats]:
        """What each node's outflow lacks, how much of that is allowed, and its throughput."""
        net, size, inexact = self.passes.balance(flow)
        low, high, price = self.network.node_lower, self.network.node_upper, price[:-1]
        nearest = np.minimum(np.maximum(net, low), high)
        wanted = np.where(price > 0, low, np.where(price < 0, high, nearest))
        gap = np.where(np.isfinite(wanted), wanted, nearest) - net
        # A few huge flows must not hide what a small row lacks.
        shared = min(inexact, self.network.size * self.scales.flow)
        return gap, self.allowed(size) + self.leniency * EPSILON * shared, size

    def allowed(self, size: Floats) -> Floats:
        """The violation that rows of this throughput may have."""
        return np.maximum(self.tolerance * np.minimum(size, self.large_row), self.row_noise * size)

    def is_settled(self, gap: Floats, allowed: Floats, size: Floats) -> bool:
        """Whether the rows hold well enough for the centre to move."""
        error = np.abs(gap)
        if (error <= allowed).all():
            return True
        if error.sum() <= 64 * EPSILON * size.sum():
            # Little but rounding is left.
            self.leniency = min(1.5 * self.leniency, MOST_LENIENCY)
            return False
        self.leniency = 1.0
        moved = np.abs(self.flow - self.centre).sum()
        return error.sum() <= SETTLED * min(moved, len(gap) * self.scales.flow)

    def answer(self) -> Solution | None:
        """The optimum, if this is it, and if possible with dust swept to zeros and bounds."""
        flow = self.passes.tidied(self.flow, SAFETY * self.tolerance * self.scales.flow)
        price = np.where(np.abs(self.price) > 1e-13 * self.scales.price, self.price, 0.0)
        for x, y in ((flow, price), (self.flow, price), (self.flow, self.price)):
            if not self.passes.improvable(x, y, PRICE_TOLERANCE, self.noise(x)).any():
                gap, allowed, _ = self.gaps(x, y)
                if (np.abs(gap) <= allowed).all() and not self.breaks_whole_row(x, gap):
                    self.last_gap = gap
                    return Solution(Status.OPTIMAL, x, y[:-1])
        return None

    def breaks_whole_row(self, flow: Floats, gap: Floats) -> bool:
        """Flows on bounds that are whole numbers carry no rounding, however large they are."""
        if np.abs(gap).max(initial=0.0) < 1:
            return False
        is_on_bound = (flow == self.network.lower) | (flow == self.network.upper)
        inexact = self.passes.balance(np.where(is_on_bound, inexact_size(flow), flow))[1]
        return bool(((np.abs(gap) >= 1) & (inexact == 0) & ~is_fractional(gap)).any())

    def improvable(self) -> Bools:
        """The arcs whose reduced cost points to a bound that they are not on."""
        return self.passes.improvable(self.flow, self.price, PRICE_TOLERANCE, self.noise(self.flow))

    def noise(self, flow: Floats) -> float:
        """The reduced cost that is no more than the rounding of a usual one."""
        if not self.has_moved:
            return 0.0
        network, used = self.network, sample(np.flatnonzero(flow))
        assert network.quadratic is not None
        slope = np.abs(network.cost[used]) + np.abs(2 * network.quadratic[used] * flow[used])
        return min(PRICE_TOLERANCE * typical_size(slope, 0.3), self.tolerance * LARGEST_COUNTED)

    def recentre(self, growth: float, least_weight: float = 0.0) -> None:
        """Move the centre to the flow, and weaken the proximal terms that held an arc back."""
        held = self.improvable()
        most = np.maximum(np.where(held, growth * self.weight, self.weight), least_weight)
        self.has_moved = True
        self.centre_on(self.flow, self.weights_within(most))
