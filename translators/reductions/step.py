"""What a reduction returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.numeric import Bools, Floats
from hitchcock.backends.program import Program
from hitchcock.backends.solution import Solution


class Step(NamedTuple):
    """A simpler Program, and the way from its answer and proof back to the first one's.

    `rows` and `columns` say which are kept; new columns come after those. `rule` says what became
    of the rows that are dropped or `changed`, and `column_rule` of the columns. The bounds of the
    `entangled` rows have gone into other rows or columns, or have come from there.

    A reduction that finds a contradiction leaves it out of the simpler Program and gives the row
    weights that prove it, so that the structure of the rest can still be named.
    """

    program: Program
    undo: Callable[[Solution], Solution]
    rows: Bools
    columns: Bools
    rule: str
    column_rule: str = ""
    changed: Bools | None = None
    entangled: Bools | None = None
    contradiction: Floats | None = None


class BoundMatters(Exception):
    """A helper's bound was left out in the hope that it would not bind, and it does."""


def spread(values: Floats, kept: Bools, others: Floats | float = 0.0) -> Floats:
    """The values in the kept places of a longer array."""
    longer = np.empty(len(kept))
    longer[:] = others
    longer[kept] = values
    return longer
