"""Columns that can take one value only, by their bounds or by rows with no other free column."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Bools, Floats, Indices, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import EPSILON

MOST_ROUNDS = 50
LAST_DIGITS = 8 * EPSILON


class _Round(NamedTuple):
    """The matrix entries that pin this round's columns from below, and from above, by column.

    Each is -1 where the column's own bound does. `rows` are all that had just one of them free.
    """

    column: Indices
    below: Indices
    above: Indices
    rows: np.ndarray


class Pins:
    """`value` is zero where a column is not pinned."""

    def __init__(self, program: Program, checkpoint: Callable[[], None] = lambda: None) -> None:
        self.program = program
        self.is_pinned = _meet(program.lower, program.upper)
        self.value = np.where(self.is_pinned, program.upper, 0.0)
        self._rounds: list[_Round] = []
        with np.errstate(all="ignore"):
            while len(self._rounds) < MOST_ROUNDS and self._pin_by_rows():
                checkpoint()

    def _pin_by_rows(self) -> bool:
        program = self.program
        is_free = ~self.is_pinned[program.column]
        is_single = np.bincount(program.row[is_free], minlength=program.rows) == 1
        if not len(entry := np.flatnonzero(is_free & is_single[program.row])):
            return False
        row, column, weight = program.row[entry], program.column[entry], program.coefficient[entry]
        known = program.activity(self.value)[row]
        ends = [(side[row] - known) / weight for side in (program.row_lower, program.row_upper)]
        low, high = np.where(weight > 0, ends, ends[::-1])
        lower, upper = program.lower.copy(), program.upper.copy()
        np.maximum.at(lower, column, low)
        np.minimum.at(upper, column, high)
        if not (is_new := _meet(lower, upper) & ~self.is_pinned).any():
            return False
        sources = []
        for implied, tightest, own in ((low, lower, program.lower), (high, upper, program.upper)):
            source = np.full(program.columns, -1, np.int64)
            binds = (implied == tightest[column]) & (implied != own[column])
            source[column[binds]] = entry[binds]
            sources.append(source[is_new])
        new = np.flatnonzero(is_new)
        self._rounds.append(_Round(new, sources[0], sources[1], row[is_new[column]]))
        self.is_pinned[new], self.value[new] = True, upper[new]
        return True

    def duals_for(self, gradient: Floats, duals: Floats) -> Floats:
        """The duals, with each pinning row taking up its column's reduced cost."""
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
    """Bounds that cross meet too: the model is then infeasible whatever its objective."""
    finite = np.isfinite(lower) & np.isfinite(upper)
    return finite & (lower >= upper - LAST_DIGITS * np.abs(np.where(finite, upper, 0.0)))
