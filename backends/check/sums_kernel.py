"""The check's loops over a sparse matrix."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    ReadFloats,
    ReadInts,
    Real,
    inexact_size,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs, fma

from hitchcock.backends.core import tolerances

EPSILON = cython.declare(Real, tolerances.EPSILON)
LARGEST_EXACT = cython.declare(Real, tolerances.LARGEST_EXACT)
UNIT_ROUNDOFF = cython.declare(Real, tolerances.UNIT_ROUNDOFF)
ROUNDED_RESULT_NOISE = cython.declare(Real, tolerances.ROUNDED_RESULT_NOISE)
UNDERFLOW = cython.declare(Real, tolerances.UNDERFLOW)
PROPAGATED_NOISE = cython.declare(Real, tolerances.PROPAGATED_NOISE)


def product_and_size(
    target: ReadInts, source: ReadInts, coefficient: ReadFloats, vector: ReadFloats, count: Index
) -> tuple:
    """Return a matrix times a vector, the sum of the terms' sizes, and that of inexact terms.

    Each entry adds `coefficient * vector[source]` to element `target` of the `count` results.
    """
    product: Floats = np.zeros(count)
    size: Floats = np.zeros(count)
    inexact: Floats = np.zeros(count)
    with cython.nogil:
        for entry in range(target.shape[0]):
            term = coefficient[entry] * vector[source[entry]]
            product[target[entry]] += term
            size[target[entry]] += fabs(term)
            inexact[target[entry]] += inexact_size(term)
    return np.asarray(product), np.asarray(size), np.asarray(inexact)


def exact_product(
    target: ReadInts, source: ReadInts, coefficient: ReadFloats, vector: ReadFloats, count: Index
) -> tuple:
    """As `product_and_size`, in twice the working precision.

    It also returns a bound on each result's error, which is zero if nothing was rounded, and the
    size of its least term.
    """
    product: Floats
    lost: Floats
    error: Floats
    size: Floats
    inexact: Floats
    product, lost, error, size, inexact = np.zeros((5, count))
    least: Floats = np.full(count, INFINITY)
    with cython.nogil:
        for entry in range(target.shape[0]):
            at, value = target[entry], vector[source[entry]]
            if value == 0 or coefficient[entry] == 0:
                continue
            term = coefficient[entry] * value
            of_term, of_sum = (
                fma(coefficient[entry], value, -term),
                two_sum_error(product[at], term),
            )
            product[at] += term
            lost[at] += of_term + of_sum
            error[at] += EPSILON * (fabs(lost[at]) + fabs(of_term) + fabs(of_sum))
            error[at] += UNDERFLOW if fabs(term) < UNDERFLOW else 0.0
            size[at] += fabs(term)
            inexact[at] += inexact_size(term)
            least[at] = min(least[at], fabs(term))
        for at in range(count):
            error[at] += fabs(two_sum_error(product[at], lost[at]))
            product[at] += lost[at]
    return tuple(map(np.asarray, (product, size, inexact, error, least)))


def data_sizes(program: Any, x: ReadFloats, amount: ReadFloats, reach: ReadFloats) -> np.ndarray:
    """Return for each row the size that its terms can have from the model's data alone.

    `amount` is what each row requires, and `reach` what each column's own cost calls for.
    """
    row: ReadInts = program.row
    coefficient: ReadFloats = program.coefficient
    lower: ReadFloats = program.lower
    upper: ReadFloats = program.upper
    least: Floats = np.full(amount.shape[0], INFINITY)
    size: Floats = np.zeros(amount.shape[0])
    in_rows: Real = 0.0
    in_columns: Real = 0.0
    with cython.nogil:
        for entry in range(row.shape[0]):
            least[row[entry]] = min(least[row[entry]], fabs(coefficient[entry]))
            size[row[entry]] = max(size[row[entry]], fabs(coefficient[entry]))
        for at in range(x.shape[0]):
            is_held: Flag = x[at] <= lower[at] or x[at] >= upper[at]
            forced: Real = fabs(x[at]) if is_held else max(lower[at], -upper[at], 0.0)
            in_columns += max(forced, min(reach[at], fabs(x[at])))
        for at in range(amount.shape[0]):
            in_rows += amount[at]
            in_columns += amount[at] / least[at]
        for at in range(amount.shape[0]):
            size[at] = max(in_rows, size[at] * in_columns)
    return np.asarray(size)


def row_sums(
    program: Any, x: ReadFloats, unit_noise: Real, weighted_noise: Real, most_shared: Real
) -> tuple:
    """Return each row's activity, term size, noise and unit, and the noise that all share.

    An integer term carries no noise if its column is on a bound, and one roundoff if it is part of
    a vertex. Any other term carries `unit_noise` times its size, or `weighted_noise` if some
    coefficient is not 1 or -1. Rounding errors also pass from row to row, so every row is allowed a
    little for all the inexact values together, up to `most_shared`.
    """
    row: ReadInts = program.row
    column: ReadInts = program.column
    coefficient: ReadFloats = program.coefficient
    lower: ReadFloats = program.lower
    upper: ReadFloats = program.upper
    is_vertex: Flag = program.is_linear
    total: Floats
    error: Floats
    size: Floats
    inexact: Floats
    noise: Floats
    unit: Floats  # each row's smallest coefficient, so that a big M does not widen its tolerance
    total, error, size, inexact, noise, unit = np.zeros((6, program.rows))
    is_weighted: Flag = False
    shared: Real = 0.0
    largest: Real = 0.0
    with cython.nogil:
        for at in range(x.shape[0]):
            largest = max(largest, fabs(x[at]))
            if fabs(x[at]) < LARGEST_EXACT:
                shared += inexact_size(x[at])
        shared = min(PROPAGATED_NOISE * (shared + min(largest, 1.0)), most_shared)
        for entry in range(row.shape[0]):
            at, weight, value = row[entry], coefficient[entry], x[column[entry]]
            is_weighted |= fabs(weight) != 1
            unit[at] = min(unit[at] or INFINITY, fabs(weight))
            if value == 0:
                continue
            term = weight * value
            error[at] += two_sum_error(total[at], term)
            total[at] += term
            size[at] += fabs(term)
            is_unit: Flag = fabs(weight) == 1
            if is_unit and _is_exact_bound(value, lower[column[entry]], upper[column[entry]]):
                continue
            if is_vertex and inexact_size(term) == 0:
                noise[at] += (UNIT_ROUNDOFF if is_unit else ROUNDED_RESULT_NOISE) * fabs(term)
            else:
                inexact[at] += fabs(term)
        for at in range(total.shape[0]):
            total[at] += error[at]
            noise[at] += (weighted_noise if is_weighted else unit_noise) * inexact[at]
            unit[at] = unit[at] or 1.0
            noise[at] += shared * unit[at] + ROUNDED_RESULT_NOISE * inexact_size(total[at])
    return np.asarray(total), np.asarray(size), np.asarray(noise), np.asarray(unit), shared


@cython.cfunc
@cython.nogil
@cython.inline
def _is_exact_bound(value: Real, lower: Real, upper: Real) -> Flag:
    is_on_bound: Flag = (value == lower) | (value == upper)
    return is_on_bound and (fabs(value) >= LARGEST_EXACT or inexact_size(value) == 0)


@cython.final
@cython.cclass
class BoundTest:
    """Compares values with their bounds.

    A value's tolerance is the sum of `tolerance` times its size (capped at `most`), `share` times
    its size, `noise` times its size if it is inexact, and `floor`.
    """

    tolerance: Real
    most: Real
    share: Real
    noise: Real
    floor: Real

    def __init__(self, tolerance: Real, most: Real, share: Real, noise: Real, floor: Real) -> None:
        self.tolerance, self.most, self.share = tolerance, most, share
        self.noise, self.floor = noise, floor

    @cython.cfunc
    @cython.inline
    def allowed(self, value: Real) -> Real:
        within = min(self.tolerance * fabs(value), self.most) + self.share * fabs(value)
        return within + self.noise * inexact_size(value) + self.floor

    def reduced_cost_tolerances(
        self,
        terms: ReadFloats,
        size: ReadFloats,
        inexact: ReadFloats,
        most_noise: ReadFloats,
        floor: Real,
    ) -> np.ndarray:
        """Return the tolerance of each reduced cost.

        `terms` is the size of its cost terms. `size` is that of its dual terms, of which `inexact`
        may be rounded. The noise of those is capped at `most_noise`.
        """
        found: Floats = np.empty(terms.shape[0])
        for at in range(found.shape[0]):
            noise: Real = min(self.noise * inexact[at] + EPSILON * size[at], most_noise[at])
            found[at] = min(self.tolerance * terms[at], self.most) + noise + floor
        return np.asarray(found)

    def first_outside(self, x: ReadFloats, lower: ReadFloats, upper: ReadFloats) -> int:
        """Return the first column that is not finite or violates a bound, or -1."""
        for at in range(x.shape[0]):
            if not fabs(x[at]) < INFINITY:
                return at
            beyond: Real = max(lower[at] - x[at], x[at] - upper[at])
            if beyond > 0 and beyond > self.allowed(x[at]):
                return at
        return -1

    def first_improvable(
        self,
        x: ReadFloats,
        lower: ReadFloats,
        upper: ReadFloats,
        reduced: ReadFloats,
        negligible: ReadFloats,
    ) -> int:
        """Return the first column that is not on the bound that its reduced cost selects, or -1."""
        for at in range(x.shape[0]):
            if not fabs(reduced[at]) <= negligible[at]:
                bound = lower[at] if reduced[at] > 0 else upper[at]
                if reduced[at] != reduced[at]:
                    return at
                if x[at] != bound and not fabs(x[at] - bound) <= 2 * self.allowed(x[at]):
                    return at
        return -1


def duality_gap(
    x: ReadFloats, lower: ReadFloats, upper: ReadFloats, reduced: ReadFloats, terms: ReadFloats
) -> tuple[float, float, float]:
    """Return the gap that the columns in use leave, the size of their cost, and their own size.

    A column's gap is its reduced cost times its distance from the bound that this selects, or
    from zero if that is nearer.
    """
    gap: Real = 0.0
    cost: Real = 0.0
    amount: Real = 0.0
    for at in range(x.shape[0]):
        if x[at] != 0:
            bound = lower[at] if reduced[at] > 0 else upper[at]
            gap += fabs(reduced[at]) * min(fabs(x[at] - bound), fabs(x[at]))
            cost += terms[at] * fabs(x[at])
            amount += fabs(x[at])
    return gap, cost, amount
