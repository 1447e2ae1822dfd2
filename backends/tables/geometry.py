"""Telling costs that come from places, such as distances, from costs that are independent.

In the first kind the optimum is not among each line's cheapest cells, but like lines behave alike.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.network import Table
from hitchcock.backends.numeric import Floats, Indices, scattered

PROBES = 32
DIMENSIONS = 4


def _probes(count: int) -> np.ndarray:
    return np.sort(scattered(count, PROBES))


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


def is_geometric(cost: np.ndarray) -> bool:
    """Whether a few dimensions explain a sample of the costs."""
    if min(cost.shape) < 4 * DIMENSIONS:
        return False
    some = _centred(cost[np.ix_(*map(_probes, cost.shape))])
    energy = np.linalg.eigvalsh(some @ some.T)
    return bool(energy[-DIMENSIONS:].sum() > 0.8 * energy.sum() > 0)


def by_likeness(cost: np.ndarray) -> Indices:
    """The rows in an order in which each run of 4, 16, 64... lies close together: a k-d tree."""
    probed = _centred(cost[:, _probes(cost.shape[1])])
    places = probed @ np.linalg.eigh(probed.T @ probed)[1][:, -DIMENSIONS:]
    order, position = np.arange(len(cost)), np.arange(len(cost))
    span = 4 * np.abs(places).max() or 1.0
    for level in range(len(cost).bit_length(), 2, -1):
        starts, box = position[:: 1 << level], position >> level
        width = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)
        moved = np.argsort(box * span + places[position, width.argmax(axis=1)[box]])
        order, places = order[moved], places[moved]
    return order
