"""`validate=True`: solving with HiGHS too, and comparing the answers.

Only HiGHS's evidence counts. To check our answer again would repeat any fault in the check.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hitchcock.backends.check.proofs import Point
from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.errors import ValidationError
from hitchcock.backends.core.numeric import Floats, inexact_size, movable_size, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, SparseFlow, Status, dense
from hitchcock.backends.core.tolerances import (
    HIGHS_OBJECTIVE_TOLERANCE,
    LAST_DIGITS,
    VALIDATION_COST_NOISE,
    VALIDATION_DUAL_SHARE,
    VALIDATION_MARGIN,
    VALIDATION_TOLERANCE,
)
from hitchcock.backends.highs import Highs


def validate(program: Program, ours: Solution, run: Run) -> str:
    """Return "agrees" or "inconclusive". Raise if HiGHS's answer refutes ours."""
    settings = run.settings
    primal = None if ours.status is Status.INFEASIBLE else ours.primal
    x = None if primal is None else dense(primal).reshape(-1)
    asked, start = program, x
    if not program.is_linear and ours.status is Status.UNBOUNDED:
        asked = replace(program, integer=None)  # whole bounds: only an optimum could differ
    elif not program.is_linear:
        asked, start = _linearised(program, x)
    point = np.zeros(asked.columns) if start is None else start
    if not (theirs := _ask(asked, run)).status.is_conclusive:
        return "inconclusive"

    if theirs.status is ours.status is Status.OPTIMAL:
        excess = float((asked.cost * (point - theirs.flow)).sum())
        allowed = _objective_tolerance(program, asked, point, theirs, settings)
        if abs(excess) <= allowed:
            return "agrees"
        if excess < 0:
            is_refuted = _is_out_of_reach(asked, point, ours, run, allowed)
        else:
            is_refuted = (
                excess > allowed + _gap(program, x, ours)
                and _is_whole_step(program, asked, theirs.flow)
                and _meets_rows(asked, theirs, settings)
            )
    elif theirs.status is ours.status:
        return "agrees"
    elif ours.status is Status.INFEASIBLE:
        is_refuted = _meets_rows(asked, theirs, settings)
    elif theirs.status is Status.INFEASIBLE:
        is_refuted = _is_out_of_reach(asked, point, ours, run, math.inf)
    else:
        ray = theirs.ray if ours.status is Status.OPTIMAL else ours.ray
        is_refuted = ray is None or not _gains_only_noise(asked, ray.reshape(-1), theirs, settings)
    if not is_refuted:
        return "inconclusive"
    raise ValidationError(
        f"{ours.algorithm} and HiGHS disagree: {_describe(asked, ours.status, start)} against "
        f"{_describe(asked, theirs.status, theirs.primal)}. Please report this, with the model.",
        ours,
        theirs,
    )


def _ask(program: Program, run: Run) -> Solution:
    """Return HiGHS's checked answer, from a cold start and in the time that is left."""
    limit = None if run.settings.time_limit is None else run.clock.seconds_left
    settings = replace(run.settings, time_limit=limit, iteration_limit=None)
    try:
        theirs = Highs().solve(program, Run(settings, run.log.streams))
    except LimitReached as reached:
        return Solution(reached.status)
    if theirs.status is Status.OPTIMAL:
        theirs.objective = program.objective(theirs.flow)
    elif not theirs.status.is_conclusive:
        run.log(f"Validation: {theirs.message}")
    return theirs


def _gap(program: Program, x: Floats | None, solution: Solution) -> float:
    """A MIP's optimum claims only that no point beats its bound."""
    if program.integer is None or solution.bound is None or x is None:
        return 0.0
    return max(program.objective(x) - solution.bound, 0.0)


def _is_whole_step(program: Program, asked: Program, step: Floats) -> bool:
    """Beyond networks, the LP of `_linearised` may have a better point and the MIP none."""
    if program.integer is None or asked is program:
        return True
    is_fraction = (step != np.rint(step)) & np.resize(program.integer, len(step))
    return program.cross is None and not is_fraction.any()


def _meets_rows(program: Program, theirs: Solution, settings: Settings) -> bool:
    """Whether HiGHS's point is feasible as it stands. A miss of 1e-10 can buy a far lower cost."""
    assert theirs.primal is not None
    point = Point(program, np.clip(dense(theirs.primal), program.lower, program.upper), 0.0, 0.0)
    forgiven = Allowance.of(program, settings).absolute + LAST_DIGITS * inexact_size(point.activity)
    noise = LAST_DIGITS * point.size + point.floor
    return bool((point.row_violations() <= np.minimum(noise, forgiven)).all())


def _is_out_of_reach(program: Program, x: Floats, ours: Solution, run: Run, extra: float) -> bool:
    """Whether HiGHS rules out every point that costs at most `extra` more than `x`.

    Our point may miss its rows a little, so HiGHS is asked again with the rows wider by more.
    """
    relative, absolute = Allowance.of(program, run.settings, is_for_highs=True)
    allowed = Point(program, x, run.settings.tolerance, ours.rounding).allowed + absolute
    below, above = (
        2 * np.nan_to_num(allowed) + relative * movable_size(bound, program.has_gains)
        for bound in program.row_bounds
    )
    wider = program.with_row_bounds(program.row_lower - below, program.row_upper + above)
    if (theirs := _ask(wider, run)).status is not Status.OPTIMAL:
        return theirs.status is Status.INFEASIBLE
    extra += _gap(wider, theirs.flow, theirs)
    extra += _least_visible_cost(program, run.settings) * np.abs(theirs.flow - x).sum()
    return bool((program.cost * (theirs.flow - x)).sum() > extra)


def _gains_only_noise(program: Program, ray: Floats, theirs: Solution, settings: Settings) -> bool:
    """Whether the ray lowers the cost, but by so little that an optimum may pass the check too."""
    noise = VALIDATION_MARGIN * settings.tolerance * np.abs(program.cost)
    noise += VALIDATION_COST_NOISE * _dual_terms(program, theirs)
    noise += _least_visible_cost(program, settings)
    return 0 < -math.fsum(program.cost * ray) <= float(noise @ np.abs(ray))


def _least_visible_cost(program: Program, settings: Settings) -> float:
    """A reduced cost that a proof may overlook. A MIP's bound rests on HiGHS's own tolerances."""
    least = settings.optimality_tolerance
    least += VALIDATION_COST_NOISE * float(np.abs(program.cost).max(initial=0.0))
    return least if program.integer is None else least + HIGHS_OBJECTIVE_TOLERANCE


def _dual_terms(program: Program, theirs: Solution) -> Floats:
    """The size of the prices in each column's reduced cost."""
    if theirs.dual is None:
        return np.zeros(program.columns)
    terms = np.abs(program.coefficient * theirs.dual[program.row])
    return totals(program.column, terms, program.columns)


def _objective_tolerance(
    program: Program, asked: Program, start: Floats, theirs: Solution, settings: Settings
) -> float:
    """A share of both objectives' terms, counting those that cancel in a slope."""
    amount, price = np.abs(start) + np.abs(theirs.flow), np.abs(asked.cost)
    if program.curve is not None:
        terms = np.abs(program.cost) + np.abs(program.curve.slope(amount[: program.columns]))
        price = price + np.resize(terms, asked.columns)
    # Either point may violate a row by the check's tolerance, at the price of its dual.
    price = price + VALIDATION_DUAL_SHARE * _dual_terms(asked, theirs)
    share = max(VALIDATION_TOLERANCE, VALIDATION_MARGIN * settings.tolerance)
    return float((share * price + settings.optimality_tolerance) @ amount)


def _linearised(program: Program, x: Floats | None) -> tuple[Program, Floats | None]:
    """Return an LP, and a point that is optimal for it exactly when `x` is for the Program.

    For a convex cost the LP has the tangent at x. For integer flows on a network, it has a unit
    step up and a unit step down on each arc, at the cost of that step.
    """
    slope = np.zeros(program.columns) if x is None else program.gradient(x)
    tangent = replace(program.linear_part(), cost=slope, integer=None)
    if x is None:
        return replace(tangent, integer=program.integer), x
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
