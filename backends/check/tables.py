"""Narrowing a dense table to the cells that a proof depends on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from hitchcock.backends.check import screen_kernel
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import LARGEST_COUNTED, SCREEN_NOISE, UNIT_ROW_NOISE
from hitchcock.backends.native.processor import best_build, in_parallel, thread_count

screens = best_build(screen_kernel)

CELLS_CONVERTED_AT_ONCE = 60_000  # stays in the processor's cache
CELLS_VIEWED_AT_ONCE = 20_000_000  # short enough for Ctrl-C


def passes_quick_test(table: object, x: Floats, duals: Floats, tolerance: float) -> bool:
    """Return True if a dense quadratic answer is optimal with no allowance for noise.

    False means only that the full test is needed.
    """
    if not isinstance(table, Table) or not isinstance(table.curve, Quadratic) or not table.size:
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
    required = np.abs(np.clip(0.0, least, most)).sum()
    allowed = tolerance * np.minimum(size, min(required, LARGEST_COUNTED))
    return bool((np.maximum(least - net, net - most) + UNIT_ROW_NOISE * size <= allowed).all())


def _is_by_rows(grid: np.ndarray) -> bool:
    return grid.dtype == np.float64 and grid.strides[1] == 8 and grid.flags.aligned


def _by_rows(grid: np.ndarray) -> Floats:
    """Return the grid as floats, with each row contiguous. A broadcast row is stored once."""
    if _is_by_rows(grid):
        return grid
    distinct = grid if grid.strides[0] else grid[:1]
    return np.broadcast_to(np.array(distinct, np.float64, order="C"), grid.shape)


def price_cells(
    table: Table,
    duals: Floats,
    weight: float,
    in_use: Indices | None = None,
    threads: int | None = None,
) -> tuple[Indices, np.ndarray]:
    """Return the cells `in_use`, then all others with a negative reduced cost, and their costs.

    The costs count `weight` times, which is zero for a Farkas certificate. They are returned as the
    table stores them. Every other cell satisfies the proof if it is on its lower bound.
    """
    if weight:  # another curve may have a slope at zero, which these prices would leave out
        table.require_at_most_quadratic()
    rows, columns = table.shape
    in_use = np.zeros(0, np.int64) if in_use is None else in_use
    used_row, used_column = np.divmod(in_use, columns)
    noise = SCREEN_NOISE if weight else 0.0  # a certificate is charged for what it neglects
    row_dual, column_dual = (
        dual - noise * np.abs(dual) * (np.rint(dual) != dual)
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
    for down, across, (used_costs, row, column, found_costs) in _each_block(table, job):
        costs[0][within(down, across)] = used_costs
        found = (row + down.start) * columns + column + across.start
        is_new = ~np.isin(found, in_use) if len(found) else slice(None)
        cells.append(found[is_new])
        costs.append(found_costs[is_new])
    return np.concatenate(cells), np.concatenate(costs)


def _each_block(table: Table, job: Callable[..., Any]) -> Iterable[tuple[slice, slice, Any]]:
    """Run the job on each block. An array is read directly, not as the algorithms read it."""
    if table.is_remote:
        return table.cost.each_block(job)
    whole = slice(0, table.shape[0]), slice(0, table.shape[1])
    return [(*whole, job(*whole)(table.cost))]


def largest_cost(table: Table) -> float:
    """Return a bound on the finite costs' sizes. For a remote table a finite one costs a pass."""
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
    """Return the `used` cells' costs, and the rows, columns and costs of the negative cells."""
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
    """Return the rows and columns of the cells with a negative reduced cost."""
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
