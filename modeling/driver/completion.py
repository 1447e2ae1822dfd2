"""What explains or confirms an answer that has passed the gate: ranges, validation, a diagnosis."""

from __future__ import annotations

from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.diagnosis.names import Names
from hitchcock.driver.attempts import Answer
from hitchcock.driver.parts import claims_by_part
from hitchcock.driver.planner.plan import Plan
from hitchcock.driver.ranges import with_ranges
from hitchcock.driver.refusals import offer_to_another_solver
from hitchcock.translators.translation import Translation


def completed(
    solution: Solution,
    translation: Translation,
    plan: Plan,
    answers: list[Answer],
    names: Names,
    run: Run,
) -> Solution:
    """`translation` is the first plan's, since that of a rescue has no network."""
    if answers[-1].solution.status is Status.STALLED:
        offer_to_another_solver(translation.original, run)
    if run.settings.sensitivity and solution.status is Status.OPTIMAL:
        solution = with_ranges(solution, translation, answers[0], names, run)
    if run.settings.validate and solution.status.is_conclusive:
        solution.validation = _validation(plan, answers, solution, run)
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        from hitchcock.diagnosis.causes import diagnose

        diagnose(translation.original, solution, names, run)
    return solution


def _validation(plan: Plan, answers: list[Answer], solution: Solution, run: Run) -> str | None:
    """HiGHS's second opinion, on all that it has not solved itself."""
    from hitchcock.backends.highs.validation import validate

    claims: list[tuple[Model, Solution]] = [(plan.translation.original, solution)]
    if len(answers) > 1 and not plan.is_on_networks:
        claims = list(claims_by_part(plan, answers))
    with run.clock.stage("validate"):
        opinions = [
            validate(model.program(), replace(found, algorithm=run.route.algorithm), run)
            for (model, found), answer in zip(claims, answers)
            if not answer.is_by_highs
        ]
    return max(opinions, default=None)
