"""The solver on plain arrays, without a Pyomo model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hitchcock import inputs
from hitchcock.array_problems import (
    ByArc,
    allocation_problem,
    flow_problem,
    table_problem,
    table_shape,
)
from hitchcock.array_solve import begin, solve
from hitchcock.backends.solution import Status
from hitchcock.layout import Layout
from hitchcock.partial import Partial
from hitchcock.result import Result

Sense = str | Sequence[str]


def solve_transport(
    supply: ArrayLike,
    demand: ArrayLike,
    cost: ArrayLike,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = np.inf,
    quadratic: ArrayLike | None = None,
    gain: ArrayLike | None = None,
    supply_sense: Sense = "==",
    demand_sense: Sense = "==",
    maximize: bool = False,
    partial: bool = False,
    cost_limit: float | None = None,
    amount: float | None = None,
    **options: Any,
) -> Result:
    """Ship from m supplies to n demands at the least cost.

    Minimises `sum(cost * x + quadratic * x**2)` over `lower <= x <= upper`, such that row i of x
    sums to `supply[i]` and column j of `gain * x` to `demand[j]`, or to at most or at least that
    under a sense of "<=" or ">=".
    An infinite cost forbids its cell.

    With any of the last three keywords, supplies and demands are upper limits. `partial` ships the
    most that can be shipped, `amount` exactly that much, and `cost_limit` nothing that costs more.

    >>> solve_transport([5, 5], [4, 6], [[1, 3], [4, 2]]).flow
    array([[4., 1.],
           [0., 5.]])
    """
    arcs = ByArc(cost, lower, upper, quadratic, gain)
    table, layout = table_problem(arcs, (supply, supply_sense), (demand, demand_sense), maximize)
    served = Partial(partial, cost_limit, amount)
    return served.solve(table, layout, "transportation", maximize, begin(options))


def solve_assignment(
    cost: ArrayLike,
    *,
    maximize: bool = False,
    partial: bool = False,
    cost_limit: float | None = None,
    amount: int | None = None,
    **options: Any,
) -> Result:
    """Match rows with columns, one to one, at the least cost.

    Every member of the shorter side is matched. An infinite cost forbids its pair. With `partial`,
    as many as can be are matched; with `amount`, that many; with `cost_limit`, none that is dearer.

    >>> solve_assignment([[4, 1, 3], [2, 1, 5]]).objective
    3.0
    """
    shape = table_shape(cost)
    rows, columns = ((np.ones(size), "==" if size == min(shape) else "<=") for size in shape)
    table, layout = table_problem(ByArc(cost), rows, columns, maximize)
    served = Partial(partial, cost_limit, amount)
    return served.solve(table, layout, "assignment", maximize, begin(options))


def solve_flow(
    tail: ArrayLike,
    head: ArrayLike,
    cost: ArrayLike,
    supply: ArrayLike,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = np.inf,
    quadratic: ArrayLike | None = None,
    gain: ArrayLike | None = None,
    sense: Sense = "==",
    maximize: bool = False,
    **options: Any,
) -> Result:
    """Find the cheapest flow on arcs that run from `tail` to `head`.

    Minimises `sum(cost * x + quadratic * x**2)` over `lower <= x <= upper`, such that at each node
    v, `outflow - sum(gain * inflow) (sense) supply[v]`. An end of -1 is outside the network, and
    an infinite cost forbids its arc.

    >>> solve_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], [4, 0, -4], upper=3).flow
    array([3., 3., 1.])
    """
    arcs = ByArc(cost, lower, upper, quadratic, gain)
    network, layout = flow_problem(arcs, tail, head, (supply, sense), maximize)
    return solve(network, layout, "min_cost_flow", maximize, begin(options))


def solve_max_flow(
    tail: ArrayLike,
    head: ArrayLike,
    cost: ArrayLike,
    source: int,
    sink: int,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = np.inf,
    **options: Any,
) -> Result:
    """Send as much as possible from `source` to `sink`, and of all such flows find the cheapest.

    The result's `amount` is what is sent, and its `objective` the cost.

    >>> solve_max_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], 0, 2, upper=[2, 3, 4]).amount
    6.0
    """
    source, sink = inputs.node("source", source), inputs.node("sink", sink)
    if source == sink:
        raise ValueError(f"source and sink are both {source}, but must differ.")
    network, layout = flow_problem(ByArc(cost, lower, upper), tail, head, None, False)
    layout.nodes = max(network.nodes, source + 1, sink + 1)
    supply = np.zeros(layout.nodes)
    cheapest = replace(network, node_lower=supply, node_upper=supply)
    # An arc back from the sink, which pays for each unit, makes the largest flow an optimum too.
    largest = replace(
        cheapest,
        tail=np.append(network.tail, np.int32(sink)),
        head=np.append(network.head, np.int32(source)),
        cost=np.append(0 * network.cost, -1),
        lower=np.append(network.lower, -np.inf),
        upper=np.append(network.upper, np.inf),
    )
    run = begin(options)
    earlier, run.warm_start = run.warm_start, None
    with_way_back = Layout(layout.nodes, None, largest.tail, largest.head)
    result = solve(largest, with_way_back, "min_cost_flow", False, run)
    if result.status is not Status.OPTIMAL:
        return result
    amount = float(result.flow[-1])
    supply[[source, sink]], run.warm_start = (amount, -amount), earlier
    return replace(solve(cheapest, layout, "min_cost_flow", False, run), amount=amount)


def solve_allocation(
    total: float,
    cost: ArrayLike,
    quadratic: ArrayLike,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = np.inf,
    weight: ArrayLike = 1,
    **options: Any,
) -> Result:
    """Share out a total at the least cost, as in economic dispatch.

    Minimises `sum(cost * x + quadratic * x**2)` over `lower <= x <= upper`, such that
    `sum(weight * x) == total`. The one dual is the price of a further unit.

    >>> solve_allocation(7, [0, 0, 0], [1, 2, 4]).flow
    array([4., 2., 1.])
    """
    network, layout = allocation_problem(ByArc(cost, lower, upper, quadratic), total, weight)
    return solve(network, layout, "transportation", False, begin(options))
