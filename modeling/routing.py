"""Solving a Program: find its networks, give each part to its algorithm, and explain the end."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from hitchcock.backends.check import find_fault, find_infeasibility
from hitchcock.backends.numeric import EPSILON
from hitchcock.backends.program import Program
from hitchcock.backends.registry import choose_backend
from hitchcock.backends.rounding import has_crossed_bounds, uncrossed
from hitchcock.backends.run import Run, Settings
from hitchcock.backends.solution import Solution, Status
from hitchcock.curvature import as_convex
from hitchcock.pipeline import proven, require_fallback, solve_general
from hitchcock.reports.crossing import crossed_bounds
from hitchcock.reports.names import Names
from hitchcock.reports.ranges import require_ranges
from hitchcock.reports.shortages import report_shortages
from hitchcock.translated import (
    in_turn,
    solve_network,
    translated,
    whole_if_nearly,
    with_exact_prices,
    with_ranges,
)
from hitchcock.translators.components import UnsupportedModelError
from hitchcock.translators.integers import with_whole_bounds
from hitchcock.translators.parts import Part, in_solving_order
from hitchcock.translators.reductions.step import BoundMatters
from hitchcock.translators.translation import Translation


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


def _solve_networks(program: Program, names: Names, run: Run, may_guess: bool) -> Solution | None:
    """None if the whole model is for the fallback."""
    with run.stage("recognise"):
        translation = translated(program, run, may_guess)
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
        solution = solve_network(translation, translation.parts[0], run, is_second_try)
        if solution is None:
            return None
        solution = whole_if_nearly(program, translation.undo(solution))
        return with_exact_prices(translation, solution, run) if is_second_try else solution

    if (solution := attempt()) is not None:
        solution = proven(program, solution, run, partial(attempt, is_second_try=True))
    return with_ranges(translation, solution, names, run) if run.settings.sensitivity else solution


def _solve_parts(translation: Translation, names: Names, run: Run) -> Solution | None:
    """None if the parts' answers do not hold on the model as stated."""
    parts = in_solving_order(translation.program, translation.parts)
    if all(p.recognition and choose_backend(p.recognition.problem, "auto") for p in parts):

        def attempt(is_second_try: bool = False) -> Solution | None:
            solve = partial(solve_network, translation, run=run, is_second_try=is_second_try)
            solution = in_turn(translation, parts, lambda part, _: solve(part), run)
            if solution is None or not is_second_try:
                return solution
            return with_exact_prices(translation, solution, run)

        solution = attempt()
        return solution and proven(translation.original, solution, run, partial(attempt, True))

    _require_highs(run, "a part of the model is no network")
    columns, validations = translation.origins()[-1][1], []

    def solve_part(part: Part, offset: float) -> Solution:
        if (solution := solve_network(translation, part, run)) is None:
            own = names.of_columns(columns[part.columns])
            return _solve_without_structure(replace(part.program, offset=offset), own, run)
        # A MIP has no duals, so the networks beside it are proved alone.
        second_try = partial(solve_network, translation, part, run, True)
        solution = proven(part.program, solution, run, second_try)
        validations.append(solution.validation or "")
        return solution

    solution = in_turn(translation, parts, solve_part, run)
    if solution is None or _fault_in_whole(translation.original, solution, run):
        return None
    return replace(solution, validation=max(validations, default="") or None)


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
