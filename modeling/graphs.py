"""Min-cost flow on a NetworkX graph. NetworkX itself is not imported."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np

from hitchcock.array_problems import ByArc
from hitchcock.array_solve import begin, solve
from hitchcock.backends.conversion import INFINITE_FROM, NOT_A_FLOAT, WAY_OUT, as_float, is_rounded
from hitchcock.backends.numeric import INFINITE_BOUND, LARGEST_EXACT
from hitchcock.layout import Layout
from hitchcock.result import Result


def solve_graph(
    graph: Any,
    demand: str = "demand",
    capacity: str = "capacity",
    weight: str = "weight",
    **options: Any,
) -> Result:
    """The cheapest flow in a DiGraph or MultiDiGraph, by NetworkX's attributes and defaults.

    `flow[u][v]`, or `flow[u][v][key]`, is the flow on an edge, and `duals[u]` the objective's rate
    of change with a node's demand.
    """
    if not (hasattr(graph, "is_directed") and graph.is_directed()):
        raise ValueError("graph must be a DiGraph or a MultiDiGraph. Use graph.to_directed().")
    nodes = list(graph.nodes)
    listed = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    edges = {tuple(edge): data for *edge, data in listed}
    number = {node: at for at, node in enumerate(nodes)}
    tail, head = (np.array([number[edge[end]] for edge in edges], np.int32) for end in (0, 1))
    supply = -_attribute("node", dict(graph.nodes(data=True)), demand, 0, is_limit=False)
    arcs = ByArc(
        _attribute("edge", edges, weight, 0, is_limit=False),
        upper=_attribute("edge", edges, capacity, math.inf, is_limit=True),
    )
    layout = Layout(len(nodes), None, tail, head, (nodes, list(edges)), "graph")
    network = arcs.network((tail, head), (supply, supply), False)
    return solve(network, layout, "min_cost_flow", False, begin(options))


def _attribute(
    kind: str, owners: dict[Any, Any], name: str, default: float, is_limit: bool
) -> np.ndarray:
    values = [data.get(name, default) for data in owners.values()]
    numbers = np.array([as_float(each) if isinstance(each, Real) else math.nan for each in values])
    if is_limit:
        valid, wanted = numbers >= 0, "a number, zero or more"
    elif kind == "node":
        valid, wanted = np.abs(numbers) < INFINITE_BOUND, f"a finite number ({INFINITE_FROM})"
    else:
        valid, wanted = np.isfinite(numbers), "a finite number"
    is_large = np.isfinite(numbers) & (np.abs(numbers) >= LARGEST_EXACT)
    for at in np.flatnonzero(~valid | is_large).tolist():
        if not valid[at] or is_rounded(values[at], is_limit):
            fault = f"{NOT_A_FLOAT}. {WAY_OUT}" if valid[at] else f"but must be {wanted}"
            owner = list(owners)[at]
            raise ValueError(f"The {name} of {kind} {owner!r} is {values[at]!r}, {fault}.")
    return numbers
