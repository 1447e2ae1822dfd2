"""Solving a Program: an exact optimum, or a certificate that there is none."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.interior_point.sparse.active_set import ActiveSet
from hitchcock.backends.algorithms.interior_point.sparse.form import Form
from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt, factor_of
from hitchcock.backends.algorithms.interior_point.sparse.predictor_corrector import (
    PredictorCorrector,
)
from hitchcock.backends.check import find_fault
from hitchcock.backends.core.numeric import Floats, spread
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.forms.certificate_lps import (
    clean_ray,
    clean_weights,
    elastic_lp,
    ray_lp,
    without_objective,
)
from hitchcock.backends.native.arrays_kernel import largest_size

LARGER_START = 1000.0  # After a stall, a second try starts this many times as far from its bounds.
FAR_OUT = 100.0  # An optimum beyond so many typical amounts may have drifted along a ray.
NO_CONVERGENCE = "The interior point steps did not converge."


class Optimum(NamedTuple):
    """An answer that has passed the check. A linear one lies inside the optimal face."""

    solution: Solution
    is_vertex: bool


def solve_program(kkt: Kkt, run: Run, tries_once: bool = False) -> Solution:
    """A linear optimum is a vertex. If the method fails, the status is "stalled"."""
    program = kkt.form.program
    found = find_optimum(kkt, run)
    if found is not None and _is_far_out(kkt.form, found.solution):
        return _find_ray(program, run.for_subproblem()) or found.solution
    if found is None and not tries_once:
        if (certificate := find_certificate(program, run.for_subproblem())) is not None:
            return certificate
        found = find_optimum(kkt, run, LARGER_START)
    if found is None:
        return Solution(Status.STALLED, message=NO_CONVERGENCE)
    if found.is_vertex or not program.is_linear:
        return found.solution
    return _at_vertex(program, found.solution, run.for_subproblem())


def find_optimum(kkt: Kkt, run: Run, start_size: float = 1.0) -> Optimum | None:
    """None if the steps stall. Those that diverge may overflow, which they detect."""
    form = kkt.form
    if not len(form.cost):
        only = form.undo(np.zeros(0), np.zeros(len(form.total)))
        return None if find_fault(form.program, only, run.settings) else Optimum(only, True)
    with np.errstate(all="ignore"), suppress(FloatingPointError):
        for estimate in PredictorCorrector(kkt, run, start_size).estimates():
            active = ActiveSet(kkt, estimate, run)
            if (solution := active.optimum()) is not None:
                return Optimum(solution, form.is_linear and active.is_vertex())
    return None


def _solve_auxiliary(program: Program, run: Run) -> Solution | None:
    """An LP of our own, which has an optimum."""
    if not (factor := factor_of(program)).fits(np.inf, run.checkpoint):
        return None
    kkt = Kkt(factor, run)
    found = find_optimum(kkt, run) or find_optimum(kkt, run, LARGER_START)
    return None if found is None else found.solution


def find_certificate(program: Program, run: Run) -> Solution | None:
    """Of infeasibility, from the least violation of the rows; or else of unboundedness."""
    elastic = elastic_lp(program)
    if (least := _solve_auxiliary(elastic, run)) is not None:
        candidates: Iterable[Floats | None] = [least.dual]
    else:
        # A shortage that is tiny beside the amounts stalls the steps. Their duals then lie along
        # the dependent rows, but may have the wrong sign.
        candidates = (sign * each for each in _estimated_duals(elastic, run) for sign in (1, -1))
    for duals in candidates:
        if (weights := clean_weights(program, duals)) is not None:
            return Solution(Status.INFEASIBLE, dual=weights)
    return _find_ray(program, run)


def _estimated_duals(program: Program, run: Run) -> list[Floats]:
    found = []
    if (factor := factor_of(program)).fits(np.inf, run.checkpoint):
        with np.errstate(all="ignore"), suppress(FloatingPointError):
            for estimate in PredictorCorrector(Kkt(factor, run), run, 1.0).estimates():
                found.append(factor.form.row_duals(estimate.y))
    return found


def _within_box(program: Program) -> Program:
    """With far bounds where there are none, so that the steps cannot drift along a ray."""
    form = Form(program)
    required = np.abs(np.append(form.total, np.clip(0.0, form.lower, form.upper))).sum()
    far = spread(FAR_OUT * (1 + required) * form.column_scale[: form.structurals], form.is_column)
    centre = np.clip(0.0, program.lower, program.upper)
    lower = np.where(program.lower == -np.inf, centre - far, program.lower)
    return replace(
        program, lower=lower, upper=np.where(program.upper == np.inf, centre + far, program.upper)
    )


def _is_far_out(form: Form, optimum: Solution) -> bool:
    """Along a ray whose cost is slight, the steps drift until rounding hides that cost."""
    x = optimum.flow[form.is_column] / form.column_scale[: form.structurals]
    return form.program.cross is not None and largest_size(x) > FAR_OUT


def _find_ray(program: Program, run: Run) -> Solution | None:
    if (cone := ray_lp(program)) is None or (best := _solve_auxiliary(cone, run)) is None:
        return None
    if (ray := clean_ray(program, best.flow)) is None:
        return None
    rows_alone = without_objective(program)
    point = _solve_auxiliary(_within_box(rows_alone), run) or _solve_auxiliary(rows_alone, run)
    return None if point is None else Solution(Status.UNBOUNDED, point.primal, ray=ray)


def optimal_face(program: Program, optimum: Solution) -> Program:
    """The columns that are on a bound, and the rows that have a dual, are held there."""
    x, duals = optimum.flow, optimum.duals
    is_held = (x == program.lower) | (x == program.upper)
    return replace(
        program,
        lower=np.where(is_held, x, program.lower),
        upper=np.where(is_held, x, program.upper),
        row_lower=np.where(duals < 0, program.row_upper, program.row_lower),
        row_upper=np.where(duals > 0, program.row_lower, program.row_upper),
    )


def _at_vertex(program: Program, optimum: Solution, run: Run) -> Solution:
    """Random costs have a single optimum on the optimal face, which is a vertex.

    Each pushes a column or a row toward a finite bound, so that there is an optimum.
    """
    face, random = optimal_face(program, optimum), np.random.default_rng(0)
    of_columns, of_rows = (
        random.uniform(1, 2, len(lower))
        * np.where(lower > -np.inf, 1.0, -1.0 * (upper < np.inf))
        * (lower < upper)
        for lower, upper in ((face.lower, face.upper), face.row_bounds)
    )
    face = face.with_costs(face.reduced_costs(of_columns, -of_rows))
    if (found := _solve_auxiliary(face, run)) is not None:
        vertex = replace(optimum, primal=found.primal)
        if not find_fault(program, vertex, run.settings):
            return vertex
    run.log("No vertex was found, so the answer lies inside the optimal face")
    return optimum
