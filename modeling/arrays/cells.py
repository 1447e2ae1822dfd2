"""Tables of which only some cells are given: SciPy's sparse formats, and long-form data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hitchcock.arrays import inputs
from hitchcock.arrays.inputs import EntryError
from hitchcock.backends.core.numeric import Bools, Indices, entries_at, unbroadcast

BOUNDS = ("lower", "upper")
# The value of each argument in a cell that has no arc.
NEUTRAL = {"lower": 0, "upper": 0, "quadratic": 0, "gain": 1, "weight": 1}


class Cells(NamedTuple):
    """A table in coordinate form, with each cell at most once."""

    row: Indices
    column: Indices
    values: np.ndarray
    shape: tuple[int, int]

    @classmethod
    def of_sparse(cls, matrix: Any) -> Cells:
        """Every stored entry, a stored zero too, row by row. Duplicates are added up."""
        if matrix.format == "dia":  # SciPy's own conversion drops this format's zeros
            column = np.arange(min(matrix.data.shape[1], matrix.shape[1]))
            row = column - matrix.offsets[:, None].astype(np.int64)
            inside = (row >= 0) & (row < matrix.shape[0])
            values = matrix.data[:, : len(column)][inside]
            row, column = row[inside], np.broadcast_to(column, inside.shape)[inside]
        else:
            listed = matrix.tocoo()
            row, column, values = listed.row.astype(np.int64), listed.col, listed.data
        cells = cls(row, column.astype(np.int64), values, matrix.shape)
        if (np.diff(index := cells.numbers()) > 0).all():
            return cells
        order = np.argsort(index, kind="stable")
        starts = np.flatnonzero(np.diff(index[order], prepend=-1))
        first = order[starts]
        # NumPy widens small integers as it adds, but would also count Booleans.
        sums = np.add.reduceat(values[order], starts, dtype=bool if values.dtype == bool else None)
        return cls(row[first], cells.column[first], sums, matrix.shape)

    def numbers(self) -> Indices:
        """The cells' numbers, counted row by row."""
        return self.row * self.shape[1] + self.column

    def checked(self, name: str) -> Cells:
        try:
            values = self.values
            if name == "cost":
                values = inputs.with_masked_as(name, values, np.inf)
            return self._replace(values=inputs.numbers(name, values, 1, name in BOUNDS))
        except EntryError as error:
            raise self.placed(error) from None

    def placed(self, error: EntryError) -> EntryError:
        """The same error, with the cell's row and column for its position in the list."""
        if len(error.at) != 1:
            return error
        return error.moved((int(self.row[error.at[0]]), int(self.column[error.at[0]])))

    def pick(self, name: str, given: Any) -> Any:
        """Another argument's values in these cells. In the others its bounds must allow zero."""
        if given is None:
            return None
        if inputs.is_sparse(given):
            _require_shape(name, given.shape, self.shape)
            return self._pick_listed(name, Cells.of_sparse(given).checked(name), 0)
        if isinstance(given, Cells):
            return self._pick_listed(name, given.checked(name), None)
        grid = inputs.shaped(name, self._filled(name, given), self.shape, is_bound=name in BOUNDS)
        # A single number is meant for each arc, and not for each cell.
        if name in BOUNDS and np.ndim(given) and _excludes_zero(name, unbroadcast(grid)).any():
            is_violated = _excludes_zero(name, grid)
            is_violated[self.row, self.column] = False
            inputs.require(name, grid, ~is_violated, "zero where cost has no entry")
        return entries_at(grid, self.row, self.column)

    def _filled(self, name: str, given: Any) -> Any:
        """A pivoted or masked table has no value where there is no arc, and needs none."""
        if not isinstance(given, np.ndarray) or given.shape != self.shape:
            return given
        is_unused = np.ma.getmaskarray(given).copy()
        if given.dtype.kind == "f":
            is_unused |= np.isnan(np.asarray(given))
        is_unused[self.row, self.column] = False
        if not is_unused.any():
            return given
        filled = given.copy()
        filled[is_unused] = NEUTRAL[name]
        return filled

    def _pick_listed(self, name: str, given: Cells, absent: float | None) -> np.ndarray:
        places = _find(self.numbers(), given.numbers())
        if name in BOUNDS:
            is_violated = _excludes_zero(name, given.values)
            is_violated[places[places >= 0]] = False
            try:
                inputs.require(name, given.values, ~is_violated, "zero where cost has no entry")
            except EntryError as error:
                raise given.placed(error) from None
        if absent is None and (is_missing := (places < 0) & np.isfinite(self.values)).any():
            raise self.placed(EntryError.missing(name, (int(is_missing.argmax()),)))
        return np.append(given.values, NEUTRAL[name] if absent is None else absent)[places]

    def to_dense(self, name: str, cost: Any) -> np.ndarray:
        """The values as a dense table. Only a cell that its cost forbids may be left out."""
        _require_shape(name, self.shape, cost.shape)
        is_given = np.zeros(self.shape, bool)
        is_given[self.row, self.column] = True
        if not is_given.all():
            is_missing = ~is_given & np.isfinite(np.asarray(cost))
            if is_missing.any():
                raise EntryError.missing(name, tuple(np.argwhere(is_missing)[0]))
        grid = np.full(self.shape, NEUTRAL.get(name, 0), np.float64)
        grid[self.row, self.column] = self.checked(name).values
        return grid


def _find(wanted: Indices, given: Indices) -> Indices:
    """The place of each wanted number among the given ones, or -1."""
    order = np.argsort(given, kind="stable")
    at = np.searchsorted(given[order], wanted)
    return np.where(np.append(given[order], -1)[at] == wanted, np.append(order, -1)[at], -1)


def _excludes_zero(name: str, bound: np.ndarray) -> Bools:
    return bound > 0 if name == "lower" else bound < 0


def _require_shape(name: str, shape: tuple[int, ...], wanted: tuple[int, ...]) -> None:
    if shape != wanted:
        raise ValueError(f"{name} has shape {shape}, which does not fit {wanted}.")
