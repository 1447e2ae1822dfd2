"""Telling costs that come from places, such as distances, from costs that are independent.

In the first kind the optimum is not among each line's cheapest cells, but like lines behave alike.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.table import Table

DIMENSIONS = 4


def _centred(cost: np.ndarray) -> Floats:
    """Without what a price for each row and column would explain, and without outliers."""
    cost = cost.astype(np.float64)
    finite = np.sort(cost[np.isfinite(cost)][:: 1 + cost.size // 1000])
    if not len(finite):
        return np.zeros(cost.shape)
    low, high = finite[len(finite) // 4], finite[3 * len(finite) // 4]
    cost = np.clip(cost, low - 10 * (high - low), high + 10 * (high - low))
    cost -= cost.mean(axis=0)
    cost -= cost.mean(axis=1, keepdims=True)
    return cost / (np.abs(cost).max() or 1.0)


def is_wide(table: Table) -> bool:
    """Whether one side is so much the longer that a sample of it tells the other's prices."""
    return max(table.shape) >= 8 * min(table.shape)


def is_geometric(table: Table) -> bool:
    """Whether a few dimensions explain a sample of the costs."""
    if min(table.shape) < 4 * DIMENSIONS:
        return False
    some = _centred(table.some_costs())
    energy = np.linalg.eigvalsh(some @ some.T)
    return bool(energy[-DIMENSIONS:].sum() > 0.8 * energy.sum() > 0)


def by_likeness(table: Table) -> list[Indices]:
    """The rows, and the columns, in an order in which each run of 4, 16... lies close together."""
    return [_in_tree_order(_centred(each)) for each in table.probes()]


def _in_tree_order(probed: Floats) -> Indices:
    """That of a k-d tree on the lines' leading dimensions."""
    places = probed @ np.linalg.eigh(probed.T @ probed)[1][:, -DIMENSIONS:]
    order, position = np.arange(len(places)), np.arange(len(places))
    span = 4 * np.abs(places).max() or 1.0
    for level in range(len(places).bit_length(), 2, -1):
        starts, box = position[:: 1 << level], position >> level
        width = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)
        moved = np.argsort(box * span + places[position, width.argmax(axis=1)[box]])
        order, places = order[moved], places[moved]
    return order
