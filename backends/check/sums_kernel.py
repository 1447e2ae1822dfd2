"""The check's loops over a sparse matrix."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native import (
    Floats,
    Index,
    ReadFloats,
    ReadInts,
    Real,
    inexact_size,
)
from cython.cimports.libc.math import INFINITY, fabs


def product_and_size(
    target: ReadInts,
    source: ReadInts,
    coefficient: ReadFloats,
    vector: ReadFloats,
    count: Index,
    floor: Real,
) -> tuple:
    """A matrix times a vector, and the sum of the terms' sizes with `floor` added to each entry."""
    product: Floats = np.zeros(count)
    size: Floats = np.zeros(count)
    with cython.nogil:
        for entry in range(target.shape[0]):
            value = vector[source[entry]]
            product[target[entry]] += coefficient[entry] * value
            size[target[entry]] += fabs(coefficient[entry]) * (fabs(value) + floor)
    return np.asarray(product), np.asarray(size)


def inexact_total(values: ReadFloats) -> float:
    total: Real = 0.0
    for at in range(values.shape[0]):
        total += inexact_size(values[at])
    return total


def first_outside(
    x: ReadFloats, lower: ReadFloats, upper: ReadFloats, share: Real, floor: Real
) -> int:
    """The first value that is not finite and within its bounds, or -1."""
    for at in range(x.shape[0]):
        give = share * fabs(x[at]) + floor
        if not (lower[at] - give <= x[at] <= upper[at] + give and fabs(x[at]) < INFINITY):
            return at
    return -1


def first_improvable(
    x: ReadFloats,
    lower: ReadFloats,
    upper: ReadFloats,
    share: Real,
    floor: Real,
    reduced: ReadFloats,
    allowed: ReadFloats,
) -> int:
    """The first column whose reduced cost points to a bound that it is not on, or -1."""
    for at in range(x.shape[0]):
        if not fabs(reduced[at]) <= allowed[at]:
            bound = lower[at] if reduced[at] > 0 else upper[at]
            if not fabs(x[at] - bound) <= share * fabs(x[at]) + floor or reduced[at] != reduced[at]:
                return at
    return -1
