"""Solving the networks of a Translation, with the answer in the original Program's terms."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hitchcock.backends.allowance import MIP_TOLERANCE
from hitchcock.backends.check import find_fault
from hitchcock.backends.program import Program
from hitchcock.backends.refinement import Refinement
from hitchcock.backends.rounding import StatedModel
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status
from hitchcock.pipeline import solve_general, solve_specialised
from hitchcock.reports.names import Names
from hitchcock.reports.ranges import named_ranges
from hitchcock.translators.parts import Part, joined, proof_on_whole
from hitchcock.translators.reductions.step import BoundMatters
from hitchcock.translators.translation import Translation, translate


def translated(program: Program, run: Run, may_guess: bool) -> Translation:
    """Presolve forgives a contradiction only once the model as stated is known to allow it."""
    may_split = run.settings.algorithm == "auto"
    attempt = partial(translate, program, run.checkpoint, may_guess=may_guess, may_split=may_split)
    translation, stated = attempt(), StatedModel(program, run.settings)
    if (proof := translation.contradiction()) and stated.allows(np.asarray(proof.dual)):
        return attempt(allowance=stated.allowance)
    return translation


def solve_network(
    translation: Translation, part: Part, run: Run, is_second_try: bool = False
) -> Solution | None:
    if (found := part.recognition) is None:
        return None
    unit = np.abs(found.divisor if found.node is None else found.divisor[np.argsort(found.node)])
    stated = StatedModel(
        translation.original,
        run.settings,
        lambda proof: translation.undo(proof_on_whole(part, found.undo(proof))),
        unit,
    )
    if (solution := solve_specialised(found.problem, stated, run, is_second_try)) is None:
        return None
    if not solution.status.is_verdict:
        solution.primal = solution.dual = None  # no point that may be loaded
    return found.undo(solution)


def in_turn(
    translation: Translation,
    parts: list[Part],
    solve: Callable[[Part, float], Solution | None],
    run: Run,
) -> Solution | None:
    """Each part is told the cost so far, so that a MIP's gap and bound are the whole model's."""
    solutions, algorithms, offset = [], [], translation.program.offset
    for part in parts:
        if (solution := solve(part, offset)) is None:
            return None
        solutions.append(solution)
        algorithms += run.algorithm.split("+")
        if solution.status is Status.OPTIMAL:
            offset = replace(part.program, offset=offset).objective(solution.flow)
        elif solution.status is not Status.UNBOUNDED:
            break
    run.algorithm = "+".join(dict.fromkeys(algorithms))
    return whole_if_nearly(translation.original, translation.undo(joined(parts, solutions)))


def whole_if_nearly(program: Program, solution: Solution) -> Solution:
    """Undoing a reduction may divide, as in 1.7 / 0.1. The check still judges the rounded point."""
    if program.integer is None or not isinstance(x := solution.primal, np.ndarray):
        return solution
    whole = np.rint(x)
    is_near = program.integer & (np.abs(x - whole) <= MIP_TOLERANCE)
    return replace(solution, primal=np.where(is_near, whole, x))


def with_exact_prices(translation: Translation, solution: Solution, run: Run) -> Solution:
    """Undoing a reduction may leave a small dual as the difference of two huge ones."""

    def solve(correction: Program, start: Solution | None = None) -> Solution:
        aside = run.aside()
        with suppress(BoundMatters):
            again = translated(correction, aside, may_guess=True)
            solve_part = partial(solve_network, again, run=aside)
            if found := in_turn(again, again.parts, lambda part, _: solve_part(part), aside):
                return found
        return Solution(Status.UNPROVED)

    if not translation.steps:
        return solution
    return Refinement(solve, solve, solve, True).with_exact_prices(translation.original, solution)


def with_ranges(
    translation: Translation, solution: Solution | None, names: Names, run: Run
) -> Solution | None:
    """Ranges belong to an optimum of the network, so if HiGHS is to solve, it gets that network."""
    optimum = run.optimum
    if solution is not None and solution.status is not Status.OPTIMAL:
        return solution
    if solution is None or optimum is None:
        found = translation.networks[0]
        optimum = solve_general(replace(found.problem.program(), integer=None), run.aside())
        if optimum.status is not Status.OPTIMAL:
            return solution
        undone = translation.undo(found.undo(optimum))
        if find_fault(translation.original, undone, run.settings):
            return solution
        solution, run.algorithm = undone, "highs"
    solution.cost_ranges, solution.supply_ranges = named_ranges(translation, optimum, names)
    return solution
