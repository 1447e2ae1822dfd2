"""How far flow has to travel in a network."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import Index, Ints, ReadInts, ReadLongs

from hitchcock.backends.native.arrays_kernel import counting_sort


def hops_from(sources: ReadLongs, tail: ReadInts, head: ReadInts, nodes: Index) -> Any:
    """The fewest arcs on a path from a source to each node, or -1."""
    start: Ints
    by_tail: Ints
    start, by_tail = counting_sort(tail, nodes)
    hops: Ints = np.full(nodes, -1, np.int32)
    queue: Ints = np.empty(nodes, np.int32)
    count: Index = sources.shape[0]
    for at in range(count):
        queue[at], hops[sources[at]] = cython.cast(cython.int, sources[at]), 0
    at = 0
    while at < count < nodes:
        node = queue[at]
        for place in range(start[node], start[node + 1]):
            other = head[by_tail[place]]
            if hops[other] < 0:
                queue[count], hops[other] = other, hops[node] + 1
                count += 1
        at += 1
    return np.asarray(hops)
