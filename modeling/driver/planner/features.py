"""What the rules measure of a linear network. Each takes a pass or two, and has no threshold."""

from __future__ import annotations

from typing import Any

import numpy as np

from hitchcock.backends.algorithms.shortest_path.matching import Matching, as_minimisation
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Bools, Floats, sample, scattered
from hitchcock.backends.core.problem import least_amounts
from hitchcock.backends.core.table import Table
from hitchcock.backends.forms.equality_form import with_outside_last
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.driver.planner.depth_kernel import hops_from

STRIPS, STRIP_WIDTH = 4, 24  # A table's columns are sampled in strips, which are quick to read.


@feature
def amounts(network: Network) -> Floats:
    """What each node must send or receive."""
    return least_amounts(network)


@feature
def narrow_share(network: Network) -> float:
    """The share of the arcs that could not carry all the flow."""
    return _share(sample(network.upper) < (amounts(network).sum() / 2 or np.inf))


def wide_share(network: Network, paths: int) -> float:
    """The share of the arcs on which so many paths could carry all the flow."""
    return _share(2 * paths * sample(network.upper) >= amounts(network).sum())


@feature
def unit_share(network: Network) -> float:
    """The share of the arcs with room for one unit, or of the flow in amounts of one size."""
    room, amount = sample(network.upper) - sample(network.lower), amounts(network)
    of_arcs = _share(room == 1)
    if not (unit := typical_size(amount)):
        return of_arcs
    alike = min(unit * np.count_nonzero(amount == unit) / amount.sum(), _share(room >= unit))
    return alike if alike > of_arcs and network.cost.min() >= 0 else of_arcs


@feature
def mean_hops(network: Network) -> float:
    """The fewest arcs from any source to a sink, averaged over the demand."""
    if not (is_sink := network.node_upper < 0).any():
        return 0.0
    sources = np.append(np.flatnonzero(network.node_upper > 0), network.nodes)
    tail, head = (with_outside_last(end, network.nodes) for end in (network.tail, network.head))
    hops = hops_from(sources, tail, head, network.nodes + 1)[:-1]
    return float(np.average(hops[is_sink], weights=network.node_upper[is_sink]))


@feature
def mutual_share(table: Table) -> float:
    """The share of the columns that are the cheapest in their own cheapest row."""
    starts = scattered(table.shape[1] - STRIP_WIDTH, STRIPS).tolist()
    columns = table.sign * np.hstack([table.cost[:, at : at + STRIP_WIDTH] for at in starts])
    rows = table.cost[columns.argmin(axis=0)]
    least = rows.min(axis=1) if table.sign > 0 else -1.0 * rows.max(axis=1)
    return _share(columns.min(axis=0) == least)


def matches_half_within(matching: Any, rows: int, scans_per_row: float) -> bool:
    """Match the first half of the rows, and return whether so many scans of a row were enough."""
    half = rows // 2
    return bool(matching.augment(half, int(scans_per_row * half)) >= half)


def begins_easily(table: Table, scans_per_row: float) -> bool:
    return matches_half_within(Matching(as_minimisation(table)), min(table.shape), scans_per_row)


def _share(is_so: Bools) -> float:
    return np.count_nonzero(is_so) / max(len(is_so), 1)
