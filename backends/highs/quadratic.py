"""Convex QPs on HiGHS's active-set method, whose answers are inexact and sometimes wrong."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from hitchcock.backends.algorithms.interior_point.sparse.active_set import optimum_near
from hitchcock.backends.check import find_fault, find_infeasibility, is_exact
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.highs.linear import LinearSolver, first_scaling, unproved
from hitchcock.backends.highs.session import Session
from hitchcock.backends.refinement import Refinement

QpMethod = Callable[[Program, Run], Solution]


def solve_quadratic(program: Program, run: Run, method: QpMethod) -> Solution:
    """Return the method's answer, refined and proved, or else a limit or a stall."""

    def solve(problem: Program, start: Solution | None = None) -> Solution:
        return LinearSolver(run).solve(problem, {}) if problem.is_linear else method(problem, run)

    solution = Refinement(solve, solve, solve)(program)
    if solution.status is Status.OPTIMAL and (fault := find_fault(program, solution, run.settings)):
        return replace(unproved(solution, fault), status=Status.STALLED)
    return solution


def by_highs(program: Program, run: Run) -> Solution:
    """Return HiGHS's answer, made exact on its own active set, or else a certificate or a stall."""
    settings, claim = run.settings, _claim(program, run)
    if claim.status.is_limit:
        is_feasible = not find_infeasibility(program, claim, settings)
        return replace(claim, primal=claim.primal if is_feasible else None, dual=None)
    fault = find_fault(program, claim, settings) if claim.status.is_conclusive else claim.message
    if fault is None and (claim.status is not Status.OPTIMAL or is_exact(program, claim, settings)):
        return claim
    fault = fault or "it meets its bounds only loosely"
    run.log(f"HiGHS's answer ('{claim.status}') failed the check: {fault}")
    is_near = claim.status is Status.OPTIMAL and claim.primal is not None and claim.dual is not None
    if is_near and (exact := optimum_near(program, claim, run)):
        return exact
    classification = LinearSolver(run).classify(program)
    is_settled = classification.status not in (Status.OPTIMAL, Status.UNPROVED)
    return classification if is_settled else Solution(Status.STALLED)


def _claim(program: Program, run: Run) -> Solution:
    options = run.settings.passed_on
    return Session(run).solve(program, first_scaling(program, options), options)
