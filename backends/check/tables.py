"""Narrowing a dense table to the cells that a proof depends on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from hitchcock.backends.check import screen_kernel
from hitchcock.backends.machine import in_parallel, widest
from hitchcock.backends.network import Table
from hitchcock.backends.numeric import Floats, Indices
from hitchcock.backends.tables.blocks import is_column_major, row_blocks

screens = widest(screen_kernel)


def is_plainly_optimal(table: object, x: Floats, duals: Floats, tolerance: float) -> bool:
    """A quick test of a dense quadratic answer. It allows no noise, so False settles nothing."""
    if not isinstance(table, Table) or table.quadratic is None:
        return False
    if table.gain is not None or table.integer is not None:
        return False
    rows, low, high = table.shape[0], table.node_lower, table.node_upper
    faults, net, size = screens.screen_quadratic(
        table.arcs(), x, duals[:rows], -duals[rows:], tolerance
    )
    least, most = np.where(duals < 0, high, low), np.where(duals > 0, low, high)
    if faults or not np.isfinite(size).all():
        return False
    return bool(((net >= least - tolerance * size) & (net <= most + tolerance * size)).all())


def cells_worth_raising(
    table: Table, duals: Floats, weight: float, threads: int | None = None
) -> Indices:
    """Every cell whose reduced cost, with the costs times `weight`, is below rounding noise.

    Any other cell that rests on its lower bound meets the conditions of a proof.
    """
    rows, columns = table.shape
    row_dual, column_dual = duals[:rows], -duals[rows:]
    row_dual, column_dual = (dual - 1e-13 * np.abs(dual) for dual in (row_dual, column_dual))
    gain, threads = table.gain, table.source.threads(threads)

    def job(down: slice, across: slice) -> Callable[[np.ndarray], tuple[Indices, Indices]]:
        gains = None if gain is None else gain[down, across]
        return partial(_in_block, gains, weight, row_dual[down], column_dual[across], threads)

    blocks = table.source.each_block(job)
    return np.concatenate(
        [
            (row + down.start) * columns + column + across.start
            for down, across, (row, column) in blocks
        ]
    )


def _in_block(
    gain: Floats | None,
    weight: float,
    row_dual: Floats,
    column_dual: Floats,
    threads: int,
    cost: np.ndarray,
) -> tuple[Indices, Indices]:
    if gain is None and is_column_major(cost):
        return _negative(cost.T, None, weight, column_dual, row_dual, threads)[::-1]
    return _negative(cost, gain, weight, row_dual, column_dual, threads)


def _negative(
    cost: np.ndarray,
    gain: Floats | None,
    weight: float,
    row_dual: Floats,
    column_dual: Floats,
    threads: int,
) -> tuple[Indices, Indices]:
    def screen(part: int) -> list[Indices]:
        rows = slice(len(cost) * part // threads, len(cost) * (part + 1) // threads)
        return [
            numbers[0] * cost.shape[1]
            + screens.negative_cells(costs, gains, weight, row_dual[numbers], column_dual)
            for numbers, costs, gains in row_blocks(cost, gain, rows)
        ]

    parts = in_parallel(screen, range(threads), threads)
    return np.divmod(np.concatenate([found for part in parts for found in part]), cost.shape[1])
