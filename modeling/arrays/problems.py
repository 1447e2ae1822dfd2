"""From the arguments of the array functions to a checked network and its layout."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hitchcock.arrays import inputs
from hitchcock.arrays.cells import NEUTRAL, Cells
from hitchcock.arrays.inputs import EntryError
from hitchcock.arrays.labels import networks
from hitchcock.arrays.labels.forms import are_plain, plain_shape
from hitchcock.arrays.labels.networks import Aligned
from hitchcock.arrays.labels.rows import may_have_labelled_rows
from hitchcock.arrays.labels.tables import SIDES, Side, align_table
from hitchcock.arrays.layout import Layout
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.network import OUTSIDE, Network
from hitchcock.backends.core.numeric import Floats, Ints, unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.table import Table

logger = logging.getLogger("pyomo.hitchcock")


class ByArc(NamedTuple):
    """The arguments that have a value for each arc."""

    cost: Any
    lower: Any = 0
    upper: Any = np.inf
    quadratic: Any = None
    gain: Any = None

    def unmasked(self) -> ByArc:
        """A masked cost forbids its arc, whose other values may then be masked too."""
        cost = inputs.with_masked_as("cost", self.cost, np.inf)
        if cost is self.cost and are_plain(*self):
            return self
        if inputs.is_dask(cost) or not any(hasattr(each, "filled") for each in self[1:]):
            return self._replace(cost=cost)
        forbidden = np.isinf(inputs.numbers("cost", cost))
        others = zip(self._fields[1:], self[1:])
        return ByArc(cost, *(inputs.with_masked_as(n, v, NEUTRAL[n], forbidden) for n, v in others))

    def network(
        self, ends: tuple[Ints, Ints], ranges: tuple[Floats, Floats], maximize: bool
    ) -> Network:
        """The network, with forbidden arcs fixed at zero. `ranges` are the nodes' bounds."""
        cost = inputs.numbers("cost", self.cost, 1).astype(np.float64, copy=False)
        cost = cost * (-1.0 if maximize else 1.0)
        lower, upper = inputs.bounds(self.lower, self.upper, cost.shape)
        if (forbidden := np.isinf(cost)).any():
            cost[forbidden] = 0.0
            lower, upper = _fixed_at_zero(forbidden, lower, upper)
        quadratic = inputs.quadratic(self.quadratic, cost.shape, maximize)
        return Network(
            *ends, cost, lower, upper, *ranges, quadratic, inputs.gain(self.gain, cost.shape)
        )


def table_problem(
    arcs: ByArc, sides: Sequence[Side] | None, maximize: bool
) -> tuple[Problem, Layout]:
    """`sides` are the supplies and the demands, each with its sense. An assignment has none."""
    layout = Layout(0)
    amounts = (*sides[0], *sides[1]) if sides else ()
    if not are_plain(*arcs, *amounts) or any(map(may_have_labelled_rows, arcs)):
        aligned, sides, layout = align_table(arcs._asdict(), sides)
        arcs = ByArc(**aligned)
    try:
        arcs = _with_checked_cost(arcs, layout)
        layout.shape = shape = arcs.cost.shape
        layout.nodes = sum(shape)
        ranges = _table_ranges(sides, shape) if sides else _assignment_ranges(shape)
        if isinstance(arcs.cost, Cells):
            return _sparse_table(arcs, ranges, maximize, layout), layout
        return _dense_table(arcs, ranges, maximize), layout
    except EntryError as error:
        if error.name.startswith(SIDES):
            raise error.labelled(layout.labels[error.name.startswith("demand")]) from None
        raise error.labelled(*layout.labels) from None


def _with_checked_cost(arcs: ByArc, layout: Layout) -> ByArc:
    """The costs become an array, a Dask array or `Cells`."""
    cost = arcs.cost
    if inputs.is_sparse(cost) or inputs.is_dask(cost):
        if cost.ndim != 2:
            raise ValueError(f"cost must be two-dimensional, but its shape is {cost.shape}.")
        layout.kind = "sparse"
        if inputs.is_dask(cost):
            return arcs
        return arcs._replace(cost=Cells.of_sparse(cost).checked("cost"))
    if isinstance(cost, Cells):
        if len(cost.values) < cost.shape[0] * cost.shape[1]:
            return arcs._replace(cost=cost.checked("cost"))
        layout.cells, arcs = cost.numbers(), arcs._replace(cost=cost.to_dense("cost", cost))
    arcs = arcs.unmasked()
    return ByArc(inputs.numbers("cost", arcs.cost, 2), *arcs[1:])


def _table_ranges(sides: Sequence[Side], shape: tuple[int, int]) -> tuple[Floats, Floats]:
    (least_sent, most_sent), (least_received, most_received) = (
        inputs.ranges(name, amounts, f"{name}_sense", sense)
        for name, (amounts, sense) in zip(SIDES, sides)
    )
    if shape != (wanted := (len(least_sent), len(least_received))):
        raise ValueError(f"cost has shape {shape}, but supply and demand call for {wanted}.")
    return np.concatenate((least_sent, -most_received)), np.concatenate(
        (most_sent, -least_received)
    )


def _assignment_ranges(shape: tuple[int, int]) -> tuple[Floats, Floats]:
    """Each of the shorter side is matched once, and each of the longer at most once."""
    rows, columns = shape
    low = np.ones(rows + columns)
    low[rows:] = -1.0
    high = low.copy()
    if rows > columns:
        low[:rows] = -np.inf
    elif columns > rows:
        high[rows:] = np.inf
    return low, high


def _dense_table(arcs: ByArc, ranges: tuple[Floats, Floats], maximize: bool) -> Table:
    cost, shape = arcs.cost, arcs.cost.shape
    if Cells in map(type, arcs):
        given = arcs._asdict().items()
        arcs = ByArc(*(v.to_dense(n, cost) if isinstance(v, Cells) else v for n, v in given))
    lower, upper = inputs.bounds(arcs.lower, arcs.upper, shape)
    gain = inputs.gain(arcs.gain, shape)
    has_lower = arcs.lower != 0 if type(arcs.lower) is int else unbroadcast(lower).any()
    if inputs.is_dask(cost):
        from hitchcock.backends.sifting.remote import RemoteGrid

        if has_lower or gain is not None:
            raise UnsupportedError(
                "A Dask table takes no lower bounds and no gains. Compute it first."
            )
        cost = RemoteGrid(cost)
    elif has_lower and (forbidden := np.isinf(cost)).any():
        lower, upper = _fixed_at_zero(forbidden, lower, upper)
    quadratic = inputs.quadratic(arcs.quadratic, shape, maximize)
    sign = -1.0 if maximize else 1.0
    return Table(cost, lower, upper, *ranges, Quadratic.of(quadratic), gain, sign=sign)


def _sparse_table(
    arcs: ByArc, ranges: tuple[Floats, Floats], maximize: bool, layout: Layout
) -> Network:
    """An arc for each cell that has a cost."""
    cells = arcs.cost
    others = [cells.pick(*each) for each in zip(arcs._fields[1:], arcs[1:])]
    ends = cells.row.astype(np.int32), (cells.column + cells.shape[0]).astype(np.int32)
    layout.tail, layout.head = ends
    try:
        return ByArc(cells.values, *others).network(ends, ranges, maximize)
    except EntryError as error:
        raise cells.placed(error) from None


def flow_problem(
    arcs: ByArc, tail: Any, head: Any, supply: Side, maximize: bool
) -> tuple[Network, Layout]:
    """`supply` is the amounts and their sense."""
    by_arc, by_node = _by_arc(arcs, tail, head), Aligned(dict(zip(("supply", "sense"), supply)))
    if not are_plain(*supply):
        by_node = networks.align_lists(by_node.values)
    try:
        ranges = inputs.ranges("supply", by_node.values["supply"], "sense", by_node.values["sense"])
    except EntryError as error:
        raise error.labelled(by_node.labels) from None
    if by_node.axis is not None:
        by_node.axis.require_unique()
    return _flow(by_arc, by_node, ranges, maximize)


def max_flow_problem(
    arcs: ByArc, tail: Any, head: Any, source: Any, sink: Any, maximize: bool
) -> tuple[Network, Layout, int, int]:
    """A network of balanced nodes, and the numbers of the source and the sink."""
    by_arc, by_node = _by_arc(arcs, tail, head), Aligned({})
    ends = by_arc.values["tail"], by_arc.values["head"]
    if not plain_shape(cost := by_arc.values["cost"]):
        cost = inputs.numbers("cost", 0.0 if cost is None else cost, 0)
        by_arc.values["cost"] = np.broadcast_to(cost, plain_shape(ends[0])[:1] or (1,))
    if any(map(networks.are_names, ends)) or networks.are_large_ids(*ends):
        by_node = Aligned({}, nodes := networks.named_nodes(*ends), "dict")
        first, last = (
            networks.terminal(*each, nodes) for each in (("source", source), ("sink", sink))
        )
        return *_flow(by_arc, by_node, None, maximize), first, last
    first, last = inputs.node("source", source), inputs.node("sink", sink)
    network, layout = _flow(by_arc, by_node, None, maximize)
    _check_terminals(network, {"source": first, "sink": last})
    layout.nodes = max(network.nodes, first + 1, last + 1)
    balanced = np.zeros(layout.nodes)
    return network.with_row_bounds(balanced, balanced), layout, first, last


def _check_terminals(network: Network, terminals: dict[str, int]) -> None:
    for name, node in terminals.items():
        if not ((network.tail == node).any() or (network.head == node).any()):
            logger.warning(f"The {name}, node {node}, is on no arc, so nothing can be sent.")


def _by_arc(arcs: ByArc, tail: Any, head: Any) -> Aligned:
    given = {"cost": arcs.cost, "tail": tail, "head": head} | arcs._asdict()
    return Aligned(given) if are_plain(*given.values()) else networks.align_arcs(given)


def _flow(
    by_arc: Aligned,
    by_node: Aligned,
    ranges: tuple[Floats, Floats] | None,
    maximize: bool,
) -> tuple[Network, Layout]:
    """Without `ranges`, there are as many balanced nodes as the arcs call for."""
    nodes = inputs.MOST_NODES if ranges is None else len(ranges[0])
    try:
        arcs = ByArc(*(by_arc.values[name] for name in ByArc._fields)).unmasked()
        arcs = ByArc(inputs.numbers("cost", arcs.cost, 1), *arcs[1:])
        tail, head = (
            _ends(name, by_arc.values[name], len(arcs.cost), nodes, by_node)
            for name in networks.ENDS
        )
        if ranges is None:
            last = max(tail.max(initial=-1), head.max(initial=-1))
            ranges = (np.zeros(1 + last),) * 2
        network = arcs.network((tail, head), ranges, maximize)
    except EntryError as error:
        raise error.labelled(by_arc.labels) from None
    kind = by_node.kind if by_arc.axis is None else by_arc.kind
    layout = Layout(network.nodes, None, tail, head, (by_node.labels, by_arc.labels), kind)
    layout.dimensions = (by_arc.axis and by_arc.axis.name,)
    return network, layout


def _ends(name: str, given: Any, arcs: int, nodes: int, by_node: Aligned) -> Ints:
    if by_node.axis is not None:
        given = networks.node_numbers(name, given, by_node.axis)
    try:
        return inputs.ends(name, given, arcs, nodes)
    except EntryError as error:
        if not error.preface:
            raise
        fault = "but must be a node's number. For names, give supply as a dict or a Series"
        raise EntryError(name, error.at, error.value, fault) from None


def allocation_problem(
    arcs: ByArc, total: Any, weight: Any, maximize: bool
) -> tuple[Network, Layout]:
    amount = inputs.shaped("total", inputs.numbers("total", total, 0), (1,))
    inputs.require_finite_amount("total", amount.reshape(()))
    aligned = Aligned(arcs._asdict() | {"weight": weight})
    if not are_plain(*arcs, weight):
        aligned = networks.align_lists(aligned.values)
        # Row numbers as the keys of a dict are no labels.
        is_dict = aligned.kind == "dict" and are_plain(arcs.cost)
        if is_dict and aligned.axis and aligned.axis.is_numbering():
            aligned = Aligned(aligned.values)
    *by_arc, weight = aligned.values.values()
    try:
        arcs = ByArc(*by_arc).unmasked()
        if (cost := inputs.numbers("cost", arcs.cost)).ndim == 0:
            cost = np.broadcast_to(cost, max(*map(plain_shape, aligned.values.values()), (1,)))
        arcs, count = arcs._replace(cost=cost), len(cost)
        if not are_plain(weight):
            weight = inputs.with_masked_as("weight", weight, NEUTRAL["weight"], np.isinf(cost))
        weight = inputs.shaped("weight", weight, (count,), finite=True)
        ends = np.zeros(count, np.int32), np.full(count, OUTSIDE, np.int32)
        if not (weight == 1).all():
            ends, arcs = (ends[1], ends[0]), arcs._replace(gain=-weight)
        network = arcs.network(ends, (amount, amount), maximize)
    except EntryError as error:
        raise error.labelled(aligned.labels) from None
    layout = Layout(1, None, *ends, (None, aligned.labels), aligned.kind)
    layout.dimensions = (aligned.axis and aligned.axis.name,)
    return network, layout


def _fixed_at_zero(forbidden: np.ndarray, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    wanted = "zero where an infinite cost forbids the arc"
    inputs.require("lower", low, ~forbidden | (low <= 0), wanted)
    inputs.require("upper", high, ~forbidden | (high >= 0), wanted)
    return np.where(forbidden, 0.0, low), np.where(forbidden, 0.0, high)
