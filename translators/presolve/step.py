"""What a reduction returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution
from hitchcock.translators.presolve.error_bounds import ErrorBounds


class DroppedBounds(NamedTuple):
    """The bounds of a column that a guess has left out."""

    column: int
    lower: float
    upper: float


class Step(NamedTuple):
    """The way from a simpler Program's answer and proof back to the first one's.

    A step holds only the entries that its undoing needs, since all steps are kept to the end.

    `rows` and `columns` say which are kept; `new_columns` more come after those. `rule` says what
    became of the rows that are dropped or `changed`, and `column_rule` of the columns. The bounds
    of the `entangled` rows have gone into other rows or columns, or have come from there.
    `substitute` restates a linear function of the columns without those that definitions replace.

    A reduction that finds a contradiction leaves it out of the simpler Program and gives the row
    weights that prove it, so that the structure of the rest can still be named.
    """

    undo: Callable[[Solution], Solution]
    rows: Bools
    columns: Bools
    rule: str
    column_rule: str = ""
    changed: Bools | None = None
    entangled: Bools | None = None
    contradiction: Floats | None = None
    new_columns: int = 0
    substitute: Callable[[Floats], Floats] | None = None
    dropped_bounds: DroppedBounds | None = None

    def carry(self, function: Floats) -> Floats:
        """A linear function of the columns in terms of the simpler Program's, less a constant."""
        function = function if self.substitute is None else self.substitute(function)
        return np.pad(function[self.columns], (0, self.new_columns))


class Reduced(NamedTuple):
    """A simpler Program, and the step that led to it."""

    program: Program
    tolerances: ErrorBounds
    step: Step


class BoundMatters(Exception):
    """A guess was wrong: most often, a helper's bound was left out, and it binds."""
