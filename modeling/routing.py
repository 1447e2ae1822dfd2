"""Solving a Program: find its networks, give each part to its algorithm, and explain the end."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hitchcock.backends.allowance import MIP_TOLERANCE
from hitchcock.backends.check import find_fault, find_infeasibility
from hitchcock.backends.numeric import EPSILON
from hitchcock.backends.program import Program
from hitchcock.backends.refinement import Refinement
from hitchcock.backends.registry import choose_backend
from hitchcock.backends.rounding import StatedModel, has_crossed_bounds, uncrossed
from hitchcock.backends.run import Run, Settings
from hitchcock.backends.solution import Solution, Status
from hitchcock.curvature import as_convex
from hitchcock.pipeline import proven, require_fallback, solve_general, solve_specialised
from hitchcock.reports.crossing import crossed_bounds
from hitchcock.reports.names import Names
from hitchcock.reports.ranges import named_ranges, require_ranges
from hitchcock.reports.shortages import report_shortages
from hitchcock.translators.components import UnsupportedModelError
from hitchcock.translators.integers import with_whole_bounds
from hitchcock.translators.parts import Part, in_solving_order, joined, proof_on_whole
from hitchcock.translators.reductions.step import BoundMatters
from hitchcock.translators.translation import Translation, translate


class ForAnotherSolver(Exception):
    """The model has no structure, and `fallback` names a Pyomo solver to give it to."""


def solve_program(program: Program, names: Names, run: Run) -> Solution:
    """The answer for the minimisation, with names in `conflict`."""
    run.log(
        f"Model: {program.columns:,} variables, {program.rows:,} constraints, "
        f"{len(program.row):,} coefficients"
    )
    if run.settings.is_relaxed:
        program = replace(program, integer=None)
    program = as_convex(program, names, run.checkpoint)
    with run.stage("recognise"):
        tightened = prepared(program, run.settings)
    if crossing := crossed_bounds(program, tightened, names, run):
        run.take_route("presolve")
        return crossing
    try:
        solution = _solve_networks(tightened, names, run, may_guess=True)
    except BoundMatters:
        run.log("A helper variable's bound binds after all")
        solution = _solve_networks(tightened, names, run, may_guess=False)
    solution = solution or _solve_without_structure(tightened, names, run)
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        from hitchcock.reports.diagnosis import diagnose

        diagnose(tightened, solution, names, run)
        name = names.row if solution.status is Status.INFEASIBLE else names.column
        solution.conflict = list(map(name, solution.conflict))
    if has_crossed_bounds(program):
        solution.rounding, tightened = max(solution.rounding, EPSILON), program
    report_shortages(tightened, solution, names, run.algorithm)
    return solution


def prepared(program: Program, settings: Settings | None = None) -> Program:
    return with_whole_bounds(uncrossed(program, settings or Settings()))


def _translated(program: Program, run: Run, may_guess: bool) -> Translation:
    """Presolve forgives a contradiction only once the model as stated is known to allow it."""
    may_split = run.settings.algorithm == "auto"
    attempt = partial(translate, program, run.checkpoint, may_guess=may_guess, may_split=may_split)
    translation, stated = attempt(), StatedModel(program, run.settings)
    if (proof := translation.contradiction()) and stated.allows(np.asarray(proof.dual)):
        return attempt(allowance=stated.allowance)
    return translation


def _solve_networks(program: Program, names: Names, run: Run, may_guess: bool) -> Solution | None:
    """None if the whole model is for the fallback."""
    with run.stage("recognise"):
        translation = _translated(program, run, may_guess)
    for found in translation.networks:
        size = f"{found.problem.nodes:,} nodes and {found.problem.size:,} arcs"
        run.log(f"Structure: {found.structure}, {size}")
    run.structure = translation.networks[0].structure if translation.networks else "none"
    algorithm = run.settings.algorithm
    may_presolve = algorithm == "auto" or (algorithm != "highs" and translation.networks)
    if may_presolve and (proof := translation.contradiction()):
        run.take_route("presolve")
        return proven(program, proof, run)
    if run.settings.sensitivity:
        require_ranges(translation)
    if not translation.networks:
        run.log("Structure: none")
        return None
    if len(translation.parts) > 1:
        return _solve_parts(translation, names, run)

    def attempt(is_second_try: bool = False) -> Solution | None:
        solution = _solve_network(translation, translation.parts[0], run, is_second_try)
        if solution is None:
            return None
        solution = _whole_if_nearly(program, translation.undo(solution))
        return _with_exact_prices(translation, solution, run) if is_second_try else solution

    if (solution := attempt()) is not None:
        solution = proven(program, solution, run, partial(attempt, is_second_try=True))
    return _with_ranges(translation, solution, names, run) if run.settings.sensitivity else solution


def _whole_if_nearly(program: Program, solution: Solution) -> Solution:
    """Undoing a reduction may divide, as in 1.7 / 0.1. The check still judges the rounded point."""
    if program.integer is None or not isinstance(x := solution.primal, np.ndarray):
        return solution
    whole = np.rint(x)
    is_near = program.integer & (np.abs(x - whole) <= MIP_TOLERANCE)
    return replace(solution, primal=np.where(is_near, whole, x))


def _with_exact_prices(translation: Translation, solution: Solution, run: Run) -> Solution:
    """Undoing a reduction may leave a small dual as the difference of two huge ones."""

    def solve(correction: Program, start: Solution | None = None) -> Solution:
        aside = run.aside()
        with suppress(BoundMatters):
            again = _translated(correction, aside, may_guess=True)
            solve_part = partial(_solve_network, again, run=aside)
            if found := _in_turn(again, again.parts, lambda part, _: solve_part(part), aside):
                return found
        return Solution(Status.UNPROVED)

    if not translation.steps:
        return solution
    return Refinement(solve, solve, solve, True).with_exact_prices(translation.original, solution)


def _with_ranges(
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


def _solve_network(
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


def _solve_parts(translation: Translation, names: Names, run: Run) -> Solution | None:
    """None if the parts' answers do not hold on the model as stated."""
    parts = in_solving_order(translation.program, translation.parts)
    if all(p.recognition and choose_backend(p.recognition.problem, "auto") for p in parts):

        def attempt(is_second_try: bool = False) -> Solution | None:
            solve = partial(_solve_network, translation, run=run, is_second_try=is_second_try)
            solution = _in_turn(translation, parts, lambda part, _: solve(part), run)
            if solution is None or not is_second_try:
                return solution
            return _with_exact_prices(translation, solution, run)

        solution = attempt()
        return solution and proven(translation.original, solution, run, partial(attempt, True))

    _require_highs(run, "a part of the model is no network")
    columns, validations = translation.origins()[-1][1], []

    def solve_part(part: Part, offset: float) -> Solution:
        if (solution := _solve_network(translation, part, run)) is None:
            own = names.of_columns(columns[part.columns])
            return _solve_without_structure(replace(part.program, offset=offset), own, run)
        # A MIP has no duals, so the networks beside it are proved alone.
        second_try = partial(_solve_network, translation, part, run, True)
        solution = proven(part.program, solution, run, second_try)
        validations.append(solution.validation or "")
        return solution

    solution = _in_turn(translation, parts, solve_part, run)
    if solution is None or _fault_in_whole(translation.original, solution, run):
        return None
    return replace(solution, validation=max(validations, default="") or None)


def _in_turn(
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
    return _whole_if_nearly(translation.original, translation.undo(joined(parts, solutions)))


def _fault_in_whole(program: Program, solution: Solution, run: Run) -> str | None:
    with run.stage("check"):
        if solution.dual is not None or solution.ray is not None:
            return find_fault(program, solution, run.settings)
        if solution.primal is not None:
            return find_infeasibility(program, solution, run.settings)
    return None


def _require_highs(run: Run, reason: str) -> None:
    require_fallback(run, reason)
    if run.settings.algorithm == "auto" and run.settings.fallback != "highs":
        raise ForAnotherSolver


def _solve_without_structure(program: Program, names: Names, run: Run) -> Solution:
    is_network = run.structure != "none"
    _require_highs(run, "none takes this network" if is_network else "the model is no network")
    if program.integer is not None and not program.is_linear:
        name = names.column(int(program.integer.argmax()))
        cause = f"The objective is quadratic and '{name}' is an integer variable"
        raise UnsupportedModelError(cause, name)
    return solve_general(program, run)
