"""One pass over a list of arcs, for each node's arcs of lowest reduced cost."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    ReadSpaced,
    Real,
    inexact_size,
)

from hitchcock.backends.core import tolerances

REDUCED_COST_ERROR = cython.declare(Real, tolerances.REDUCED_COST_ERROR)


def take_best_arcs(
    network: Any, price: ReadFloats, weight: Real, limit: Real, groups: Index, is_taken: Bytes
) -> Any:
    """Mark and return new arcs whose reduced cost, with `weight` times the cost, is below `limit`.

    The arcs are dealt into `groups`, a power of two. Each node takes the best arc out and the best
    arc in of each group, which is cheaper than an exact selection. `price` begins with the outside.
    """
    tail: ReadInts = network.tail
    head: ReadInts = network.head
    cost: ReadSpaced = network.cost
    upper: ReadSpaced = network.upper
    lowest: Floats = np.full(2 * groups * price.shape[0], limit)
    best: Ints = np.full(lowest.shape[0], -1, np.int32)
    with cython.nogil:
        for arc in range(tail.shape[0]):
            at_tail, at_head = price[tail[arc] + 1], price[head[arc] + 1]
            # An arc that the duals' own rounding may be hiding is taken too, and judged exactly.
            error: Real = REDUCED_COST_ERROR * (inexact_size(at_tail) + inexact_size(at_head))
            reduced = weight * cost[arc] - (at_tail - at_head) - error
            if reduced < limit and upper[arc] > 0 and not is_taken[arc]:
                group: Index = (arc * 40503 >> 12) & (groups - 1)  # whatever the arcs' order
                for is_head in range(2):
                    node: Index = 1 + (head[arc] if is_head else tail[arc])
                    at: Index = (2 * node + is_head) * groups + group
                    if reduced < lowest[at]:
                        lowest[at], best[at] = reduced, arc
    count: Index = 0
    for at in range(best.shape[0]):
        if best[at] >= 0 and not is_taken[best[at]]:
            is_taken[best[at]], best[count] = True, best[at]
            count += 1
    return np.array(best[:count], np.int64)
