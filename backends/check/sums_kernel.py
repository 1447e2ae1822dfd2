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
from cython.cimports.libc.math import INFINITY, fabs

HALF_ULP = cython.declare(Real, 2.0**-53)
ALL_WHOLE = cython.declare(Real, 2.0**53)  # every float from here up is a whole number


def product_and_size(
    target: ReadInts, source: ReadInts, coefficient: ReadFloats, vector: ReadFloats, count: Index
) -> tuple:
    """A matrix times a vector, the sum of the terms' sizes, and that sum for inexact terms."""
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


def row_sums(
    program: Any, x: ReadFloats, plain_noise: Real, gain_noise: Real, most_shared: Real
) -> tuple:
    """Each row's value, the sum of its terms' sizes, and the float noise that it may carry.

    A term that is a whole number carries none if its column is on a bound, and half a unit in the
    last place if it is part of a vertex. Any other term carries `plain_noise` of its size, or
    `gain_noise` if some coefficient is not 1 or -1. Rounding also travels from row to row, so
    each row is allowed a little for all the inexact values together, up to `most_shared`.
    """
    row: ReadInts = program.row
    column: ReadInts = program.column
    coefficient: ReadFloats = program.coefficient
    lower: ReadFloats = program.lower
    upper: ReadFloats = program.upper
    is_vertex: Flag = program.is_linear
    total: Floats
    lost: Floats
    size: Floats
    inexact: Floats
    noise: Floats
    unit: Floats  # each row's smallest coefficient, so that a big M excuses nothing
    total, lost, size, inexact, noise, unit = np.zeros((6, program.rows))
    has_gains: Flag = False
    everywhere: Real = 0.0
    largest: Real = 0.0
    with cython.nogil:
        for at in range(x.shape[0]):
            largest = max(largest, fabs(x[at]))
            if fabs(x[at]) < ALL_WHOLE:
                everywhere += inexact_size(x[at])
        everywhere = min(32 * HALF_ULP * (everywhere + min(largest, 1.0)), most_shared)
        for entry in range(row.shape[0]):
            at, weight, value = row[entry], coefficient[entry], x[column[entry]]
            has_gains |= fabs(weight) != 1
            unit[at] = min(unit[at] or INFINITY, fabs(weight))
            if value == 0:
                continue
            term = weight * value
            lost[at] += two_sum_error(total[at], term)
            total[at] += term
            size[at] += fabs(term)
            is_unit: Flag = fabs(weight) == 1
            if is_unit and _is_exact_bound(value, lower[column[entry]], upper[column[entry]]):
                continue
            if is_vertex and inexact_size(term) == 0:
                noise[at] += (1 if is_unit else 4) * HALF_ULP * fabs(term)
            else:
                inexact[at] += fabs(term)
        for at in range(total.shape[0]):
            total[at] += lost[at]
            noise[at] += (gain_noise if has_gains else plain_noise) * inexact[at]
            noise[at] += everywhere * (unit[at] or 1.0) + 4 * HALF_ULP * inexact_size(total[at])
    return np.asarray(total), np.asarray(size), np.asarray(noise), everywhere


@cython.cfunc
@cython.nogil
@cython.inline
def _is_exact_bound(value: Real, lower: Real, upper: Real) -> Flag:
    is_on_bound: Flag = (value == lower) | (value == upper)
    return is_on_bound and (fabs(value) >= ALL_WHOLE or inexact_size(value) == 0)


@cython.final
@cython.cclass
class BoundTest:
    """How far a value may be from a bound: `tolerance` of its size but at most `most`, and
    besides that `share` of its size, `noise` of it if it is inexact, and `floor`."""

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

    def negligible_prices(
        self,
        terms: ReadFloats,
        size: ReadFloats,
        inexact: ReadFloats,
        most_noise: Real,
        floor: Real,
    ) -> np.ndarray:
        """The same for each reduced cost: of its cost's `terms`, and of prices of this `size`."""
        found: Floats = np.empty(terms.shape[0])
        for at in range(found.shape[0]):
            noise: Real = min(self.noise * inexact[at] + 2 * HALF_ULP * size[at], most_noise)
            found[at] = min(self.tolerance * terms[at], self.most) + noise + floor
        return np.asarray(found)

    def first_outside(self, x: ReadFloats, lower: ReadFloats, upper: ReadFloats) -> int:
        """The first value that is not finite and within its bounds, or -1."""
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
        """The first column whose reduced cost points to a bound that it is not on, or -1."""
        for at in range(x.shape[0]):
            if not fabs(reduced[at]) <= negligible[at]:
                bound = lower[at] if reduced[at] > 0 else upper[at]
                if reduced[at] != reduced[at]:
                    return at
                if x[at] != bound and not fabs(x[at] - bound) <= 2 * self.allowed(x[at]):
                    return at
        return -1
