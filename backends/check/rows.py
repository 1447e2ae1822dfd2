"""Writing a network or a table out as a Program, from its own fields.

This repeats what `program()` does, on purpose: a bug in how the algorithms list a table's arcs must
not reach the check.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, Ints
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.table import Table


def as_rows(subject: Model) -> Program:
    if isinstance(subject, Program):
        return subject
    if isinstance(subject, Network):
        return _of_arcs(subject)
    subject.require_in_memory()
    return of_cells(subject, np.arange(subject.size), np.ravel(subject.cost))


def of_cells(table: Table, cells: Indices, costs: np.ndarray) -> Program:
    return _of_arcs(arcs_of_cells(table, cells, costs))


def arcs_of_cells(table: Table, cells: Indices, costs: np.ndarray) -> Network:
    """Return the network of these cells, which are numbered row by row.

    `costs` are the cells' costs as the table stores them, before its sign is applied.
    """
    row, column = np.divmod(cells, max(table.shape[1], 1))

    def at_cells(grid: np.ndarray, dtype: type = np.float64) -> np.ndarray:
        if grid.size and not any(grid.strides):
            return np.full(len(cells), grid[0, 0], dtype)
        return grid[row, column].astype(dtype, copy=False)

    cost, upper = table.sign * costs.astype(np.float64, copy=False), at_cells(table.upper)
    if (forbidden := np.isinf(cost)).any():
        cost[forbidden] = upper[forbidden] = 0.0
    return Network(
        row.astype(np.int32),
        (table.shape[0] + column).astype(np.int32),
        cost,
        at_cells(table.lower),
        upper,
        table.node_lower,
        table.node_upper,
        curve=table.curve and table.curve.map(at_cells),
        gain=None if table.gain is None else at_cells(table.gain),
        integer=None if table.integer is None else at_cells(table.integer, bool),
    )


def _of_arcs(network: Network) -> Program:
    arcs = len(network.cost)
    for end, other, sign in ((network.tail, network.head, 1.0), (network.head, network.tail, -1.0)):
        if arcs and other.max() < 0 <= end.min():  # as in an allocation
            gain = np.ones(arcs) if network.gain is None or sign > 0 else network.gain
            return _program(network, end, np.arange(arcs, dtype=np.int32), sign * gain)
    coefficient: Floats = np.ones((2, arcs))
    coefficient[1] = -1.0 if network.gain is None else -network.gain
    if (is_loop := network.tail == network.head).any():
        coefficient[0, is_loop] = coefficient[:, is_loop].sum(axis=0)
        coefficient[1, is_loop] = 0.0
    row = np.concatenate([network.tail, network.head])
    column = np.concatenate([np.arange(arcs, dtype=np.int32)] * 2)
    return _program(network, row, column, coefficient.reshape(-1))


def _program(network: Network, row: Ints, column: Ints, coefficient: Floats) -> Program:
    if not (is_entry := (row >= 0) & (coefficient != 0)).all():
        row, column, coefficient = row[is_entry], column[is_entry], coefficient[is_entry]
    return Program(
        network.cost,
        network.lower,
        network.upper,
        row,
        column,
        coefficient,
        network.node_lower,
        network.node_upper,
        curve=network.curve,
        integer=network.integer,
    )
