"""Deciding whether an earlier point is fit to start from."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.quadratic.iterate import Scales
from hitchcock.backends.core.numeric import sample
from hitchcock.backends.core.solution import Solution, SparseFlow
from hitchcock.backends.core.tolerances import LARGEST_START_FLOW, LARGEST_START_PRICE


def is_in_scale(start: Solution, scales: Scales) -> bool:
    """Steps from a start keep its rounding error, and any constant that all its prices share."""
    flow = start.primal.value if isinstance(start.primal, SparseFlow) else start.flow
    return bool(
        np.abs(start.duals).max(initial=0.0) <= LARGEST_START_PRICE * scales.price
        and np.abs(sample(flow)).max(initial=0.0) <= LARGEST_START_FLOW * scales.flow
    )
