"""`validate=True`: asking HiGHS too, and comparing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.check import find_fault
from hitchcock.backends.errors import ValidationError
from hitchcock.backends.highs import solve_with_highs
from hitchcock.backends.program import Program
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status, dense

AGREEMENT = 1e-6  # HiGHS works to 1e-7


def validate(program: Program, ours: Solution, run: Run) -> str:
    """ "agrees" or "inconclusive". A disagreement that HiGHS can back up raises."""
    x = None if ours.primal is None else dense(ours.primal).reshape(-1)
    if not program.is_linear and ours.status is not Status.UNBOUNDED:
        # A feasible x minimises a convex cost exactly when it minimises that cost's tangent at x.
        slope = np.zeros(program.columns) if x is None else program.gradient(x)
        program = replace(program, cost=slope, quadratic=None, cross=None)
    limit = None if run.settings.time_limit is None else run.seconds_left
    settings = replace(run.settings, time_limit=limit, iteration_limit=None, tolerance=AGREEMENT)
    try:
        theirs = solve_with_highs(program, Run(settings, run.streams))
    except (ValueError, RuntimeError) as error:
        run.log(f"Validation: {error}")
        return "inconclusive"
    if not theirs.status.is_verdict:
        return "inconclusive"

    if theirs.status is Status.OPTIMAL:
        their_x = dense(theirs.primal)  # type: ignore[arg-type]
        theirs.objective = program.objective(their_x)
        if ours.status is Status.OPTIMAL and x is not None:
            size = np.abs(program.cost * x).sum() + np.abs(program.cost * their_x).sum()
            excess = program.objective(x) - theirs.objective
            if abs(excess) <= AGREEMENT * size:
                return "agrees"
            if excess < 0 and theirs.dual is None:
                return "inconclusive"  # a MIP stops within its gap
        # HiGHS's tolerances are absolute, so its answer may not hold in the model's own units.
        strict = replace(settings, tolerance=run.settings.tolerance)
        if theirs.dual is not None and find_fault(program, theirs, strict):
            return "inconclusive"
    elif theirs.status is ours.status:
        return "agrees"
    elif ours.rounding or not find_fault(program, ours, run.settings):
        return "inconclusive"  # HiGHS offers no proof here, and ours holds
    raise ValidationError(
        f"{ours.algorithm} and HiGHS disagree: {_said(program, ours)} against "
        f"{_said(program, theirs)}. Please report this, with the model.",
        ours,
        theirs,
    )


def _said(program: Program, solution: Solution) -> str:
    if solution.status is not Status.OPTIMAL or solution.primal is None:
        return str(solution.status)
    objective = program.objective(dense(solution.primal).reshape(-1))
    return f"optimal at {-objective if program.maximize else objective}"
