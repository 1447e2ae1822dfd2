"""The iterate of the quadratic methods, prices and the flows they imply, and its stopping test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.quadratic import flow_kernel
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size, is_fractional, sample
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    EPSILON,
    LARGE_ROW,
    LARGE_ROW_WITH_GAINS,
    MOST_FLOW_ROUNDINGS,
    PROXIMAL_ACCURACY,
    QUADRATIC_COST_TOLERANCE,
    QUADRATIC_TOLERANCE_SHARE,
    ROW_NOISE,
    ROW_NOISE_WITH_GAINS,
    TOTAL_ROW_NOISE,
    ZERO_PRICE,
)
from hitchcock.backends.forms.equality_form import with_plain_ends
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.native.processor import best_build

ArcPasses = best_build(flow_kernel).ArcPasses


class Scales(NamedTuple):
    """A typical flow and a typical price, so that no constant depends on the units of the data."""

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
        if not flow:  # no bound forces any flow, so capacities or costs set the scale
            possible = (typical_size(np.append(lower, upper)), cost / (curvature or np.inf))
            flow = min(filter(None, possible), default=1.0)
        return cls(flow, max(cost, curvature * flow) or 1.0)


class Residuals(NamedTuple):
    """The state of each node's balance."""

    imbalance: Floats  # the required net outflow less the actual one
    tolerance: Floats  # the size of imbalance that is accepted
    throughput: Floats  # the sum of the sizes of the flows in and out


class Iterate:
    """Node prices, with a last one of zero for the outside, and the flows that they imply.

    Each `flow` is its `unclipped` value clipped to its bounds. That value moves by `weight` times
    the change in the arc's price difference, `price[tail] - gain * price[head]`.

    With a weight of 1 / (2 * quadratic), the flow minimises the Lagrangian. A smaller weight,
    which a linear arc needs, adds a proximal term that holds the flow near `centre`.
    """

    def __init__(self, network: Network, scales: Scales, tolerance: float) -> None:
        self.network = with_plain_ends(network)
        self.passes = ArcPasses(self.network)
        self.scales, self.tolerance = scales, QUADRATIC_TOLERANCE_SHARE * tolerance
        self.price = np.zeros(network.nodes + 1)
        self.flow_roundings = 1.0  # how many roundings of the total flow a row may be off by
        self.is_recentred = False
        self.final_imbalance = np.zeros(network.nodes)  # of the flow that `optimum` returned
        has_gains = network.gain is not None
        self.large_row = LARGE_ROW_WITH_GAINS if has_gains else LARGE_ROW
        self.row_noise = ROW_NOISE_WITH_GAINS if has_gains else ROW_NOISE

    def centre_on(self, flow: Floats, weight: Floats) -> None:
        """Begin a proximal round with this centre and these weights."""
        self.centre, self.weight = flow, weight
        self.unclipped, self.flow = self.passes.flows_at(flow, self.price, weight)

    def recentre(self, growth: float, least_weight: float = 0.0) -> None:
        """Move the centre to the flow, and weaken the proximal terms that held an arc back."""
        held = self.violating_arcs()
        most = np.maximum(np.where(held, growth * self.weight, self.weight), least_weight)
        self.is_recentred = True
        self.centre_on(self.flow, self.weights_within(most))

    def weights_within(self, most: Floats | float) -> Floats:
        """The weights without proximal terms, capped at `most`."""
        assert self.network.quadratic is not None
        with np.errstate(divide="ignore", over="ignore"):
            weight = 0.5 / self.network.quadratic
        return np.minimum(np.abs(weight, out=weight), most, out=weight)

    def move(self, change: Floats) -> None:
        """Add `change` to the prices, and update the flows."""
        self.price += change
        self.passes.move(change, self.weight, self.unclipped, self.flow)

    def residuals(self, flow: Floats, price: Floats) -> Residuals:
        """A positive price requires the low end of a node's range, a negative one the high end."""
        net, throughput, inexact = self.passes.balance(flow)
        low, high, price = self.network.node_lower, self.network.node_upper, price[:-1]
        nearest = np.minimum(np.maximum(net, low), high)
        required = np.where(price > 0, low, np.where(price < 0, high, nearest))
        imbalance = np.where(np.isfinite(required), required, nearest) - net
        # The cap keeps a few huge flows from hiding the violation of a small row.
        total_flow = min(inexact, self.network.size * self.scales.flow)
        tolerance = self.row_tolerance(throughput) + self.flow_roundings * EPSILON * total_flow
        return Residuals(imbalance, tolerance, throughput)

    def row_tolerance(self, throughput: Floats) -> Floats:
        """The violation that rows of this throughput may have."""
        relative = self.tolerance * np.minimum(throughput, self.large_row)
        return np.maximum(relative, self.row_noise * throughput)

    def ends_round(self, residuals: Residuals) -> bool:
        """Whether the rows hold well enough for the centre to move.

        While little but rounding error is left, each call widens the allowance for it.
        """
        error = np.abs(residuals.imbalance)
        if (error <= residuals.tolerance).all():
            return True
        if error.sum() <= TOTAL_ROW_NOISE * residuals.throughput.sum():
            self.flow_roundings = min(1.5 * self.flow_roundings, MOST_FLOW_ROUNDINGS)
            return False
        self.flow_roundings = 1.0
        moved = np.abs(self.flow - self.centre).sum()
        return error.sum() <= PROXIMAL_ACCURACY * min(moved, len(error) * self.scales.flow)

    def optimum(self) -> Solution | None:
        """The solution, if the iterate is optimal.

        Flows and prices that differ from a bound or zero by rounding noise are snapped to it,
        provided that the result is still optimal.
        """
        near = QUADRATIC_TOLERANCE_SHARE * self.tolerance * self.scales.flow
        flow = self.passes.snapped(self.flow, near)
        price = np.where(np.abs(self.price) > ZERO_PRICE * self.scales.price, self.price, 0.0)
        for x, y in ((flow, price), (self.flow, price), (self.flow, self.price)):
            if not self._violating_arcs(x, y).any():
                residuals = self.residuals(x, y)
                if self.rows_hold(x, residuals):
                    self.final_imbalance = residuals.imbalance
                    return Solution(Status.OPTIMAL, x, y[:-1])
        return None

    def rows_hold(self, flow: Floats, residuals: Residuals) -> bool:
        is_within = (np.abs(residuals.imbalance) <= residuals.tolerance).all()
        return bool(is_within) and not self._violates_exact_row(flow, residuals.imbalance)

    def _violates_exact_row(self, flow: Floats, imbalance: Floats) -> bool:
        """Flows on whole-number bounds carry no rounding error, however large they are."""
        if np.abs(imbalance).max(initial=0.0) < 1:
            return False
        is_on_bound = (flow == self.network.lower) | (flow == self.network.upper)
        inexact = self.passes.balance(np.where(is_on_bound, inexact_size(flow), flow))[1]
        return bool(((np.abs(imbalance) >= 1) & (inexact == 0) & ~is_fractional(imbalance)).any())

    def violating_arcs(self) -> Bools:
        """The arcs that violate complementary slackness, without the proximal terms."""
        return self._violating_arcs(self.flow, self.price)

    def _violating_arcs(self, flow: Floats, price: Floats) -> Bools:
        noise = self._reduced_cost_noise(flow)
        return self.passes.violating(flow, price, QUADRATIC_COST_TOLERANCE, noise)

    def _reduced_cost_noise(self, flow: Floats) -> float:
        """The rounding error of a typical reduced cost, which builds up once the centre moves."""
        if not self.is_recentred:
            return 0.0
        network, used = self.network, sample(np.flatnonzero(flow))
        assert network.curve is not None
        curve = network.curve.map(lambda values: values[used])
        slope = np.abs(network.cost[used]) + np.abs(curve.slope(flow[used]))
        return min(QUADRATIC_COST_TOLERANCE * typical_size(slope, 0.3), self.tolerance * LARGE_ROW)
