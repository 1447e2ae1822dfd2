"""Pricing a whole table: finding the cells with the lowest reduced costs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices, Ints
from hitchcock.backends.core.table import Table
from hitchcock.backends.native.arrays_kernel import counting_sort
from hitchcock.backends.native.processor import best_build, in_parallel, thread_count
from hitchcock.backends.sifting import pricing_kernel
from hitchcock.backends.sifting.blocks import is_column_major, row_blocks
from hitchcock.backends.sifting.remote import RemoteGrid

# The client selects among the workers' cells whenever it has this many, which bounds its memory.
CELLS_BEFORE_PRUNING = 300_000

kernel = best_build(pricing_kernel)
Scan, SpanMinima = kernel.Scan, kernel.SpanMinima


class Query(NamedTuple):
    """Asks for cells with `weight * cost - row_dual - gain * column_dual < limit`.

    The answer has about the best `per_row` of each row and `per_column` of each column.
    It leaves out the known cells, which are in the working set already.
    """

    row_dual: Floats
    column_dual: Floats
    weight: float
    limit: float
    per_row: int
    per_column: int
    known_row: Ints
    known_column: Ints
    minima: Any = None  # shared by the queries of one weight

    def transposed(self) -> Query:
        return self._replace(
            row_dual=self.column_dual,
            column_dual=self.row_dual,
            per_row=self.per_column,
            per_column=self.per_row,
            known_row=self.known_column,
            known_column=self.known_row,
        )


def attractive_cells(table: Table, query: Query, threads: int | None) -> Indices:
    """The cells that answer the query, numbered row by row. It is empty only if none qualify."""
    if table.is_remote:
        return _on_workers(table.cost, query)
    return _in_memory(table.cost, table.gain, query, thread_count(threads, table.size))


def _in_memory(cost: np.ndarray, gain: Floats | None, query: Query, threads: int) -> Indices:
    if gain is None and is_column_major(cost):
        return _scan(cost.T, None, query.transposed(), threads, (1, cost.shape[1]))
    return _scan(cost, gain, query, threads, (cost.shape[1], 1))


def _on_workers(grid: RemoteGrid, query: Query) -> Indices:
    """Each block answers its share of the query, and the best of their cells are kept."""
    within = grid.by_block(query.known_row.astype(np.int64), query.known_column.astype(np.int64))
    down, across = grid.blocks.shape

    def job(rows: slice, columns: slice) -> Callable[[np.ndarray], Any]:
        known = within(rows, columns)
        share = query._replace(
            row_dual=query.row_dual[rows],
            column_dual=query.column_dual[columns],
            per_row=min(query.per_row, 1 + 3 * query.per_row // across),
            per_column=min(query.per_column, 1 + 3 * query.per_column // down),
            known_row=query.known_row[known] - rows.start,
            known_column=query.known_column[known] - columns.start,
            minima=None,  # workers keep nothing between passes
        )
        return partial(_in_block, share)

    def best(cells: Indices, costs: Floats) -> tuple[Indices, Floats]:
        row, column = np.divmod(cells, grid.shape[1])
        order = np.argsort(
            query.weight * costs - query.row_dual[row] - query.column_dual[column], kind="stable"
        )
        kept = np.zeros(len(cells), bool)
        for node, most, count in zip((row, column), (query.per_row, query.per_column), grid.shape):
            start, by_node = counting_sort(node[order].astype(np.int32), count)
            rank = np.arange(len(cells)) - np.repeat(start[:-1], np.diff(start))
            kept[order[by_node[rank < most]]] = True
        return cells[kept], costs[kept]

    cells, costs = [np.zeros(0, np.int64)], [np.zeros(0)]
    for rows, columns, (found, their_costs) in grid.each_block(job):
        row, column = np.divmod(found, columns.stop - columns.start)
        cells.append((row + rows.start) * grid.shape[1] + column + columns.start)
        costs.append(their_costs)
        if sum(map(len, cells[1:])) > max(len(cells[0]), CELLS_BEFORE_PRUNING):
            so_far = best(np.concatenate(cells), np.concatenate(costs))
            cells, costs = [so_far[0]], [so_far[1]]
    chosen, chosen_costs = best(np.concatenate(cells), np.concatenate(costs))
    grid.remember(chosen, chosen_costs)
    return np.sort(chosen)


def _in_block(query: Query, block: np.ndarray) -> tuple[Indices, Floats]:
    cells = _in_memory(block, None, query, 1)
    return cells, block[np.divmod(cells, block.shape[1])].astype(np.float64)


def _scan(
    cost: np.ndarray, gain: Floats | None, query: Query, threads: int, steps: tuple[int, int]
) -> Indices:
    """A cell's number is its row times the first step, plus its column times the second."""
    rows = len(cost)
    known_start, by_row = counting_sort(query.known_row, rows)
    known_column = query.known_column.take(by_row)
    row_best = np.full((rows, query.per_row), -1, np.int64)
    # Each group of rows yields one cell for each column, which is cheaper than an exact selection.
    groups = min(query.per_column, rows)

    if query.minima is not None:
        query.minima.begin_pass(query.row_dual, query.column_dual)

    def scan_group(first: int) -> Indices:
        scan = Scan(
            query.row_dual,
            query.column_dual,
            known_start,
            known_column,
            query.weight,
            query.limit,
            query.minima,
        )
        for numbers, costs, gains in row_blocks(cost, gain, slice(first, None, groups)):
            scan.rows(costs, gains, numbers, row_best)
        return scan.best_rows()

    column_best = np.array(in_parallel(scan_group, range(groups), threads))
    return kernel.distinct_cells(row_best, column_best, steps)
