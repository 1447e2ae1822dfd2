"""Following a plan for one part of a model: attempt after attempt, until one does not stall."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.features import forget_features
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.warm_start import WarmStart
from hitchcock.backends.highs import Highs
from hitchcock.backends.refinement import Refinement
from hitchcock.backends.refinement.corrections import is_usable
from hitchcock.backends.refinement.overflow import require_squares_in_range, solve_within_range
from hitchcock.backends.refinement.rounding import StatedModel, solve_despite_rounding
from hitchcock.driver.incumbent import Incumbent
from hitchcock.driver.planner.plan import Attempt, Contradiction, Form, after_stall, attempts_for
from hitchcock.driver.planner.rules import INTERIOR, SIMPLEX
from hitchcock.translators.recognition.networks import GivenNetwork
from hitchcock.translators.recognition.parts import Part


class Answer(NamedTuple):
    """An attempt, and its claim about its own problem. Nothing has checked that claim."""

    attempt: Attempt
    solution: Solution

    @property
    def is_by_highs(self) -> bool:
        return isinstance(self.attempt.backend, Highs)


def first_answer(attempts: list[Attempt], run: Run, call: Callable[..., Solution]) -> Answer:
    """Only the last may stall. `call` gets the attempts that are left, and the first one's run."""
    stalled = None
    while True:
        attempt, name = attempts[0], attempts[0].backend.name
        run.also_report(name)
        start = run.warm_start.for_backend(name)._replace(stalled=stalled)
        iterations, found = run.route.iterations, call(attempts, run.within(attempt.budget, start))
        if stalled and attempt.backend is SIMPLEX and run.route.iterations == iterations:
            run.withdraw(name)  # the point that it was given needed no pivot
        if found.status is not Status.STALLED or not (attempts := after_stall(attempts)):
            return Answer(attempt, found)
        if attempt.budget.is_spent:
            run.log(f"Changing from {name}, which is likely to take longer")
            run.withdraw(name)
        elif found.message:
            run.log(found.message)
        is_start = attempts[0].form is attempt.form and _has_point(attempt.problem, found)
        stalled = found if is_start else None


def _has_point(problem: Model, stalled: Solution) -> bool:
    x, has_shape = stalled.primal, is_usable(problem, replace(stalled, status=Status.OPTIMAL))
    return has_shape and (not isinstance(x, np.ndarray) or bool(np.isfinite(x).all()))


def solve_part(attempts: list[Attempt], stated: StatedModel, run: Run, must_refine: bool) -> Answer:
    """`stated` judges whether a shortage in a network, or after presolve, is only rounding."""
    incumbent = Incumbent(run)

    def call(left: list[Attempt], run: Run) -> Solution:
        problem, is_stated = left[0].problem, left[0].form is Form.STATED
        judge = StatedModel(problem, run.settings) if is_stated else stated
        if is_stated and isinstance(problem, Program):
            return incumbent.through(lambda run: _call(left, judge, run, must_refine), problem, run)
        return _call(left, judge, run, must_refine)

    run.route.algorithm = "none"
    try:
        with run.clock.stage("solve"):
            return first_answer(attempts, run, call)
    finally:
        forget_features(attempts[0].problem)


def _call(attempts: list[Attempt], stated: StatedModel, run: Run, must_refine: bool) -> Solution:
    """The first attempt's backend, with refinement and the allowance for rounded data around it."""
    backend, problem, state = attempts[0].backend, attempts[0].problem, None

    def solve(variant: Model) -> Solution:
        nonlocal state
        solution = _as_arrays(backend.solve(variant, run))
        state = solution.state
        return solution

    if isinstance(backend, Contradiction):
        return backend.proof
    own_options = {option.name for option in getattr(backend, "own_options", ())}
    for name in run.settings.for_backends.keys() - own_options:
        run.log(f"The option {name} is not used by {backend.name}")
    run.checkpoint()
    if isinstance(backend, Highs):  # it does both itself, from its basis
        require_squares_in_range(problem)
        return solve_within_range(lambda variant: backend.solve(variant, run), problem)
    correct = partial(_solve_correction, attempts, run)
    refined = Refinement(solve, correct, correct, must_refine)
    solution = solve_despite_rounding(partial(solve_within_range, refined), problem, stated)
    solution.state = state
    return solution


def _solve_correction(
    attempts: list[Attempt], run: Run, correction: Model, start: Solution | None
) -> Solution:
    """By the same attempts if it is their kind of problem, and otherwise by those of `auto`."""
    first, run = attempts[0], run.starting_from(WarmStart(start)).reporting_to(None)
    types = getattr(first.backend, "problem_types", (Network,))
    taken = correction if isinstance(correction, types) else correction.flat()
    is_alike = isinstance(taken, types) and taken.is_linear == first.problem.is_linear
    if is_alike and not first.backend.refusal(taken):
        is_followed = first.is_built_in and first.form is not Form.STATED
        same = [each for each in attempts if each.form is first.form] if is_followed else [first]
        left = [each._replace(problem=taken) for each in same]
    else:
        run = run.for_subproblem(algorithm="auto", fallback=None).starting_from(run.warm_start)
        network = None if isinstance(correction, Program) else GivenNetwork(correction, "")
        left = attempts_for(Part(correction, network), correction, run, run.warm_start)
        if not left and not INTERIOR.refusal(correction):
            left = [Attempt(INTERIOR, correction, Form.PRESOLVED, "no rule applies")]
    return first_answer(left, run, _call_plainly).solution if left else Solution(Status.UNPROVED)


def _call_plainly(attempts: list[Attempt], run: Run) -> Solution:
    return _as_arrays(attempts[0].backend.solve(attempts[0].problem, run))


def _as_arrays(solution: Any) -> Solution:
    """A backend from outside may answer with lists, or with arrays of any type."""
    if not isinstance(solution, Solution):
        raise TypeError(f"A backend's solve must return a Solution, not {solution!r}.")
    solution.rounding = 0.0  # it would loosen the check
    solution.bound = None if solution.bound is None else float(solution.bound)
    for part in ("primal", "dual", "ray"):
        if (
            isinstance(values := getattr(solution, part), (list, np.ndarray))
            or type(values) is tuple
        ):
            setattr(solution, part, np.ascontiguousarray(values, np.float64))
    return solution
