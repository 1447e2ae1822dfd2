"""Costs shifted by the prices of a near optimum, so that pivots see the little that is left."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.equality_form import with_plain_ends, with_slacks

ROUNDING = 4 * EPSILON  # of the terms of a reduced cost


def paid_by(network: Network, duals: Floats) -> tuple[Floats, Floats]:
    """What the prices pay for a unit on each arc, and the size of the terms in that."""
    plain, price = with_plain_ends(network), np.append(duals, 0.0)
    sent, paid = price[plain.tail], price[plain.head] * (1.0 if plain.gain is None else plain.gain)
    return sent - paid, np.abs(sent) + np.abs(paid)


def reduced_costs(network: Network, flow: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """At this flow, and their error bounds."""
    assert network.quadratic is not None
    rise, (paid, size) = 2 * network.quadratic * flow, paid_by(network, duals)
    return network.cost - paid + rise, ROUNDING * (np.abs(network.cost) + np.abs(rise) + size)


def solve_shifted(
    solve: Callable[[Network, Floats], Solution], network: Network, last: Solution
) -> Solution:
    """`solve` takes a network and a flow to start from. If it finds no optimum, `last` stands."""
    form, ranged = with_slacks(network), network.node_lower != network.node_upper
    flow = np.append(network.net_outflow(last.flow)[ranged], last.flow)
    flow = np.clip(flow, form.lower, form.upper)
    reduced, error = reduced_costs(form, flow, last.duals)
    # Rounding must not make a cycle of no cost pay.
    is_tie = (form.quadratic == 0) & (np.abs(reduced) <= error)
    cost = np.where(is_tie, 0.0, form.cost - paid_by(form, last.duals)[0])
    step = solve(replace(form, cost=cost), flow)
    if step.status is not Status.OPTIMAL:
        return last
    duals = last.duals + step.duals
    duals[np.abs(duals) <= ROUNDING * np.abs(last.duals)] = 0.0
    return Solution(Status.OPTIMAL, step.flow[form.size - network.size :], duals)
