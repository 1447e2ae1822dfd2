"""A short cut for the small, plain tables that people solve by the thousand.

On these the general route takes far longer than the algorithm. A kernel is called directly, and
its answer is proved. Anything unusual, bad input included, returns None for the general route.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from types import NoneType
from typing import Any

import numpy as np

from hitchcock.arrays.layout import Layout
from hitchcock.arrays.result import Result
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.network_simplex.table_kernel import TableSimplex
from hitchcock.backends.algorithms.shortest_path import ShortestPath
from hitchcock.backends.algorithms.shortest_path.matching import Matching
from hitchcock.backends.check.small_table_kernel import proved_cost
from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.solution import SparseFlow, Status
from hitchcock.backends.core.tolerances import HUGE_FLOW
from hitchcock.backends.native.arrays_kernel import are_below
from hitchcock.driver.backends import REGISTRY

# Beyond these sizes the general route is quicker.
MOST_TO_ASSIGN, MOST_LINES = 250_000, 25_000
MOST_TO_TRANSPORT, MOST_NODES = 80_000, 700
# So it is beyond these scans a row: for the first half of the rows, unless cells are few, and all.
FEW_CELLS, EARLY_SCANS, SCANS = 10_000, 1.7, 30
LONG_ENOUGH = 0.1  # seconds
_HARMLESS = {("algorithm", "auto"), ("fallback", None), ("fallback", "highs"), ("time_limit", None)}


@lru_cache(maxsize=1024)
def _shared(shape: tuple[int, int]) -> tuple[Floats, Layout]:
    """What all results of one shape have in common: the flow of an unused cell, and the layout."""
    return np.broadcast_to(0.0, shape), Layout(sum(shape), shape)


_ONES, _FLOAT = np.ones(MOST_LINES), np.dtype(np.float64)


def changes_nothing(options: Mapping[str, Any]) -> bool:
    """Whether the short cut can ignore these options."""
    for name, value in options.items():
        if name == "time_limit" and type(value) in (int, float) and value >= LONG_ENOUGH:
            continue
        if type(value) not in (str, NoneType) or (name, value) not in _HARMLESS:
            return False
    return True


def _floats(values: Any, dimensions: int, most: int) -> Floats | None:
    """Only plain arrays, in types whose values floats hold exactly."""
    if type(values) is not np.ndarray or values.ndim != dimensions:
        return None
    if not 0 < values.size <= most:
        return None
    if values.dtype is _FLOAT and values.flags.carray:
        return values
    if values.dtype.kind not in "fiu":
        return None
    floats = np.ascontiguousarray(values, np.float64)
    is_exact = values.dtype.kind == "f" or are_below(floats.reshape(-1), HUGE_FLOW)
    return floats if is_exact and floats.flags.aligned and values.itemsize <= 8 else None


def solve_small_assignment(cost: Any) -> Result | None:
    if (cost := _floats(cost, 2, MOST_TO_ASSIGN)) is None or REGISTRY.has_outside_choice:
        return None
    if sum(cost.shape) > MOST_LINES:
        return None
    is_tall = len(cost) > cost.shape[1]
    wide = np.ascontiguousarray(cost.T) if is_tall else cost
    (rows, columns), matching = wide.shape, Matching(wide)
    half = rows // 2 if cost.size > FEW_CELLS else 0
    if half and matching.augment(half, int(EARLY_SCANS * half)) < half:
        return None
    matching.augment(rows, SCANS * rows)
    if matching.unmatched:
        return None
    cells, dual = matching.answer()
    objective = proved_cost(wide, _ONES, cells, _ONES, dual, rows < columns)
    if is_tall:
        cells, dual = np.sort(cells % columns * rows + cells // columns), np.roll(dual, columns)
    answer = cells, _ONES[:rows].copy(), dual
    return _result(cost.shape, answer, objective, "assignment", ShortestPath.name, rows)


def solve_small_transport(supply: Any, demand: Any, cost: Any) -> Result | None:
    supply, demand = _floats(supply, 1, MOST_NODES), _floats(demand, 1, MOST_NODES)
    cost = _floats(cost, 2, MOST_TO_TRANSPORT)
    if supply is None or demand is None or cost is None or REGISTRY.has_outside_choice:
        return None
    if cost.shape != (len(supply), len(demand)):
        return None
    if len(amount := np.concatenate((supply, demand))) > MOST_NODES:
        return None
    if (found := (simplex := TableSimplex(cost, amount)).solve()) is None:
        return None
    cells, flow, dual = found
    objective, pivots = proved_cost(cost, amount, cells, flow, dual, False), simplex.pivots
    return _result(cost.shape, found, objective, "transportation", NetworkSimplex.name, pivots)


def _result(
    shape: tuple[int, ...],
    answer: tuple[Indices, Floats, Floats],
    objective: float,
    structure: str,
    algorithm: str,
    iterations: int,
) -> Result | None:
    """`answer` has the cells, their flows and the duals. NaN means that it was not proved."""
    if objective != objective:
        return None
    (cells, values, dual), (zeros, layout) = answer, _shared(shape)
    result = object.__new__(Result)  # the other fields keep their defaults, which saves a tenth
    result.__dict__ = {
        "status": Status.OPTIMAL,
        "primal": SparseFlow(cells, values, zeros),
        "dual": dual,
        "objective": objective,
        "structure": structure,
        "algorithm": algorithm,
        "iterations": iterations,
        "conflict": [],
        "layout": layout,
    }
    return result
