"""Bounds on the rounding error that reductions leave in a Program's bounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import CANCELLATION


class ErrorBounds(NamedTuple):
    """How far the bounds of a reduced Program may conflict before it counts as infeasible.

    A bound such as `1e9 + 0.3 - 1e9` has the rounding error of 1e9, which its value no longer
    shows. So `row` and `column` hold the size of the inexact numbers that each bound was computed
    from. `relative` and `absolute` are the user's `Allowance`, the latter in each row's units.
    """

    row: Floats
    column: Floats
    absolute: Floats
    relative: float

    @classmethod
    def of(cls, program: Program, allowance: Allowance) -> ErrorBounds:
        absolute = np.full(program.rows, float(allowance.absolute))
        return cls(np.zeros(program.rows), np.zeros(program.columns), absolute, allowance.relative)

    def restricted(self, rows: Bools, columns: Bools) -> ErrorBounds:
        return ErrorBounds(self.row[rows], self.column[columns], self.absolute[rows], self.relative)

    def allowed(self, size: Floats, absolute: Floats) -> Floats:
        """Return the violation that is tolerated between inexact numbers of this size."""
        return (CANCELLATION + self.relative) * size + absolute


def cancelled_size(bound: Floats, shift: Floats) -> Floats:
    """Return the part of an inexact bound's size that subtracting `shift` can cancel."""
    return np.minimum(inexact_size(bound), np.abs(shift))
