"""Rows that are only bounds, empty rows, and the columns that end up fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.numeric import Floats, less
from hitchcock.backends.program import Program
from hitchcock.backends.rounding import ROUNDING
from hitchcock.backends.solution import Solution, Status, dense
from hitchcock.translators.reductions.bounds_kernel import Propagation
from hitchcock.translators.reductions.step import Step, spread


def absorb_bounds(program: Program) -> Step | None:
    found = Propagation(program)
    free = ~np.asarray(found.fixed, bool)
    if not found.absorbed and free.all():
        return None
    rows = np.ones(program.rows, bool)
    rows[np.asarray(found.queue)[: found.absorbed]] = False
    value = np.where(free, 0.0, found.lower)
    shift, inexact = np.asarray(found.shift), np.asarray(found.inexact)
    smaller = replace(
        program,
        cost=program.gradient(value),
        lower=np.asarray(found.lower),
        upper=np.asarray(found.upper),
        row_lower=less(program.row_lower, shift, inexact),
        row_upper=less(program.row_upper, shift, inexact),
        offset=program.objective(value),
    ).restricted(rows, free)

    def with_absorbed_rows(duals: Floats, x: Floats | None) -> Floats:
        """The duals of an optimum `x`, or without one the weights that prove infeasibility."""
        gradient = 0.0 if x is None else program.gradient(x)
        found.restore_duals(duals, program.reduced_costs(gradient, duals), x)
        return duals

    def undo(solution: Solution) -> Solution:
        x = None if solution.primal is None else spread(dense(solution.primal), free, value)
        dual, ray = solution.dual, solution.ray
        if dual is not None:
            proves_optimum = solution.status is not Status.INFEASIBLE
            dual = with_absorbed_rows(spread(dual, rows), x if proves_optimum else None)
        return replace(
            solution,
            primal=x,
            dual=dual,
            ray=None if ray is None else spread(ray, free),
            rounding=max(solution.rounding, ROUNDING * found.rounded),
        )

    step = Step(smaller, undo, rows, free, "only a bound", "fixed by its bounds")
    if found.broken_row < 0:
        return step
    weights = np.zeros(program.rows)
    weights[found.broken_row] = found.broken_side
    return step._replace(contradiction=with_absorbed_rows(weights, None))
