"""Which linear networks suit which algorithm, judged by features that take a pass or two.

The network simplex takes the rest. If a choice turns out badly, `rivals.py` changes it.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.depth_kernel import hops_from
from hitchcock.backends.algorithms.network_simplex.contraction import is_mostly_chains
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.algorithms.shortest_path.matching import is_easy_matching
from hitchcock.backends.algorithms.shortest_path.one_source import needs_one_search
from hitchcock.backends.algorithms.shortest_path.sparse_matching import matched_side
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import sample
from hitchcock.backends.core.problem import Problem, least_amounts
from hitchcock.backends.forms.equality_form import with_outside_last

FEWEST_ARCS = 2_500  # on a smaller network, choosing would take longer than it saves
MOST_ARCS_PER_NODE = 8  # with more, a search passes over too many arcs that the simplex never needs
FEW_PATHS = 100  # searches of the whole network, which take about as long as the simplex
UNIT_SHARE = 0.9  # of the capacities, or of the supplies: each unit then has a short search
TIGHT_SHARE = 0.1  # of the arcs, that could not carry all the flow
MANY_HOPS = 40  # from the sources to the sinks; half as many will do if those are few


def suits_shortest_paths(problem: Problem) -> bool:
    """Assignments, and networks that need only a few searches or only short ones."""
    if not isinstance(problem, Network):
        return is_easy_matching(problem)
    if not _is_large(problem):
        return False
    if needs_one_search(problem) or matched_side(problem):
        return True
    is_sparse = problem.size <= MOST_ARCS_PER_NODE * problem.nodes
    if not (is_sparse and (_has_few_paths(problem) or _has_unit_amounts(problem))):
        return False
    return not is_mostly_chains(problem)


def suits_cost_scaling(problem: Problem) -> bool:
    """Networks in which flow travels far, so that each pivot would change a long path."""
    if not isinstance(problem, Network) or not _is_large(problem):
        return False
    if not (is_sink := problem.node_upper < 0).any() or not has_tight_capacities(problem):
        return False
    sources = np.append(np.flatnonzero(problem.node_upper > 0), problem.nodes)
    tail, head = (with_outside_last(end, problem.nodes) for end in (problem.tail, problem.head))
    hops = hops_from(sources, tail, head, problem.nodes + 1)[:-1]
    mean = np.average(hops[is_sink], weights=problem.node_upper[is_sink])
    has_few_ends = len(sources) + np.count_nonzero(is_sink) <= FEW_PATHS
    return bool(mean >= MANY_HOPS / (1 + has_few_ends)) and not is_mostly_chains(problem)


def has_tight_capacities(network: Network) -> bool:
    """Without them the simplex needs only a few pivots for a node, and beats cost scaling."""
    total = least_amounts(network).sum() / 2
    return bool(np.mean(sample(network.upper) < (total or np.inf)) >= TIGHT_SHARE)


def _is_large(network: Network) -> bool:
    return network.size >= FEWEST_ARCS and not why_not_plain(network)


def _has_few_paths(network: Network) -> bool:
    """Each path serves a node in full, or fills an arc."""
    amounts = least_amounts(network)
    if np.count_nonzero(amounts) > 2 * FEW_PATHS:
        return False
    if network.lower.any() or network.cost.min() < 0:
        return False
    capacity = np.quantile(sample(network.upper), 0.25, method="lower")
    return bool(amounts.sum() <= 2 * FEW_PATHS * capacity)


def _has_unit_amounts(network: Network) -> bool:
    room = sample(network.upper) - sample(network.lower)
    if np.mean(room == 1) >= UNIT_SHARE:
        return True
    amounts = least_amounts(network)
    if not len(amounts := amounts[amounts > 0]):
        return False
    unit = np.median(sample(amounts))
    is_alike = np.mean(amounts == unit) >= UNIT_SHARE and np.mean(room >= unit) >= UNIT_SHARE
    return bool(is_alike and network.cost.min() >= 0)
