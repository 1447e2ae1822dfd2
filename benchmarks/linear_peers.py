"""The specialists for each kind of linear problem. See `contenders.py` for the convention.

Peers that need whole numbers get fractional data rounded to eight digits.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from benchmarks.contenders import Contender, Timed
from benchmarks.families import Arrays


class WholeFlow(NamedTuple):
    """Costs are not negative, and arcs are sorted. The optimum is `(total + offset) * unit`."""

    supply: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    cost: np.ndarray
    offset: float
    unit: float


def _balanced(data: Arrays) -> tuple[np.ndarray, np.ndarray, Any]:
    """A table's supplies, demands and costs, with a column that takes any spare supply."""
    cost = data["cost"]
    supply, demand = (data.get(n, np.ones(k)) for n, k in zip(("supply", "demand"), cost.shape))
    if "supply" not in data and len(supply) < len(demand):
        supply, demand, cost = demand, supply, cost.T
    if (spare := supply.sum() - demand.sum()) > 1e-9:
        return supply, np.append(demand, spare), np.c_[cost, np.zeros(len(supply))]
    return supply, demand, cost


def _as_flow(data: Arrays) -> Arrays:
    supply, demand, cost = _balanced(data)
    if sparse.issparse(cost):
        row, column, values = cost.tocoo().row, cost.tocoo().col, cost.tocoo().data
    else:
        row, column = np.nonzero(np.isfinite(cost))
        values = cost[row, column]
    upper = data["upper"][row, column] if "upper" in data else np.full(len(row), np.inf)
    arcs = {"tail": row, "head": len(supply) + column, "cost": values, "upper": upper}
    return arcs | {"supply": np.r_[supply, -demand]}


def _whole(data: Arrays) -> WholeFlow:
    data = data if "tail" in data else _as_flow(data)
    amount, price = (
        1.0 if (np.rint(each) == each).all() else 1e-8 * np.abs(each).max()
        for each in (data["supply"], data["cost"])
    )
    supply, cost = np.rint(data["supply"] / amount), np.rint(data["cost"] / price)
    supply[supply.argmax()] -= supply.sum()
    capacity = np.minimum(data["upper"] / amount, np.abs(supply).sum() + 1)
    # An arc of negative cost is filled, and replaced by its reverse.
    full = cost < 0
    tail, head = np.where(full, [data["head"], data["tail"]], [data["tail"], data["head"]])
    for end, sign in ((tail, 1), (head, -1)):
        supply += sign * np.bincount(end, capacity * full, len(supply))
    order = np.lexsort((head, tail))
    parts = supply, tail[order], head[order], capacity[order], np.abs(cost[order])
    whole = (part.astype(np.int64) for part in parts)
    return WholeFlow(*whole, float(cost @ (capacity * full)), amount * price)


def lemon_simplex(data: Arrays) -> Timed:
    import pylmcf

    flow = _whole(data)
    graph = pylmcf.Graph(len(flow.supply), flow.tail, flow.head)
    graph.set_edge_costs(flow.cost)
    graph.set_edge_capacities(flow.capacity)
    graph.set_node_supply(flow.supply)
    is_small = (
        float(flow.cost.max()) * np.abs(flow.supply).sum() < 2.0**62
    )  # or the total overflows

    def solve() -> float:
        graph.solve()
        total = graph.total_cost() if is_small else graph.result() @ (1.0 * flow.cost)
        return (float(total) + flow.offset) * flow.unit

    return solve


def _lemon(method: str, data: Arrays) -> Timed:
    from pylmcf import pylmcf_cpp

    flow, solve = _whole(data), getattr(pylmcf_cpp, method)
    return lambda: (float(solve(*flow[:5]) @ (1.0 * flow.cost)) + flow.offset) * flow.unit


def or_tools(data: Arrays) -> Timed:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    flow, graph = _whole(data), SimpleMinCostFlow()
    graph.add_arcs_with_capacity_and_unit_cost(*flow[1:5])
    graph.set_nodes_supplies(np.arange(len(flow.supply)), flow.supply)

    def solve() -> float:
        graph.solve()
        return (graph.optimal_cost() + flow.offset) * flow.unit

    return solve


def or_tools_max_flow(data: Arrays) -> Timed:
    from ortools.graph.python.max_flow import SimpleMaxFlow

    graph = SimpleMaxFlow()
    graph.add_arcs_with_capacity(data["tail"], data["head"], data["upper"].astype(np.int64))

    def solve() -> float:
        graph.solve(data["source"], data["sink"])
        return graph.optimal_flow()

    return solve


def scipy_max_flow(data: Arrays) -> Timed:
    ends = data["tail"].astype(np.int32), data["head"].astype(np.int32)
    graph = sparse.csr_array((data["upper"].astype(np.int32), ends), (data["sink"] + 1,) * 2)
    return lambda: csgraph.maximum_flow(graph, data["source"], data["sink"]).flow_value


def _after_max_flow(cheapest: Contender, data: Arrays) -> Timed:
    """The peers find the amount, and then the cheapest flow of that amount."""
    largest, supply = or_tools_max_flow(data), np.zeros(data["sink"] + 1)
    supply[[data["source"], data["sink"]]] = largest() * np.array([1, -1])
    solve = cheapest(data | {"supply": supply})
    return lambda: 0 * largest() + solve()


def dijkstra(data: Arrays) -> Timed:
    supply, ends = data["supply"], (data["tail"].astype(np.int32), data["head"].astype(np.int32))
    graph = sparse.csr_array((data["cost"], ends), (len(supply),) * 2)
    return lambda: -supply @ csgraph.dijkstra(graph, indices=supply.argmax())


def pot(data: Arrays) -> Timed:
    import ot

    supply, demand, cost = _balanced(data)
    is_allowed = np.isfinite(cost)
    cost = np.ascontiguousarray(np.where(is_allowed, cost, 1e3 * cost[is_allowed].max()))
    return lambda: float(ot.emd2(supply, demand, cost, numItermax=10**9))


def lap(data: Arrays) -> Timed:
    from lap import lapjv

    cost = data["cost"]
    return lambda: lapjv(cost, extend_cost=cost.shape[0] != cost.shape[1])[0]


def scipy_assignment(data: Arrays) -> Timed:
    cost = data["cost"]
    if sparse.issparse(cost):
        return lambda: cost[csgraph.min_weight_full_bipartite_matching(cost)].sum()
    return lambda: cost[optimize.linear_sum_assignment(cost)].sum()


def or_tools_assignment(data: Arrays) -> Timed:
    from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

    cells, graph = data["cost"].tocoo(), SimpleLinearSumAssignment()
    graph.add_arcs_with_cost(cells.row, cells.col, cells.data.astype(np.int64))

    def solve() -> float:
        graph.solve()
        return graph.optimal_cost()

    return solve


FOR_FLOWS: dict[str, Contender] = {
    "LEMON simplex": lemon_simplex,
    "LEMON cost scaling": partial(_lemon, "lmcf_cost_scaling"),
    "OR-Tools": or_tools,
    "LEMON capacity scaling": partial(_lemon, "lmcf_capacity_scaling"),
}


def peers_for(data: Arrays) -> dict[str, Contender]:
    """The likeliest to win come first, so that the others can be stopped early."""
    if "source" in data and not data["cost"].any():
        return {"OR-Tools": or_tools_max_flow, "SciPy": scipy_max_flow}
    if "source" in data:
        return {name: partial(_after_max_flow, each) for name, each in FOR_FLOWS.items()}
    if "tail" in data:
        is_tree = np.isinf(data["upper"]).all() and np.count_nonzero(data["supply"] > 0) == 1
        return ({"SciPy": dijkstra} if is_tree else {}) | FOR_FLOWS
    if sparse.issparse(data["cost"]):
        return {"OR-Tools assignment": or_tools_assignment, "SciPy": scipy_assignment} | FOR_FLOWS
    dense = {} if "upper" in data else {"POT": pot}
    if "supply" not in data:
        return {"lap": lap, "SciPy": scipy_assignment} | dense
    return dense | {name: FOR_FLOWS[name] for name in ("LEMON simplex", "OR-Tools")}
