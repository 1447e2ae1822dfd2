"""The route of a solve: choose an algorithm, run it, prove the answer, or turn to HiGHS."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from hitchcock.backends.check import find_fault
from hitchcock.backends.errors import RescueWarning, UnsupportedError
from hitchcock.backends.network import Problem
from hitchcock.backends.program import Program
from hitchcock.backends.rebasing import solve_rebased
from hitchcock.backends.registry import as_taken_by, choose_backend
from hitchcock.backends.rounding import solve_despite_rounding
from hitchcock.backends.run import LimitReached, Run
from hitchcock.backends.solution import Solution, Status


def until_stopped(work: Callable[[], Solution], run: Run) -> Solution:
    """The result of `work`, or of the limit or Ctrl-C that ends it, with the run's figures."""
    try:
        solution = work()
    except LimitReached as limit:
        solution = Solution(limit.status)
    except KeyboardInterrupt:
        solution = Solution(Status.INTERRUPTED)
    solution.structure, solution.iterations = run.structure, run.iterations
    solution.algorithm = run.algorithm
    solution.message = solution.message or _MESSAGES.get(solution.status, "")
    if solution.rounding > run.settings.tolerance and solution.status is Status.OPTIMAL:
        solution.message = "The data agree only to within rounding, and were read as agreeing."
    return solution


_MESSAGES = {
    Status.INFEASIBLE: "The constraints cannot all hold.",
    Status.UNBOUNDED: "The objective can be improved without limit.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.ITERATION_LIMIT: "The iteration limit was reached.",
    Status.INTERRUPTED: "The solve was interrupted.",
}


def solve_specialised(problem: Problem, run: Run) -> Solution | None:
    """A backend's answer, not yet checked, or None if no backend is to take the problem."""
    algorithm = run.settings.algorithm
    backend = None if algorithm == "highs" else choose_backend(problem, algorithm)
    if backend is None:
        return None

    def solve(variant: Problem) -> Solution:
        return _as_arrays(backend.solve(as_taken_by(backend, variant), run))

    run.take_route(backend.name)
    with run.stage("solve"):
        run.checkpoint()
        solution = solve_despite_rounding(
            partial(solve_rebased, solve, backend.refusal), problem, run.settings.tolerance
        )
    if solution.status is Status.OPTIMAL:
        run.optimum = solution
    return solution


def _as_arrays(solution: Solution) -> Solution:
    """A backend from outside may answer with lists, or with arrays of any type."""
    for part in ("primal", "dual", "ray"):
        if isinstance(values := getattr(solution, part), (list, np.ndarray)):
            setattr(solution, part, np.ascontiguousarray(values, np.float64))
    return solution


def proven(subject: Problem | Program, solution: Solution, run: Run) -> Solution:
    """The solution once its proof holds, and HiGHS agrees if asked; otherwise HiGHS's own."""
    if not solution.status.is_verdict:
        return solution
    with run.stage("check"):
        fault = find_fault(subject, solution, run.settings)
    if fault:
        failure = f"The answer of {run.algorithm} ('{solution.status}') failed the check: {fault}."
        if run.settings.fallback is None:
            raise RuntimeError(f"{failure} Leave out fallback=None to let HiGHS solve it.")
        warnings.warn(f"{failure} HiGHS solves it instead.", RescueWarning, stacklevel=2)
        return solve_general(subject.program(), run)
    if run.settings.validate:
        from hitchcock.backends.validation import validate

        with run.stage("validate"):
            ours = replace(solution, algorithm=run.algorithm)
            solution.validation = validate(subject.program(), ours, run)
    return solution


def require_fallback(run: Run, reason: str) -> None:
    """Raise unless the settings let a general solver take a problem that no backend will."""
    algorithm = run.settings.algorithm
    if algorithm not in ("auto", "highs"):
        raise UnsupportedError(
            f"algorithm={algorithm!r} cannot solve this problem: {reason}. Use algorithm='auto'."
        )
    if algorithm == "auto" and run.settings.fallback is None:
        raise UnsupportedError(
            f"No specialised algorithm fits, since {reason}, and fallback=None forbids any other. "
            "Leave that option out to let HiGHS solve it."
        )


def solve_general(program: Program, run: Run) -> Solution:
    from hitchcock.backends.highs import solve_with_highs

    if program.integer is not None and not program.is_linear:
        raise UnsupportedError("HiGHS cannot solve a problem that is both integer and quadratic.")
    run.take_route("highs")
    with run.stage("solve"):
        run.checkpoint()
        return solve_with_highs(program, run)
