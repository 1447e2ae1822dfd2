"""Telling costs that come from places, such as distances, from costs that are independent.

In the first kind the optimum is not among the cheapest cells of each row and column, but rows
(or columns) with similar costs have similar duals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.clusters_kernel import kd_tree_order, medoids

DIMENSIONS = 4  # Distances between places are close to a matrix of this rank.
EXPLAINED_SHARE = 0.8  # Costs are geometric if that rank explains this share of their variance.
WIDE_RATIO = 8  # A table is wide if one side is so many times as long as the other.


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


class Groups(NamedTuple):
    """Each run of `size` in `order` is a group, and `kept` is the member that stands for it."""

    order: Indices
    size: int
    kept: Indices

    @classmethod
    def in_turn(cls, count: int, size: int) -> Groups:
        return cls(np.arange(count), size, np.arange(0, count, size))

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values[self.order], np.arange(0, len(values), self.size))


def similar_groups(table: Table, size: int) -> list[Groups]:
    """Of the rows, and of the columns, by the principal components of a sample of their costs."""
    low, high = np.abs(table.row_bounds)
    weights = np.where(high < np.inf, high, 0.0) + np.where(low < np.inf, low, 0.0)
    found = []
    for probed, weight in zip(map(_centred, table.probes()), np.split(weights, table.shape[:1])):
        points = np.nan_to_num(probed @ np.linalg.eigh(probed.T @ probed)[1][:, -DIMENSIONS:])
        order = kd_tree_order(points, size)
        found.append(Groups(order, size, medoids(points, weight, order, size)))
    return found
