"""Calling a backend, with the allowance for rounded data and iterative refinement around it."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from hitchcock.backends.algorithms.rivals import rival_of
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.registry import Choice, Entry
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.warm_start import WarmStart
from hitchcock.backends.refinement import Refinement
from hitchcock.backends.refinement.rounding import StatedModel, solve_despite_rounding
from hitchcock.driver.backends import REGISTRY
from hitchcock.driver.choosing import choose_general


def call_highs(choice: Choice, run: Run) -> Solution:
    """HiGHS's backend allows for rounding, refines and checks by itself."""
    run.report_algorithm(choice.entry.backend.name)
    with run.clock.stage("solve"):
        run.checkpoint()
        return choice.entry.backend.solve(choice.problem, run)


def call_backend(
    choice: Choice, stated: StatedModel, run: Run, must_refine: bool = False
) -> Solution:
    """The backend's answer to `choice.problem`, not yet checked.

    With `must_refine`, the answer is refined even if its numbers look harmless.
    """
    entry, state = choice.entry, None

    def solve(problem: Model) -> Solution:
        nonlocal state
        solution = _as_arrays(_solve_or_change(entry, problem, run))
        state = solution.state
        return solution

    run.report_algorithm(entry.backend.name)
    for name in run.settings.for_backends.keys() - {option.name for option in entry.options}:
        run.log(f"The option {name} is not used by {entry.backend.name}")
    with run.clock.stage("solve"):
        run.checkpoint()
        correct = partial(_solve_correction, entry, run)
        refined = Refinement(solve, correct, correct, must_refine)
        solution = solve_despite_rounding(refined, choice.problem, stated)
    solution.state = state
    return solution


class _RivalIsQuicker(Exception):
    """Unwinds the first algorithm."""


def _solve_or_change(entry: Entry, problem: Model, run: Run) -> Solution:
    """Under `auto`, a rival takes over if it is likely to be quicker."""
    is_free = entry.is_built_in and run.settings.algorithm == "auto" and not problem.is_remote
    if not is_free or isinstance(problem, Program):
        return entry.backend.solve(problem, run)
    if (rival := rival_of(entry.backend.name, problem, run)) is None:
        return entry.backend.solve(problem, run)

    def compare(work_left: float) -> None:
        if rival.is_quicker(work_left):
            raise _RivalIsQuicker

    with suppress(_RivalIsQuicker):
        return entry.backend.solve(problem, run.watched_by(compare))
    run.log(f"Changing from {run.route.algorithm}, which is likely to take longer")
    run.report_algorithm(rival.name)
    return rival.solve()


def _solve_correction(
    entry: Entry, run: Run, correction: Model, start: Solution | None
) -> Solution:
    """By the same backend if it can, and otherwise by the one that `auto` takes."""
    taken = entry.as_taken(correction)
    if taken is None or entry.backend.refusal(taken):
        network = None if isinstance(correction, Program) else correction
        other = REGISTRY.choose("auto", network, correction)
        if other is None and network is None and correction.integer is None:
            other = choose_general(correction)
        if other is None:
            return Solution(Status.UNPROVED)
        entry, taken, run = other.entry, other.problem, run.for_subproblem()
    return _as_arrays(entry.backend.solve(taken, run.starting_from(WarmStart(start))))


def _as_arrays(solution: Any) -> Solution:
    """A backend from outside may answer with lists, or with arrays of any type."""
    if not isinstance(solution, Solution):
        raise TypeError(f"A backend's solve must return a Solution, not {solution!r}.")
    solution.rounding = 0.0  # it would loosen the check
    for part in ("primal", "dual", "ray"):
        if isinstance(values := getattr(solution, part), (list, np.ndarray)):
            setattr(solution, part, np.ascontiguousarray(values, np.float64))
    return solution
