"""The public functions that solve a problem given as arrays, frames or dicts."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from operator import is_
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hitchcock.arrays import inputs
from hitchcock.arrays.graphs import graph_problem, is_graph
from hitchcock.arrays.labels.axis import Axis
from hitchcock.arrays.labels.networks import terminal
from hitchcock.arrays.max_flow import solve_min_cost_max_flow
from hitchcock.arrays.partial import Partial
from hitchcock.arrays.problems import (
    ByArc,
    allocation_problem,
    flow_problem,
    max_flow_problem,
    table_problem,
)
from hitchcock.arrays.result import Result
from hitchcock.arrays.small_tables import (
    changes_nothing,
    solve_small_assignment,
    solve_small_transport,
)
from hitchcock.arrays.solving import begin, require_applicable, solve

Sense = str | Sequence[str] | Mapping[Any, str]
Values = ArrayLike | Mapping[Any, Any]


def solve_transport(
    supply: Values,
    demand: Values,
    cost: Values,
    *,
    lower: Values = 0,
    upper: Values = np.inf,
    capacity: Values | None = None,
    quadratic: Values | None = None,
    gain: Values | None = None,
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
    keywords = lower, upper, capacity, quadratic, gain, supply_sense, demand_sense
    is_plain = _are_defaults((*keywords, maximize, partial, cost_limit, amount), solve_transport)
    if (
        is_plain
        and changes_nothing(options)
        and (found := solve_small_transport(supply, demand, cost))
    ):
        return found
    require_applicable(options, solve_transport)
    maximize = inputs.flag("maximize", maximize)
    arcs = ByArc(cost, lower, _upper(upper, capacity), quadratic, gain)
    table, layout = table_problem(arcs, [(supply, supply_sense), (demand, demand_sense)], maximize)
    plan = Partial(partial, cost_limit, amount)
    return plan.solve(table, layout, "transportation", maximize, *begin(options))


def solve_assignment(
    cost: Values,
    *,
    maximize: bool = False,
    partial: bool = False,
    cost_limit: float | None = None,
    amount: int | None = None,
    **options: Any,
) -> Result:
    """Match rows with columns, one to one, at the least cost.

    Every member of the shorter side is matched. An infinite cost forbids its pair. `partial`
    matches as many as possible, `amount` that many, and `cost_limit` no pair that costs more.

    >>> solve_assignment([[4, 1, 3], [2, 1, 5]]).objective
    3.0
    """
    is_plain = maximize is partial is False and cost_limit is amount is None
    if is_plain and changes_nothing(options) and (found := solve_small_assignment(cost)):
        return found
    require_applicable(options, solve_assignment)
    maximize = inputs.flag("maximize", maximize)
    table, layout = table_problem(ByArc(cost), None, maximize)
    plan = Partial(partial, cost_limit, amount)
    return plan.solve(table, layout, "assignment", maximize, *begin(options))


def solve_flow(
    tail: Values,
    head: Values,
    cost: Values,
    supply: Values,
    *,
    lower: Values = 0,
    upper: Values = np.inf,
    capacity: Values | None = None,
    quadratic: Values | None = None,
    gain: Values | None = None,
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
    require_applicable(options, solve_flow)
    maximize = inputs.flag("maximize", maximize)
    arcs = ByArc(cost, lower, _upper(upper, capacity), quadratic, gain)
    network, layout = flow_problem(arcs, tail, head, (supply, sense), maximize)
    return solve(network, layout, "min_cost_flow", maximize, *begin(options))


def solve_max_flow(
    tail: Any,
    head: Any = None,
    cost: Any = None,
    source: Hashable = None,
    sink: Hashable = None,
    *,
    lower: Values = 0,
    upper: Values = np.inf,
    capacity: Values | None = None,
    maximize: bool = False,
    **options: Any,
) -> Result:
    """Send as much as possible from `source` to `sink`, and of all such flows find the cheapest.

    The result's `amount` is what is sent, and its `objective` the cost. With `maximize`, it is the
    costliest of those flows. Nodes are numbers or names, and `cost` may be one number or None.
    `solve_max_flow(graph, source, sink)` takes a NetworkX graph, with `capacity` and `weight` as
    the names of its attributes.

    >>> solve_max_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], 0, 2, upper=[2, 3, 4]).amount
    6.0
    """
    maximize = inputs.flag("maximize", maximize)
    if is_graph(tail):
        given = [each for each in (head, cost, source, sink) if each is not None]
        if len(given) != 2 or (head is not None and source is not None):
            raise TypeError("On a graph, the call is solve_max_flow(graph, source, sink).")
        if upper is not np.inf or not (np.isscalar(lower) and lower == 0):
            raise ValueError("On a graph, solve_max_flow takes no lower= or upper=. Use capacity=.")
        weight = options.pop("weight", "weight")
        require_applicable(options, solve_max_flow)
        limit = "capacity" if capacity is None else capacity
        network, layout = graph_problem(tail, None, limit, weight, maximize)
        nodes = Axis(layout.labels[0], "the graph")
        first, last = terminal("source", given[0], nodes), terminal("sink", given[1], nodes)
    else:
        require_applicable(options, solve_max_flow)
        if any(each is None for each in (head, source, sink)):
            raise TypeError(
                "The call is solve_max_flow(tail, head, cost, source, sink). cost may be None."
            )
        arcs = ByArc(cost, lower, _upper(upper, capacity))
        network, layout, first, last = max_flow_problem(arcs, tail, head, source, sink, maximize)
    return solve_min_cost_max_flow(network, layout, first, last, maximize, *begin(options))


def solve_allocation(
    total: float,
    cost: Values,
    quadratic: Values,
    *,
    lower: Values = 0,
    upper: Values = np.inf,
    capacity: Values | None = None,
    weight: Values = 1,
    maximize: bool = False,
    **options: Any,
) -> Result:
    """Share out a total at the least cost, as in economic dispatch.

    Minimises `sum(cost * x + quadratic * x**2)` over `lower <= x <= upper`, such that
    `sum(weight * x) == total`. The one dual is the price of a further unit.

    >>> solve_allocation(7, [0, 0, 0], [1, 2, 4]).flow
    array([4., 2., 1.])
    """
    require_applicable(options, solve_allocation)
    maximize = inputs.flag("maximize", maximize)
    arcs = ByArc(cost, lower, _upper(upper, capacity), quadratic)
    network, layout = allocation_problem(arcs, total, weight, maximize)
    return solve(network, layout, "transportation", maximize, *begin(options))


def _are_defaults(keywords: tuple[Any, ...], function: Any) -> bool:
    """`keywords` has the values of all the function's keywords, in their order."""
    return all(map(is_, keywords, function.__kwdefaults__.values()))


def _upper(upper: Any, capacity: Any) -> Any:
    if capacity is None:
        return upper
    if not (isinstance(upper, float) and upper == np.inf):
        raise ValueError("capacity= is another name for upper=. Give only one of them.")
    return capacity
