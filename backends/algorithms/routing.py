"""Which linear networks suit which algorithm, judged by features that take a pass or two.

The network simplex takes the rest. If a choice turns out badly, `rivals.py` changes it.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.long_haul import start_from_bypass, travels_far
from hitchcock.backends.algorithms.network_simplex.contraction import is_mostly_chains
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.algorithms.shortest_path.matching import is_easy_matching
from hitchcock.backends.algorithms.shortest_path.one_source import needs_one_search
from hitchcock.backends.algorithms.shortest_path.sparse_matching import matched_side
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Bools, sample
from hitchcock.backends.core.problem import Problem, least_amounts
from hitchcock.backends.core.run import Run
from hitchcock.backends.native.arrays_kernel import typical_size

FEWEST_ARCS = 2_500  # on a smaller network, choosing would take longer than it saves
MOST_ARCS_PER_NODE = 8  # with more, a search passes over too many arcs that the simplex never needs
FEW_PATHS = 100  # searches of the whole network, which take about as long as the simplex
UNIT_SHARE = 0.9  # of the capacities, or of the total amount: each unit then has a short search
TIGHT_SHARE = 0.1  # of the arcs, that could not carry all the flow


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
    return not _has_start(problem)


def suits_cost_scaling(problem: Problem) -> bool:
    """Networks in which flow travels far through narrow arcs, unless the simplex has a start."""
    if not isinstance(problem, Network) or not _is_large(problem):
        return False
    return has_tight_capacities(problem) and travels_far(problem) and not _has_start(problem)


def _has_start(network: Network) -> bool:
    """From which the simplex is quicker than any other method."""
    return is_mostly_chains(network) or start_from_bypass(network, Run()) is not None


def has_tight_capacities(network: Network) -> bool:
    """Without them the simplex needs only a few pivots for a node, and beats cost scaling."""
    total = least_amounts(network).sum() / 2
    return _share(sample(network.upper) < (total or np.inf)) >= TIGHT_SHARE


def _is_large(network: Network) -> bool:
    return network.size >= FEWEST_ARCS and not why_not_plain(network)


def _has_few_paths(network: Network) -> bool:
    """Each path serves a node in full, or fills an arc."""
    amounts = least_amounts(network)
    if np.count_nonzero(amounts) > 2 * FEW_PATHS:
        return False
    if network.lower.any() or network.cost.min() < 0:
        return False
    is_wide = 2 * FEW_PATHS * sample(network.upper) >= amounts.sum()
    return _share(is_wide) > 0.75


def _has_unit_amounts(network: Network) -> bool:
    """Capacities of one, or supplies and demands of one size."""
    room = sample(network.upper) - sample(network.lower)
    if _share(room == 1) >= UNIT_SHARE:
        return True
    if not (unit := typical_size(amounts := least_amounts(network))):
        return False
    is_alike = unit * np.count_nonzero(amounts == unit) >= UNIT_SHARE * amounts.sum()
    return bool(is_alike and _share(room >= unit) >= UNIT_SHARE and network.cost.min() >= 0)


def _share(is_so: Bools) -> float:
    return np.count_nonzero(is_so) / max(len(is_so), 1)
