"""What a reduction returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.numeric import Bools, Floats
from hitchcock.backends.program import Program
from hitchcock.backends.solution import Solution


class Step(NamedTuple):
    """A smaller Program, and the way from its answer and proof back to the larger one's.

    A reduction that finds a contradiction leaves it out of the smaller Program and gives the row
    weights that prove it, so that the structure of the rest can still be named.
    """

    program: Program
    undo: Callable[[Solution], Solution]
    contradiction: Floats | None = None


def spread(values: Floats, kept: Bools, others: Floats | float = 0.0) -> Floats:
    """The values in the kept places of a longer array."""
    longer = np.empty(len(kept))
    longer[:] = others
    longer[kept] = values
    return longer
