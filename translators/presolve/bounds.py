"""Rows that are only bounds, empty rows, forcing rows, and the columns that end up fixed."""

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


def absorb_bounds(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    shortest = np.bincount(program.row, minlength=program.rows).min(initial=2)
    if shortest > 1 and not (program.lower == program.upper).any():
        return None
    return _propagated(program, tolerances, forces=False)


def fix_forced_columns(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    """Such as both columns of `x + y <= 0`, where neither can be negative."""
    return _propagated(program, tolerances, forces=True)


def _propagated(program: Program, tolerances: ErrorBounds, forces: bool) -> Reduced | None:
    found = Propagation(program, tolerances, forces)
    free = ~np.asarray(found.fixed, bool)
    if not found.absorbed and free.all():
        return None
    absorbed, forgiven = _AbsorbedRows(program, found), found.forgiven
    rows = np.ones(program.rows, bool)
    rows[absorbed.order] = False
    value = np.where(free, 0.0, found.lower)
    fixed_values = value[~free]
    row_lower, row_upper, row_size = found.remaining_rows()
    smaller = replace(
        program,
        cost=program.gradient(value),
        lower=np.asarray(found.lower),
        upper=np.asarray(found.upper),
        row_lower=row_lower,
        row_upper=row_upper,
        offset=program.objective(value),
    ).restricted(rows, free)
    tolerances = tolerances._replace(row=row_size, column=np.asarray(found.column_size))

    def undo(solution: Solution) -> Solution:
        x, dual, ray = None, solution.dual, solution.ray
        if solution.primal is not None:
            x = spread(dense(solution.primal), free, spread(fixed_values, ~free))
        if dual is not None:
            proves_optimum = solution.status is not Status.INFEASIBLE
            dual = absorbed.priced(spread(dual, rows), x if proves_optimum else None)
        return replace(
            solution,
            primal=x,
            dual=dual,
            ray=None if ray is None else spread(ray, free),
            rounding=max(solution.rounding, forgiven),
        )

    rule = "holds only with its variables on their bounds" if forces else "only a bound"
    step = Step(undo, rows, free, rule, "fixed by its bounds")
    if found.broken_row >= 0:
        weights = np.zeros(program.rows)
        weights[found.broken_row] = found.broken_side
        step = step._replace(contradiction=absorbed.priced(weights, None))
    return Reduced(smaller, tolerances.restricted(rows, free), step)


class _AbsorbedRows:
    """The columns whose bounds came from rows, numbered afresh, with their entries."""

    def __init__(self, program: Program, found: Propagation) -> None:
        setters = [np.asarray(r) for r in (found.lower_row, found.upper_row, found.forcing_row)]
        is_set = np.maximum.reduce(setters) >= 0
        self.columns = np.flatnonzero(is_set)
        self.lower_row, self.upper_row, self.forcing_row = (r[self.columns] for r in setters)
        self.lower, self.upper = (np.take(b, self.columns) for b in (found.lower, found.upper))
        self.order = np.array(found.order[: found.absorbed])
        self.forced_side = np.take(found.forced_side, self.order)
        entry = np.flatnonzero(is_set[program.column])
        self.row, self.coefficient = program.row[entry], program.coefficient[entry]
        self.column = (np.cumsum(is_set, dtype=np.int32) - np.int32(1))[program.column[entry]]
        self.gradient = gradient_of(program, self.columns)

    def priced(self, duals: Floats, x: Floats | None) -> Floats:
        """The duals of an optimum `x`, or without one the weights that prove infeasibility."""
        gradient = np.zeros(len(self.columns)) if x is None else self.gradient(x)
        reduced = less_terms(gradient, self.column, self.coefficient * duals[self.row])
        restore_duals(self, duals, reduced, None if x is None else x[self.columns])
        return duals
