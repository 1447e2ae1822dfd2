"""A short cut for the small, plain tables that people solve by the thousand.

On these the general route takes far longer than the algorithm. The same kernels run here, and the
answer is proved. Anything unusual, bad input included, returns None and takes the general route.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from hitchcock.arrays.layout import Layout
from hitchcock.arrays.result import Result
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.shortest_path import ShortestPath
from hitchcock.backends.algorithms.shortest_path.matching import Matching
from hitchcock.backends.check.small_table_kernel import proved_cost
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, Ints, scattered
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import SparseFlow, Status
from hitchcock.backends.core.tolerances import HUGE_FLOW
from hitchcock.backends.native.arrays_kernel import are_below
from hitchcock.backends.sifting.working_set import WorkingSet
from hitchcock.driver.backends import REGISTRY

MOST_CELLS = 25_000
SCANS_PER_ROW = 30  # beyond which the general route's auction is quicker
LONG_ENOUGH = 0.1  # seconds
_HARMLESS = {("algorithm", "auto"), ("fallback", None), ("fallback", "highs"), ("time_limit", None)}


class _Shape(NamedTuple):
    """What all tables of one shape have in common. The cells are in an order that suits pricing."""

    cells: Indices
    tail: Ints
    head: Ints
    lower: Floats
    upper: Floats
    signs: Floats
    rest: Floats


@lru_cache(maxsize=8)
def _shape(rows: int, columns: int) -> _Shape:
    cells, signs = scattered(rows * columns), np.repeat([1.0, -1.0], (rows, columns))
    tail, head = (cells // columns).astype(np.int32), (rows + cells % columns).astype(np.int32)
    lower, upper = np.zeros(len(cells)), np.full(len(cells), np.inf)
    return _Shape(cells, tail, head, lower, upper, signs, _zeros(rows, columns))


@lru_cache(maxsize=1024)
def _zeros(rows: int, columns: int) -> Floats:
    return np.broadcast_to(0.0, (rows, columns))


_ONES = np.ones(MOST_CELLS + 1)


def changes_nothing(options: Mapping[str, Any]) -> bool:
    """Whether the short cut can ignore these options."""
    for name, value in options.items():
        if name == "time_limit" and type(value) in (int, float) and value >= LONG_ENOUGH:
            continue
        if type(value) not in (str, NoneType) or (name, value) not in _HARMLESS:
            return False
    return True


def _floats(values: Any, dimensions: int) -> Floats | None:
    """Only plain arrays, in types whose values floats hold exactly."""
    if type(values) is not np.ndarray or values.ndim != dimensions:
        return None
    if not 0 < values.size <= MOST_CELLS or values.dtype.kind not in "fiu":
        return None
    floats = np.ascontiguousarray(values, np.float64)
    is_exact = values.dtype.kind == "f" or are_below(floats.reshape(-1), HUGE_FLOW)
    return floats if is_exact and floats.flags.aligned and values.itemsize <= 8 else None


def solve_small_assignment(cost: Any) -> Result | None:
    if (cost := _floats(cost, 2)) is None or REGISTRY.has_outside_choice:
        return None
    is_tall = len(cost) > cost.shape[1]
    wide = np.ascontiguousarray(cost.T) if is_tall else cost
    (rows, columns), matching = wide.shape, Matching(wide)
    paths = matching.augment(rows, SCANS_PER_ROW * rows)
    if matching.unmatched:
        return None
    cells, dual = matching.answer()
    objective = proved_cost(wide, _ONES, cells, _ONES, dual, rows < columns)
    if is_tall:
        cells, dual = np.sort(cells % columns * rows + cells // columns), np.roll(dual, columns)
    flow = SparseFlow(cells, _ONES[:rows].copy(), _zeros(*cost.shape))
    return _result(flow, dual, objective, "assignment", ShortestPath.name, paths)


def solve_small_transport(supply: Any, demand: Any, cost: Any) -> Result | None:
    supply, demand, cost = _floats(supply, 1), _floats(demand, 1), _floats(cost, 2)
    if supply is None or demand is None or cost is None or REGISTRY.has_outside_choice:
        return None
    if cost.shape != (len(supply), len(demand)):
        return None
    shape, amount = _shape(*cost.shape), np.concatenate((supply, demand))
    costs, net = cost.take(shape.cells), amount * shape.signs
    if not (are_below(costs, HUGE_FLOW) and are_below(amount, HUGE_FLOW)):
        return None
    network = Network(shape.tail, shape.head, costs, shape.lower, shape.upper, net, net)
    found = Simplex(WorkingSet(network), run := Run()).solve()
    if found.status is not Status.OPTIMAL:
        return None
    used = found.flow.nonzero()[0]
    used = used[shape.cells[used].argsort()]
    flow, dual = (
        SparseFlow(shape.cells[used], found.flow[used], shape.rest),
        found.duals * shape.signs,
    )
    objective = proved_cost(cost, amount, flow.index, flow.value, dual, False)
    pivots = run.route.iterations
    return _result(flow, dual + 0.0, objective, "transportation", NetworkSimplex.name, pivots)


def _result(
    flow: SparseFlow,
    dual: Floats,
    objective: float,
    structure: str,
    algorithm: str,
    iterations: int,
) -> Result | None:
    if objective != objective:
        return None
    layout = Layout(len(dual), flow.rest.shape)
    return Result(
        Status.OPTIMAL, flow, dual, None, objective, structure, algorithm, iterations, layout=layout
    )
