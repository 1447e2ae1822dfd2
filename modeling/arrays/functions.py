"""The public functions that solve a problem given as arrays, frames or dicts."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from operator import is_
from typing import TYPE_CHECKING, Any, cast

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
from hitchcock.arrays.solving import begin, judged, require_applicable, solve
from hitchcock.backends.refinement.whole_numbers import Taken
from hitchcock.driver.option_help import Options, lists_options

if TYPE_CHECKING:
    from typing_extensions import Unpack

Sense = str | Sequence[str] | Mapping[Any, str]
Values = ArrayLike | Mapping[Any, Any]


@lists_options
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
    **options: Unpack[Options],
) -> Result:
    """Ship from m supplies to n demands at the least cost.

    Minimises `sum(cost * x + quadratic * x**2)`, such that row i of x sums to `supply[i]` and
    column j of `gain * x` to `demand[j]`. Arguments may be arrays, pandas or xarray objects, or
    dicts. Labelled ones align by label.

    Parameters
    ----------
    supply : array_like
        What each of the m rows sends.
    demand : array_like
        What each of the n columns receives.
    cost : array_like
        The cost of a unit in each cell. A cell that is infinite, masked, or absent from a sparse
        matrix or a dict is forbidden. It may be a Dask array.
    lower : array_like, default 0
        The least flow on each cell.
    upper : array_like, default inf
        The most flow on each cell.
    capacity : array_like, optional
        Another name for `upper`.
    quadratic : array_like, optional
        The cost of the square of each flow. It must be at least zero, or with `maximize` at most.
    gain : array_like, optional
        What arrives of each unit that is sent.
    supply_sense : str or list, default "=="
        Whether a row sends exactly ("=="), at most ("<=") or at least (">=") its supply.
    demand_sense : str or list, default "=="
        The same for the columns.
    maximize : bool, default False
        Take `cost` as a profit, and maximise it.
    partial : bool, default False
        Take supplies and demands as upper limits, and ship the most that can be shipped.
    cost_limit : float, optional
        Take them as upper limits, and charge this for each unit that is not shipped. So less may
        be shipped than could be, and nothing that costs more. With `partial` or `amount`, it only
        forbids the cells that cost more.
    amount : float, optional
        Take them as upper limits, and ship exactly this much.
    **options
        Such as `time_limit` or `algorithm`; see `Options`.

    Returns
    -------
    Result
        Its `flow` is shaped like `cost`, and its `duals` list the supplies first.
        Test its `status` first: an infeasible problem raises nothing.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names the entry.
    UnsupportedError
        If the algorithm named in `algorithm` cannot take the problem.

    Examples
    --------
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
    sides = [(supply, supply_sense), (demand, demand_sense)]
    taken = Taken(lambda: table_problem(arcs, sides, maximize))
    plan = Partial(partial, cost_limit, amount)
    result = plan.solve(*taken.value, "transportation", maximize, *begin(options))
    return judged(result, taken, maximize)


@lists_options
def solve_assignment(
    cost: Values,
    *,
    maximize: bool = False,
    partial: bool = False,
    cost_limit: float | None = None,
    amount: int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Match rows with columns, one to one, at the least cost.

    Every member of the shorter side is matched.

    Parameters
    ----------
    cost : array_like
        The cost of each pair, in any form that `solve_transport` takes. Infinity forbids a pair.
    maximize : bool, default False
        Take `cost` as a profit, and maximise it.
    partial : bool, default False
        Match as many as possible, where no complete matching exists.
    cost_limit : float, optional
        Charge this for each row that is not matched, as lap does. So fewer may be matched than
        could be. With `partial` or `amount`, it only forbids the pairs that cost more.
    amount : int, optional
        Match exactly this many pairs.
    **options
        Such as `time_limit` or `algorithm`; see `Options`.

    Returns
    -------
    Result
        Its `row_ind` and `col_ind` list the pairs, as SciPy does.
        Test its `status` first: an infeasible problem raises nothing.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names the entry.
    UnsupportedError
        If the algorithm named in `algorithm` cannot take the problem.

    Examples
    --------
    >>> found = solve_assignment([[4, 1, 3], [2, 1, 5]])
    >>> found.objective, found.col_ind.tolist()
    (3.0, [1, 0])
    """
    is_plain = maximize is partial is False and cost_limit is amount is None
    if is_plain and changes_nothing(options) and (found := solve_small_assignment(cost)):
        return found
    require_applicable(options, solve_assignment)
    maximize = inputs.flag("maximize", maximize)
    taken = Taken(lambda: table_problem(ByArc(cost), None, maximize))
    plan = Partial(partial, cost_limit, amount)
    result = plan.solve(*taken.value, "assignment", maximize, *begin(options))
    return judged(result, taken, maximize)


@lists_options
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
    **options: Unpack[Options],
) -> Result:
    """Find the cheapest flow in a network that is given as a list of arcs.

    Minimises `sum(cost * x + quadratic * x**2)`, such that at each node v,
    `outflow - sum(gain * inflow)` is `supply[v]`.

    Parameters
    ----------
    tail : array_like
        The node at which each arc begins: a number from 0, a name, or -1 for outside the network.
    head : array_like
        The node at which each arc ends.
    cost : array_like
        The cost of a unit on each arc. Infinity forbids the arc.
    supply : array_like
        What each node sends; a demand is negative. If nodes have names, it must be a dict or a
        Series that lists them all.
    lower : array_like, default 0
        The least flow on each arc.
    upper : array_like, default inf
        The most flow on each arc.
    capacity : array_like, optional
        Another name for `upper`.
    quadratic : array_like, optional
        The cost of the square of each flow. It must be at least zero, or with `maximize` at most.
    gain : array_like, optional
        What arrives of each unit that is sent.
    sense : str or list, default "=="
        Whether a node sends exactly ("=="), at most ("<=") or at least (">=") its supply.
    maximize : bool, default False
        Take `cost` as a profit, and maximise it.
    **options
        Such as `time_limit` or `algorithm`; see `Options`.

    Returns
    -------
    Result
        Its `flow` has an entry for each arc, and its `duals` one for each node.
        Test its `status` first: an infeasible problem raises nothing.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names the entry.
    UnsupportedError
        If the algorithm named in `algorithm` cannot take the problem.

    Examples
    --------
    >>> solve_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], [4, 0, -4], upper=3).flow
    array([3., 3., 1.])
    """
    require_applicable(options, solve_flow)
    maximize = inputs.flag("maximize", maximize)
    arcs = ByArc(cost, lower, _upper(upper, capacity), quadratic, gain)
    taken = Taken(lambda: flow_problem(arcs, tail, head, (supply, sense), maximize))
    return judged(solve(*taken.value, "min_cost_flow", maximize, *begin(options)), taken, maximize)


@lists_options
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
    **options: Unpack[Options],
) -> Result:
    """Send as much as possible from `source` to `sink`, and of all such flows find the cheapest.

    On a NetworkX graph the call is `solve_max_flow(graph, source, sink)`, and `capacity` and
    `weight` name the edges' attributes for the limits and the costs, as in `solve_graph`.

    Parameters
    ----------
    tail : array_like
        The node at which each arc begins: a number from 0, or a name.
    head : array_like
        The node at which each arc ends.
    cost : array_like, float or None
        The cost of a unit on each arc, or None for no costs.
    source : int or hashable
        The node that sends.
    sink : int or hashable
        The node that receives.
    lower : array_like, default 0
        The least flow on each arc.
    upper : array_like, default inf
        The most flow on each arc.
    capacity : array_like, optional
        Another name for `upper`.
    maximize : bool, default False
        Of all the largest flows, find the costliest.
    **options
        Such as `time_limit` or `algorithm`; see `Options`.

    Returns
    -------
    Result
        Its `amount` is what is sent, `objective` the cost, and `cut` a minimum cut.
        Test its `status` first: an infeasible problem raises nothing.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names the entry.
    UnsupportedError
        If the algorithm named in `algorithm` cannot take the problem.

    Examples
    --------
    >>> found = solve_max_flow([0, 1, 0], [1, 2, 2], None, 0, 2, upper=[2, 3, 4])
    >>> found.amount, found.cut
    (6.0, [0])
    """
    maximize = inputs.flag("maximize", maximize)
    if is_graph(tail):
        given = [each for each in (head, cost, source, sink) if each is not None]
        if len(given) != 2 or (head is not None and source is not None):
            raise TypeError(
                "On a graph, the call is solve_max_flow(graph, source, sink). Name the attribute "
                "for the costs in weight=, and that for the limits in capacity=."
            )
        if upper is not np.inf or not (np.isscalar(lower) and lower == 0):
            raise ValueError("On a graph, solve_max_flow takes no lower= or upper=. Use capacity=.")
        weight = cast("dict[str, Any]", options).pop("weight", "weight")
        require_applicable(options, solve_max_flow)
        limit = "capacity" if capacity is None else capacity
        taken: Taken[Any] = Taken(lambda: graph_problem(tail, None, limit, weight, maximize))
        network, layout = taken.value
        nodes = Axis(layout.labels[0], "the graph")
        first, last = terminal("source", given[0], nodes), terminal("sink", given[1], nodes)
    else:
        require_applicable(options, solve_max_flow)
        if any(each is None for each in (head, source, sink)):
            raise TypeError(
                "The call is solve_max_flow(tail, head, cost, source, sink). cost may be None."
            )
        arcs = ByArc(cost, lower, _upper(upper, capacity))
        taken = Taken(lambda: max_flow_problem(arcs, tail, head, source, sink, maximize))
        network, layout, first, last = taken.value
    result = solve_min_cost_max_flow(network, layout, first, last, maximize, *begin(options))
    return judged(result, taken, maximize)


@lists_options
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
    **options: Unpack[Options],
) -> Result:
    """Share out a total at the least cost, as in economic dispatch.

    Minimises `sum(cost * x + quadratic * x**2)`, such that `sum(weight * x) == total`.

    Parameters
    ----------
    total : float
        What is to be shared out.
    cost : array_like
        The cost of a unit for each item.
    quadratic : array_like
        The cost of the square of each share. Some may be zero.
    lower : array_like, default 0
        The least share of each item.
    upper : array_like, default inf
        The most share of each item.
    capacity : array_like, optional
        Another name for `upper`.
    weight : array_like, default 1
        What a unit of each item counts toward the total.
    maximize : bool, default False
        Take `cost` as a profit, and maximise it.
    **options
        Such as `time_limit` or `algorithm`; see `Options`.

    Returns
    -------
    Result
        Its `flow` holds the shares, and its one dual is the price of a further unit.
        Test its `status` first: an infeasible problem raises nothing.

    Raises
    ------
    ValueError
        If an argument is malformed. The message names the entry.
    UnsupportedError
        If the algorithm named in `algorithm` cannot take the problem.

    Examples
    --------
    >>> solve_allocation(7, [0, 0, 0], [1, 2, 4]).flow
    array([4., 2., 1.])
    """
    require_applicable(options, solve_allocation)
    maximize = inputs.flag("maximize", maximize)
    arcs = ByArc(cost, lower, _upper(upper, capacity), quadratic)
    taken = Taken(lambda: allocation_problem(arcs, total, weight, maximize))
    return judged(solve(*taken.value, "transportation", maximize, *begin(options)), taken, maximize)


def _are_defaults(keywords: tuple[Any, ...], function: Any) -> bool:
    """`keywords` has the values of all the function's keywords, in their order."""
    return all(map(is_, keywords, function.__kwdefaults__.values()))


def _upper(upper: Any, capacity: Any) -> Any:
    if capacity is None:
        return upper
    if not (isinstance(upper, float) and upper == np.inf):
        raise ValueError("capacity= is another name for upper=. Give only one of them.")
    return capacity
