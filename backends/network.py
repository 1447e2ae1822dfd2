"""The one problem that every algorithm here solves a case of, as a list of arcs or a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.numeric import Bools, Floats, Indices, Ints, stored, totals
from hitchcock.backends.program import Program
from hitchcock.backends.tables.source import InMemory, Source

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Network:
    """Minimise `sum(cost * x + quadratic * x**2)` with `lower <= x <= upper` and, at each node,
    `node_lower <= outflow - sum(gain * inflow) <= node_upper`.

    An end of -1 is outside the network. Costs are finite; bounds may be infinite and never cross.
    `quadratic`, `gain` and `integer` are None where they would be all 0, all 1 and all False.
    """

    tail: Ints
    head: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    node_lower: Floats
    node_upper: Floats
    quadratic: Floats | None = None
    gain: Floats | None = None
    integer: Bools | None = None
    is_remote: ClassVar[bool] = False

    @property
    def nodes(self) -> int:
        return len(self.node_lower)

    @property
    def size(self) -> int:
        return len(self.cost)

    def arcs(self) -> Network:
        return self

    def only(self, arcs: Indices, checkpoint: Callable[[], None] = lambda: None) -> Network:
        """With these arcs, in this order."""
        names = ("tail", "head", "cost", "lower", "upper", "quadratic", "gain", "integer")
        taken = {}
        for name in names:
            if (values := getattr(self, name)) is not None:
                checkpoint()
                taken[name] = values.take(arcs)
        return replace(self, **taken)

    def net_outflow(self, flow: Floats) -> Floats:
        arriving = flow if self.gain is None else self.gain * flow
        ends = self.nodes + 1  # the outside is counted first
        return (totals(self.tail + 1, flow, ends) - totals(self.head + 1, arriving, ends))[1:]

    def reduced_costs(self, duals: Floats) -> Floats:
        """At no flow."""
        price = np.append(duals, 0.0)
        paid = price.take(self.head) if self.gain is None else self.gain * price.take(self.head)
        return self.cost - price.take(self.tail) + paid

    def objective(self, flow: Floats) -> float:
        total = np.einsum("a,a->", self.cost, flow)
        if self.quadratic is not None:
            total += np.einsum("a,a,a->", self.quadratic, flow, flow)
        return float(total)

    def program(self) -> Program:
        at_tail = np.ones(self.size)
        at_head = -at_tail if self.gain is None else -self.gain
        if (loop := self.tail == self.head).any():
            at_tail[loop] += at_head[loop]
            at_head[loop] = 0.0
        arc = np.arange(self.size, dtype=np.int32)
        row, column = np.concatenate([self.tail, self.head]), np.concatenate([arc, arc])
        coefficient = np.concatenate([at_tail, at_head])
        if not (kept := (row != OUTSIDE) & (coefficient != 0)).all():
            row, column, coefficient = row[kept], column[kept], coefficient[kept]
        return Program(
            self.cost,
            self.lower,
            self.upper,
            row,
            column,
            coefficient,
            self.node_lower,
            self.node_upper,
            quadratic=self.quadratic,
            integer=self.integer,
        )


@dataclass(frozen=True, eq=False)
class Table:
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
    quadratic: Floats | None = None
    gain: Floats | None = None
    integer: Bools | None = None
    sign: float = 1.0

    @classmethod
    def without_bounds(
        cls, cost: Any, node_lower: Floats, node_upper: Floats, sign: float
    ) -> Table:
        lower, upper = (np.broadcast_to(bound, cost.shape) for bound in (0.0, np.inf))
        return cls(cost, lower, upper, node_lower, node_upper, sign=sign)

    @property
    def shape(self) -> tuple[int, int]:
        return self.cost.shape[0], self.cost.shape[1]

    @property
    def nodes(self) -> int:
        return len(self.node_lower)

    @property
    def size(self) -> int:
        return self.cost.size

    @property
    def is_remote(self) -> bool:
        return not isinstance(self.cost, np.ndarray)

    @cached_property
    def starts_at_zero(self) -> bool:
        return not stored(self.lower).any()

    @cached_property
    def is_open(self) -> bool:
        """Whether no cell's bound can matter."""
        if not self.size or not self.starts_at_zero:
            return False
        if (least_gain := 1.0 if self.gain is None else stored(self.gain).min()) <= 0:
            return False
        rows = self.shape[0]
        most = min(self.node_upper[:rows].max(), -self.node_lower[rows:].min() / least_gain)
        return bool(stored(self.upper).min() >= most)

    @cached_property
    def source(self) -> Source:
        """The costs, to be read in blocks wherever they are."""
        return self.cost if self.is_remote else InMemory(self.cost)

    def require_in_memory(self) -> None:
        if self.is_remote:
            raise UnsupportedError(
                "This needs the whole table at once, and a Dask table is never gathered. Leave out "
                "algorithm=, validate= and sensitivity=, keep quadratic terms slight and the "
                "problem bounded, or pass cost.compute()."
            )

    def is_complete(self) -> bool:
        """Whether no cell is forbidden."""
        return all(found for *_, found in self.source.each_block(lambda *_: _is_finite))

    def arcs(self) -> Network:
        """Every cell as an arc, row by row. A forbidden cell is an arc held at zero."""
        return self._all_arcs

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
        network = self._arcs_at(index, row.astype(np.int32), head)
        if self.starts_at_zero:
            return network
        rest = np.array(self.lower)
        rest[row, column] = 0.0
        arriving = rest if self.gain is None else rest * self.gain
        shipped = np.concatenate([rest.sum(axis=1), -arriving.sum(axis=0)])
        low, high = self.node_lower - shipped, self.node_upper - shipped
        return replace(network, node_lower=low, node_upper=high)

    def program(self) -> Program:
        return self.arcs().program()

    def _arcs_at(self, index: Indices | None, tail: Ints, head: Ints) -> Network:
        def pick(grid: np.ndarray, dtype: type = np.float64) -> np.ndarray:
            if not isinstance(grid, np.ndarray):
                return grid.take(index)
            if grid.size and not any(grid.strides):
                return np.full(len(tail), grid[0, 0], dtype)
            if index is not None and grid.flags.c_contiguous:
                grid = grid.take(index)
            elif index is not None:
                grid = grid[tail, head - self.shape[0]]
            return np.ascontiguousarray(grid, dtype).reshape(-1)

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
            quadratic=None if self.quadratic is None else pick(self.quadratic),
            gain=None if self.gain is None else pick(self.gain),
            integer=None if self.integer is None else pick(self.integer, bool),
        )


def _is_finite(block: np.ndarray) -> bool:
    return bool(np.isfinite([block.min(initial=0), block.max(initial=0)]).all())


Problem = Network | Table


def least_amounts(problem: Problem) -> Floats:
    """How much each node must send or receive."""
    return np.abs(np.clip(0.0, problem.node_lower, problem.node_upper))
