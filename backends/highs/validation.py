"""`validate=True`: solving with HiGHS too, and comparing the answers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.check import find_fault
from hitchcock.backends.core.errors import ValidationError
from hitchcock.backends.core.numeric import Floats, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, SparseFlow, Status, dense
from hitchcock.backends.core.tolerances import VALIDATION_DUAL_SHARE, VALIDATION_TOLERANCE
from hitchcock.backends.highs import Highs


def validate(program: Program, ours: Solution, run: Run) -> str:
    """Return "agrees" or "inconclusive". Raise only if a checked answer refutes ours."""
    x = None if ours.primal is None else dense(ours.primal).reshape(-1)
    asked, start = program, x
    if not program.is_linear and ours.status is Status.UNBOUNDED:
        asked = replace(program, integer=None)  # whole bounds: only an optimum could differ
    elif not program.is_linear:
        asked, start = _linearised(program, x)
    limit = None if run.settings.time_limit is None else run.clock.seconds_left
    settings = replace(run.settings, time_limit=limit, iteration_limit=None)
    try:
        theirs = Highs().solve(asked, Run(settings, run.log.streams))
    except LimitReached:
        return "inconclusive"
    if not theirs.status.is_conclusive:
        run.log(f"Validation: {theirs.message}")
        return "inconclusive"

    is_refuted = False
    if theirs.status is Status.OPTIMAL:
        theirs.objective = asked.objective(theirs.flow)
    if theirs.status is ours.status is Status.OPTIMAL and start is not None:
        excess = (asked.cost * (start - theirs.flow)).sum()
        allowed = max(VALIDATION_TOLERANCE, 10 * settings.tolerance) * _objective_size(
            program, asked, start, theirs
        )
        if abs(excess) <= allowed:
            return "agrees"
        is_refuted = excess > 0 and not theirs.rounding
    elif theirs.status is ours.status:
        return "agrees"
    if not is_refuted and not find_fault(program, ours, run.settings):
        return "inconclusive"  # both hold, to within their tolerances
    raise ValidationError(
        f"{ours.algorithm} and HiGHS disagree: {_describe(asked, ours.status, start)} against "
        f"{_describe(asked, theirs.status, theirs.primal)}. Please report this, with the model.",
        ours,
        theirs,
    )


def _objective_size(program: Program, asked: Program, start: Floats, theirs: Solution) -> float:
    """Return the size of both objectives' terms, counting those that cancel in a slope."""
    amount, price = np.abs(start) + np.abs(theirs.flow), np.abs(asked.cost)
    if program.quadratic is not None:
        terms = np.abs(program.cost) + 2 * program.quadratic * amount[: program.columns]
        price = price + np.resize(terms, asked.columns)
    if theirs.dual is not None:
        # Either point may violate a row by the check's tolerance, at the price of its dual.
        dual_terms = np.abs(asked.coefficient * theirs.dual[asked.row])
        price = price + VALIDATION_DUAL_SHARE * totals(asked.column, dual_terms, asked.columns)
    return float(price @ amount)


def _linearised(program: Program, x: Floats | None) -> tuple[Program, Floats | None]:
    """Return an LP, and a point that is optimal for it exactly when `x` is for the Program.

    For a convex cost the LP has the tangent at x. For integer flows on a network, it has a unit
    step up and a unit step down on each arc, at the cost of that step.
    """
    slope = np.zeros(program.columns) if x is None else program.gradient(x)
    tangent = replace(program, cost=slope, quadratic=None, cross=None, integer=None)
    if x is None:
        return tangent, x
    if program.integer is None or program.quadratic is None:
        # Any box around x will do. Without one, a slope that is only noise could make a ray.
        radius = np.abs(x).max(initial=0.0) or 1.0
        lower, upper = np.maximum(program.lower, x - radius), np.minimum(program.upper, x + radius)
        return replace(tangent, lower=lower, upper=upper), x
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


def _describe(program: Program, status: Status, primal: Floats | SparseFlow | None) -> str:
    if status is not Status.OPTIMAL or primal is None:
        return str(status)
    return f"optimal at {program.users_objective(dense(primal))}"
