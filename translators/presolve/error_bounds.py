"""How far the bounds of a reduced Program may disagree without a contradiction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import CANCELLATION


class ErrorBounds(NamedTuple):
    """`row` and `column` are the sizes of the inexact numbers that earlier steps have put into
    the bounds. `relative` and `absolute` are the allowance, the latter in each row's units."""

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
        """The disagreement that is forgiven between inexact numbers of this size."""
        return (CANCELLATION + self.relative) * size + absolute


def cancelled_size(bound: Floats, shift: Floats) -> Floats:
    """The part of an inexact bound's size that taking off `shift` can hide."""
    return np.minimum(inexact_size(bound), np.abs(shift))
