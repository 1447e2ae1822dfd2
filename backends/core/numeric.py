"""Array types, and the few numerical notions that several modules share."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from hitchcock.backends.core.tolerances import (
    CANCELLATION,
    HUGE_PRICE,
    HUGE_PRICE_NOISE,
    LARGEST_EXACT,
    SUPPLY_NOISE,
    WHOLE_BOUND_SHARE,
)
from hitchcock.backends.native.arrays_kernel import largest_size

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Indices = NDArray[np.int64]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.int8]

# A start may ignore this share of the nodes or arcs, since the method that follows soon mends them.
FEW_EXCEPTIONS = 0.01


def reduced_cost_noise(prices: Floats) -> float:
    """Below this size a reduced cost is only the rounding of huge prices, and worth no pivot."""
    largest = largest_size(prices)
    return HUGE_PRICE_NOISE * largest if largest >= HUGE_PRICE else 0.0


def is_fractional(values: Floats) -> Bools:
    return np.rint(values) != values


def is_whole(values: Floats) -> bool:
    """Whether every entry is a whole number or infinite."""
    return not np.count_nonzero(is_fractional(values))


def inexact_size(values: Floats) -> Floats:
    """The size of each finite number that may carry rounding; zero for exact whole numbers."""
    size = np.abs(values)
    exact = ((np.rint(size) == size) & (size <= LARGEST_EXACT)) | (size == np.inf)
    size[exact] = 0.0
    return size


def is_balanced(supply: Floats) -> bool:
    """Whether the total is zero but for rounding."""
    total = abs(supply.sum())
    return bool(not total or total <= SUPPLY_NOISE * inexact_size(supply).sum())


def movable_size(bounds: Floats, with_gains: bool) -> Floats:
    """The size of each bound that rounding may have moved. With gains, whole ones count too."""
    size = inexact_size(bounds)
    return (
        size + WHOLE_BOUND_SHARE * np.where(np.isinf(bounds), 0.0, np.abs(bounds))
        if with_gains
        else size
    )


def sample(values: np.ndarray) -> np.ndarray:
    """A few thousand entries, spread over a list or a grid."""
    if values.ndim == 1:
        return values[:: (len(values) // 2000) | 1]
    return values[:: 1 + len(values) // 50, :: 1 + values.shape[1] // 50].reshape(-1)


def totals(index: Ints | Indices, weights: Floats, count: int) -> Floats:
    """The sum of the weights at each index."""
    return np.bincount(index, weights, count).astype(np.float64, copy=False)


def unbroadcast(grid: Floats) -> Floats:
    """The entries of a broadcast array that take memory, in a shape that broadcasts back."""
    if all(grid.strides):
        return grid
    return grid[tuple(slice(None) if stride else slice(1) for stride in grid.strides)]


def entries_at(grid: np.ndarray, row: Ints | Indices, column: Ints | Indices) -> np.ndarray:
    """`grid[row, column]`, but quicker where the grid is one number or lies row by row."""
    if grid.size and not any(grid.strides):
        return np.full(np.broadcast(row, column).shape, grid[0, 0])
    if grid.flags.c_contiguous:
        return grid.take(np.multiply(row, grid.shape[1], dtype=np.int64) + column)
    return grid[row, column]


def difference_or_zero(bound: Floats, amount: Floats, inexact: Floats) -> Floats:
    """`bound - amount`, or zero where all that is left is the rounding of the inexact terms."""
    difference = bound - amount
    difference[np.abs(difference) <= CANCELLATION * inexact] = 0.0
    return difference


def scattered(count: int, most: int | None = None) -> Indices:
    """A fixed permutation, or its start, that sends neighbours far apart by the golden ratio."""
    step = int(0.6180339887 * count)
    while math.gcd(step, count) > 1:
        step += 1
    return np.arange(min(count, most or count), dtype=np.int64) * step % max(count, 1)


def spread(values: Floats, kept: Bools, others: Floats | float = 0.0) -> Floats:
    """The values in the kept places of a longer array."""
    longer = np.empty(len(kept))
    longer[:] = others
    longer[kept] = values
    return longer
