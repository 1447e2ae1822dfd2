"""Finding a few rows or columns that keep a Program from being a network."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.matrix import any_in_row, row_units
from hitchcock.backends.core.numeric import Indices, is_fractional
from hitchcock.backends.core.program import Program
from hitchcock.translators.recognition.borders import smallest_border

_NONE: Indices = np.zeros(0, np.int64)


class Blockers(NamedTuple):
    rows: Indices
    columns: Indices
    reason: str


def find_blockers(program: Program, checkpoint: Callable[[], None] = lambda: None) -> Blockers:
    """Return the blockers of a Program that `recognise` has rejected."""
    if (border := program.border or smallest_border(program, checkpoint)) is not None:
        return Blockers(
            border.rows, border.columns, "some variables are in more than two constraints"
        )
    if program.cross is not None:
        both = np.union1d(program.cross.first, program.cross.second).astype(np.int64)
        return Blockers(_NONE, both, "the objective multiplies two variables")

    integer = program.every_column if program.integer is None else program.integer
    reason = "integer variables need equal weights and whole bounds for a network to be exact"
    unit, at_fault = row_units(program)
    if not at_fault.any():
        at_fault = is_fractional(program.row_lower / unit) | is_fractional(program.row_upper / unit)
    columns = np.flatnonzero(is_fractional(program.lower) | is_fractional(program.upper))
    if not at_fault.any() and not len(columns):
        return Blockers(_NONE, np.flatnonzero(integer), "integer variables lie on an odd cycle")
    on_integers = at_fault & any_in_row(program, integer[program.column])
    return Blockers(np.flatnonzero(on_integers if on_integers.any() else at_fault), columns, reason)
