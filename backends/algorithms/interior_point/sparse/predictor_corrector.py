"""Mehrotra's predictor-corrector method, with Gondzio's centrality correctors.

It is an infeasible primal-dual method. Proximal terms, centred on each iterate, keep the KKT matrix
quasi-definite in spite of free columns and dependent rows, and do not change the optimum.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.interior_point.sparse.iterate_kernel import Direction
from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt
from hitchcock.backends.algorithms.interior_point.sparse.start import first_iterate, iterates
from hitchcock.backends.core.numeric import Bytes, Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.tolerances import (
    FAILED_DIRECTION_ERROR,
    FIRST_ESTIMATE_ERROR,
    INTERIOR_REGULARISATION,
    INTERIOR_RESIDUAL_WEIGHT,
    LAST_ESTIMATE_ERROR,
    LEAST_DIRECTION_ERROR,
    MOST_DIRECTION_ERROR,
    STALLED_ESTIMATE_ERROR,
)
from hitchcock.backends.native.arrays_kernel import largest_size

TO_THE_BOUNDARY = 0.998  # the share of the longest feasible step that is taken
SHORT_AFFINE_STEP = 0.1  # below this, the second-order term misleads, and is damped
STEP_EXTENSION = 0.25  # what one of Gondzio's correctors aims to add to a step
# A corrector costs a solve and saves factorisations, so a costly factor gets more of them. Each
# pair is the number of correctors, and the step length that is long enough to need none.
FOR_CHEAP_FACTOR = (2, 0.5)
FOR_COSTLY_FACTOR = (3, 0.95)
BETWEEN_ESTIMATES = 0.01  # After a failed finish, the error must fall to this share of itself.
PATIENCE = 20  # Within so many iterations the error or the residuals must halve.
MOST_ITERATIONS = 400
# The rows' regularisation grows as this power of the columns'. Nearer to 1, energy models stall,
# and at 0.5 more factors break down.
DELTA_POWER = 0.7
MOST_FACTORISATIONS = 5  # A step whose factor has broken down gets so many tries.
REGULARISATION_GROWTH = 100.0  # Each try multiplies the regularisation by this.
REGULARISATION_DECAY = 3.0  # Each later step divides it by this, since it hides small costs.


class Estimate(NamedTuple):
    """A point near the optimum. `side` is 1 or -1 where a lower or upper bound seems active."""

    x: Floats
    y: Floats
    side: Bytes


class PredictorCorrector:
    def __init__(self, kkt: Kkt, run: Run, start_size: float = 1.0) -> None:
        self.kkt, self.form, self.run = kkt, kkt.form, run
        self.point, self.y = first_iterate(kkt, start_size)
        self.affine, self.step, self.spare = (
            iterates.Direction(len(self.form.cost)) for _ in range(3)
        )
        self.shortfall, self.row_size = np.empty(len(self.y)), 1 + np.abs(self.form.total)
        self.regularisation = INTERIOR_REGULARISATION
        self.errors: list[float] = []
        self.residuals: list[float] = []

    def estimates(self) -> Iterator[Estimate]:
        """Ever better ones, until the steps stall, as they do if there is no optimum."""
        wanted = FIRST_ESTIMATE_ERROR
        while np.isfinite(error := self.evaluate()):
            is_last = error < LAST_ESTIMATE_ERROR or self.has_stalled()
            target = self.predict()
            if error <= (STALLED_ESTIMATE_ERROR if is_last else wanted):
                yield Estimate(self.point.x, self.y, self.point.active_bounds(self.affine))
                wanted = BETWEEN_ESTIMATES * error
                self.kkt.factor(self.point.weight, self.delta)  # the caller has used it
            if is_last:
                return
            self.run.require_iteration()
            self.correct(target)
            self.move()
            self.run.route.duals = self.form.row_duals(self.y)
            self.run.checkpoint(1, f"the scaled error is {error:.3g}")

    @property
    def delta(self) -> float:
        """The rows' regularisation. It grows more slowly, since it keeps them from holding."""
        growth = self.regularisation / INTERIOR_REGULARISATION
        return INTERIOR_REGULARISATION * float(growth**DELTA_POWER)

    def evaluate(self) -> float:
        """Compute the residuals and the weights. Returns the error."""
        point = self.point
        self.kkt.matrix.residuals(self.form, point.x, self.y, point.reduced, self.shortfall)
        self.regularisation = max(
            self.regularisation / REGULARISATION_DECAY, INTERIOR_REGULARISATION
        )
        point.weigh(self.regularisation)
        self.residuals.append(largest_size(self.shortfall / self.row_size) + point.dual_residual)
        self.errors.append(point.mu + INTERIOR_RESIDUAL_WEIGHT * self.residuals[-1])
        # What a direction leaves unsolved must be small beside what it is to remove.
        needed = max(largest_size(self.shortfall), min(point.mu, MOST_DIRECTION_ERROR))
        self.accuracy = max(needed / 100, LEAST_DIRECTION_ERROR)
        return self.errors[-1]

    def has_stalled(self) -> bool:
        return len(self.errors) > MOST_ITERATIONS or not any(
            min(each[-PATIENCE:]) < min(each[:-PATIENCE], default=np.inf) / 2
            for each in (self.errors, self.residuals)
        )

    def predict(self) -> float:
        """Find the affine direction. Returns the product that the corrector should aim at."""
        point, kkt = self.point, self.kkt
        for _ in range(MOST_FACTORISATIONS):
            kkt.factor(point.weight, self.delta)
            dy = kkt.solve(point.g, self.shortfall, self.affine.dx, 10 * self.accuracy)
            # The proximal term leaves a residual of its own. Any more is a breakdown of the factor.
            step = min(largest_size(dy), 1000 * (1 + largest_size(self.y)))
            if kkt.error <= max(10 * max(self.accuracy, self.delta * step), FAILED_DIRECTION_ERROR):
                break
            self.regularisation *= REGULARISATION_GROWTH
            point.weigh(self.regularisation)
        else:
            raise FloatingPointError("the KKT system cannot be solved")
        self.is_factor_accurate = kkt.first_error <= self.accuracy
        return point.mu * min(point.predict(self.affine) / (point.mu or 1.0), 1.0) ** 3

    def correct(self, target: float) -> None:
        """Find the step. A short one gets further correctors, for as long as they lengthen it."""
        reach = min(self.affine.primal_length, self.affine.dual_length)
        self.point.aim(self.affine, target, min(reach / SHORT_AFFINE_STEP, 1.0), self.step)
        lengths = self.find(self.step)
        count, short = FOR_COSTLY_FACTOR if self.kkt.is_factor_costly else FOR_CHEAP_FACTOR
        for _ in range(count):
            if min(lengths) >= short:
                break
            primal, dual = (min(each + STEP_EXTENSION, 1.0) for each in lengths)
            self.point.aim_again(self.step, target, primal, dual, self.spare)
            if sum(longer := self.find(self.spare)) <= sum(lengths):
                break
            self.step, self.spare, lengths = self.spare, self.step, longer

    def find(self, step: Direction) -> tuple[float, float]:
        if self.is_factor_accurate:
            step.dy = self.kkt.solve_unrefined(self.point.g, self.shortfall, step.dx)
        else:
            step.dy = self.kkt.solve(self.point.g, self.shortfall, step.dx, self.accuracy)
        self.point.measure(step)
        return _lengths(step)

    def move(self) -> None:
        primal, dual = _lengths(self.step)
        self.point.move(self.step, primal, dual)
        self.y += dual * self.step.dy


def _lengths(step: Direction) -> tuple[float, float]:
    """They differ even with quadratic costs: that disturbs the dual residual, but saves steps."""
    return min(TO_THE_BOUNDARY * step.primal_length, 1.0), min(
        TO_THE_BOUNDARY * step.dual_length, 1.0
    )
