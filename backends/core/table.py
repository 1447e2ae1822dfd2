"""A dense network of supplies by demands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hitchcock.backends.core.cost import Curve
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.network import Network, NodeRows
from hitchcock.backends.core.numeric import (
    FEW_EXCEPTIONS,
    Bools,
    Floats,
    Indices,
    Ints,
    entries_at,
    sample,
    scattered,
    unbroadcast,
)
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.solution import SparseFlow, dense
from hitchcock.backends.core.source import InMemory, Source

PROBES = 32  # A sample of the costs has so many rows and columns, enough to show a low rank.


@dataclass(frozen=True, eq=False)
class Table(NodeRows):
    """A network with an arc from every row to every column, which stores no arc ends.

    The nodes are the rows and then the columns. A cell's cost is `sign * cost`, and an infinite
    cost forbids the cell, whose lower bound is then zero. `cost` keeps the caller's type and
    layout, and the other grids may be broadcast views, so that nothing is copied.
    """

    cost: Any  # an array, or a RemoteGrid
    lower: Floats
    upper: Floats
    node_lower: Floats
    node_upper: Floats
    curve: Curve | None = None
    gain: Floats | None = None
    integer: Bools | None = None
    sign: float = 1.0
    has_open_ends: ClassVar[bool] = False

    @classmethod
    def without_bounds(
        cls, cost: Any, node_lower: Floats, node_upper: Floats, sign: float
    ) -> Table:
        lower, upper = (np.broadcast_to(bound, cost.shape) for bound in (0.0, np.inf))
        return cls(cost, lower, upper, node_lower, node_upper, sign=sign)

    @property
    def shape(self) -> tuple[int, int]:
        return self.cost.shape[0], self.cost.shape[1]

    @cached_property
    def starts_at_zero(self) -> bool:
        return not unbroadcast(self.lower).any()

    @cached_property
    def is_open(self) -> bool:
        """Whether no cell's bound can matter."""
        return self.starts_at_zero and bool(
            self._is_roomy(unbroadcast(self.upper).min(initial=np.inf))
        )

    @cached_property
    def is_nearly_open(self) -> bool:
        """Whether so few cells have a bound that can matter that a start may ignore them."""
        if self.is_open or not self.size:
            return self.is_open
        is_open = (sample(self.lower) == 0) & self._is_roomy(sample(self.upper))
        return bool(np.mean(~is_open) <= FEW_EXCEPTIONS and unbroadcast(self.lower).min() >= 0)

    def _is_roomy(self, upper: Any) -> Any:
        """Whether these upper bounds are at least what any cell can carry."""
        if (
            not self.size
            or (gain := 1.0 if self.gain is None else unbroadcast(self.gain).min()) <= 0
        ):
            return False
        rows = self.shape[0]
        return upper >= min(self.node_upper[:rows].max(), -self.node_lower[rows:].min() / gain)

    @cached_property
    def source(self) -> Source:
        """The costs, to be read in blocks wherever they are."""
        return self.cost if self.is_remote else InMemory(self.cost)

    def require_in_memory(self) -> None:
        if self.is_remote:
            raise UnsupportedError(
                "This needs the whole table at once, and a Dask table is never gathered. Leave out "
                "algorithm=, validate=, sensitivity= and the keywords of partial plans, keep "
                "quadratic terms slight and the problem bounded, or pass cost.compute()."
            )

    def is_complete(self) -> bool:
        """Whether no cell is forbidden."""
        return all(found for *_, found in self.source.each_block(lambda *_: _is_finite))

    def arcs(self) -> Network:
        """Every cell as an arc, row by row. A forbidden cell is an arc held at zero."""
        return self._all_arcs

    flat = arcs

    def with_costs(self, cost: Floats) -> Table:
        """With these costs to minimise, listed row by row. Forbidden cells stay forbidden."""
        grid = np.where(np.isinf(self.cost), np.inf, cost.reshape(self.shape))
        return replace(self, cost=grid, sign=1.0)

    def with_row_bounds(self, lower: Floats, upper: Floats) -> Table:
        """What has been worked out of the cells is kept."""
        table = replace(self, node_lower=lower, node_upper=upper)
        if "_all_arcs" in vars(self):
            vars(table)["_all_arcs"] = self._all_arcs.with_row_bounds(lower, upper)
        return table

    def with_forbidden(self, is_forbidden: Bools) -> Table:
        return replace(self, cost=np.where(is_forbidden, np.inf, self.cost))

    def objective(self, primal: Floats | SparseFlow) -> float:
        if isinstance(primal, SparseFlow) and self.starts_at_zero and self.is_at_most_quadratic:
            return self.cells(primal.index).objective(primal.value)
        return self.arcs().objective(dense(primal).reshape(-1))

    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's costs to a few columns, and each column's from a few rows."""
        return self.source.probes(*map(_spread_over, self.shape))

    def some_costs(self) -> Floats:
        """A small grid of costs, spread over the table."""
        return self.source.sample(*map(_spread_over, self.shape)).astype(np.float64)

    @cached_property
    def _all_arcs(self) -> Network:
        self.require_in_memory()
        rows, columns = self.shape
        tail = np.repeat(np.arange(rows, dtype=np.int32), columns)
        head = np.tile(np.arange(rows, rows + columns, dtype=np.int32), rows)
        return self._arcs_at(None, tail, head)

    def cells(self, index: Indices) -> Network:
        """The network of these cells alone (numbered row by row), the others resting at `lower`."""
        row, column = np.divmod(index, max(self.shape[1], 1))
        head = (column + self.shape[0]).astype(np.int32)
        return self.with_others_at_lower(self._arcs_at(index, row.astype(np.int32), head))

    def with_others_at_lower(self, cells: Network) -> Network:
        """Distinct cells, with row bounds that allow for the lower bounds of all the others."""
        if self.starts_at_zero:
            return cells
        shipped = self._outflow_at_lower - cells.net_outflow(cells.lower)
        return cells.with_row_bounds(self.node_lower - shipped, self.node_upper - shipped)

    @cached_property
    def _outflow_at_lower(self) -> Floats:
        arriving = self.lower if self.gain is None else self.lower * self.gain
        return np.append(self.lower.sum(axis=1), -arriving.sum(axis=0))

    def program(self) -> Program:
        return self.arcs().program()

    def _arcs_at(self, index: Indices | None, tail: Ints, head: Ints) -> Network:
        column = head - self.shape[0]

        def pick(grid: np.ndarray, dtype: type = np.float64) -> np.ndarray:
            if not isinstance(grid, np.ndarray):
                return grid.take(index)
            picked = grid if index is None else entries_at(grid, tail, column)
            return np.ascontiguousarray(picked, dtype).reshape(-1)

        cost, upper = pick(self.cost), pick(self.upper)
        cost = cost if self.sign == 1 else self.sign * cost
        if (forbidden := np.isinf(cost)).any():
            cost, upper = np.where(forbidden, 0.0, cost), np.where(forbidden, 0.0, upper)
        return Network(
            tail,
            head,
            cost,
            pick(self.lower),
            upper,
            self.node_lower,
            self.node_upper,
            curve=self.curve and self.curve.map(pick),
            gain=None if self.gain is None else pick(self.gain),
            integer=None if self.integer is None else pick(self.integer, bool),
        )


def _spread_over(count: int) -> Indices:
    return np.sort(scattered(count, PROBES))


def _is_finite(block: np.ndarray) -> bool:
    return bool(np.isfinite([block.min(initial=0), block.max(initial=0)]).all())
