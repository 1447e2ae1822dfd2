# hitchcock: vectorised
"""The primal-dual iterate, and the passes over it that make a step.

Each finite bound has a slack s and a dual z, both positive. A Newton step aims their product at a
target t, and so `dz = (t - z * ds) / s - z`. A bound that is infinite has a dual of zero.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Bits,
    Bytes,
    Floats,
    Index,
    ReadFloats,
    Real,
    as_bits,
    from_bits,
)
from cython.cimports.libc.math import INFINITY, fabs

# Gondzio's correctors aim at products within these multiples of the target.
LEAST_PRODUCT = cython.declare(Real, 0.1)
LARGEST_PRODUCT = cython.declare(Real, 10.0)


@cython.final
@cython.cclass
class Direction:
    """A step, with the ratios t / s that it aims at, and how far it can go."""

    dx = cython.declare(object, visibility="readonly")
    dy = cython.declare(object, visibility="public")
    primal_length = cython.declare(Real, visibility="readonly")
    dual_length = cython.declare(Real, visibility="readonly")
    lower_aim: Floats
    upper_aim: Floats

    def __init__(self, columns: Index) -> None:
        self.dx, self.lower_aim, self.upper_aim = np.zeros((3, columns))


@cython.final
@cython.cclass
class Iterate:
    """`x` stays strictly within its bounds. `g` is the right side for the next direction."""

    x = cython.declare(object, visibility="readonly")
    weight = cython.declare(object, visibility="readonly")
    reduced = cython.declare(object, visibility="readonly")
    g = cython.declare(object, visibility="readonly")
    mu = cython.declare(Real, visibility="readonly")  # the mean product of slack and dual
    dual_residual = cython.declare(Real, visibility="readonly")  # the largest, beside its cost
    bounds = cython.declare(Index, visibility="readonly")
    columns: Index
    cost: ReadFloats
    curvature: ReadFloats
    lower_slack: Floats
    upper_slack: Floats
    lower_inverse: Floats
    upper_inverse: Floats
    lower_dual: Floats
    upper_dual: Floats

    def __init__(self, form: Any, x: Any, lower_dual: Floats, upper_dual: Floats) -> None:
        self.x, self.lower_dual, self.upper_dual = x, lower_dual, upper_dual
        self.cost, self.curvature, self.columns = form.cost, form.curvature, len(x)
        self.lower_slack, self.upper_slack = x - form.lower, form.upper - x
        self.lower_inverse, self.upper_inverse = np.zeros((2, self.columns))
        self.weight, self.reduced, self.g = np.empty((3, self.columns))
        self.bounds = np.count_nonzero(lower_dual) + np.count_nonzero(upper_dual)

    def weigh(self, rho: Real) -> None:
        """From `reduced`, set the weights, the measures of progress, and `g` for the predictor."""
        weight: Floats = self.weight
        reduced: Floats = self.reduced
        g: Floats = self.g
        products: Real = 0.0
        worst: Bits = 0
        for at in range(self.columns):
            lower, upper = self.lower_dual[at], self.upper_dual[at]
            lower_slack, upper_slack = self.lower_slack[at], self.upper_slack[at]
            lower_inverse: Real = 1.0 / lower_slack if lower > 0 else 0.0
            upper_inverse: Real = 1.0 / upper_slack if upper > 0 else 0.0
            self.lower_inverse[at], self.upper_inverse[at] = lower_inverse, upper_inverse
            products += lower * lower_slack if lower > 0 else 0.0
            products += upper * upper_slack if upper > 0 else 0.0
            hessian = self.curvature[at] + rho + lower * lower_inverse + upper * upper_inverse
            weight[at], g[at] = 1.0 / hessian, -reduced[at]
            residual = fabs(reduced[at] - lower + upper) / (1.0 + fabs(self.cost[at]))
            worst = max(worst, as_bits(residual))
        self.mu, self.dual_residual = products / max(self.bounds, 1), from_bits(worst)

    def predict(self, affine: Direction) -> float:
        """Measure the step whose targets are zero. Returns the mean product at its end."""
        dx: Floats = affine.dx
        primal_rate: Bits = as_bits(1.0)
        dual_rate: Bits = 0
        # The sums of z * ds and of z * ds**2 / s give the products for any two lengths.
        linear: Real = 0.0
        square: Real = 0.0
        for at in range(self.columns):
            below, above = dx[at] * self.lower_inverse[at], -dx[at] * self.upper_inverse[at]
            primal_rate = max(primal_rate, max(as_bits(-below), as_bits(-above)))
            dual_rate = max(dual_rate, max(as_bits(below), as_bits(above)))
            linear += dx[at] * (self.lower_dual[at] - self.upper_dual[at])
            square += dx[at] * (self.lower_dual[at] * below - self.upper_dual[at] * above)
        primal, dual = 1 / from_bits(primal_rate), 1 / (1 + from_bits(dual_rate))
        affine.primal_length, affine.dual_length = primal, dual
        change = (primal - dual - primal * dual) * linear - primal * dual * square
        return max((1 - dual) * self.mu + change / max(self.bounds, 1), 0.0)

    def aim(self, affine: Direction, target: Real, share: Real, step: Direction) -> None:
        """Mehrotra's corrector: aim at `target` less a `share` of the affine step's products."""
        dx: Floats = affine.dx
        reduced: Floats = self.reduced
        g: Floats = self.g
        for at in range(self.columns):
            below, above = dx[at] * self.lower_inverse[at], -dx[at] * self.upper_inverse[at]
            lower = target * self.lower_inverse[at] + share * self.lower_dual[at] * below * (
                1 + below
            )
            upper = target * self.upper_inverse[at] + share * self.upper_dual[at] * above * (
                1 + above
            )
            step.lower_aim[at], step.upper_aim[at] = lower, upper
            g[at] = lower - upper - reduced[at]

    def aim_again(
        self, step: Direction, target: Real, primal: Real, dual: Real, better: Direction
    ) -> None:
        """Gondzio's corrector: mend the outlying products that longer steps would have."""
        dx: Floats = step.dx
        reduced: Floats = self.reduced
        g: Floats = self.g
        for at in range(self.columns):
            lower, upper = step.lower_aim[at], step.upper_aim[at]
            lower_dual, upper_dual = self.lower_dual[at], self.upper_dual[at]
            z = lower_dual + dual * _dual_step(lower_dual, lower, dx[at] * self.lower_inverse[at])
            product = z * (self.lower_slack[at] + primal * dx[at])
            correction = _correction(product, target) * self.lower_inverse[at]
            lower += correction if lower_dual > 0 else 0.0
            z = upper_dual + dual * _dual_step(upper_dual, upper, -dx[at] * self.upper_inverse[at])
            product = z * (self.upper_slack[at] - primal * dx[at])
            correction = _correction(product, target) * self.upper_inverse[at]
            upper += correction if upper_dual > 0 else 0.0
            better.lower_aim[at], better.upper_aim[at] = lower, upper
            g[at] = lower - upper - reduced[at]

    def measure(self, step: Direction) -> None:
        """Set the lengths at which the first slack and the first dual would reach zero."""
        dx: Floats = step.dx
        primal_rate: Bits = 0
        dual_rate: Bits = 0
        for at in range(self.columns):
            below, above = dx[at] * self.lower_inverse[at], -dx[at] * self.upper_inverse[at]
            primal_rate = max(primal_rate, max(as_bits(-below), as_bits(-above)))
            dual_rate = max(dual_rate, _fall(self.lower_dual[at], step.lower_aim[at], below))
            dual_rate = max(dual_rate, _fall(self.upper_dual[at], step.upper_aim[at], above))
        step.primal_length = 1 / from_bits(primal_rate) if primal_rate else INFINITY
        step.dual_length = 1 / from_bits(dual_rate) if dual_rate else INFINITY

    def move(self, step: Direction, primal: Real, dual: Real) -> None:
        x: Floats = self.x
        dx: Floats = step.dx
        for at in range(self.columns):
            below, above = dx[at] * self.lower_inverse[at], -dx[at] * self.upper_inverse[at]
            self.lower_dual[at] += dual * _dual_step(self.lower_dual[at], step.lower_aim[at], below)
            self.upper_dual[at] += dual * _dual_step(self.upper_dual[at], step.upper_aim[at], above)
            x[at] += primal * dx[at]
            self.lower_slack[at] += primal * dx[at]
            self.upper_slack[at] -= primal * dx[at]

    def active_bounds(self, affine: Direction) -> Any:
        """1 at a lower bound, -1 at an upper, and otherwise 0, by Tapia's indicators.

        A bound is active if the affine step takes a larger share of its slack than of its dual.
        Unlike a comparison of the two, that does not depend on units.
        """
        dx: Floats = affine.dx
        side: Bytes = np.empty(self.columns, np.int8)
        for at in range(self.columns):
            below, above = dx[at] * self.lower_inverse[at], -dx[at] * self.upper_inverse[at]
            side[at] = (below < -0.5) - (above < -0.5)
        return np.asarray(side)


@cython.cfunc
@cython.inline
def _dual_step(dual: Real, aim: Real, slack_share: Real) -> Real:
    return aim - dual * (1.0 + slack_share)


@cython.cfunc
@cython.inline
def _fall(dual: Real, aim: Real, slack_share: Real) -> Bits:
    """The share of a dual that a whole step takes away."""
    share: Real = -_dual_step(dual, aim, slack_share) / dual
    return as_bits(share if dual > 0 else 0.0)


@cython.cfunc
@cython.inline
def _correction(product: Real, target: Real) -> Real:
    nearest = min(max(product, LEAST_PRODUCT * target), LARGEST_PRODUCT * target)
    return max(nearest - product, -LARGEST_PRODUCT * target)
