"""Whether an earlier optimum is a help."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.quadratic.iterate import Scales
from hitchcock.backends.core.numeric import sample
from hitchcock.backends.core.solution import Solution, SparseFlow

# Steps from a start keep its rounding, and any constant that all its prices share.
LARGEST_PRICE, LARGEST_FLOW = 1e3, 1e6  # in usual ones


def is_in_scale(start: Solution, scales: Scales) -> bool:
    flow = start.primal.value if isinstance(start.primal, SparseFlow) else start.flow
    return bool(
        np.abs(start.duals).max(initial=0.0) <= LARGEST_PRICE * scales.price
        and np.abs(sample(flow)).max(initial=0.0) <= LARGEST_FLOW * scales.flow
    )
