"""Shifting costs by the potentials of a near optimum.

The optimal flows stay the same, and the costs become small, so pivots can see their last digits.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import REDUCED_COST_ERROR
from hitchcock.backends.forms.equality_form import with_plain_ends, with_slacks


def paid_by(network: Network, duals: Floats) -> tuple[Floats, Floats]:
    """Each arc's `dual[tail] - gain * dual[head]`, and the sum of those two terms' sizes."""
    plain, potential = with_plain_ends(network), np.append(duals, 0.0)
    at_tail = potential[plain.tail]
    at_head = potential[plain.head] * (1.0 if plain.gain is None else plain.gain)
    return at_tail - at_head, np.abs(at_tail) + np.abs(at_head)


def reduced_costs(network: Network, flow: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """The reduced costs of a network with curved costs at this flow, and their error bounds."""
    assert network.curve is not None
    slope, (difference, size) = network.curve.slope(flow), paid_by(network, duals)
    error = REDUCED_COST_ERROR * (np.abs(network.cost) + np.abs(slope) + size)
    return network.cost - difference + slope, error


def solve_shifted(
    solve: Callable[[Network, Floats], Solution], network: Network, last: Solution
) -> Solution:
    """Improve `last` by solving the network with its costs shifted by `last.duals`.

    `solve` takes a network and a flow to start from. If it finds no optimum, `last` is returned.
    """
    form, ranged = with_slacks(network), network.node_lower != network.node_upper
    flow = np.append(network.net_outflow(last.flow)[ranged], last.flow)
    flow = np.clip(flow, form.lower, form.upper)
    reduced, error = reduced_costs(form, flow, last.duals)
    # Rounding must not make a cycle of zero cost negative.
    assert form.curve is not None
    is_tie = ~form.curve.is_curved() & (np.abs(reduced) <= error)
    cost = np.where(is_tie, 0.0, form.cost - paid_by(form, last.duals)[0])
    step = solve(replace(form, cost=cost), flow)
    if step.status is not Status.OPTIMAL:
        return last
    duals = last.duals + step.duals
    duals[np.abs(duals) <= REDUCED_COST_ERROR * np.abs(last.duals)] = 0.0
    return Solution(Status.OPTIMAL, step.flow[form.size - network.size :], duals)
