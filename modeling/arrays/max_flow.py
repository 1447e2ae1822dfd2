"""The maximum flow of least cost, as two minimum-cost flow problems.

The first is a circulation with a return arc, and finds the flow's value. The second sends that
value at the least cost.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.arrays.layout import Layout
from hitchcock.arrays.result import Result
from hitchcock.arrays.solving import solve
from hitchcock.backends.algorithms.push_relabel import PushRelabel
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.driver.planner.plan import attempts_for
from hitchcock.driver.planner.rules import LARGE_LIST, SIMPLEX
from hitchcock.translators.translation import Translation

# The start prices the source's side of the cut at so many largest costs, more than most paths cost.
CUT_PRICE = 100.0


def solve_min_cost_max_flow(
    network: Network,
    layout: Layout,
    source: int,
    sink: int,
    maximize: bool,
    run: Run,
    earlier: Solution | None,
) -> Result:
    """Every node of `network` must have a supply of zero. `earlier` is a warm start."""
    if source == sink:
        raise ValueError(f"source and sink are both {layout.label(source)}, but must differ.")
    largest = _solve_circulation(network, layout, source, sink, run)
    if largest.status is not Status.OPTIMAL:
        return largest
    flow, amount = largest.flow[:-1], float(largest.flow[-1])
    duals = np.asarray(largest.dual)
    is_inside = duals > duals[sink] + 0.5
    if network.cost.any() or run.settings.sensitivity:
        supply = np.zeros(layout.nodes)
        supply[[source, sink]] = amount, -amount
        if run.settings.algorithm == PushRelabel.name:
            run = run.with_settings(algorithm="auto")
        cheapest = network.with_row_bounds(supply, supply)
        if earlier is None and _begins_with_simplex(cheapest, run):
            earlier = _start_at_cut(network, flow, is_inside, (source, sink), maximize)
        result = solve(cheapest, layout, "min_cost_flow", maximize, run, earlier)
        names = f"{largest.algorithm}+{result.algorithm}".split("+")
        result.algorithm = "+".join(dict.fromkeys(names))
    else:
        result = replace(largest, primal=flow, dual=np.zeros(layout.nodes), objective=0.0)
        result.layout, result.upper, result.state = layout, network.upper, None
    inside = np.flatnonzero(is_inside).tolist()
    result.cut = inside if layout.labels[0] is None else list(map(layout.label, inside))
    result.amount = amount
    return result


def _solve_circulation(
    network: Network, layout: Layout, source: int, sink: int, run: Run
) -> Result:
    """Only the return arc has a cost, of -1, so the cheapest circulation is a maximum flow."""
    cost = np.zeros(network.size + 1)
    cost[-1] = -1.0
    circulation = replace(
        network,
        tail=np.append(network.tail, np.int32(sink)),
        head=np.append(network.head, np.int32(source)),
        cost=cost,
        lower=np.append(network.lower, -np.inf if network.lower.any() else 0.0),
        upper=np.append(network.upper, np.inf),
    )
    nodes, arcs = layout.labels
    labels = nodes, None if arcs is None else [*arcs, "from sink to source"]
    with_return = Layout(layout.nodes, None, circulation.tail, circulation.head, labels)
    return solve(circulation, with_return, "min_cost_flow", False, run)


def _begins_with_simplex(network: Network, run: Run) -> bool:
    """No other algorithm gains by a start, and on a small network none is worth making."""
    if network.size < LARGE_LIST:
        return False
    (part,) = Translation.of_network(network, "").parts
    return attempts_for(part, network, run)[0].backend.name == SIMPLEX.name


def _start_at_cut(
    network: Network, flow: Floats, is_inside: Bools, terminals: tuple[int, int], maximize: bool
) -> Solution:
    """Every maximum flow fills the arcs out of the cut, as a high price inside it would.

    The terminals' other arcs are made tight, which saves a pivot for each.
    """
    tail, head, cost = network.tail, network.head, network.cost
    side = np.append(is_inside, False)  # the last is the outside's
    crosses = side[tail] != side[head]
    price = CUT_PRICE * np.abs(cost).max() * side
    for end, other, terminal, sign in zip((tail, head), (head, tail), terminals, (-1.0, 1.0)):
        own = np.flatnonzero((end == terminal) & (other != terminal) & ~crosses)
        price[other[own]] += sign * cost[own]
    return Solution(Status.OPTIMAL, flow * crosses, -price[:-1] if maximize else price[:-1])
