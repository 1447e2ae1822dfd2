"""Putting points that lie close together into groups of one size, by a k-d tree."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    FloatGrid,
    Floats,
    Index,
    Longs,
    ReadSpaced,
    Real,
)
from cython.cimports.libc.math import INFINITY


def kd_tree_order(points: FloatGrid, size: Index) -> np.ndarray:
    """An order in which each run of `size` points, a power of two, is a box of the tree."""
    count: Index = points.shape[0]
    order: Longs = np.arange(count, dtype=np.int64)
    box: Index = 1 << int(count).bit_length()
    with cython.nogil:
        while box > size:
            first: Index = 0
            while first + box // 2 < count:
                stop = min(first + box, count)
                axis = _widest_axis(points, order, first, stop)
                _partition(points, axis, order, first, first + box // 2, stop)
                first = stop
            box //= 2
    return np.asarray(order)


@cython.cfunc
@cython.nogil
@cython.inline
def _widest_axis(points: FloatGrid, order: Longs, first: Index, stop: Index) -> Index:
    widest: Index = 0
    width: Real = 0.0
    for axis in range(points.shape[1]):
        low: Real = INFINITY
        high: Real = -INFINITY
        for at in range(first, stop):
            low, high = min(low, points[order[at], axis]), max(high, points[order[at], axis])
        if high - low > width:
            widest, width = axis, high - low
    return widest


@cython.cfunc
@cython.nogil
@cython.inline
def _partition(
    points: FloatGrid, axis: Index, order: Longs, first: Index, middle: Index, stop: Index
) -> cython.void:
    """Hoare's selection: no point before `middle` is then further along the axis than one after."""
    last = stop - 1
    while first < last:
        pivot, left, right = points[order[middle], axis], first, last
        while left <= right:
            while points[order[left], axis] < pivot:
                left += 1
            while points[order[right], axis] > pivot:
                right -= 1
            if left <= right:
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        first, last = left if right < middle else first, right if middle < left else last


def medoids(points: FloatGrid, weight: ReadSpaced, order: Longs, size: Index) -> np.ndarray:
    """Of each run of `size` in the order, the point that is nearest to the run's weighted mean."""
    nearest: Longs = np.array(order[::size])
    mean: Floats = np.empty(points.shape[1])
    for group in range(nearest.shape[0]):
        first, stop = group * size, min((group + 1) * size, order.shape[0])
        total: Real = 0.0
        mean[:] = 0.0
        for at in range(first, stop):
            total += weight[order[at]]
            for axis in range(mean.shape[0]):
                mean[axis] += weight[order[at]] * points[order[at], axis]
        least: Real = INFINITY
        for at in range(first, stop if total > 0 else first):
            distance: Real = 0.0
            for axis in range(mean.shape[0]):
                offset = points[order[at], axis] - mean[axis] / total
                distance += offset * offset
            if distance < least:
                nearest[group], least = order[at], distance
    return np.asarray(nearest)
