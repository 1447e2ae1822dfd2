"""`validate=True`: asking HiGHS too, and comparing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.check import find_fault
from hitchcock.backends.errors import ValidationError
from hitchcock.backends.highs import solve_with_highs
from hitchcock.backends.numeric import Floats
from hitchcock.backends.program import Program
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status, dense

AGREEMENT = 1e-6  # HiGHS works to 1e-7


def validate(program: Program, ours: Solution, run: Run) -> str:
    """ "agrees" or "inconclusive". A disagreement that HiGHS can back up raises."""
    x = None if ours.primal is None else dense(ours.primal).reshape(-1)
    if not program.is_linear and ours.status is Status.UNBOUNDED:
        program = replace(program, integer=None)  # whole bounds: only an optimum could differ
    if not program.is_linear and ours.status is not Status.UNBOUNDED:
        program, x = _linear_near(program, x)
        ours = replace(ours, primal=x)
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


def _linear_near(program: Program, x: Floats | None) -> tuple[Program, Floats | None]:
    """A linear problem and a point that is optimal for it exactly when `x` is for the program.

    For a convex cost that is the tangent at x. For whole flows on a network, it is one step up or
    down each arc, at the cost of that step.
    """
    slope = np.zeros(program.columns) if x is None else program.gradient(x)
    tangent = replace(program, cost=slope, quadratic=None, cross=None, integer=None)
    if x is None or program.integer is None or program.quadratic is None:
        return tangent, x
    steps = replace(
        tangent,
        cost=np.append(slope + program.quadratic, program.quadratic - slope),
        lower=np.append(x, 0 * x),
        upper=np.append(np.minimum(x + 1, program.upper), np.minimum(1, x - program.lower)),
        row=np.tile(program.row, 2),
        column=np.append(program.column, program.column + np.int32(program.columns)),
        coefficient=np.append(program.coefficient, -program.coefficient),
    )
    return steps, np.append(x, 0 * x)


def _said(program: Program, solution: Solution) -> str:
    if solution.status is not Status.OPTIMAL or solution.primal is None:
        return str(solution.status)
    objective = program.objective(dense(solution.primal).reshape(-1))
    return f"optimal at {-objective if program.maximize else objective}"
