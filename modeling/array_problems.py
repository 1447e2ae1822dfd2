"""From the arguments of the array functions to a checked network and its layout."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np

from hitchcock import inputs, labels
from hitchcock.backends.conversion import NOT_A_FLOAT, WAY_OUT, first_rounded
from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.network import OUTSIDE, Network, Problem, Table
from hitchcock.backends.numeric import Floats, Ints, stored
from hitchcock.layout import Layout


class ByArc(NamedTuple):
    """The arguments that have a value for each arc."""

    cost: Any
    lower: Any = 0
    upper: Any = np.inf
    quadratic: Any = None
    gain: Any = None

    def aligned(self, axes: list[Any]) -> ByArc:
        return ByArc(*(labels.aligned(name, each, axes) for name, each in self._asdict().items()))

    def network(
        self, ends: tuple[Ints, Ints], ranges: tuple[Floats, Floats], maximize: bool
    ) -> Network:
        """Forbidden arcs are held at zero."""
        cost = inputs.numbers("cost", self.cost, 1).astype(np.float64) * (-1.0 if maximize else 1.0)
        lower, upper = inputs.bounds(self.lower, self.upper, cost.shape)
        if (forbidden := np.isinf(cost)).any():
            cost[forbidden] = 0.0
            lower, upper = _closed(forbidden, lower, upper)
        quadratic = inputs.quadratic(self.quadratic, cost.shape, maximize)
        return Network(
            *ends, cost, lower, upper, *ranges, quadratic, inputs.gain(self.gain, cost.shape)
        )


def _is_sparse(values: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(values)


def table_shape(cost: Any) -> tuple[int, int]:
    is_lazy = _is_sparse(cost) or inputs.is_dask(cost)
    shape = (
        cost.shape if is_lazy or hasattr(cost, "ndim") else inputs.numbers("cost", cost, 2).shape
    )
    if len(shape) != 2:
        raise ValueError(f"cost must be two-dimensional, but its shape is {shape}.")
    return shape[0], shape[1]


def table_problem(
    arcs: ByArc, supply: tuple[Any, Any], demand: tuple[Any, Any], maximize: bool
) -> tuple[Problem, Layout]:
    """`supply` and `demand` are each the amounts and their sense."""
    shape, own = table_shape(arcs.cost), labels.axes(arcs.cost, "cost")
    axes = own or list(map(range, shape))
    sides = []
    for name, given, axis in (("supply", supply, axes[0]), ("demand", demand, axes[1])):
        amounts, sense = (
            labels.aligned(n, v, [axis]) for n, v in zip((name, f"{name}_sense"), given)
        )
        sides.append(inputs.ranges(name, amounts, f"{name}_sense", sense))
    (least_sent, most_sent), (least_got, most_got) = sides
    if shape != (wanted := (len(least_sent), len(least_got))):
        raise ValueError(f"cost has shape {shape}, but supply and demand call for {wanted}.")
    ranges = np.append(least_sent, -most_got), np.append(most_sent, -least_got)
    layout, arcs = Layout(sum(shape), shape), arcs.aligned(axes)
    if own is not None:
        layout.labels, layout.kind = (own[0], own[1]), "pandas"
    if _is_sparse(arcs.cost):
        return _sparse_table(arcs, ranges, maximize, layout), layout

    lower, upper = inputs.bounds(arcs.lower, arcs.upper, shape)
    gain = inputs.gain(arcs.gain, shape)
    cost: Any
    if inputs.is_dask(arcs.cost):
        from hitchcock.backends.tables.remote import RemoteGrid

        if stored(lower).any() or gain is not None:
            raise UnsupportedError(
                "A Dask table takes no lower bounds and no gains. Compute it first."
            )
        cost, layout.kind = RemoteGrid(arcs.cost), "sparse"
    else:
        cost = inputs.numbers("cost", arcs.cost, 2)
        if stored(lower).any() and (forbidden := np.isinf(cost)).any():
            lower, upper = _closed(forbidden, lower, upper)
    quadratic = inputs.quadratic(arcs.quadratic, shape, maximize)
    sign = -1.0 if maximize else 1.0
    return Table(cost, lower, upper, *ranges, quadratic, gain, sign=sign), layout


def _sparse_table(
    arcs: ByArc, ranges: tuple[Floats, Floats], maximize: bool, layout: Layout
) -> Network:
    """An arc for each stored entry, a stored zero too."""
    matrix = arcs.cost.tocsr(copy=True)
    matrix.sum_duplicates()
    row, column = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices
    if (is_nan := np.isnan(matrix.data)).any():
        at = is_nan.argmax()
        raise ValueError(f"cost[{row[at]}, {column[at]}] is nan, but must be a number.")

    def exact(name: str, entries: np.ndarray, is_bound: bool) -> np.ndarray:
        if (at := first_rounded(entries, is_bound)) is not None:
            entry = f"{name}[{row[at]}, {column[at]}]"
            raise ValueError(f"{entry} is {entries[at]}, {NOT_A_FLOAT}. {WAY_OUT}.")
        return entries

    def at_entries(name: str, values: Any) -> Any:
        is_bound = name in ("lower", "upper")
        if values is None:
            return None
        if not _is_sparse(values):
            return inputs.shaped(name, values, matrix.shape, is_bound=is_bound)[row, column]
        if values.shape != matrix.shape:
            raise ValueError(f"{name} has shape {values.shape}, which does not fit {matrix.shape}.")
        if not len(row):
            return 0
        return exact(name, np.asarray(values.tocsr()[row, column]).reshape(-1), is_bound)

    others = (at_entries(*each) for each in list(arcs._asdict().items())[1:])
    ends = row.astype(np.int32), (column + matrix.shape[0]).astype(np.int32)
    (layout.tail, layout.head), layout.kind = ends, "sparse"
    return ByArc(exact("cost", matrix.data, False), *others).network(ends, ranges, maximize)


def flow_problem(
    arcs: ByArc, tail: Any, head: Any, supply: tuple[Any, Any] | None, maximize: bool
) -> tuple[Network, Layout]:
    """Without a `supply` and its sense, there are as many balanced nodes as the arcs call for."""
    arc_axes = labels.axes(arcs.cost, "cost")
    axes = arc_axes or [range(len(inputs.numbers("cost", arcs.cost, 1)))]
    ends = {name: labels.aligned(name, end, axes) for name, end in (("tail", tail), ("head", head))}
    node_axes = None if supply is None else labels.axes(supply[0], "supply")
    if node_axes is not None and supply is not None:
        ends = {name: labels.node_numbers(name, end, node_axes[0]) for name, end in ends.items()}
        amounts, sense = zip(("supply", "sense"), supply)
        supply = labels.aligned(*amounts, node_axes), labels.aligned(*sense, node_axes, "supply")
    ranges = None if supply is None else inputs.ranges("supply", supply[0], "sense", supply[1])
    nodes = inputs.MOST_NODES if ranges is None else len(ranges[0])
    tails, heads = (inputs.ends(name, end, len(axes[0]), nodes) for name, end in ends.items())
    if ranges is None:
        ranges = (np.zeros(1 + max(tails.max(initial=-1), heads.max(initial=-1))),) * 2
    network = arcs.aligned(axes).network((tails, heads), ranges, maximize)
    names = node_axes and node_axes[0], arc_axes and arc_axes[0]
    kind = "pandas" if node_axes or arc_axes else "array"
    return network, Layout(network.nodes, None, tails, heads, names, kind)


def allocation_problem(arcs: ByArc, total: Any, weight: Any) -> tuple[Network, Layout]:
    amount = inputs.shaped("total", inputs.numbers("total", total, 0), (1,))
    inputs.require_finite_amount("total", amount.reshape(()))
    given = [*arcs[:4], weight]
    own = next(filter(None, map(labels.axes, given, (*arcs._fields[:4], "weight"))), None)
    if inputs.numbers("cost", arcs.cost).ndim == 0:
        arcs = arcs._replace(cost=np.broadcast_to(arcs.cost, max(*map(np.shape, given), (1,))))
    axes = own or [range(len(arcs.cost))]
    arcs, count = arcs.aligned(axes), len(axes[0])
    weight = inputs.shaped("weight", labels.aligned("weight", weight, axes), (count,), finite=True)
    ends = np.zeros(count, np.int32), np.full(count, OUTSIDE, np.int32)
    if not (weight == 1).all():
        ends, arcs = (ends[1], ends[0]), arcs._replace(gain=-weight)
    layout = Layout(1, None, *ends, (None, own and own[0]), "pandas" if own else "array")
    return arcs.network(ends, (amount, amount), False), layout


def _closed(forbidden: np.ndarray, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    wanted = "zero where an infinite cost forbids the arc"
    inputs.require("lower", low, ~forbidden | (low <= 0), wanted)
    inputs.require("upper", high, ~forbidden | (high >= 0), wanted)
    return np.where(forbidden, 0.0, low), np.where(forbidden, 0.0, high)
