"""Telling costs that come from places, such as distances, from costs that are independent.

In the first kind the optimum is not among the cheapest cells of each row and column, but rows
(or columns) with similar costs have similar duals.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.table import Table

DIMENSIONS = 4  # the rank that is taken to explain geometric costs
EXPLAINED_SHARE = 0.8  # of the variance, by those dimensions
WIDE_RATIO = 8  # of the longer side to the shorter


def _centred(cost: np.ndarray) -> Floats:
    """The costs with outliers clipped, less their row and column means, scaled to one."""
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
    """Whether one side is so much the longer that a sample of it determines the other's duals."""
    return max(table.shape) >= WIDE_RATIO * min(table.shape)


def is_geometric(table: Table) -> bool:
    """Whether a few dimensions explain a sample of the costs."""
    if min(table.shape) < 4 * DIMENSIONS:
        return False
    some = _centred(table.some_costs())
    variance = np.linalg.eigvalsh(some @ some.T)
    return bool(variance[-DIMENSIONS:].sum() > EXPLAINED_SHARE * variance.sum() > 0)


def similarity_orders(table: Table) -> list[Indices]:
    """The rows, and the columns, in an order in which each run of 4, 16... lies close together."""
    return [_kd_tree_order(_centred(each)) for each in table.probes()]


def _kd_tree_order(probed: Floats) -> Indices:
    """The order of the leaves of a k-d tree on the rows' principal components."""
    points = probed @ np.linalg.eigh(probed.T @ probed)[1][:, -DIMENSIONS:]
    order, position = np.arange(len(points)), np.arange(len(points))
    span = 4 * np.abs(points).max() or 1.0
    for level in range(len(points).bit_length(), 2, -1):
        starts, box = position[:: 1 << level], position >> level
        width = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
        moved = np.argsort(box * span + points[position, width.argmax(axis=1)[box]])
        order, points = order[moved], points[moved]
    return order
