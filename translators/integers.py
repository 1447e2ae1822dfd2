"""Restating the bounds that integer variables imply, so that a relaxation can be exact."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.numeric import Bools, Floats
from hitchcock.backends.program import Program
from hitchcock.translators.reductions.rows import any_in_row, row_units

NEARLY_WHOLE = 1e-9


def with_whole_bounds(program: Program) -> Program:
    """The same integer points, within bounds rounded inward.

    A row is rounded when it has integer columns only, with coefficients all of one size.
    """
    if program.integer is None:
        return program
    if program.quadratic is not None:
        program = replace(program, integer=_with_implied(program, program.integer))
    assert program.integer is not None
    unit, is_uneven = row_units(program)
    whole_row = ~is_uneven & ~any_in_row(program, ~program.integer[program.column])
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


def _with_implied(program: Program, integer: Bools) -> Bools:
    """Also the columns that an equality makes a whole sum of whole numbers."""
    row, column, integer = program.row, program.column, integer.copy()
    is_equality = program.row_lower == program.row_upper
    while True:
        loose = ~integer[column]
        alone = loose & (is_equality & (np.bincount(row[loose], minlength=program.rows) == 1))[row]
        unit = np.ones(program.rows)
        unit[row[alone]] = program.coefficient[alone]
        shares, total = program.coefficient / unit[row], program.row_lower / unit
        is_whole = np.rint(total) == total
        is_whole[row[np.rint(shares) != shares]] = False
        if not (implied := alone & is_whole[row]).any():
            return integer
        integer[column[implied]] = True
