"""Finding the columns that are fixed by their bounds or by singleton rows.

Unlike a reduction, this leaves the Program as it is. The convexity test uses it, since the
curvature of a fixed column does not matter.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Bools, Floats, Indices, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import EQUAL_BOUNDS_TOLERANCE

MOST_ROUNDS = 50  # each is a pass over the matrix


class _Round(NamedTuple):
    """The columns that one round fixed, and the matrix entries that set their two bounds.

    `below` and `above` are -1 where the column's own bound applies. `rows` are all the singleton
    rows on these columns.
    """

    column: Indices
    below: Indices
    above: Indices
    rows: np.ndarray


class FixedColumns:
    """`is_fixed` marks the fixed columns. `value` holds their values, and zero elsewhere."""

    def __init__(self, program: Program, checkpoint: Callable[[], None] = lambda: None) -> None:
        self.program = program
        self.is_fixed = _meet(program.lower, program.upper)
        self.value = np.where(self.is_fixed, program.upper, 0.0)
        self._rounds: list[_Round] = []
        with np.errstate(all="ignore"):
            while len(self._rounds) < MOST_ROUNDS and self._fix_by_singleton_rows():
                checkpoint()

    def _fix_by_singleton_rows(self) -> bool:
        """Run one round, and return whether it fixed any column."""
        program = self.program
        is_unfixed = ~self.is_fixed[program.column]
        is_singleton = np.bincount(program.row[is_unfixed], minlength=program.rows) == 1
        if not len(entry := np.flatnonzero(is_unfixed & is_singleton[program.row])):
            return False
        row, column, weight = program.row[entry], program.column[entry], program.coefficient[entry]
        known = program.activity(self.value)[row]
        ends = [(side[row] - known) / weight for side in (program.row_lower, program.row_upper)]
        low, high = np.where(weight > 0, ends, ends[::-1])
        lower, upper = program.lower.copy(), program.upper.copy()
        np.maximum.at(lower, column, low)
        np.minimum.at(upper, column, high)
        if not (is_new := _meet(lower, upper) & ~self.is_fixed).any():
            return False
        sources = []
        for implied, tightest, own in ((low, lower, program.lower), (high, upper, program.upper)):
            source = np.full(program.columns, -1, np.int64)
            binds = (implied == tightest[column]) & (implied != own[column])
            source[column[binds]] = entry[binds]
            sources.append(source[is_new])
        new = np.flatnonzero(is_new)
        self._rounds.append(_Round(new, sources[0], sources[1], row[is_new[column]]))
        self.is_fixed[new], self.value[new] = True, upper[new]
        return True

    def duals_for(self, gradient: Floats, duals: Floats) -> Floats:
        """Return the duals with each fixed column's reduced cost moved to the row that fixed it."""
        program, duals = self.program, duals.copy()
        for column, below, above, rows in reversed(self._rounds):
            duals[rows] = 0.0
            priced = totals(
                program.column, program.coefficient * duals[program.row], program.columns
            )
            reduced = (gradient - priced)[column]
            entry = np.where(reduced > 0, below, above)
            reduced, entry = reduced[entry >= 0], entry[entry >= 0]
            duals[program.row[entry]] = reduced / program.coefficient[entry]
        return duals


def _meet(lower: Floats, upper: Floats) -> Bools:
    """Mark equal bounds. Crossed ones count, since the objective is then irrelevant."""
    finite = np.isfinite(lower) & np.isfinite(upper)
    return finite & (lower >= upper - EQUAL_BOUNDS_TOLERANCE * np.abs(np.where(finite, upper, 0.0)))
