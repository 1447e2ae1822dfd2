"""Whole-number flows at quadratic costs, by unit steps up and down from the rounded optimum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.network import Network
from hitchcock.backends.numeric import EPSILON
from hitchcock.backends.quadratic.segments import Segments
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status

MOST_ROUNDS = 100  # a round cuts the distance to the optimum by a share, and floats have 53 bits


def in_whole_numbers(network: Network, continuous: Solution, run: Run) -> Solution:
    """The answer for whole flows. The bounds are whole, so only an optimum can differ."""
    if continuous.status is Status.UNBOUNDED:
        return continuous  # its flow is a vertex
    if continuous.status is not Status.OPTIMAL:
        return replace(continuous, primal=None)
    run.log("Finishing on unit steps, for whole numbers")
    assert network.quadratic is not None
    solution = continuous
    for _ in range(MOST_ROUNDS):
        base = np.rint(solution.flow.reshape(-1))
        unit = np.maximum(1.0, np.floor(EPSILON * np.abs(base)))
        solution = Segments(network, base, unit, solution.duals, None).solve(run)
        if solution.status is not Status.OPTIMAL or _is_settled(network, solution, base):
            break
    return solution


def _is_settled(network: Network, solution: Solution, base: np.ndarray) -> bool:
    """Whether no single step pays. Longer segments may have hidden one that does."""
    assert network.quadratic is not None
    flow, quadratic, price = solution.flow, network.quadratic, np.abs(np.append(solution.duals, 0))
    rise = 2 * quadratic * flow
    reduced = network.reduced_costs(solution.duals) + rise
    size = np.abs(network.cost) + np.abs(rise) + price[network.tail] + price[network.head]
    can_move = np.where(reduced > 0, flow > network.lower, flow < network.upper) & (quadratic > 0)
    pays = can_move & (np.abs(reduced) > quadratic + 4 * EPSILON * size)
    return not pays.any() or np.array_equal(flow, base)
