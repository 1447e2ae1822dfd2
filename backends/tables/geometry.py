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


def _probed(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Each row's costs to a few columns, and each column's from a few rows."""
    cost, (rows, columns) = table.cost, map(_probes, table.shape)
    if not table.is_remote:
        return cost[:, columns], cost[rows].T
    if cost.probed is None:
        every_row, every_column = map(np.arange, table.shape)
        cost.probed = tuple(cost.parts((every_row, columns), (rows, every_column)))
    return cost.probed[0], cost.probed[1].T


def some_costs(table: Table) -> Floats:
    """A small grid of costs, spread over the table."""
    rows, columns = map(_probes, table.shape)
    some = _probed(table)[0][rows] if table.is_remote else table.cost[np.ix_(rows, columns)]
    return some.astype(np.float64)


def is_geometric(table: Table) -> bool:
    """Whether a few dimensions explain a sample of the costs."""
    if min(table.shape) < 4 * DIMENSIONS:
        return False
    some = _centred(some_costs(table))
    energy = np.linalg.eigvalsh(some @ some.T)
    return bool(energy[-DIMENSIONS:].sum() > 0.8 * energy.sum() > 0)


def by_likeness(table: Table) -> list[Indices]:
    """The rows, and the columns, in an order in which each run of 4, 16... lies close together."""
    return [_in_tree_order(_centred(each)) for each in _probed(table)]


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
