"""Narrowing a dense table to the cells that a proof depends on."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.check import screen_kernel
from hitchcock.backends.machine import in_parallel, thread_count, widest
from hitchcock.backends.network import Table
from hitchcock.backends.numeric import Floats, Indices
from hitchcock.backends.tables.blocks import is_column_major, row_blocks

count_negative = widest(screen_kernel).count_negative


def cells_worth_raising(
    table: Table, duals: Floats, weight: float, threads: int | None = None
) -> Indices:
    """Every cell whose reduced cost, with the costs times `weight`, is below rounding noise.

    Any other cell that rests on its lower bound meets the conditions of a proof.
    """
    rows, columns = table.shape
    row_dual, column_dual = duals[:rows], -duals[rows:]
    row_dual, column_dual = (dual - 1e-13 * np.abs(dual) for dual in (row_dual, column_dual))
    threads = thread_count(threads, table.size)
    if table.gain is None and is_column_major(table.cost):
        column, row = _negative(table.cost.T, None, weight, column_dual, row_dual, threads)
    else:
        row, column = _negative(table.cost, table.gain, weight, row_dual, column_dual, threads)
    return row * columns + column


def _negative(
    cost: np.ndarray,
    gain: Floats | None,
    weight: float,
    row_dual: Floats,
    column_dual: Floats,
    threads: int,
) -> tuple[Indices, Indices]:
    def screen(part: int) -> list[Indices]:
        found = [np.empty((2, 0), np.int64)]
        rows = slice(len(cost) * part // threads, len(cost) * (part + 1) // threads)
        for numbers, costs, gains in row_blocks(cost, gain, rows):
            counts = count_negative(costs, gains, weight, row_dual[numbers], column_dual)
            for line in np.flatnonzero(counts):
                paid = column_dual if gains is None else gains[line] * column_dual
                with np.errstate(invalid="ignore"):
                    negative = weight * costs[line] - paid < row_dual[numbers[line]]
                column = np.flatnonzero(negative & np.isfinite(costs[line]))
                found.append(np.array([np.full_like(column, numbers[line]), column]))
        return found

    parts = in_parallel(screen, range(threads), threads)
    row, column = np.concatenate([found for part in parts for found in part], axis=1)
    return row, column
