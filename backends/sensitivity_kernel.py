"""How far the potentials of each subtree of a basis can shift."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native import (
    Bytes,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    ReadLongs,
)


def spanning_arcs(tail: ReadInts, head: ReadInts, wanted: ReadLongs, nodes: Index) -> np.ndarray:
    """Each of the wanted arcs, in turn, that closes no cycle (Kruskal)."""
    leader: Ints = np.arange(nodes, dtype=np.int32)
    chosen: Bytes = np.zeros(tail.shape[0], np.int8)
    for at in range(wanted.shape[0]):
        one, other = _find(leader, tail[wanted[at]]), _find(leader, head[wanted[at]])
        leader[one] = other
        chosen[wanted[at]] |= one != other
    return np.asarray(chosen).view(bool)


def least_leaving(
    parent: ReadInts, size: ReadInts, start: ReadInts, end: ReadInts, value: ReadFloats
) -> np.ndarray:
    """For each node, the least value of a way from within its subtree to without.

    Nodes are numbered in preorder, and the ways are sorted by value, so each node is set once.
    """
    unset: Ints = np.arange(parent.shape[0], dtype=np.int32)
    least: Floats = np.full(parent.shape[0], np.inf)
    for way in range(start.shape[0]):
        node: Index = _find(unset, start[way])
        while not node <= end[way] < node + size[node]:
            least[node], unset[node] = value[way], parent[node]
            node = _find(unset, node)
    return np.asarray(least)


def least_on_way_up(parent: ReadInts, value: Floats) -> np.ndarray:
    for node in range(1, parent.shape[0]):
        value[node] = min(value[node], value[parent[node]])
    return np.asarray(value)


@cython.cfunc
@cython.inline
def _find(leader: Ints, node: Index) -> Index:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node
