"""The next plan after a refusal at the gate: the same with refinement, and then HiGHS."""

from __future__ import annotations

import warnings

from hitchcock.backends.core.errors import RescueWarning
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.run import Run
from hitchcock.driver.attempts import Answer
from hitchcock.driver.gate import gate
from hitchcock.driver.history import WarmStarts
from hitchcock.driver.parts import claims_by_part
from hitchcock.driver.planner.plan import HIGHS, Attempt, Form, Plan, for_whole, with_finishers
from hitchcock.driver.planner.rules import INTERIOR


def after_refusal(
    plan: Plan, answers: list[Answer], failure: str, run: Run, warm_starts: WarmStarts
) -> Plan | None:
    """None if nothing is left to try. `failure` is the sentence for a warning or an error."""
    model, culprits = plan.translation.original, _culprits(plan, answers, run)
    if any(answers[at].is_by_highs for at in culprits) or run.settings.algorithm == HIGHS.name:
        # No specialised answer is at fault, so there is nothing to warn of.
        forms = plan.attempts[0][0].form, answers[0].attempt.form
        had_all = len(plan.attempts) == 1 and Form.STATED in forms
        return None if had_all or HIGHS.refusal(model) else for_whole(*_by_highs(model))
    if not plan.must_refine and all(answers[at].attempt.is_built_in for at in culprits):
        return _with_refinement(plan, answers[0].attempt)
    if run.settings.fallback is None:
        raise RuntimeError(f"{failure} Leave out fallback=None to let HiGHS solve it.")
    if rescue := _rescue(plan, culprits):
        warnings.warn(f"{failure} HiGHS solves it instead.", RescueWarning, stacklevel=3)
        warm_starts.clear()
    return rescue


def _culprits(plan: Plan, answers: list[Answer], run: Run) -> list[int]:
    """The parts whose answers fail alone. If none does, any of them may be the cause."""
    claims = claims_by_part(plan, answers) if len(plan.attempts) > 1 else ()
    failing = [at for at, claim in enumerate(claims) if gate(*claim, run).fault]
    return failing or list(range(len(answers)))


def _with_refinement(plan: Plan, answered: Attempt) -> Plan:
    if len(plan.attempts) == 1 and answered.form is Form.PRESOLVED:
        # Postsolve can cost a dual its last digits, where costs differ widely.
        again = Attempt(INTERIOR, plan.translation.original, Form.STATED, "without presolve")
        plan = for_whole(again, *(each for each in plan.attempts[0] if each.form is Form.STATED))
    return plan._replace(must_refine=True)


def _rescue(plan: Plan, culprits: list[int]) -> Plan | None:
    """HiGHS takes no model with both integer and quadratic parts, but it may take each alone."""
    if not HIGHS.refusal(model := plan.translation.original):
        return for_whole(*_by_highs(model))
    parts, attempts = plan.translation.in_solving_order, list(plan.attempts)
    for at in culprits:
        if HIGHS.refusal(parts[at].program):
            return None
        attempts[at] = _by_highs(parts[at].program)
    return plan._replace(attempts=attempts)


def _by_highs(model: Model) -> list[Attempt]:
    return with_finishers([Attempt(HIGHS, model, Form.STATED, "another answer failed the check")])
