"""Narrowing a dense table to the cells that a proof depends on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from hitchcock.backends.check import screen_kernel
from hitchcock.backends.check.proofs import LARGEST_COUNTED, PLAIN_NOISE
from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.table import Table
from hitchcock.backends.native.processor import best_build, in_parallel, thread_count

screens = best_build(screen_kernel)

CELLS_CONVERTED_AT_ONCE = 60_000  # stays in the processor's cache
CELLS_VIEWED_AT_ONCE = 20_000_000  # short enough for Ctrl-C
SCREEN_NOISE = 1e-13  # well under what the full test allows a dual that is not a whole number


def is_plainly_optimal(table: object, x: Floats, duals: Floats, tolerance: float) -> bool:
    """A quick test of a dense quadratic answer. It allows no noise, so False settles nothing."""
    if not isinstance(table, Table) or table.quadratic is None or not table.size:
        return False
    if table.gain is not None or table.integer is not None:
        return False
    table.require_in_memory()
    rows, low, high = table.shape[0], table.node_lower, table.node_upper
    grids = {name: _by_rows(getattr(table, name)) for name in ("quadratic", "lower", "upper")}
    cells = SimpleNamespace(cost=_by_rows(table.cost), sign=table.sign, **grids)
    faults, net, size = screens.screen_quadratic(
        cells, x, duals[:rows], -duals[rows:], tolerance, tolerance * LARGEST_COUNTED
    )
    if faults or not np.isfinite(size).all():
        return False
    least, most = np.where(duals < 0, high, low), np.where(duals > 0, low, high)
    allowed = tolerance * np.minimum(size, LARGEST_COUNTED)
    return bool((np.maximum(least - net, net - most) + PLAIN_NOISE * size <= allowed).all())


def _is_by_rows(grid: np.ndarray) -> bool:
    return grid.dtype == np.float64 and grid.strides[1] == 8 and grid.flags.aligned


def _by_rows(grid: np.ndarray) -> Floats:
    """As floats, with each row contiguous. A row that repeats is stored once."""
    if _is_by_rows(grid):
        return grid
    distinct = grid if grid.strides[0] else grid[:1]
    return np.broadcast_to(np.array(distinct, np.float64, order="C"), grid.shape)


def cells_worth_raising(
    table: Table,
    duals: Floats,
    weight: float,
    in_use: Indices | None = None,
    threads: int | None = None,
) -> tuple[Indices, np.ndarray]:
    """The cells `in_use`, then every other whose reduced cost, with the costs times `weight`, is
    below rounding noise; and the stored costs of them all.

    Any further cell that rests on its lower bound meets the conditions of a proof.
    """
    rows, columns = table.shape
    in_use = np.zeros(0, np.int64) if in_use is None else in_use
    used_row, used_column = np.divmod(in_use, columns)
    row_dual, column_dual = (
        dual - SCREEN_NOISE * np.abs(dual) * (np.rint(dual) != dual)
        for dual in (duals[:rows], -duals[rows:])
    )
    threads = 1 if table.is_remote else thread_count(threads, table.size)

    def within(down: slice, across: slice) -> np.ndarray:
        inside = (down.start <= used_row) & (used_row < down.stop)
        return inside & (across.start <= used_column) & (used_column < across.stop)

    def job(down: slice, across: slice) -> Callable[[np.ndarray], tuple[np.ndarray, ...]]:
        inside = within(down, across)
        used = used_row[inside] - down.start, used_column[inside] - across.start
        gain = None if table.gain is None else table.gain[down, across]
        return partial(_in_block, used, gain, weight, row_dual[down], column_dual[across], threads)

    cells, costs = [in_use], [np.full(len(in_use), np.nan)]
    for down, across, (used_costs, row, column, raised_costs) in _each_block(table, job):
        costs[0][within(down, across)] = used_costs
        found = (row + down.start) * columns + column + across.start
        is_resting = ~np.isin(found, in_use) if len(found) else slice(None)
        cells.append(found[is_resting])
        costs.append(raised_costs[is_resting])
    return np.concatenate(cells), np.concatenate(costs)


def _each_block(table: Table, job: Callable[..., Any]) -> Iterable[tuple[slice, slice, Any]]:
    """An array is read here, and not through `table.source` as the algorithms read it."""
    if table.is_remote:
        return table.cost.each_block(job)
    whole = slice(0, table.shape[0]), slice(0, table.shape[1])
    return [(*whole, job(*whole)(table.cost))]


def largest_cost(table: Table) -> float:
    """A bound on the sizes of the finite costs. For a remote table, a better one costs a pass."""
    if table.is_remote:
        return np.inf
    sizes = np.abs(table.cost, dtype=np.float64)
    return float(sizes.max(initial=0.0, where=np.isfinite(table.cost)))


def _in_block(
    used: tuple[Indices, Indices],
    gain: Floats | None,
    weight: float,
    row_dual: Floats,
    column_dual: Floats,
    threads: int,
    cost: np.ndarray,
) -> tuple[np.ndarray, ...]:
    if gain is None and 0 < abs(cost.strides[0]) < abs(cost.strides[1]):
        column, row = _negative(cost.T, None, weight, column_dual, row_dual, threads)
    else:
        row, column = _negative(cost, gain, weight, row_dual, column_dual, threads)
    return cost[used], row, column, cost[row, column]


def _negative(
    cost: np.ndarray,
    gain: Floats | None,
    weight: float,
    row_dual: Floats,
    column_dual: Floats,
    threads: int,
) -> tuple[Indices, Indices]:
    rows, columns = cost.shape
    is_viewed = _is_by_rows(cost) and (gain is None or _is_by_rows(gain))
    most = CELLS_VIEWED_AT_ONCE if is_viewed else CELLS_CONVERTED_AT_ONCE
    height = max(1, min(most // columns, -(-rows // threads)))

    def screen(top: int) -> Indices:
        band = slice(top, top + height)
        gains = None if gain is None else _by_rows(gain[band])
        found = screens.negative_cells(
            _by_rows(cost[band]), gains, weight, row_dual[band], column_dual
        )
        return top * columns + found

    return np.divmod(np.concatenate(in_parallel(screen, range(0, rows, height), threads)), columns)
