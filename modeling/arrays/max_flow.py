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
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status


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
    # Only the return arc has a cost, of -1, so the cheapest circulation is a maximum flow.
    circulation = replace(
        network,
        tail=np.append(network.tail, np.int32(sink)),
        head=np.append(network.head, np.int32(source)),
        cost=np.append(0 * network.cost, -1),
        lower=np.append(network.lower, -np.inf),
        upper=np.append(network.upper, np.inf),
    )
    nodes, arcs = layout.labels
    labels = nodes, None if arcs is None else [*arcs, "from sink to source"]
    with_return = Layout(layout.nodes, None, circulation.tail, circulation.head, labels)
    result = solve(circulation, with_return, "min_cost_flow", False, run)
    if result.status is not Status.OPTIMAL:
        return result
    amount = float(result.flow[-1])
    supply = np.zeros(layout.nodes)
    supply[[source, sink]] = amount, -amount
    cheapest = replace(network, node_lower=supply, node_upper=supply)
    return replace(solve(cheapest, layout, "min_cost_flow", maximize, run, earlier), amount=amount)
