"""Restating amounts and costs as 64-bit integers, in which algorithms make no rounding errors."""

import math

import cython
from cython.cimports.hitchcock.backends.native.types import Index, ReadSpaced, Real
from cython.cimports.libc.math import fabs, floor

from hitchcock.backends.core import tolerances

FEW_ULPS = cython.declare(Real, tolerances.FEW_ULPS)
LARGEST_DECIMAL = cython.declare(Real, tolerances.LARGEST_DECIMAL)
MOST_DECIMAL_PLACES = cython.declare(Index, 9)


def whole_scale(lists: tuple, largest: Real, limit: Real) -> tuple:
    """A factor that keeps `largest` below `limit`, and whether it makes the numbers whole.

    It is a power of ten if the lists hold short decimals, such as cents. Otherwise it is as large
    a power of two as fits. Numbers above `largest` are ignored.
    """
    factor: Real = 1.0
    for values in lists:
        factor = _decimal_factor(values, factor, largest)
    if 0 < factor * max(largest, 1.0) <= limit:
        return factor, True
    return math.ldexp(1.0, min(math.frexp(limit)[1] - math.frexp(largest)[1] - 1, 1000)), False


@cython.cfunc
def _decimal_factor(values: ReadSpaced, factor: Real, largest: Real) -> Real:
    """The least power of ten from `factor` on that makes the values whole, or else 0."""
    for at in range(values.shape[0] if factor else 0):
        size = fabs(values[at])
        if size > largest or (size < 2.0**62 and cython.cast(cython.longlong, size) == size):
            continue
        while fabs(floor(size * factor + 0.5) - size * factor) > FEW_ULPS * size * factor:
            factor *= 10
        if factor > 10.0**MOST_DECIMAL_PLACES or size * factor > LARGEST_DECIMAL:
            return 0.0
    return factor
