"""Solving the independent parts of a model in turn, and undoing their answers."""

from __future__ import annotations

from collections.abc import Iterator

from hitchcock.backends.check import malformed, shortfall
from hitchcock.backends.check.proofs import ray_fault
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.warm_start import COLD_START, WarmStart
from hitchcock.backends.forms.certificate_lps import clean_ray, clean_weights
from hitchcock.driver.attempts import Answer, solve_part
from hitchcock.driver.history import WarmStarts
from hitchcock.driver.planner.plan import Attempt, Form, Plan
from hitchcock.driver.translating import stated_model, with_whole_numbers
from hitchcock.translators.recognition.parts import Part, joined


def attempt(plan: Plan, run: Run, warm_starts: WarmStarts) -> list[Answer]:
    """Solve part after part, until one settles the whole. `warm_starts` is read, and updated."""
    answers, algorithms = list[Answer](), list[str]()
    for at, part in enumerate(plan.translation.in_solving_order):
        attempts, earlier = plan.attempts[at], warm_starts.get(at, COLD_START)
        if len(plan.attempts) > 1:
            attempts = _with_offset(attempts, _bound(plan, answers))
        elif attempts[0].form is Form.PRESOLVED:  # the duals of one part would bound only that
            run.route.presolved = part.program
        stated, own = stated_model(plan.translation, part, run.settings), run.starting_from(earlier)
        if at + 1 < len(plan.attempts) and part.program.integer is not None:
            # Later parts may shrink the total, and with it the gap that is allowed.
            own = own.with_settings(passed_on={**run.settings.passed_on, "mip_rel_gap": 0.0})
        if part.is_loose:  # a choice between bounds says nothing of how the model is solved
            own = own.for_subproblem(is_quiet=True)
        try:
            answers.append(solve_part(attempts, stated, own, plan.must_refine))
        finally:
            if not part.is_loose:
                algorithms += run.route.algorithm.split("+")
                run.route.algorithm = "+".join(dict.fromkeys(algorithms))
        warm_starts[at] = _left_for_next_solve(answers[-1], earlier)
        if answers[-1].solution.status not in (Status.OPTIMAL, Status.UNBOUNDED):
            break
    return answers


def _with_offset(attempts: list[Attempt], offset: float) -> list[Attempt]:
    """A MIP is told the cost so far, so that its gap and bound are the whole model's."""
    return [
        each._replace(problem=replace(each.problem, offset=offset))
        if each.form is Form.STATED
        else each
        for each in attempts
    ]


def _left_for_next_solve(answer: Answer, earlier: WarmStart) -> WarmStart:
    """HiGHS keeps its basis in its state, and needs no optimum."""
    name, found = answer.attempt.backend.name, answer.solution
    optimum = found if found.status is Status.OPTIMAL else earlier.optimum
    return WarmStart(None if name == "highs" else optimum, found.state, name)


def undo(plan: Plan, answers: list[Answer]) -> Solution:
    """The answer to the model as stated, from those of the parts."""
    translation, parts = plan.translation, plan.translation.in_solving_order
    solutions = [_of_part(part, answer) for part, answer in zip(parts, answers)]
    if len(parts) > 1:
        whole = joined(parts, solutions)
        if whole.status is Status.OPTIMAL and whole.dual is None:
            whole = replace(whole, bound=_bound(plan, answers))
        whole = translation.undo(whole)
    elif answers[0].attempt.form is Form.STATED:
        whole = solutions[0]
    else:
        whole = translation.undo(solutions[0])
    return with_whole_numbers(translation.original, _without_noise(translation.original, whole))


def _without_noise(model: Model, claim: Solution) -> Solution:
    """Undoing can leave entries of 1e-16 in a certificate, for which the gate would charge it."""
    if not isinstance(model, Program):
        return claim
    if claim.status is Status.INFEASIBLE and claim.dual is not None:
        if not shortfall(model, claim.dual).is_positive:
            weights = clean_weights(model, claim.dual)
            return claim if weights is None else replace(claim, dual=weights)
    elif claim.status is Status.UNBOUNDED and claim.ray is not None and ray_fault(model, claim.ray):
        return claim if (ray := clean_ray(model, claim.ray)) is None else replace(claim, ray=ray)
    return claim


def claims_by_part(plan: Plan, answers: list[Answer]) -> Iterator[tuple[Model, Solution]]:
    """Each part as a Program of its own, with its answer."""
    for part, answer in zip(plan.translation.in_solving_order, answers):
        program = answer.attempt.problem if answer.attempt.form is Form.STATED else part.program
        yield program, with_whole_numbers(program, _of_part(part, answer))


def _of_part(part: Part, answer: Answer) -> Solution:
    found, form = answer.solution, answer.attempt.form
    if not answer.attempt.is_built_in and (fault := malformed(answer.attempt.problem, found)):
        return Solution(found.status, message=fault)  # it cannot be undone, so it has no proof
    if form is not Form.NETWORK or part.recognition is None:
        return found
    # A network has no constant term, and always has duals. So its bound proves nothing.
    is_void = found.bound is not None and isinstance(part.program, Program)
    return part.recognition.undo(replace(found, bound=None) if is_void else found)


def _bound(plan: Plan, answers: list[Answer]) -> float:
    """The least cost of the parts that these answers are for, with the model's constant."""
    total = plan.translation.presolved.program().offset
    for program, found in claims_by_part(plan, answers):
        if found.status is Status.OPTIMAL and found.dual is None and found.bound is not None:
            total = found.bound
        elif found.status is Status.OPTIMAL and found.primal is not None:
            total = replace(program.program(), offset=total).objective(found.flow)
    return total
