"""Restating the bounds that integer variables imply, so that a relaxation can be exact."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.numeric import Bools, Floats
from hitchcock.backends.program import Program

NEARLY_WHOLE = 1e-9


def with_whole_bounds(program: Program) -> Program:
    """The same integer points, within bounds rounded inward.

    A row is rounded when it has integer columns only, with coefficients all of one size.
    """
    if program.integer is None:
        return program
    size = np.abs(program.coefficient)
    unit = np.ones(program.rows)
    unit[program.row] = size
    whole_row = np.ones(program.rows, bool)
    whole_row[program.row[(size != unit[program.row]) | ~program.integer[program.column]]] = False
    return replace(
        program,
        lower=_rounded_up(program.lower, 1.0, program.integer),
        upper=-_rounded_up(-program.upper, 1.0, program.integer),
        row_lower=_rounded_up(program.row_lower, unit, whole_row),
        row_upper=-_rounded_up(-program.row_upper, unit, whole_row),
    )


def _rounded_up(bound: Floats, unit: Floats | float, where: Bools) -> Floats:
    count = bound / unit
    noise = np.minimum(NEARLY_WHOLE + 1e-14 * np.abs(count), 0.25)
    return np.where(where, np.ceil(count - noise) * unit, bound)
