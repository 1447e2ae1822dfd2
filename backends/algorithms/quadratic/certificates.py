"""Infeasibility and unboundedness, which prices only drift toward, settled by linear problems."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.linear import solve_linear
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.sifting.working_set import WorkingSet

# Violations this large, in one row or in all, may be a real shortage such as a cent.
SUSPECT_IN_A_ROW, SUSPECT_IN_ALL = 1e-4, 5e-3


def hidden_shortage(network: Network, gap: Floats, run: Run) -> Solution | None:
    """The proof of infeasibility, if what passed for the rounding of large rows is a shortage."""
    error = np.abs(gap)
    if error.max(initial=0.0) <= SUSPECT_IN_A_ROW and error.sum() <= SUSPECT_IN_ALL:
        return None
    feasible = _any_flow(network, run)
    return feasible if feasible.status is Status.INFEASIBLE else None


def _any_flow(network: Network, run: Run) -> Solution:
    aimless = replace(network, cost=np.zeros(network.size), quadratic=None)
    return solve_linear(WorkingSet(aimless), run.for_subproblem())


def without_optimum(network: Network, run: Run) -> Solution | None:
    """The proof that the network has no optimum, or None if it has one."""
    feasible = _any_flow(network, run)
    if feasible.status is Status.INFEASIBLE:
        return feasible

    # A ray runs along linear arcs only, in directions that have no bound.
    falls, rises = ((network.quadratic == 0) & np.isinf(b) for b in (network.lower, network.upper))
    if not (falls | rises).any():
        return None
    directions = replace(
        network,
        quadratic=None,
        lower=np.where(falls, -np.inf, 0.0),
        upper=np.where(rises, np.inf, 0.0),
        node_lower=np.where(np.isinf(network.node_lower), -np.inf, 0.0),
        node_upper=np.where(np.isinf(network.node_upper), np.inf, 0.0),
    )
    ray = solve_linear(WorkingSet(directions), run.for_subproblem()).ray
    return None if ray is None else Solution(Status.UNBOUNDED, feasible.primal, ray=ray)
