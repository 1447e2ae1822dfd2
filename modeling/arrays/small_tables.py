"""A short cut for the small, plain tables that people solve by the thousand.

On these the general route takes far longer than the algorithm. The kernel of the algorithm that
the planner would choose is called directly, and its answer passes a quick check that accepts
nothing more than the gate. Anything unusual, bad input included, returns None.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from types import NoneType
from typing import Any

import numpy as np

from hitchcock.arrays.inputs import constant_table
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
from hitchcock.driver.planner.features import matches_half_within
from hitchcock.driver.planner.rules import EARLY_SCANS_PER_ROW, MEDIUM_ASSIGNMENT

MOST_LINES = 25_000  # Rows and columns of an assignment, for which the ones below are kept.
MOST_TO_TRANSPORT = 80_000  # On more cells, the general route's candidate arcs are quicker.
MOST_NODES = 700  # So they are with more rows and columns, where each pivot is longer.
UNTESTED_CELLS = 10_000  # On so few, testing the first paths would cost more than it saves.
MOST_SCANS_PER_ROW = 30  # Beyond this the auction of the general route is quicker.
LONG_ENOUGH = 0.1  # Seconds. The short cut always ends within a longer time limit.
_HARMLESS = {("algorithm", "auto"), ("fallback", None), ("fallback", "highs"), ("time_limit", None)}


@lru_cache(maxsize=1024)
def _shared(shape: tuple[int, int]) -> tuple[Floats, Layout]:
    """What all results of one shape have in common: the flow of an unused cell, and the layout."""
    return constant_table(0.0, shape), Layout(sum(shape), shape)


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


def solve_small_assignment(cost: Any, structure: str = "assignment") -> Result | None:
    if (cost := _floats(cost, 2, MEDIUM_ASSIGNMENT)) is None or REGISTRY.for_auto():
        return None
    if sum(cost.shape) > MOST_LINES:
        return None
    is_tall = len(cost) > cost.shape[1]
    wide = np.ascontiguousarray(cost.T) if is_tall else cost
    (rows, columns), matching = wide.shape, Matching(wide)
    if cost.size > UNTESTED_CELLS and not matches_half_within(matching, rows, EARLY_SCANS_PER_ROW):
        return None
    matching.augment(rows, MOST_SCANS_PER_ROW * rows)
    if matching.unmatched:
        return None
    cells, dual = matching.answer()
    if is_tall:
        cells, dual = np.sort(cells % columns * rows + cells // columns), np.roll(dual, columns)
    objective = proved_cost(cost, _ONES, cells, _ONES, dual, rows < columns)
    answer = cells, _ONES[:rows].copy(), dual
    return _result(cost.shape, answer, objective, structure, ShortestPath.name, rows)


def solve_small_transport(supply: Any, demand: Any, cost: Any) -> Result | None:
    supply, demand = _floats(supply, 1, MOST_NODES), _floats(demand, 1, MOST_NODES)
    cost = _floats(cost, 2, MOST_TO_TRANSPORT)
    if supply is None or demand is None or cost is None or REGISTRY.for_auto():
        return None
    if cost.shape != (len(supply), len(demand)):
        return None
    if len(amount := np.concatenate((supply, demand))) > MOST_NODES:
        return None
    if amount[0] == 1 and len(supply) == len(demand) and not np.count_nonzero(amount - 1):
        return solve_small_assignment(cost, "transportation")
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
