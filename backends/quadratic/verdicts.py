"""Infeasibility and unboundedness, which prices only drift toward, settled by linear problems."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.arcs import Arcs
from hitchcock.backends.linear import solve_linear
from hitchcock.backends.network import Network
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status


def without_optimum(network: Network, run: Run) -> Solution | None:
    """The proof that the network has no optimum, or None if it has one."""
    aimless = replace(network, cost=np.zeros(network.size), quadratic=None)
    feasible = solve_linear(Arcs(aimless), run.aside())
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
    ray = solve_linear(Arcs(directions), run.aside()).ray
    return None if ray is None else Solution(Status.UNBOUNDED, feasible.primal, ray=ray)
