"""Rounding the bounds that integer columns imply, so that the LP relaxation can be exact."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace

import numpy as np

from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.matrix import any_in_row
from hitchcock.backends.core.numeric import (
    Bools,
    Floats,
    difference_or_zero,
    inexact_size,
    is_whole,
    totals,
)
from hitchcock.backends.core.program import Program
from hitchcock.translators.presolve.bounds_kernel import Propagation, whole_lower_bounds
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.integers_kernel import implied_integers


@dataclass(frozen=True, eq=False, init=False)
class Rounded(Program):
    """A Program with rounded bounds, which remembers the `given` one for reports to the user.

    `replace` does not copy `given`, since that would no longer match.
    """

    given: Program | None = field(default=None, init=False)


def as_given(program: Program) -> Program:
    """Return the Program as it was before `with_rounded_bounds`."""
    given = program.given if isinstance(program, Rounded) else None
    return program if given is None else given


def with_rounded_bounds(program: Program) -> Program:
    """Return a Program with the same integer points, and bounds rounded inward.

    Presolve rounds nothing itself, since no duals could prove the result to the check. So the rows
    that it will turn into bounds of integer columns are rounded here too.
    """
    if program.integer is None:
        return program
    rounded = program
    if program.curve is not None:
        rounded = replace(program, integer=implied_integers(program))
    rounded = _with_derived_bounds(rounded_one_by_one(rounded))
    result = Rounded(**{each.name: getattr(rounded, each.name) for each in fields(Program)})
    object.__setattr__(result, "given", program)
    return result


def rounded_one_by_one(program: Program) -> Program:
    """Round each bound without using other rows, so any set of rows keeps its integer points.

    A row is rounded if its unfixed columns are all integer, with coefficients of one size.
    """
    if (integer := program.integer) is None:
        return program
    lower, upper = program.lower, program.upper
    if not (is_whole(lower) and is_whole(upper)):
        ones, zeros = np.ones(program.columns), np.zeros(program.columns)
        lower = np.where(integer, whole_lower_bounds(lower, ones, zeros), lower)
        upper = np.where(integer, -whole_lower_bounds(-upper, ones, zeros), upper)

    size, row, column = np.abs(program.coefficient), program.row, program.column
    shift, inexact = np.zeros((2, program.rows))
    unfixed: Bools | slice = slice(None)
    prevents_rounding = ~integer[column]
    if (fixed := lower == upper).any():
        unfixed, terms = ~fixed[column], program.coefficient * np.where(fixed, lower, 0.0)[column]
        shift, inexact = (totals(row, t, program.rows) for t in (terms, inexact_size(terms)))
        prevents_rounding &= unfixed
    unit = np.zeros(program.rows)
    unit[row[unfixed]] = size[unfixed]
    prevents_rounding[unfixed] |= size[unfixed] != unit[row[unfixed]]
    at = np.flatnonzero((unit > 0) & ~any_in_row(program, prevents_rounding))

    def rounded_up(bound: Floats, shift: Floats) -> Floats:
        rest = difference_or_zero(bound[at], shift[at], inexact[at])
        whole = whole_lower_bounds(rest, unit[at], inexact[at]) * unit[at]
        bound = bound.copy()
        bound[at] = whole + shift[at]
        return bound

    row_lower, row_upper = (
        rounded_up(program.row_lower, shift),
        -rounded_up(-program.row_upper, -shift),
    )
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _with_derived_bounds(program: Program) -> Program:
    """Round each row that bound propagation leaves as a singleton on an integer column."""
    unfixed = (program.lower != program.upper)[program.column]
    if not (np.bincount(program.row[unfixed], minlength=program.rows) == 1).any():
        return program
    if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
        return program
    found = Propagation(program, ErrorBounds.of(program, Allowance()), rounds_bounds=True)
    row_lower, row_upper = np.asarray(found.row_lower), np.asarray(found.row_upper)
    return replace(program, row_lower=row_lower, row_upper=row_upper)
