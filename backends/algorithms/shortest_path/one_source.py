"""Networks with one source or one sink. Unless capacities bind, one search solves them."""

from __future__ import annotations

from typing import TypeGuard

import numpy as np

from hitchcock.backends.algorithms.shortest_path.tree_kernel import PathTree
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import is_balanced
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status

WORK_BETWEEN_CHECKPOINTS = 2_000_000


@feature
def needs_one_search(network: Problem) -> TypeGuard[Network]:
    return has_one_source(network) and network.upper.min() >= np.abs(network.node_lower).max()


def start_from_hub(network: Problem, run: Run) -> Solution | None:
    """The optimum without capacities, if a lone source or sink has an arc with most nodes."""
    if not has_one_source(network):
        return None
    hub = np.abs(network.node_lower).argmax()
    if 2 * np.count_nonzero((network.tail == hub) | (network.head == hub)) < network.nodes:
        return None
    found = solve_by_one_search(network, run.for_subproblem())
    return found if found.status is Status.OPTIMAL else None


@feature
def has_one_source(network: Problem) -> TypeGuard[Network]:
    """Or one sink; and costs that suit Dijkstra's search."""
    if not isinstance(network, Network) or not network.size:
        return False
    supply = network.node_lower
    if np.count_nonzero(supply > 0) != 1 and np.count_nonzero(supply < 0) != 1:
        return False
    return bool(
        (supply == network.node_upper).all()
        and min(network.cost.min(), network.tail.min(), network.head.min()) >= 0
        and not network.lower.any()
        and is_balanced(supply)
    )


def solve_by_one_search(network: Network, run: Run) -> Solution:
    """With one sink, the search runs backward from it."""
    sign = 1.0 if np.count_nonzero(network.node_lower > 0) == 1 else -1.0
    tail, head = (network.tail, network.head)[:: int(sign)]
    demand = -sign * network.node_lower
    tree = PathTree(tail, head, network.cost, demand, demand.argmin())
    while not tree.is_finished:
        run.require_iteration()
        run.checkpoint(tree.grow(run.iterations_left, WORK_BETWEEN_CHECKPOINTS), "searching")
    distance = np.asarray(tree.distance)
    if tree.unserved:
        return Solution(Status.INFEASIBLE, dual=np.where(distance < np.inf, sign, 0.0))
    return Solution(Status.OPTIMAL, tree.flow(), -sign * np.minimum(distance, tree.radius))
