"""The line that every solve follows.

    read -> presolve -> recognise -> plan -> attempt -> undo -> gate -> load
                                       ^-- stalled, or refused at the gate --'

Reading and loading are the caller's. Pyomo models and files enter as a Program, and arrays as a
network, which needs no presolve or recognition.
"""

from __future__ import annotations

from contextlib import suppress

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.refinement import Refinement
from hitchcock.diagnosis.crossing import crossed_bounds
from hitchcock.diagnosis.names import Names
from hitchcock.diagnosis.shortages import report_shortages
from hitchcock.driver.attempts import Answer
from hitchcock.driver.completion import completed
from hitchcock.driver.curvature import as_convex, with_fixed_column_duals
from hitchcock.driver.gate import Verdict, gate
from hitchcock.driver.history import History, WarmStarts
from hitchcock.driver.parts import attempt, claims_by_part, undo
from hitchcock.driver.planner.plan import Form, Plan, make_plan
from hitchcock.driver.recovery import after_refusal
from hitchcock.driver.refusals import require_solvable
from hitchcock.driver.translating import prepared, translated
from hitchcock.translators.presolve.step import WrongGuess
from hitchcock.translators.translation import Translation


def solve(translation: Translation, names: Names, run: Run, warm_starts: WarmStarts) -> Solution:
    """The proved answer to a model that is presolved and recognised."""
    _report_structure(translation, run)
    plan = make_plan(translation, run, warm_starts)
    require_solvable(plan, names, run)
    while True:
        answers = attempt(plan, run, warm_starts)  # after a stall, the next attempt takes over
        claim = _undone(plan, answers, run)
        solution, fault = _at_gate(plan, answers, claim, run)
        if not fault:
            return completed(solution, translation, plan, answers, names, run)
        run.log(f"The answer failed the check: {fault}")
        if not (next_plan := after_refusal(plan, answers, solution.message, run, warm_starts)):
            return solution
        plan = next_plan


def solve_network(
    network: Problem, structure: str, names: Names, run: Run, warm_starts: WarmStarts
) -> Solution:
    """The proved answer. `warm_starts` is read, and updated for the next solve."""
    if run.settings.validate or run.settings.sensitivity:
        network.require_in_memory()
    solution = solve(Translation.of_network(network, structure), names, run, warm_starts)
    report_shortages(network, solution, names, run.route.algorithm)
    return solution


def solve_program(
    stated: Program, names: Names, run: Run, history: History | None = None
) -> Solution:
    """The proved answer for the minimisation. `history` is read, and updated."""
    history = history or History()
    run.log(
        f"Model: {stated.columns:,} variables, {stated.rows:,} constraints, "
        f"{len(stated.row):,} coefficients"
    )
    if run.settings.is_relaxed:
        stated = replace(stated, integer=None)
    convex = as_convex(stated, names, run)
    with run.clock.stage("recognise"):
        program = prepared(convex, run.settings)
        translation = history.translation_of(program, run.settings)
    if crossing := crossed_bounds(convex, program, names, run):
        run.report_algorithm("presolve")
        return crossing
    translation = translation or translated(program, run, may_guess=True)
    try:
        solution = solve(translation, names, run, history.warm_starts_for(translation))
    except WrongGuess:
        run.log("A bound that presolve guessed to be slack binds after all")
        translation = translated(program, run, may_guess=False)
        solution = solve(translation, names, run, history.warm_starts_for(translation))
    history.record(translation, solution, run.settings)
    if convex is not stated:
        solution = with_fixed_column_duals(stated, program, solution, run)
    if convex.has_crossed_bounds:
        solution.rounding, program = max(solution.rounding, EPSILON), convex
    report_shortages(program, solution, names, run.route.algorithm)
    return solution


def final_translation(program: Program, run: Run) -> Translation:
    """The translation that a solve ends with. To test a guess, its network has to be solved."""
    run = run.for_subproblem(is_quiet=True, algorithm="auto")
    translation = translated(program, run, may_guess=True)
    if not translation.has_guess or program.has_crossed_bounds:
        return translation
    try:
        if (plan := make_plan(translation, run, {})).is_on_networks:
            undo(plan, attempt(plan, run, {}))
    except WrongGuess:
        return translated(program, run, may_guess=False)
    return translation


def _report_structure(translation: Translation, run: Run) -> None:
    networks = [part.recognition for part in translation.reported_parts if part.recognition]
    run.route.structure = translation.structure
    for found in networks:
        size = f"{found.problem.nodes:,} nodes and {found.problem.size:,} arcs"
        run.log(f"Structure: {found.structure}, with {size}")
    for part in translation.reported_parts:
        if part.recognition is None and (border := part.program.border) is not None:
            size = f"{len(border.columns):,} linking variables and {len(border.rows):,} side rows"
            run.log(f"Structure: {part.structure}, with {size}")
        elif not networks:
            run.log(f"Structure: {part.structure}")


def _undone(plan: Plan, answers: list[Answer], run: Run) -> Solution:
    """Undoing a reduction may leave a small dual as the difference of two huge ones."""

    def correct(correction: Program, start: Solution | None = None) -> Solution:
        own = run.for_subproblem(fallback=None)
        with suppress(WrongGuess, UnsupportedError):
            again = make_plan(translated(correction, own, may_guess=True), own, {})
            if all(each and each[0].form is not Form.STATED for each in again.attempts):
                return undo(again, attempt(again, own, {}))
        return Solution(Status.UNPROVED)

    claim = undo(plan, answers)
    if not (plan.must_refine and plan.translation.steps):
        return claim
    refinement = Refinement(correct, correct, correct, is_forced=True)
    return refinement.with_exact_prices(plan.translation.original, claim)


def _at_gate(plan: Plan, answers: list[Answer], claim: Solution, run: Run) -> Verdict:
    """Beside a MIP the other parts lose their duals, so they first pass the gate alone."""
    if len(plan.attempts) > 1 and claim.dual is claim.ray is None:
        for program, found in claims_by_part(plan, answers):
            if (verdict := gate(program, found, run)).fault:
                return verdict
    return gate(plan.translation.original, claim, run)
