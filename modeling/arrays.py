"""The solver on plain arrays, without a Pyomo model."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hitchcock import inputs
from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.network import OUTSIDE, Network, Problem, Table
from hitchcock.backends.numeric import Floats, stored
from hitchcock.backends.run import Run
from hitchcock.backends.sensitivity import allowed_changes, why_no_sensitivity
from hitchcock.backends.solution import Solution, SparseFlow, Status, dense
from hitchcock.options import parse_settings
from hitchcock.pipeline import (
    proven,
    require_fallback,
    solve_general,
    solve_specialised,
    until_stopped,
)
from hitchcock.reports.names import Names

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
    **options: Any,
) -> Solution:
    """Ship from m supplies to n demands at the least cost.

    Minimises `sum(cost * x + quadratic * x**2)` over `lower <= x <= upper`, such that row i of x
    sums to `supply[i]` and column j of `gain * x` to `demand[j]`, or to at most or at least that
    under a sense of "<=" or ">=".
    An infinite cost forbids its cell.

    >>> solve_transport([5, 5], [4, 6], [[1, 3], [4, 2]]).flow
    array([[4., 1.],
           [0., 5.]])
    """
    grid = inputs.numbers("cost", cost, 2)
    least_sent, most_sent = inputs.ranges("supply", supply, "supply_sense", supply_sense)
    least_got, most_got = inputs.ranges("demand", demand, "demand_sense", demand_sense)
    if grid.shape != (len(least_sent), len(least_got)):
        raise ValueError(
            f"cost has shape {grid.shape}, but supply and demand call for "
            f"{(len(least_sent), len(least_got))}."
        )
    low, high = inputs.bounds(lower, upper, grid.shape)
    if stored(low).any() and (forbidden := np.isinf(grid)).any():
        low, high = _closed(forbidden, low, high)
    table = Table(
        grid,
        low,
        high,
        np.concatenate([least_sent, -most_got]),
        np.concatenate([most_sent, -least_got]),
        inputs.quadratic(quadratic, grid.shape, maximize),
        inputs.gain(gain, grid.shape),
        sign=-1.0 if maximize else 1.0,
    )
    return _solve(table, _structure(table, "transportation"), maximize, _begin(options))


def solve_assignment(cost: ArrayLike, *, maximize: bool = False, **options: Any) -> Solution:
    """Match rows with columns, one to one, at the least cost.

    Every member of the shorter side is matched. An infinite cost forbids its pair.

    >>> solve_assignment([[4, 1, 3], [2, 1, 5]]).objective
    3.0
    """
    grid = inputs.numbers("cost", cost, 2)
    rows, columns = grid.shape
    table = Table(
        grid,
        np.broadcast_to(0.0, grid.shape),
        np.broadcast_to(np.inf, grid.shape),
        np.repeat([1.0 if rows <= columns else -np.inf, -1.0], grid.shape),
        np.repeat([1.0, -1.0 if columns <= rows else np.inf], grid.shape),
        sign=-1.0 if maximize else 1.0,
    )
    return _solve(table, "assignment", maximize, _begin(options))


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
) -> Solution:
    """Find the cheapest flow on arcs that run from `tail` to `head`.

    Minimises `sum(cost * x + quadratic * x**2)` over `lower <= x <= upper`, such that at each node
    v, `outflow - sum(gain * inflow) (sense) supply[v]`. An end of -1 is outside the network, and
    an infinite cost forbids its arc.

    >>> solve_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], [4, 0, -4], upper=3).flow
    array([3., 3., 1.])
    """
    prices, low, high = _priced_arcs(cost, lower, upper, maximize)
    node_lower, node_upper = inputs.ranges("supply", supply, "sense", sense)
    network = Network(
        inputs.ends("tail", tail, len(prices), len(node_lower)),
        inputs.ends("head", head, len(prices), len(node_lower)),
        prices,
        low,
        high,
        node_lower,
        node_upper,
        inputs.quadratic(quadratic, prices.shape, maximize),
        inputs.gain(gain, prices.shape),
    )
    return _solve(network, _structure(network, "min_cost_flow"), maximize, _begin(options))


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
) -> Solution:
    """Send as much as possible from `source` to `sink`, and of all such flows find the cheapest.

    The result's `amount` is what is sent, and its `objective` the cost.

    >>> solve_max_flow([0, 1, 0], [1, 2, 2], [1, 1, 3], 0, 2, upper=[2, 3, 4]).amount
    6.0
    """
    prices, low, high = _priced_arcs(cost, lower, upper, False)
    tails, heads = (inputs.ends(*each, len(prices)) for each in (("tail", tail), ("head", head)))
    source, sink = inputs.node("source", source), inputs.node("sink", sink)
    if source == sink:
        raise ValueError(f"source and sink are both {source}, but must differ.")
    supply = np.zeros(1 + max(source, sink, tails.max(initial=0), heads.max(initial=0)))
    cheapest = Network(tails, heads, prices, low, high, supply, supply)
    # An arc back from the sink, which pays for each unit, makes the largest flow an optimum too.
    largest = replace(
        cheapest,
        tail=np.append(tails, np.int32(sink)),
        head=np.append(heads, np.int32(source)),
        cost=np.append(0 * prices, -1),
        lower=np.append(low, -np.inf),
        upper=np.append(high, np.inf),
    )
    run = _begin(options)
    earlier, run.warm_start = run.warm_start, None
    solution = _solve(largest, "min_cost_flow", False, run)
    if solution.status is not Status.OPTIMAL:
        return solution
    amount = float(solution.flow[-1])
    supply[[source, sink]], run.warm_start = (amount, -amount), earlier
    return replace(_solve(cheapest, "min_cost_flow", False, run), amount=amount)


def solve_allocation(
    total: float,
    cost: ArrayLike,
    quadratic: ArrayLike,
    *,
    lower: ArrayLike = 0,
    upper: ArrayLike = np.inf,
    weight: ArrayLike = 1,
    **options: Any,
) -> Solution:
    """Share out a total at the least cost, as in economic dispatch.

    Minimises `sum(cost * x + quadratic * x**2)` over `lower <= x <= upper`, such that
    `sum(weight * x) == total`. The one dual is the price of a further unit.

    >>> solve_allocation(7, [0, 0, 0], [1, 2, 4]).flow
    array([4., 2., 1.])
    """
    amount = inputs.shaped("total", inputs.numbers("total", total, 0), (1,), finite=True)
    if inputs.numbers("cost", cost).ndim == 0:
        shapes = [np.shape(each) for each in (quadratic, lower, upper, weight)]
        cost = np.broadcast_to(cost, max(*shapes, (1,)))
    prices, low, high = _priced_arcs(cost, lower, upper, False)
    weights = inputs.shaped("weight", weight, prices.shape, finite=True)
    node, outside = np.zeros(len(prices), np.int32), np.full(len(prices), OUTSIDE, np.int32)
    ends, gain = ((node, outside), None) if (weights == 1).all() else ((outside, node), -weights)
    squares = inputs.quadratic(quadratic, prices.shape, False)
    network = Network(*ends, prices, low, high, amount, amount, squares, gain)
    structure = _structure(network, "transportation") if squares is None else "quadratic_allocation"
    return _solve(network, structure, False, _begin(options))


def _priced_arcs(
    cost: ArrayLike, lower: ArrayLike, upper: ArrayLike, maximize: bool
) -> tuple[np.ndarray, ...]:
    """The costs to minimise, and the bounds, with forbidden arcs held at zero."""
    prices = inputs.numbers("cost", cost, 1).astype(np.float64) * (-1.0 if maximize else 1.0)
    low, high = inputs.bounds(lower, upper, prices.shape)
    if (forbidden := np.isinf(prices)).any():
        prices[forbidden] = 0.0
        low, high = _closed(forbidden, low, high)
    return prices, low, high


def _structure(problem: Problem, if_plain: str) -> str:
    if problem.quadratic is None:
        return if_plain if problem.gain is None else "generalized"
    is_table = isinstance(problem, Table) and problem.gain is None
    return "quadratic_transportation" if is_table else "quadratic_flow"


def _closed(forbidden: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
    wanted = "zero where an infinite cost forbids the arc"
    inputs.require("lower", low, ~forbidden | (low <= 0), wanted)
    inputs.require("upper", high, ~forbidden | (high >= 0), wanted)
    return np.where(forbidden, 0.0, low), np.where(forbidden, 0.0, high)


def _begin(options: dict[str, Any]) -> Run:
    streams = [sys.stdout] if options.pop("tee", False) else []
    earlier = options.pop("warm_start", None)
    if earlier is not None and not isinstance(earlier, Solution):
        raise ValueError(f"warm_start must be an earlier Solution, not a {type(earlier).__name__}.")
    run = Run(parse_settings(options), streams)
    run.warm_start = earlier
    return run


def _solve(problem: Problem, structure: str, maximize: bool, run: Run) -> Solution:
    sign = -1.0 if maximize else 1.0
    run.structure, run.warm_start = structure, _as_start(problem, run.warm_start, sign)
    run.log(f"Structure: {structure}, with {problem.nodes:,} nodes and {problem.size:,} arcs")
    if run.settings.sensitivity and (reason := why_no_sensitivity(problem)):
        raise UnsupportedError(f"{reason}. Leave that option out.")

    def work() -> Solution:
        if (solution := solve_specialised(problem, run)) is not None:
            solution = proven(problem, solution, run)
        else:
            require_fallback(run, "none takes these data")
            solution = solve_general(problem.program(), run)
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            from hitchcock.reports.diagnosis import diagnose

            diagnose(problem, solution, Names.by_index(problem), run)
        elif run.settings.sensitivity and solution.status is Status.OPTIMAL:
            solution = _with_ranges(problem, solution, sign)
        return solution

    solution = _in_callers_terms(problem, until_stopped(work, run), sign)
    run.log_ending(solution)
    return solution


def _row_signs(problem: Problem) -> Floats:
    """A table's demands are negative supplies in the network."""
    is_table = isinstance(problem, Table)
    return np.repeat([1.0, -1.0], problem.cost.shape) if is_table else np.ones(problem.nodes)


def _as_start(problem: Problem, earlier: Solution | None, sign: float) -> Solution | None:
    """A start that is no optimum of this shape is of no use, and is left out."""
    if earlier is None or earlier.status is not Status.OPTIMAL or earlier.primal is None:
        return None
    values = earlier.primal.value if isinstance(earlier.primal, SparseFlow) else earlier.primal
    if np.shape(earlier.dual) != (problem.nodes,) or not np.isfinite(
        values.sum() + earlier.duals.sum()
    ):
        return None
    return Solution(Status.OPTIMAL, earlier.primal, sign * _row_signs(problem) * earlier.duals)


def _in_callers_terms(problem: Problem, solution: Solution, sign: float) -> Solution:
    """With the objective, the flow shaped like the costs, and the signs of the caller's rows."""
    primal, dual, objective = solution.primal, solution.dual, None
    if primal is not None and solution.status is not Status.UNBOUNDED:
        objective = sign * _objective(problem, primal) + 0.0
    if isinstance(primal, np.ndarray):
        primal = primal.reshape(problem.cost.shape) + 0.0
    if dual is not None:
        dual = (
            dual * _row_signs(problem) * (1.0 if solution.status is Status.INFEASIBLE else sign)
            + 0.0
        )
    return replace(solution, primal=primal, dual=dual, objective=objective)


def _with_ranges(problem: Problem, solution: Solution, sign: float) -> Solution:
    network = problem.arcs()
    changes = allowed_changes(network, solution.flow.reshape(-1), solution.duals)
    costs = np.sort(sign * (network.cost[:, None] + changes.cost))
    with np.errstate(invalid="ignore"):
        supplies = np.sort(_row_signs(problem)[:, None] * (changes.limit[:, None] + changes.supply))
    shape = (*problem.cost.shape, 2)
    return replace(solution, cost_ranges=costs.reshape(shape) + 0.0, supply_ranges=supplies + 0.0)


def _objective(problem: Problem, primal: np.ndarray | SparseFlow) -> float:
    if isinstance(problem, Table) and isinstance(primal, SparseFlow) and problem.starts_at_zero:
        return problem.cells(primal.index).objective(primal.value)
    return problem.arcs().objective(dense(primal).reshape(-1))
