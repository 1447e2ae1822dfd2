"""A quick test of an optimum on a list of arcs, in one pass.

It allows less than the full test in every respect. So an answer that passes is proved, and one
that does not goes on to the full test.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Index,
    ReadFloats,
    ReadInts,
    ReadSpaced,
    Real,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

EPSILON = cython.declare(Real, tolerances.EPSILON)
LARGEST_COUNTED = cython.declare(Real, tolerances.LARGEST_COUNTED)
LARGEST_DUAL_RATIO = cython.declare(Real, tolerances.LARGEST_DUAL_RATIO)

Row = cython.struct(total=Real, lost=Real, size=Real, dual=Real)


def is_clearly_optimal(network: Any, x: ReadSpaced, duals: ReadSpaced, tolerance: Real) -> bool:
    """Whether the flow is feasible, and meets the complementary slackness conditions."""
    if not network.is_at_most_quadratic:
        return False
    tail: ReadInts = network.tail
    head: ReadInts = network.head
    cost: ReadSpaced = network.cost
    lower: ReadSpaced = network.lower
    upper: ReadSpaced = network.upper
    has_gains: Flag = network.gain is not None
    is_curved: Flag = not network.is_linear
    gain: ReadSpaced = network.gain if has_gains else cost
    quadratic: ReadSpaced = network.quadratic if is_curved else cost
    nodes: Index = duals.shape[0]
    memory: ReadFloats = np.zeros(4 * (nodes + 1))
    row = cython.cast(cython.pointer(Row), cython.address(memory[0])) + 1  # the outside is -1
    largest_dual: Real = 0.0
    for node in range(nodes):
        row[node].dual, largest_dual = duals[node], max(largest_dual, fabs(duals[node]))
    is_right: Flag = True
    largest_cost: Real = 0.0
    with cython.nogil:
        for arc in range(tail.shape[0]):
            value, factor = x[arc], gain[arc] if has_gains else 1.0
            largest_cost = max(largest_cost, fabs(cost[arc]))
            is_loop: Flag = tail[arc] == head[arc]
            price: Real = row[tail[arc]].dual - factor * row[head[arc]].dual
            is_unused: Flag = not (is_curved or is_loop) and value == lower[arc] == 0 <= upper[arc]
            if is_unused and cost[arc] >= price:
                continue
            if is_loop:  # the terms cancel, so their size allows nothing
                at_tail, at_head = (1.0 - factor) * row[tail[arc]].dual, 0.0
                _add(row + tail[arc], (1.0 - factor) * value)
            else:
                at_tail, at_head = row[tail[arc]].dual, factor * row[head[arc]].dual
                _add(row + tail[arc], value)
                _add(row + head[arc], -factor * value)
            slope: Real = 2 * quadratic[arc] * value if is_curved else 0.0
            reduced: Real = (cost[arc] + slope) - (at_tail - at_head)
            allowed: Real = tolerance * min(fabs(cost[arc]) + fabs(slope), LARGEST_COUNTED)
            allowed += EPSILON * (fabs(at_tail) + fabs(at_head))
            is_right &= (value >= lower[arc]) & ((reduced <= allowed) | (value == lower[arc]))
            is_right &= (value <= upper[arc]) & ((reduced >= -allowed) | (value == upper[arc]))
            is_right &= allowed + fabs(value) < INFINITY
    if 2 * largest_dual > LARGEST_DUAL_RATIO * nodes * largest_cost:
        return False
    return is_right and _rows_hold(row, network.node_lower, network.node_upper, tolerance)


@cython.cfunc
@cython.nogil
@cython.inline
def _add(row: cython.pointer[Row], term: Real) -> cython.void:
    row.lost += two_sum_error(row.total, term)
    row.total += term
    row.size += fabs(term)


@cython.cfunc
def _rows_hold(
    row: cython.pointer[Row], lower: ReadSpaced, upper: ReadSpaced, tolerance: Real
) -> Flag:
    """A row with a dual must be on the bound that the dual's sign selects."""
    # What the data require, and so at most the size at which the full test stops counting.
    required: Real = 0.0
    for node in range(lower.shape[0]):
        required += max(upper[node] if row[node].dual < 0 else lower[node], 0.0)
        required += max(-lower[node] if row[node].dual > 0 else -upper[node], 0.0)
    counted: Real = min(required, LARGEST_COUNTED)
    for node in range(lower.shape[0]):
        total, size = row[node].total + row[node].lost, row[node].size
        least: Real = upper[node] if row[node].dual < 0 else lower[node]
        most: Real = lower[node] if row[node].dual > 0 else upper[node]
        if not max(least - total, total - most) <= tolerance * min(size, counted):
            return False
    return True
