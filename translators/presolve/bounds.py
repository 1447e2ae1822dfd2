"""Reductions for singleton rows, empty rows, forcing rows and fixed columns."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.matrix import gradient_of, less_terms
from hitchcock.backends.core.numeric import Floats, spread
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.translators.presolve.bounds_kernel import Propagation
from hitchcock.translators.presolve.duals_kernel import restore_duals
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.step import Reduced, Step


def remove_singleton_rows(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Turn singleton rows into column bounds, and remove empty rows and fixed columns."""
    shortest = np.bincount(program.row, minlength=program.rows).min(initial=2)
    if shortest > 1 and not (program.lower == program.upper).any():
        return None
    return _propagated(program, error_bounds, finds_forcing_rows=False)


def remove_forcing_rows(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Remove each row that holds only with every column on a bound, and fix those columns.

    An example is `x + y <= 0`, where neither can be negative.
    """
    return _propagated(program, error_bounds, finds_forcing_rows=True)


def _propagated(
    program: Program, error_bounds: ErrorBounds, finds_forcing_rows: bool
) -> Reduced | None:
    propagation = Propagation(program, error_bounds, finds_forcing_rows)
    unfixed = ~np.asarray(propagation.fixed, bool)
    if not propagation.removed_count and unfixed.all():
        return None
    removed, tolerated = _RemovedRows(program, propagation), propagation.tolerated
    rows = np.ones(program.rows, bool)
    rows[removed.order] = False
    value = np.where(unfixed, 0.0, propagation.lower)
    fixed_values = value[~unfixed]
    row_lower, row_upper, row_size = propagation.remaining_rows()
    # The columns that stay keep their curves, whose values and slopes at zero must not count twice.
    fixed = program
    if program.curve is not None and not program.is_at_most_quadratic:
        fixed = replace(program, curve=program.curve.map(lambda each: np.where(unfixed, 0, each)))
    smaller = replace(
        program,
        cost=fixed.gradient(value),
        lower=np.asarray(propagation.lower),
        upper=np.asarray(propagation.upper),
        row_lower=row_lower,
        row_upper=row_upper,
        offset=fixed.objective(value),
    ).restricted(rows, unfixed)
    error_bounds = error_bounds._replace(row=row_size, column=np.asarray(propagation.column_size))

    def undo(solution: Solution) -> Solution:
        x, dual, ray = None, solution.dual, solution.ray
        if solution.primal is not None:
            x = spread(dense(solution.primal), unfixed, spread(fixed_values, ~unfixed))
        if dual is not None:
            proves_optimum = solution.status is not Status.INFEASIBLE
            dual = removed.with_row_duals(spread(dual, rows), x if proves_optimum else None)
        return replace(
            solution,
            primal=x,
            dual=dual,
            ray=None if ray is None else spread(ray, unfixed),
            rounding=max(solution.rounding, tolerated),
        )

    rule = "holds only with its variables on their bounds" if finds_forcing_rows else "only a bound"
    step = Step(undo, rows, unfixed, rule, "fixed by its bounds")
    if propagation.infeasible_row >= 0:
        weights = np.zeros(program.rows)
        weights[propagation.infeasible_row] = propagation.infeasible_side
        step = step._replace(contradiction=removed.with_row_duals(weights, None))
    return Reduced(smaller, error_bounds.restricted(rows, unfixed), step)


class _RemovedRows:
    """What postsolve needs: the columns whose bounds came from rows, and their entries.

    The columns are renumbered from zero.
    """

    def __init__(self, program: Program, propagation: Propagation) -> None:
        source_rows = [
            np.asarray(r)
            for r in (propagation.lower_row, propagation.upper_row, propagation.forcing_row)
        ]
        is_set = np.maximum.reduce(source_rows) >= 0
        self.columns = np.flatnonzero(is_set)
        self.lower_row, self.upper_row, self.forcing_row = (r[self.columns] for r in source_rows)
        self.lower, self.upper = (
            np.take(b, self.columns) for b in (propagation.lower, propagation.upper)
        )
        self.order = np.array(propagation.order[: propagation.removed_count])
        self.forced_side = np.take(propagation.forced_side, self.order)
        entry = np.flatnonzero(is_set[program.column])
        self.row, self.coefficient = program.row[entry], program.coefficient[entry]
        self.column = (np.cumsum(is_set, dtype=np.int32) - np.int32(1))[program.column[entry]]
        self.gradient = gradient_of(program, self.columns)

    def with_row_duals(self, duals: Floats, x: Floats | None) -> Floats:
        """Fill in the removed rows' duals, in place.

        `x` is the optimum. If it is None, `duals` is a Farkas certificate.
        """
        gradient = np.zeros(len(self.columns)) if x is None else self.gradient(x)
        reduced = less_terms(gradient, self.column, self.coefficient * duals[self.row])
        restore_duals(self, duals, reduced, None if x is None else x[self.columns])
        return duals
