"""Allocating a total: a network of one node, whose ascent is a single exact step."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.coordinate_ascent.allocation_kernel import Allocation
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import scattered
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status

SAMPLED_ARCS = 4_000  # So many are quick to solve, and their prices bracket that of many more.
# The sample's total is moved by this share each way. That is several times the sampling error,
# unless the arcs differ wildly.
BRACKET_MARGIN = 0.08


def solve_allocation(network: Network, run: Run) -> Solution | None:
    """Returns None if it finds no optimum."""
    run.require_iteration()
    brackets = [_likely_bracket(network, run)] if network.size > 4 * SAMPLED_ARCS else []
    for low, high in [*brackets, (-np.inf, np.inf)]:
        allocation = Allocation(network)
        price = allocation.find_price(low, high, run.checkpoint) if low < high else np.nan
        if low < price < high and (flow := allocation.flows(price)) is not None:
            run.checkpoint(1)
            return Solution(Status.OPTIMAL, flow, np.array([price]))
    return None


def _likely_bracket(network: Network, run: Run) -> tuple[float, float]:
    sample, prices = network.only(scattered(network.size, SAMPLED_ARCS)), []
    for change in (-BRACKET_MARGIN, BRACKET_MARGIN):
        bounds = (b * (1 + change) * SAMPLED_ARCS / network.size for b in network.row_bounds)
        allocation = Allocation(sample.with_row_bounds(*bounds))
        prices.append(allocation.find_price(-np.inf, np.inf, run.checkpoint))
    return np.nextafter(min(prices), -np.inf), np.nextafter(max(prices), np.inf)
