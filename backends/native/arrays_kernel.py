"""Operations on arrays that NumPy does slowly, or only in many calls."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    Index,
    Ints,
    ReadInts,
    ReadSpaced,
    Real,
)
from cython.cimports.libc.math import INFINITY, fabs

SAMPLE = cython.declare(Index, 400)  # entries that are enough for a rough quantile


def typical_size(values: ReadSpaced, rank: Real = 0.5) -> float:
    """The quantile `rank` of a sample of the finite non-zero absolute values, or 0 if none."""
    stride: Index = (values.shape[0] // SAMPLE) | 1
    found = np.empty(values.shape[0] // stride + 1)
    sizes: Floats = found
    count: Index = 0
    at: Index = 0
    while at < values.shape[0]:
        if 0 < fabs(values[at]) < INFINITY:
            sizes[count], count, at = fabs(values[at]), count + 1, at + stride
        else:
            at += 1
    if not count:
        return 0.0
    place: Index = int(rank * (count - 1))
    found[:count].partition(place)
    return sizes[place]


def largest_size(values: ReadSpaced) -> float:
    """The largest absolute value. On small arrays this is several times quicker than NumPy."""
    largest: Real = 0.0
    for at in range(values.shape[0]):
        largest = max(largest, fabs(values[at]))
    return largest


def are_below(values: ReadSpaced, limit: Real) -> bool:
    """Whether every absolute value is, which NaN is not."""
    count: Index = 0
    for at in range(values.shape[0]):
        count += fabs(values[at]) < limit
    return count == values.shape[0]


def counting_sort(key: ReadInts, count: Index) -> tuple:
    """A stable sort of keys below `count`.

    Returns `start` and `order`. The entries with key k are `order[start[k] : start[k + 1]]`.
    """
    start: Ints = np.zeros(count + 2, np.int32)
    order: Ints = np.empty(key.shape[0], np.int32)
    for entry in range(key.shape[0]):
        start[key[entry] + 2] += 1
    for at in range(count):
        start[at + 2] += start[at + 1]
    for entry in range(key.shape[0]):
        order[start[key[entry] + 1]] = entry
        start[key[entry] + 1] += 1
    return np.asarray(start)[: count + 1], np.asarray(order)


def reduced_costs(tail: ReadInts, head: ReadInts, cost: ReadSpaced, price: ReadSpaced) -> Any:
    """Of arcs without gains. `price` begins with the outside's."""
    found = np.empty(cost.shape[0])
    reduced: Floats = found
    for arc in range(cost.shape[0]):
        reduced[arc] = cost[arc] - price[tail[arc] + 1] + price[head[arc] + 1]
    return found


def least_at(index: ReadInts, values: ReadSpaced, count: Index) -> Any:
    """The least value at each index, or infinity."""
    found = np.full(count, INFINITY)
    least: Floats = found
    for at in range(values.shape[0]):
        least[index[at]] = min(least[index[at]], values[at])
    return found
