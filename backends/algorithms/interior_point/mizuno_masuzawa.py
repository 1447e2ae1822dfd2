"""Mizuno and Masuzawa's Algorithms A and B, on a balanced table of positive whole numbers.

S. Mizuno and K. Masuzawa, "Polynomial time interior point algorithms for transportation problems",
J. Operations Research Society of Japan 32, 1989. The names of the variables are the paper's.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.interior_point.normal_equations import (
    Checkpoint,
    NormalEquations,
    no_checkpoint,
)
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.tolerances import UNUSED_FLOW_MARGIN

SIGMA, TAU = 0.3, 0.03  # Algorithm A allows any 0 < tau < sigma < 1
ALPHA = 0.1  # Algorithm B's neighbourhood


class Point(NamedTuple):
    """Flows `x`, prices `u` and `v`, and reduced costs `z`; or a step in them."""

    x: Floats
    u: Floats
    v: Floats
    z: Floats

    def plus(self, step: Point, length: float) -> Point:
        return Point(*(here + length * change for here, change in zip(self, step)))

    def may_stop(self) -> bool:
        """The paper's (6): each arc has a small flow or a small reduced cost."""
        return bool((self.is_unused() | (self.z < 1 / sum(self.z.shape))).all())

    def is_unused(self) -> np.ndarray:
        rows, columns = self.x.shape
        return self.x < (1 - UNUSED_FLOW_MARGIN) / (rows * columns - rows - columns + 2)


def newton_step(
    point: Point, supply: Floats, demand: Floats, sigma: float, checkpoint: Checkpoint
) -> Point:
    """The step toward the point where every product x * z is `sigma` times their present mean.

    The rows hold in exact arithmetic. Their error is fed back, so that rounding cannot pile up.
    """
    x, _, _, z = point
    weight, centred = x / z, sigma * (x * z).mean() / z
    equations = NormalEquations(weight, checkpoint=checkpoint)
    checkpoint()
    u, v = equations.solve(supply - centred.sum(axis=1), demand - centred.sum(axis=0))
    rise = u[:, None] + v
    return Point(centred - x + weight * rise, u - u[0], v + u[0], -rise)


def long_steps(
    supply: Floats, demand: Floats, cost: Floats, checkpoint: Checkpoint = no_checkpoint
) -> Iterator[Point]:
    """Algorithm A's iterates."""
    x = np.outer(supply, demand) / supply.sum()
    point = Point(x, np.zeros(len(supply)), np.zeros(len(demand)), cost)
    while True:
        yield point
        step = newton_step(point, supply, demand, SIGMA, checkpoint)
        checkpoint()
        point = point.plus(step, longest_safe_length(point, step))


def longest_safe_length(point: Point, step: Point) -> float:
    """The largest t up to 1 with every product at least `least - t * (least - TAU * mean)`."""
    product = point.x * point.z
    least, mean = product.min(), product.mean()
    bends_down = step.x * step.z < 0
    curve, excess = -(step.x * step.z)[bends_down], product[bends_down] - least
    slope = (SIGMA - TAU) * mean - excess
    root = np.sqrt(slope**2 + 4 * curve * excess)
    rises = slope > 0  # two forms of one root, so that neither cancels
    length = np.where(rises, slope + root, 2 * excess) / np.where(rises, 2 * curve, root - slope)
    return float(length.min(initial=1.0))


def artificial_problem(supply: Floats, demand: Floats, cost: Floats) -> tuple[Floats, ...]:
    """The supplies, demands and costs of the paper's (13) and (14), and its `beta * M`.

    The given problem is at the top left.
    """
    rows, columns = cost.shape
    largest = max(supply.max(), demand.max(), cost.max())
    beta_m = math.ceil(4 * (rows + columns) / ALPHA) * largest
    wider = np.full((rows + columns, columns + rows), largest)
    wider[:rows, :columns] = cost
    np.fill_diagonal(wider[:rows, columns:], 0.0)
    np.fill_diagonal(wider[rows:, :columns], 0.0)
    return np.pad(supply, (0, columns)) + beta_m, np.pad(demand, (0, rows)) + beta_m, wider, beta_m


def short_steps(
    supply: Floats, demand: Floats, cost: Floats, checkpoint: Checkpoint = no_checkpoint
) -> Iterator[Point]:
    """Algorithm B's iterates, on the artificial problem."""
    supply, demand, cost, beta_m = artificial_problem(supply, demand, cost)
    x = np.outer(supply, demand) / supply.sum()
    point = Point(x, np.zeros(len(supply)), np.zeros(len(demand)) - beta_m, cost + beta_m)
    # The paper has the root of n here. The proof that it cites needs the number of variables.
    sigma = 1 - ALPHA / ((1 - ALPHA) * math.sqrt(cost.size))
    while True:
        yield point
        point = point.plus(newton_step(point, supply, demand, sigma, checkpoint), 1.0)
