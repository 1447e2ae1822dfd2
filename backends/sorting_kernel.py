"""Sorting by small whole keys, which NumPy does not do in linear time."""

import numpy as np
from cython.cimports.hitchcock.backends.native import Index, Ints, ReadInts


def group(key: ReadInts, count: Index) -> tuple:
    """A stable counting sort: where each key's entries start, and the entries in key order."""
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
