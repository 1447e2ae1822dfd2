"""Recognising a network in a Program whose columns have at most two entries."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.cost import Curve
from hitchcock.backends.core.network import OUTSIDE, Network
from hitchcock.backends.core.numeric import Bools, Floats, Indices, inexact_size, is_whole
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import MIP_TOLERANCE, SCALING_NOISE
from hitchcock.translators.recognition.ends import balanced_ends

SPARSEST_TABLE = 0.3  # with fewer of its cells filled, a table is kept as a list of arcs
_IN_ABSENT_CELLS = {"cost": np.inf, "lower": 0.0, "curve": 1.0, "gain": 1.0, "integer": True}


class GivenNetwork(NamedTuple):
    """A problem that came as a network, so that there is nothing to undo."""

    problem: Problem
    structure: str

    def row_units(self) -> float:
        return 1.0

    def undo(self, solution: Solution) -> Solution:
        return solution


@dataclass(frozen=True, eq=False)
class Recognition:
    """The network of a Program: node = row / `divisor`, and flow = column * `scale`."""

    program: Program
    problem: Problem
    structure: str
    divisor: Floats
    scale: Floats | None
    source: Bools | None  # if the network is pure and bipartite, marks the rows that are tails
    cell: Indices | None = None  # in a table, the cell of each column
    node: Indices | None = None  # in a table, the node of each row
    row: Indices | None = None  # in a table, the row of each node

    def row_units(self) -> Floats:
        """Return the size of each node's unit, in the units of its row."""
        return np.abs(self.divisor if self.row is None else self.divisor[self.row])

    def with_data_of(self, program: Program) -> Recognition | None:
        """Return the network of a Program with the same matrix and integer columns."""
        old, problem = self.program, self.problem
        if program.cross is not None:
            return None
        if isinstance(problem, Table) and not program.is_at_most_quadratic:
            return None
        numbers = _numbers(program, self.divisor, self.scale)
        if program.integer is not None and not numbers.has_whole_bounds():
            return None
        names = ("cost", "lower", "upper", "curve")
        changed = [name for name in names if getattr(program, name) is not getattr(old, name)]
        changes = {name: getattr(numbers, name) for name in changed}
        if isinstance(problem, Table):
            assert self.cell is not None
            changes = changes and _grids(changes, self.cell, problem.shape)
        row = slice(None) if self.row is None else self.row
        problem = replace(problem, **changes) if changes else problem
        problem = problem.with_row_bounds(numbers.node_lower[row], numbers.node_upper[row])
        structure = _structure(numbers, problem.gain is not None, self.source, program)
        return replace(self, program=program, problem=problem, structure=structure)

    def restate(self, x: Floats, duals: Floats) -> Solution:
        """Map a point and duals of the Program to the network: the reverse of `undo`."""
        flow, duals = x if self.scale is None else x * self.scale, duals * self.divisor
        if self.cell is not None:
            flow = _grid(flow, 0.0, self.cell, self.problem.cost.shape)
            duals = duals[self.row]
        return Solution(Status.OPTIMAL, flow, duals)

    def undo(self, solution: Solution) -> Solution:
        """Map a solution of the network back to the Program."""
        if not solution.status.is_conclusive:  # nothing checks such a point, so none is loaded
            return replace(solution, primal=None, dual=None, ray=None)
        primal, dual, ray = solution.primal, solution.dual, solution.ray
        if dual is not None and self.node is not None:
            dual = dual[self.node]
        return replace(
            solution,
            primal=None if primal is None else self._on_bounds(self._columns(dense(primal))),
            dual=None if dual is None else dual / self.divisor,
            ray=None if ray is None else self._columns(ray),
        )

    def ends_by_column(self) -> tuple[np.ndarray, np.ndarray, Bools | None]:
        """Return each column's tail row and head row, and the source rows if it is bipartite.

        Negating every row reverses every arc, so the sources are taken to be the `<=` rows.
        """
        network, cell = self.problem.arcs(), slice(None) if self.cell is None else self.cell
        row = np.append(np.arange(network.nodes) if self.row is None else self.row, -1)
        tail, head, source = row[network.tail[cell]], row[network.head[cell]], _sources(network)
        if source is not None and self.node is not None:
            source = source[self.node]
        if self._is_reversed():
            return head, tail, None if source is None else ~source
        return tail, head, source

    def _is_reversed(self) -> bool:
        """Failing inequalities, flow is taken to enter the network where it is paid for."""
        problem = self.problem
        votes = np.isinf(problem.node_lower).sum() - np.isinf(problem.node_upper).sum()
        if not votes and isinstance(problem, Network):
            tail, head = problem.tail[problem.cost > 0], problem.head[problem.cost > 0]
            votes = np.count_nonzero(tail == OUTSIDE) - np.count_nonzero(head == OUTSIDE)
        return bool(votes < 0)

    def roles(self) -> np.ndarray:
        """Return 1 for each supply row, -1 for each demand row and 0 for a transshipment row."""
        if (source := self.ends_by_column()[2]) is not None and 0 < source.sum() < len(source):
            return np.where(source, 1, -1)
        ranges = np.array([self.problem.node_lower, self.problem.node_upper])
        role = np.sign(np.where(np.isinf(ranges), 0.0, ranges).sum(axis=0))
        return -role if self._is_reversed() else role

    def _columns(self, flow: Floats) -> Floats:
        flow = flow.reshape(-1) if self.cell is None else flow.reshape(-1)[self.cell]
        return flow if self.scale is None else flow / self.scale

    def _on_bounds(self, x: Floats) -> Floats:
        """Put back on its bound each value that scaling and unscaling has moved by an ulp."""
        if self.scale is not None:
            for bound in (self.program.lower, self.program.upper):
                size = np.maximum(inexact_size(x), inexact_size(bound))
                x = np.where(np.abs(x - bound) <= SCALING_NOISE * size, bound, x)
        return x


def recognise(program: Program) -> Recognition | None:
    """Return the Program's network, or None if it has none or integrality would be lost."""
    if program.cross is not None or np.bincount(program.column, minlength=1).max() > 2:
        return None
    ends, divisor = balanced_ends(program)
    if is_pure := ends.cancel_under(divisor):
        tail, head, size, gain = ends.as_pure_arcs(divisor)
    elif program.integer is not None:
        return None
    else:
        divisor = ends.row_signs(program.rows)
        tail, head, size, gain = ends.as_arcs_with_gains(divisor)
    scale = None if (size == 1).all() else size
    numbers = _numbers(program, divisor[:-1], scale)
    # A pure network with whole bounds has whole vertices, by total unimodularity.
    if program.integer is not None and not (
        (size[program.integer] == 1).all() and numbers.has_whole_bounds()
    ):
        return None
    network = Network(tail, head, gain=gain, integer=program.integer, **numbers._asdict())
    source = _sources(network)
    pure_source = source if is_pure else None
    structure = _structure(numbers, gain is not None, pure_source, program)
    found = Recognition(program, network, structure, divisor[:-1], scale, pure_source)
    # A table's proof prices unused cells at their linear costs, which is right only for squares.
    if source is None or not program.is_at_most_quadratic:
        return found
    return _as_table(found, network, source)


class _Numbers(NamedTuple):
    """A Program's costs and bounds in the network's units, in the Program's order."""

    cost: Floats
    lower: Floats
    upper: Floats
    node_lower: Floats
    node_upper: Floats
    curve: Curve | None

    def has_whole_bounds(self) -> bool:
        return all(map(is_whole, (self.lower, self.upper, self.node_lower, self.node_upper)))


def _numbers(program: Program, divisor: Floats, scale: Floats | None) -> _Numbers:
    one, other = program.row_lower / divisor, program.row_upper / divisor
    node_lower, node_upper = np.minimum(one, other), np.maximum(one, other)
    if program.integer is not None:
        node_lower, node_upper = _whole_if_nearly(node_lower), _whole_if_nearly(node_upper)
    cost, lower, upper, curve = program.cost, program.lower, program.upper, program.curve
    if scale is not None:
        cost, one, other = cost / scale, lower * scale, upper * scale
        lower, upper = np.minimum(one, other), np.maximum(one, other)
        curve = curve and curve.rescaled(scale)
    return _Numbers(cost, lower, upper, node_lower, node_upper, curve)


def _whole_if_nearly(values: Floats) -> Floats:
    """Undo the rounding error of scaling. However large a value, a real fraction is kept."""
    whole = np.rint(values)
    noise = np.minimum(SCALING_NOISE * inexact_size(values), MIP_TOLERANCE)
    return np.where((whole - noise <= values) & (values <= whole + noise), whole, values)


def _sources(network: Network) -> Bools | None:
    """Mark the tails of a bipartite network. Return None if a node is both a tail and a head."""
    inner = (network.tail != OUTSIDE) & (network.head != OUTSIDE)
    tail, head = network.tail, network.head
    if not inner.all():
        tail, head = tail[inner], head[inner]
    source = np.zeros(network.nodes, bool)
    source[tail] = True
    return None if source[head].any() else source


def _structure(network: _Numbers, has_gains: bool, source: Bools | None, program: Program) -> str:
    """Return the `structure` that results report, as docs/recognition.md defines it."""
    if not program.is_at_most_quadratic:
        return "convex_flow"
    if network.curve is not None:
        if np.count_nonzero(np.bincount(program.row) > 1) <= 1:
            return "quadratic_allocation"
        return "quadratic_flow" if source is None else "quadratic_transportation"
    if has_gains:
        return "generalized"
    if source is None:
        return "min_cost_flow"
    if len(source) and 1 not in (abs(network.node_lower[0]), abs(network.node_upper[0])):
        return "transportation"  # the first node settles most cases
    most = np.where(source, network.node_upper, -network.node_lower)
    least = np.where(source, network.node_lower, -network.node_upper)
    once = (np.abs(most) == 1) | ((most == np.inf) & (least == 1))
    matching = source.any() and once.all() and not network.lower.any()
    return "assignment" if matching and is_whole(network.upper) else "transportation"


def _as_table(found: Recognition, network: Network, source: Bools) -> Recognition:
    """Store the network as a table, if its arcs fill enough of one and none are parallel."""
    rows = int(source.sum())
    shape = (rows, network.nodes - rows)
    if not 0 < SPARSEST_TABLE * shape[0] * shape[1] <= network.size:
        return found
    if min(network.tail.min(), network.head.min()) == OUTSIDE:
        return found
    node = np.argsort(~source, kind="stable")
    place = np.argsort(node)
    cell = place[network.tail] * shape[1] + (place[network.head] - rows)
    names = ("cost", "lower", "upper", "curve", "gain", "integer")
    grids = _grids({name: getattr(network, name) for name in names}, cell, shape)
    if np.count_nonzero(grids["cost"] < np.inf) < network.size:
        return found
    table = Table(node_lower=network.node_lower[node], node_upper=network.node_upper[node], **grids)
    return replace(found, problem=table, cell=cell, node=place, row=node)


def _grids(by_arc: dict[str, Any], cell: Indices, shape: tuple[int, int]) -> dict[str, Any]:
    """Return the same fields of a table. A bound that is the same in all cells is stored once."""
    grids, is_complete = dict(by_arc), len(cell) == shape[0] * shape[1]
    for name, values in by_arc.items():
        if values is None:
            continue
        absent = max(values[0], 0.0) if name == "upper" else _IN_ABSENT_CELLS[name]
        may_broadcast = name in ("lower", "upper", "integer") and (
            is_complete or values[0] == absent
        )
        if isinstance(values, Curve):
            grids[name] = values.map(partial(_grid, absent=absent, cell=cell, shape=shape))
        elif may_broadcast and (values == values[0]).all():
            grids[name] = np.broadcast_to(values[0], shape)
        else:
            grids[name] = _grid(values, absent, cell, shape)
    return grids


def _grid(values: np.ndarray, absent: float, cell: Indices, shape: tuple[int, ...]) -> np.ndarray:
    grid = np.full(shape, absent, values.dtype)
    grid.reshape(-1)[cell] = values
    return grid
