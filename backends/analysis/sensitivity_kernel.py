"""Passes over a basis tree for sensitivity ranges. The nodes are numbered in preorder."""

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
    parent: ReadInts, succ_num: ReadInts, start: ReadInts, end: ReadInts, value: ReadFloats
) -> np.ndarray:
    """For each node, the least value of a residual arc that leaves its subtree.

    The arcs, from `start` to `end`, are sorted by value, so each node is set once. Disjoint sets
    skip the nodes that are set.
    """
    unset: Ints = np.arange(parent.shape[0], dtype=np.int32)
    least: Floats = np.full(parent.shape[0], np.inf)
    for arc in range(start.shape[0]):
        node: Index = find_root(cython.address(unset[0]), start[arc])
        while not node <= end[arc] < node + succ_num[node]:
            least[node], unset[node] = value[arc], parent[node]
            node = find_root(cython.address(unset[0]), node)
    return np.asarray(least)


def least_to_root(parent: ReadInts, value: Floats) -> np.ndarray:
    """Overwrite each value with the least on its path to the root."""
    for node in range(1, parent.shape[0]):
        value[node] = min(value[node], value[parent[node]])
    return np.asarray(value)


def sum_to_root(parent: ReadInts, value: Floats) -> np.ndarray:
    """Overwrite each value with the sum on its path to the root."""
    for node in range(1, parent.shape[0]):
        value[node] += value[parent[node]]
    return np.asarray(value)
