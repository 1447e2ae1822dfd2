"""Keeping small costs visible beside a huge one that must be paid.

Prices that large have no digits left for the small costs. Taking them off the costs changes no
flow's merit, and leaves a problem whose prices are small.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.equality_form import with_slacks
from hitchcock.backends.network import Network, Problem
from hitchcock.backends.numeric import Floats, sample
from hitchcock.backends.numeric_kernel import typical_size
from hitchcock.backends.solution import Solution, Status

HUGE = 1e9  # prices over small costs


def solve_rebased(
    solve: Callable[[Problem], Solution], refusal: Callable[[Network], str | None], problem: Problem
) -> Solution:
    solution = solve(problem)
    if solution.status is not Status.OPTIMAL or solution.dual is None or problem.gain is not None:
        return solution
    base = solution.dual
    if base.shape != (problem.nodes,) or problem.integer is not None or problem.is_remote:
        return solution
    small = typical_size(sample(problem.cost).astype(np.float64), 0.1)
    if not 0 < HUGE * small < np.abs(base).max(initial=0.0) < np.inf:
        return solution
    network = with_slacks(problem.arcs())
    if refusal(network):
        return solution
    again = solve(_less_prices(network, base))
    if again.status is not Status.OPTIMAL:
        return solution if again.status.is_verdict else Solution(again.status)
    flow = again.flow[network.size - problem.size :]
    return replace(again, primal=flow, dual=base + again.duals)


def _less_prices(network: Network, duals: Floats) -> Network:
    price = np.append(duals, 0.0)
    sent, paid = price[network.tail], price[network.head]
    gap = paid - sent
    lost = (paid - (gap - (gap - paid))) - (sent + (gap - paid))  # Knuth's two-sum
    return replace(network, cost=(network.cost + gap) + lost)
