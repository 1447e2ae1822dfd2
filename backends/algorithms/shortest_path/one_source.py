"""Networks with one source or one sink. Unless capacities bind, one search solves them."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeGuard

import numpy as np

from hitchcock.backends.algorithms.shortest_path.tree_kernel import PathTree
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import FEW_EXCEPTIONS, is_balanced, sample
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status

WORK_BETWEEN_CHECKPOINTS = 2_000_000


@feature
def needs_one_search(network: Problem) -> TypeGuard[Network]:
    """Whether it has one source or one sink, no bound that can bind and no negative cost."""
    if not isinstance(network, Network) or not network.size:
        return False
    supply = network.node_lower
    if np.count_nonzero(supply > 0) != 1 and np.count_nonzero(supply < 0) != 1:
        return False
    return bool(
        (supply == network.node_upper).all()
        and network.upper.min() >= np.abs(supply).max()
        and min(network.cost.min(), network.tail.min(), network.head.min()) >= 0
        and not network.lower.any()
        and is_balanced(supply)
    )


def start_from_paths(network: Problem, run: Run) -> Solution | None:
    """The tree of shortest paths from a node that sends or takes nearly all the flow, if any.

    It ignores bounds and negative costs, and the other nodes on that side.
    """
    if not isinstance(network, Network) or min(network.tail.min(), network.head.min()) < 0:
        return None
    for sign, most in ((1.0, network.node_upper), (-1.0, network.node_lower)):
        demand = np.maximum(-sign * most, 0.0)
        offer = np.clip(sign * most, 0.0, total := demand.sum())
        is_alone = offer[root := offer.argmax()] > (1 - FEW_EXCEPTIONS) * max(offer.sum(), total)
        if is_alone and _suits_a_tree(network, int(root), total):
            demand[root] = -total
            nearest = replace(network, cost=np.maximum(network.cost, 0.0))
            nearest = nearest.with_row_bounds(-sign * demand, -sign * demand)
            found = solve_by_one_search(nearest, run.for_subproblem())
            return found if found.status is Status.OPTIMAL else None
    return None


def _suits_a_tree(network: Network, root: int, total: float) -> bool:
    """Whether few arcs can be overloaded, or the root has an arc with most nodes, as a hub does.

    Otherwise the flow has to spread over many routes, and a cold start is quicker (grid_wide).
    """
    if np.mean(sample(network.upper) < total) <= FEW_EXCEPTIONS:
        return True
    degree = np.count_nonzero((network.tail == root) | (network.head == root))
    return bool(2 * degree >= network.nodes)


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
