"""A reduction for redundant rows."""

from __future__ import annotations

from dataclasses import replace

from hitchcock.backends.core.matrix import term_ranges
from hitchcock.backends.core.numeric import spread, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.step import Reduced, Step


def remove_redundant_rows(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Remove the rows that hold for all values within the columns' bounds. Their duals are zero."""
    least, most = (totals(program.row, terms, program.rows) for terms in term_ranges(program))
    rows, columns = (least < program.row_lower) | (most > program.row_upper), program.every_column
    if rows.all():
        return None

    def undo(solution: Solution) -> Solution:
        return replace(
            solution, dual=None if solution.dual is None else spread(solution.dual, rows)
        )

    step = Step(undo, rows, columns, "implied by the bounds")
    return Reduced(program.restricted(rows, columns), error_bounds.restricted(rows, columns), step)
