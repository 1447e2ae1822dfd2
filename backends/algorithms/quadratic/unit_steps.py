"""Whole-number flows at quadratic costs, by unit steps up and down from the rounded optimum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.quadratic.segments import Segments
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.cost_shifting import reduced_costs, solve_shifted

PATIENCE = 4  # If the largest move does not halve within so many rounds, it is among ties.


def in_whole_numbers(network: Network, continuous: Solution, run: Run) -> Solution:
    """The integer answer. The bounds are whole numbers, so the continuous status holds for it."""
    if continuous.status in (Status.UNBOUNDED, Status.STALLED):
        return continuous  # its flow is a vertex, or only a start
    if continuous.status is not Status.OPTIMAL:
        return replace(continuous, primal=None)
    run.log("Finishing on unit steps, for whole numbers")

    def step(form: Network, flow: Floats, duals: Floats | None = None) -> Solution:
        base = np.clip(np.rint(flow), form.lower, form.upper)
        unit = np.maximum(1.0, np.floor(EPSILON * np.abs(base)))  # floats may be further apart
        duals = np.zeros(form.nodes) if duals is None else duals
        return Segments(form, base, unit, duals, None).solve(run)

    near = Solution(Status.ITERATION_LIMIT, continuous.flow.reshape(-1), continuous.duals)
    solution = step(network, near.flow, near.duals)
    if (
        not solution.status.is_conclusive
        and (other := solve_shifted(step, network, near)) is not near
    ):
        solution = other
    least, rounds_left = np.inf, PATIENCE
    while rounds_left and solution.status is Status.OPTIMAL and _can_improve(network, solution):
        base, solution = solution.flow, solve_shifted(step, network, solution)
        moved, rounds_left = np.abs(solution.flow - base).max(), rounds_left - 1
        if 0 < moved < least / 2:
            least, rounds_left = moved, PATIENCE
    return solution


def _can_improve(network: Network, solution: Solution) -> bool:
    """A longer segment can hide an improving unit step, and so can the rounding of large costs."""
    assert network.quadratic is not None
    flow = solution.flow
    reduced, error = reduced_costs(network, flow, solution.duals)
    can_move = np.where(reduced > 0, flow > network.lower, flow < network.upper)
    return bool((can_move & (np.abs(reduced) > network.quadratic + error)).any())
