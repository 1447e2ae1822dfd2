"""Networks in which flow travels far, so that each pivot from a cold start changes a long path."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.depth_kernel import hops_from
from hitchcock.backends.algorithms.shortest_path.one_source import (
    has_one_source,
    solve_by_one_search,
)
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import totals
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.forms.equality_form import with_outside_last

MANY_HOPS, FEW_ENDS = (
    40,
    100,
)  # from the sources to the sinks; half as many will do if those are few
BYPASS_SHARE = 0.5  # of the nodes, that a bypass must visit for its costs to price them


def travels_far(network: Network) -> bool:
    if not (is_sink := network.node_upper < 0).any():
        return False
    sources = np.append(np.flatnonzero(network.node_upper > 0), network.nodes)
    tail, head = (with_outside_last(end, network.nodes) for end in (network.tail, network.head))
    hops = hops_from(sources, tail, head, network.nodes + 1)[:-1]
    mean = np.average(hops[is_sink], weights=network.node_upper[is_sink])
    has_few_ends = len(sources) + np.count_nonzero(is_sink) <= FEW_ENDS
    return bool(mean >= MANY_HOPS / (1 + has_few_ends))


def start_from_bypass(network: Problem, run: Run) -> Solution | None:
    """The cheapest path from the one source to the one sink that can carry everything, if any.

    What the narrow arcs cannot take goes this way, so its costs are near the optimal prices.
    """
    if np.count_nonzero(network.node_lower) != 2 or not has_one_source(network):
        return None
    wide = np.flatnonzero(network.upper >= network.node_lower.max())
    if len(wide) < BYPASS_SHARE * network.nodes:
        return None
    found = solve_by_one_search(network.only(wide), run.for_subproblem())
    if found.status is not Status.OPTIMAL:
        return None
    if np.count_nonzero(found.flow) < BYPASS_SHARE * network.nodes or not travels_far(network):
        return None
    return replace(found, primal=totals(wide, found.flow, network.size))
