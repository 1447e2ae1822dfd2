"""Finding the cells of a table that given duals make attractive."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.machine import in_parallel, thread_count, widest
from hitchcock.backends.network import Table
from hitchcock.backends.numeric import Floats, Indices
from hitchcock.backends.tables import pricing_kernel
from hitchcock.backends.tables.blocks import is_column_major, row_blocks

Scan = widest(pricing_kernel).Scan


class Query(NamedTuple):
    """Asks for cells with `weight * cost - row_dual - gain * column_dual < limit`: about the best
    `per_row` of each row and `per_column` of each column, leaving out the known cells."""

    row_dual: Floats
    column_dual: Floats
    weight: float
    limit: float
    per_row: int
    per_column: int
    known_row: Indices
    known_column: Indices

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
    """The cells that answer the query, numbered row by row. None are missed if none are found."""
    threads = thread_count(threads, table.size)
    if table.gain is None and is_column_major(table.cost):
        column, row = _scan(table.cost.T, None, query.transposed(), threads)
    else:
        row, column = _scan(table.cost, table.gain, query, threads)
    cells = np.sort(row * table.shape[1] + column)
    return cells[np.diff(cells, prepend=-1) != 0]


def _scan(
    cost: np.ndarray, gain: Floats | None, query: Query, threads: int
) -> tuple[Indices, Indices]:
    rows, columns = cost.shape
    known_row, known_column = np.divmod(
        np.sort(query.known_row * columns + query.known_column), columns
    )
    known_start = np.searchsorted(known_row, np.arange(rows + 1))
    row_best = np.full((rows, query.per_row), -1, np.int64)
    groups = min(query.per_column, rows)

    def scan_group(group: int) -> Indices:
        scan = Scan(
            query.row_dual, query.column_dual, known_start, known_column, query.weight, query.limit
        )
        for numbers, costs, gains in row_blocks(cost, gain, slice(group, None, groups)):
            scan.rows(costs, gains, numbers, row_best)
        return np.asarray(scan.column_best)

    column_best = np.array(in_parallel(scan_group, range(groups), threads))
    by_row, by_column = np.nonzero(row_best >= 0), np.nonzero(column_best >= 0)
    return (
        np.concatenate([by_row[0], column_best[by_column]]),
        np.concatenate([row_best[by_row], by_column[1]]),
    )
