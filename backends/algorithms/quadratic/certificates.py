"""Certificates of infeasibility and unboundedness, found by solving linear problems.

Without an optimum the iterates only diverge, which proves nothing. A certificate from here is the
answer of a linear algorithm, so the result names that too.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.linear import report_pivots, solve_linear
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import SUSPECT_ROW_VIOLATION, SUSPECT_TOTAL_VIOLATION
from hitchcock.backends.sifting.working_set import WorkingSet


def find_certificate(network: Network, run: Run) -> Solution | None:
    """The certificate that the network is infeasible or unbounded, or None if it has an optimum."""
    found = _find_feasible_flow(network, run)
    if found.status is not Status.INFEASIBLE:
        if (ray := _find_ray(network, run)) is None:
            return None
        found = Solution(Status.UNBOUNDED, found.primal, ray=ray)
    report_pivots(network, run)
    return found


def find_hidden_shortage(network: Network, imbalance: Floats, run: Run) -> Solution | None:
    """The certificate of infeasibility, if an `imbalance` that passed for rounding is real."""
    error = np.abs(imbalance)
    if error.max(initial=0.0) <= SUSPECT_ROW_VIOLATION and error.sum() <= SUSPECT_TOTAL_VIOLATION:
        return None
    found = _find_feasible_flow(network, run)
    if found.status is not Status.INFEASIBLE:
        return None
    report_pivots(network, run)
    return found


def _find_feasible_flow(network: Network, run: Run) -> Solution:
    without_costs = network.linear_part().with_costs(np.zeros(network.size))
    return solve_linear(WorkingSet(without_costs), run.for_subproblem())


def _find_ray(network: Network, run: Run) -> Floats | None:
    """A ray uses linear arcs only, in directions that have no bound."""
    assert network.curve is not None
    is_linear = ~network.curve.is_curved()
    falls, rises = (is_linear & np.isinf(b) for b in (network.lower, network.upper))
    if not (falls | rises).any():
        return None
    recession_cone = replace(
        network,
        curve=None,
        lower=np.where(falls, -np.inf, 0.0),
        upper=np.where(rises, np.inf, 0.0),
        node_lower=np.where(np.isinf(network.node_lower), -np.inf, 0.0),
        node_upper=np.where(np.isinf(network.node_upper), np.inf, 0.0),
    )
    return solve_linear(WorkingSet(recession_cone), run.for_subproblem()).ray
