"""Solving a Program: find its networks, give each part to its algorithm, and explain the end."""

from __future__ import annotations

from dataclasses import replace

from hitchcock.backends.allowance import Allowance
from hitchcock.backends.check.proofs import Point
from hitchcock.backends.program import Program
from hitchcock.backends.registry import choose_backend
from hitchcock.backends.rounding import uncrossed
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status
from hitchcock.curvature import as_convex
from hitchcock.pipeline import proven, require_fallback, solve_general, solve_specialised
from hitchcock.reports.crossing import crossed_bounds
from hitchcock.reports.names import Names
from hitchcock.reports.ranges import named_ranges, require_ranges
from hitchcock.translators.components import UnsupportedModelError
from hitchcock.translators.integers import with_whole_bounds
from hitchcock.translators.parts import Part, joined
from hitchcock.translators.reductions.step import BoundMatters
from hitchcock.translators.translation import Translation, translate

HIGHS_TOLERANCE = 1e-6


class ForAnotherSolver(Exception):
    """The model has no structure, and `fallback` names a Pyomo solver to give it to."""


def solve_program(program: Program, names: Names, run: Run) -> Solution:
    """The answer for the minimisation, with names in `conflict`."""
    run.log(
        f"Model: {program.columns:,} variables, {program.rows:,} constraints, "
        f"{len(program.row):,} coefficients"
    )
    program = as_convex(program, names)
    with run.stage("recognise"):
        tightened = prepared(program)
    if crossing := crossed_bounds(program, tightened, names):
        run.take_route("presolve")
        return crossing
    try:
        solution = _solve_networks(tightened, names, run, may_guess=True)
    except BoundMatters:
        run.log("A helper variable's bound binds after all")
        solution = _solve_networks(tightened, names, run, may_guess=False)
    solution = solution or _solve_without_structure(program, names, run)
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        from hitchcock.reports.diagnosis import diagnose

        diagnose(tightened, solution, names, run)
        name = names.row if solution.status is Status.INFEASIBLE else names.column
        solution.conflict = list(map(name, solution.conflict))
    return solution


def prepared(program: Program) -> Program:
    return with_whole_bounds(uncrossed(program))


def _solve_networks(program: Program, names: Names, run: Run, may_guess: bool) -> Solution | None:
    """None if the whole model is for the fallback."""
    is_auto = run.settings.algorithm == "auto"
    with run.stage("recognise"):
        translation = translate(
            program,
            run.checkpoint,
            may_guess=may_guess,
            may_split=is_auto,
            allowance=Allowance(1e-7),
        )
    for found in translation.networks:
        size = f"{found.problem.nodes:,} nodes and {found.problem.size:,} arcs"
        run.log(f"Structure: {found.structure}, {size}")
    run.structure = translation.networks[0].structure if translation.networks else "none"
    may_presolve = is_auto or (run.settings.algorithm != "highs" and translation.networks)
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
    solution = _solve_network(translation.parts[0], run)
    if solution is None:
        return None
    solution = proven(program, translation.undo(solution), run)
    if run.settings.sensitivity and solution.status is Status.OPTIMAL and run.optimum is not None:
        solution.cost_ranges, solution.supply_ranges = named_ranges(translation, run.optimum, names)
    return solution


def _solve_network(part: Part, run: Run) -> Solution | None:
    found = part.recognition
    if found is None or (solution := solve_specialised(found.problem, run)) is None:
        return None
    if not solution.status.is_verdict:
        solution.primal = solution.dual = None  # no point that may be loaded
    return found.undo(solution)


def _solve_parts(translation: Translation, names: Names, run: Run) -> Solution | None:
    """HiGHS's answers are too loose for the check, so beside them each network is proved alone."""
    is_all_networks = all(
        part.recognition and choose_backend(part.recognition.problem, "auto")
        for part in translation.parts
    )
    if not is_all_networks:
        _require_highs(run, "a part of the model is no network")
    solutions, algorithms, columns = [], [], translation.origins()[-1][1]
    for part in translation.parts:
        if (solution := _solve_network(part, run)) is None:
            own = names.of_columns(columns[part.columns])
            solution = _solve_without_structure(part.program, own, run)
        elif not is_all_networks:
            solution = proven(part.program, solution, run)
        solutions.append(solution)
        algorithms.append(run.algorithm)
        if solution.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            break
    run.algorithm = "+".join(dict.fromkeys(algorithms))
    solution = translation.undo(joined(translation.parts, solutions))
    if is_all_networks:
        return proven(translation.original, solution, run)
    if solution.status is Status.OPTIMAL:
        point = Point(translation.original, solution.flow, HIGHS_TOLERANCE, solution.rounding)
        if point.infeasibility():
            return None
    checks = {each.validation for each in solutions} - {None}
    return replace(solution, validation=max(filter(None, checks), default=None))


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
