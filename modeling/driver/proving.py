"""Checking an answer on the model as stated, and what follows if it fails."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace

from hitchcock.backends.check import find_fault, find_infeasibility
from hitchcock.backends.core.errors import RescueWarning
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution


def proved(
    model: Model,
    solution: Solution,
    run: Run,
    solve_again: Callable[[], Solution | None] = lambda: None,
) -> Solution | None:
    """The solution, or else that of `solve_again`, if its certificate holds. Otherwise None, after
    a warning that HiGHS is to solve the model."""
    if not solution.status.is_conclusive:
        return solution
    with run.clock.stage("check"):
        fault = find_fault(model, solution, run.settings)
    if not fault:
        return _validated(model, solution, run) if run.settings.validate else solution
    run.log(f"The answer failed the check: {fault}")
    if (refined := solve_again()) is not None:
        return proved(model, refined, run)
    failure = (
        f"The answer of {run.route.algorithm} ('{solution.status}') failed the check: {fault}."
    )
    if run.settings.fallback is None:
        raise RuntimeError(f"{failure} Leave out fallback=None to let HiGHS solve it.")
    warnings.warn(f"{failure} HiGHS solves it instead.", RescueWarning, stacklevel=2)
    return None


def _validated(model: Model, solution: Solution, run: Run) -> Solution:
    from hitchcock.backends.highs.validation import validate

    with run.clock.stage("validate"):
        ours = replace(solution, algorithm=run.route.algorithm)
        solution.validation = validate(model.program(), ours, run)
    return solution


def holds_on_whole(program: Program, solution: Solution, run: Run) -> bool:
    """For the joined answers of parts that were each proved. A MIP among them leaves no duals."""
    with run.clock.stage("check"):
        if solution.dual is not None or solution.ray is not None:
            return not find_fault(program, solution, run.settings)
        return solution.primal is None or not find_infeasibility(program, solution, run.settings)
