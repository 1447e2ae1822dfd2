"""The first iterate, after Mehrotra: least-squares values and duals, moved off their bounds."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.interior_point.sparse import iterate_kernel
from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.tolerances import START_REGULARISATION
from hitchcock.backends.native.arrays_kernel import largest_size
from hitchcock.backends.native.processor import best_build

iterates = best_build(iterate_kernel)

# A start that is too near its bounds costs far more steps than one that is too far.
MARGIN = 10.0  # in typical amounts, or typical violations of a bound
NEAR = 1000.0  # in margins: a bound further away counts as absent, and a narrower box is halved
SHARE_OF_LARGEST, LEAST_REDUCED = 0.2, 0.01  # of the products; in typical costs


def first_iterate(kkt: Kkt, size: float) -> tuple[iterate_kernel.Iterate, Floats]:
    """Also returns the rows' duals. `size` multiplies the margins and the bounds' duals."""
    form, residuals = kkt.form, kkt.matrix.residuals
    half_width = (form.upper - form.lower) / 2
    margin = np.minimum(half_width, 1.0)
    x = np.clip(0.0, form.lower + margin, form.upper - margin)
    y, shortfall = np.zeros((2, len(form.total)))
    reduced, dx = np.empty((2, len(x)))
    weight = np.minimum(2 * half_width, 1.0) ** 2
    kkt.factor(weight / (1 + weight * form.curvature), START_REGULARISATION)

    residuals(form, x, y, reduced, shortfall)
    kkt.solve(np.zeros(len(x)), shortfall, dx)
    x += dx
    violation = np.maximum(np.maximum(form.lower - x, x - form.upper), 0.0)
    least = size * max(MARGIN * max(1.0, np.sqrt(np.mean(violation**2))), violation.max())
    wanted = least / np.maximum(form.curvature, 1.0)  # or steep costs would swamp the others
    margin = np.where(2 * half_width < NEAR * wanted, half_width, wanted)
    x = np.clip(x, form.lower + margin, form.upper - margin)

    residuals(form, x, y, reduced, shortfall)
    y = kkt.solve(-reduced, np.zeros(len(y)), dx).copy()
    residuals(form, x, y, reduced, shortfall)
    products = np.abs(reduced) * margin
    mu = size * max(
        products.mean(), SHARE_OF_LARGEST * largest_size(products), LEAST_REDUCED * margin.mean()
    )
    lower_dual, upper_dual = (
        mu / slack + np.maximum(needed, 0.0) * (slack < NEAR * margin)
        for slack, needed in ((x - form.lower, reduced), (form.upper - x, -reduced))
    )
    return iterates.Iterate(form, x, lower_dual, upper_dual), y
