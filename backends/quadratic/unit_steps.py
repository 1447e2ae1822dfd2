"""Whole-number flows at quadratic costs, by unit steps up and down from the rounded optimum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.equality_form import with_slacks
from hitchcock.backends.network import Network
from hitchcock.backends.numeric import EPSILON, Floats
from hitchcock.backends.quadratic.segments import Segments
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status

PATIENCE = 4  # rounds that do not halve the largest move, which is then one among ties
ROUNDING = 4 * EPSILON  # of the terms of a reduced cost


def in_whole_numbers(network: Network, continuous: Solution, run: Run) -> Solution:
    """The answer for whole flows. The bounds are whole, so only an optimum can differ."""
    if continuous.status is Status.UNBOUNDED:
        return continuous  # its flow is a vertex
    if continuous.status is not Status.OPTIMAL:
        return replace(continuous, primal=None)
    run.log("Finishing on unit steps, for whole numbers")
    base = np.rint(continuous.flow.reshape(-1))
    solution = Segments(network, base, _units(base), continuous.duals, None).solve(run)
    least, rounds_left = np.inf, PATIENCE
    while rounds_left and solution.status is Status.OPTIMAL and _a_step_pays(network, solution):
        base, solution = solution.flow, _refined(network, solution, run)
        moved, rounds_left = np.abs(solution.flow - base).max(), rounds_left - 1
        if 0 < moved < least / 2:
            least, rounds_left = moved, PATIENCE
    return solution


def _units(flow: Floats) -> Floats:
    """One, or the spacing of floats where that is more."""
    return np.maximum(1.0, np.floor(EPSILON * np.abs(flow)))


def _reduced_costs(network: Network, flow: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """At this flow, and their error bounds."""
    assert network.quadratic is not None
    rise, price = 2 * network.quadratic * flow, np.abs(np.append(duals, 0.0))
    size = np.abs(network.cost) + np.abs(rise) + price[network.tail] + price[network.head]
    return network.reduced_costs(duals) + rise, ROUNDING * size


def _a_step_pays(network: Network, solution: Solution) -> bool:
    """A longer segment can hide such a step, and so can the rounding of larger costs."""
    assert network.quadratic is not None
    flow = solution.flow
    reduced, error = _reduced_costs(network, flow, solution.duals)
    can_move = np.where(reduced > 0, flow > network.lower, flow < network.upper)
    return bool((can_move & (np.abs(reduced) > network.quadratic + error)).any())


def _refined(network: Network, last: Solution, run: Run) -> Solution:
    """Steps from the last answer. Costs are shifted by its prices, so pivots see what is left."""
    ranged = np.flatnonzero(network.node_lower != network.node_upper)
    base = np.append(network.net_outflow(last.flow)[ranged], last.flow)
    form = with_slacks(network)
    reduced, error = _reduced_costs(form, base, last.duals)
    # Rounding must not make a cycle of no cost pay.
    is_tie = (form.quadratic == 0) & (np.abs(reduced) <= error)
    shifted = replace(form, cost=np.where(is_tie, 0.0, form.reduced_costs(last.duals)))
    step = Segments(shifted, base, _units(base), 0 * last.duals, None).solve(run)
    if step.status is not Status.OPTIMAL:
        return last
    duals = last.duals + step.duals
    duals[np.abs(duals) <= ROUNDING * np.abs(last.duals)] = 0.0
    return Solution(Status.OPTIMAL, step.flow[len(ranged) :], duals)
