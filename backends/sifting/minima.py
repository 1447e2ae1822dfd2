"""The least reduced costs of a table in any layout, which are the highest feasible duals."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.native.processor import best_build, in_parallel
from hitchcock.backends.sifting import minima_kernel
from hitchcock.backends.sifting.blocks import is_column_major, row_blocks

kernel = best_build(minima_kernel)


def least_reduced_costs(
    cost: np.ndarray, among: Indices | None, weight: float, dual: Floats, threads: int
) -> Floats:
    """Each row's least `weight * cost - dual`, over all columns or `among` some."""
    if is_column_major(cost):
        return _least_by_columns(cost.T, among, weight, dual)
    if among is not None:
        among_dual, dual = dual, np.full(cost.shape[1], -np.inf)
        dual[among] = among_dual
    least = np.empty(len(cost))

    def of_rows(part: int) -> None:
        for rows, costs, _ in row_blocks(cost, None, slice(part, None, threads)):
            least[rows] = kernel.row_minima(costs, weight, dual)

    in_parallel(of_rows, range(threads), threads)
    return least


def _least_by_columns(
    cost: np.ndarray, among: Indices | None, weight: float, row_dual: Floats
) -> Floats:
    rows = np.arange(len(cost), dtype=np.int64) if among is None else among
    least = np.full(cost.shape[1], np.inf)
    for numbers, costs, _ in row_blocks(cost, None, slice(None)):
        inside = (rows >= numbers[0]) & (rows <= numbers[-1])
        own = rows[inside] - numbers[0]
        kernel.lower_column_minima(costs, own, weight, row_dual[inside], least)
    return least
