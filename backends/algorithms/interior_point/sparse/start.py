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

# A start keeps this far from its bounds, in typical amounts or typical violations of a bound.
# One that is too near costs far more steps than one that is too far.
MARGIN = 10.0
# A bound beyond so many margins counts as absent. Between closer bounds, a column starts midway.
MARGINS_TO_A_FAR_BOUND = 1000.0
# The first product of a slack and its dual is at least this share of the largest such product,
LEAST_PRODUCT_SHARE = 0.2
LEAST_START_COST = 0.01  # and at least what a reduced cost of so many typical costs would give.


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
    margin = np.where(2 * half_width < MARGINS_TO_A_FAR_BOUND * wanted, half_width, wanted)
    x = np.clip(x, form.lower + margin, form.upper - margin)

    residuals(form, x, y, reduced, shortfall)
    y = kkt.solve(-reduced, np.zeros(len(y)), dx).copy()
    residuals(form, x, y, reduced, shortfall)
    products = np.abs(reduced) * margin
    mu = size * max(
        products.mean(),
        LEAST_PRODUCT_SHARE * largest_size(products),
        LEAST_START_COST * margin.mean(),
    )
    lower_dual, upper_dual = (
        mu / slack + np.maximum(needed, 0.0) * (slack < MARGINS_TO_A_FAR_BOUND * margin)
        for slack, needed in ((x - form.lower, reduced), (form.upper - x, -reduced))
    )
    return iterates.Iterate(form, x, lower_dual, upper_dual), y
