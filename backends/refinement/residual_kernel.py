"""Residuals in twice the working precision."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    ReadFloats,
    ReadInts,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs, fma


def residual(
    start: ReadFloats, target: ReadInts, source: ReadInts, coefficient: ReadFloats, parts: list
) -> np.ndarray:
    """`start` less a matrix times the sum of the vectors `parts`, rounded once, at the end.

    The matrix has each `coefficient` in row `target` and column `source`.
    """
    total: Floats = np.array(start)
    error: Floats = np.zeros(start.shape[0])
    vector: ReadFloats
    for vector in parts:
        with cython.nogil:
            for entry in range(target.shape[0]):
                at, value = target[entry], vector[source[entry]]
                if value != 0 and fabs(total[at]) < INFINITY:
                    term = -coefficient[entry] * value
                    error[at] += two_sum_error(total[at], term)
                    if fabs(coefficient[entry]) != 1:
                        error[at] += fma(-coefficient[entry], value, -term)
                    total[at] += term
    return np.add(total, error)
