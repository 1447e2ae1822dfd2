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
    """The bounds of a column that a guess has treated as free."""

    column: int
    lower: float
    upper: float


class Step(NamedTuple):
    """The record of one reduction, which is an entry on the postsolve stack.

    All steps are kept to the end, so each holds only the matrix entries that its postsolve needs.

    - `undo` is the postsolve: it maps a solution or certificate of the reduced Program back.
    - `rows` and `columns` mark those that are kept. `new_columns` more are appended.
    - `rule` describes the removed or `changed` rows, and `column_rule` the removed columns.
      `explain` returns these strings, so they are public.
    - `mixed_rows` marks the rows whose bounds were combined with those of other rows or columns.
    - `contradiction` is a Farkas certificate, if the step found the Program infeasible. The reduced
      Program omits the conflict, so that its structure can still be reported.
    - `substitute` rewrites a linear function of the columns without the substituted ones.
    """

    undo: Callable[[Solution], Solution]
    rows: Bools
    columns: Bools
    rule: str
    column_rule: str = ""
    changed: Bools | None = None
    mixed_rows: Bools | None = None
    contradiction: Floats | None = None
    new_columns: int = 0
    substitute: Callable[[Floats], Floats] | None = None
    dropped_bounds: DroppedBounds | None = None

    def reduce_function(self, function: Floats) -> Floats:
        """Rewrite a linear function in the reduced Program's columns, up to a constant."""
        function = function if self.substitute is None else self.substitute(function)
        return np.pad(function[self.columns], (0, self.new_columns))


class Reduced(NamedTuple):
    """A reduced Program, its error bounds, and the step that led to it."""

    program: Program
    error_bounds: ErrorBounds
    step: Step


class WrongGuess(Exception):
    """Postsolve found a guess wrong. Most often, a column's dropped bound is violated."""
