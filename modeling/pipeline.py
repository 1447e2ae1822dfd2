"""The route of a solve: choose an algorithm, run it, prove the answer, or turn to HiGHS."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.check import find_fault
from hitchcock.backends.errors import RescueWarning, UnsupportedError
from hitchcock.backends.network import Problem
from hitchcock.backends.program import Program
from hitchcock.backends.refinement import Refinement
from hitchcock.backends.registry import Backend, as_taken_by, choose_backend, is_built_in
from hitchcock.backends.rounding import StatedModel, solve_despite_rounding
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
    if solution.status is Status.UNPROVED:
        solution.message += _WAYS_OUT
    return solution


_MESSAGES = {
    Status.INFEASIBLE: "The constraints cannot all hold.",
    Status.UNBOUNDED: "The objective can be improved without limit.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.ITERATION_LIMIT: "The iteration limit was reached.",
    Status.INTERRUPTED: "The solve was interrupted.",
}
_WAYS_OUT = (
    " Solving again did not mend it. State the model in units that bring its numbers nearer to "
    "one, raise tolerance=, or name another solver in fallback=."
)


def solve_specialised(
    problem: Problem, stated: StatedModel, run: Run, is_second_try: bool = False
) -> Solution | None:
    """A backend's answer, not yet checked, or None if no backend is to take the problem.

    A second try refines the answer whatever its numbers look like. Only our own backends get one.
    """
    algorithm = run.settings.algorithm
    backend = None if algorithm == "highs" else choose_backend(problem, algorithm)
    if backend is None or (is_second_try and not is_built_in(backend)):
        return None

    def solve(variant: Problem) -> Solution:
        return _as_arrays(backend.solve(as_taken_by(backend, variant), run))

    def correct(correction: Problem, start: Solution | None) -> Solution:
        return _solve_correction(backend, correction, start, run)

    run.take_route(backend.name)
    with run.stage("solve"):
        run.checkpoint()
        refined = Refinement(solve, correct, correct, is_second_try)
        solution = solve_despite_rounding(refined, problem, stated)
    run.optimum = solution if solution.status is Status.OPTIMAL else None
    return solution


def _solve_correction(
    backend: Backend, correction: Problem, start: Solution | None, run: Run
) -> Solution:
    """By the same backend if it can, and otherwise by the one that `auto` takes."""
    if backend.refusal(as_taken_by(backend, correction)):
        if (other := choose_backend(correction, "auto")) is None:
            return Solution(Status.UNPROVED)
        backend, run = other, run.aside()
    earlier, run.warm_start = run.warm_start, start
    try:
        return _as_arrays(backend.solve(as_taken_by(backend, correction), run))
    finally:
        run.warm_start = earlier


def _as_arrays(solution: Solution) -> Solution:
    """A backend from outside may answer with lists, or with arrays of any type."""
    solution.rounding = 0.0  # it would loosen the check
    for part in ("primal", "dual", "ray"):
        if isinstance(values := getattr(solution, part), (list, np.ndarray)):
            setattr(solution, part, np.ascontiguousarray(values, np.float64))
    return solution


def proven(
    subject: Problem | Program,
    solution: Solution,
    run: Run,
    second_try: Callable[[], Solution | None] = lambda: None,
) -> Solution:
    """The solution once its proof holds, and HiGHS agrees if asked; otherwise HiGHS's own."""
    if not solution.status.is_verdict:
        return solution
    with run.stage("check"):
        fault = find_fault(subject, solution, run.settings)
    if fault:
        run.log(f"The answer failed the check: {fault}")
        if (refined := second_try()) is not None:
            return proven(subject, refined, run)
        run.optimum = None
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
