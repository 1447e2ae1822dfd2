"""How far the potentials of each subtree of a basis can shift."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.disjoint_sets import find_root
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
)


def least_leaving(
    parent: ReadInts, size: ReadInts, start: ReadInts, end: ReadInts, value: ReadFloats
) -> np.ndarray:
    """For each node, the least value of a way from within its subtree to without.

    Nodes are numbered in preorder, and the ways are sorted by value, so each node is set once.
    """
    unset: Ints = np.arange(parent.shape[0], dtype=np.int32)
    least: Floats = np.full(parent.shape[0], np.inf)
    for way in range(start.shape[0]):
        node: Index = find_root(cython.address(unset[0]), start[way])
        while not node <= end[way] < node + size[node]:
            least[node], unset[node] = value[way], parent[node]
            node = find_root(cython.address(unset[0]), node)
    return np.asarray(least)


def least_on_way_up(parent: ReadInts, value: Floats) -> np.ndarray:
    for node in range(1, parent.shape[0]):
        value[node] = min(value[node], value[parent[node]])
    return np.asarray(value)


def sum_on_way_up(parent: ReadInts, value: Floats) -> np.ndarray:
    for node in range(1, parent.shape[0]):
        value[node] += value[parent[node]]
    return np.asarray(value)
