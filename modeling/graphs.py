"""Min-cost flow on a NetworkX graph. NetworkX itself is not imported."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np

from hitchcock.array_problems import ByArc
from hitchcock.array_solve import begin, solve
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
    for owner, value in zip(owners, values):
        if not (
            isinstance(value, Real) and (float(value) >= 0 if is_limit else math.isfinite(value))
        ):
            wanted = "a number, zero or more" if is_limit else "a finite number"
            raise ValueError(f"The {name} of {kind} {owner!r} is {value!r}, but must be {wanted}.")
    return np.array(values, np.float64)
