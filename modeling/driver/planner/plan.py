"""Making a plan, and what is left of it after a stall."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import Any, NamedTuple

from hitchcock.backends.core.backend import Backend
from hitchcock.backends.core.budget import UNLIMITED, Budget
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.problem import Model, Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.registry import Entry
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.warm_start import COLD_START, WarmStart
from hitchcock.backends.highs import Highs, Multipliers
from hitchcock.driver.backends import REGISTRY
from hitchcock.driver.planner.rules import INTERIOR, RULES, Case, finisher_of
from hitchcock.translators.recognition.parts import Part
from hitchcock.translators.translation import Translation

HIGHS = Highs()
LAST_RULE = f"rule {len(RULES) + 1}, anything else"


class Form(Enum):
    """The form in which a backend gets its part of the model, and so what has to be undone."""

    NETWORK = "the network that was recognised"
    PRESOLVED = "the Program after presolve"
    STATED = "the Program as it was stated; of several parts, each after presolve"


class Attempt(NamedTuple):
    backend: Backend
    problem: Model
    form: Form
    reason: str
    budget: Budget = UNLIMITED
    is_built_in: bool = True

    def __str__(self) -> str:
        budget = f" (budget: {self.budget.text})" if self.budget.text else ""
        return f"{self.backend.name}: {self.reason}{budget}"


class Plan(NamedTuple):
    """The attempts for each part of the translation, in the order of solving."""

    translation: Translation
    attempts: list[list[Attempt]]
    must_refine: bool = False  # even where the numbers look harmless

    @property
    def is_on_networks(self) -> bool:
        return all(each and each[0].form is Form.NETWORK for each in self.attempts)


class Contradiction(NamedTuple):
    """The backend of a model that presolve has proved infeasible."""

    proof: Solution
    name: str = "presolve"

    def refusal(self, _: Any) -> None:
        return None

    def solve(self, _: Any, run: Run) -> Solution:
        return self.proof


def make_plan(translation: Translation, run: Run, warm_starts: dict[int, WarmStart]) -> Plan:
    """A part that no backend takes gets no attempts. A named algorithm's refusal is an error."""
    model, parts = translation.original, translation.in_solving_order
    if (proof := translation.contradiction()) and _uses_presolve(translation, run):
        backend: Any = Contradiction(proof)
        return for_whole(Attempt(backend, model, Form.STATED, "bounds contradict each other"))
    attempts = [
        attempts_for(part, part.program if len(parts) > 1 else model, run, warm_starts.get(at))
        for at, part in enumerate(parts)
    ]
    if run.settings.sensitivity and not proof and parts[0].network and attempts[0]:
        attempts[0][0] = on_network(attempts[0][0], parts[0].network)
    return Plan(translation, attempts)


def on_network(attempt: Attempt, network: Problem) -> Attempt:
    """Ranges belong to an optimum of the network, so a backend for Programs gets that."""
    if attempt.form is Form.NETWORK:
        return attempt
    return attempt._replace(problem=replace(network.program(), integer=None), form=Form.NETWORK)


def attempts_for(
    part: Part, stated: Model, run: Run, start: WarmStart | None = None
) -> list[Attempt]:
    """`part` is what presolve and recognition made of `stated`."""
    if run.settings.algorithm == "auto":
        attempts = [*_from_outside(part, stated), *_by_rule(part, run, start or COLD_START)]
    else:
        attempts = [_named(REGISTRY.entries[run.settings.algorithm], part, stated)]
    attempts = with_finishers(attempts)
    if attempts and isinstance(attempts[-1].backend, Multipliers):
        # Only where HiGHS was named has the interior point method not had its turn.
        offers = _offers(REGISTRY.entries[INTERIOR.name], part, stated, _after(attempts[-1]))
        attempts += with_finishers([next(offers)._replace(backend=INTERIOR)])
    has_highs = any(isinstance(each.backend, Highs) for each in attempts)
    if run.settings.fallback == HIGHS.name and not has_highs and not HIGHS.refusal(stated):
        reason = "if those stall, or fail the check" if attempts else LAST_RULE
        attempts += with_finishers([Attempt(HIGHS, stated, Form.STATED, reason)])
    return attempts


def with_finishers(attempts: list[Attempt]) -> list[Attempt]:
    while attempts and (last := attempts[-1]).is_built_in:
        if (finisher := finisher_of(last.backend, last.problem)) is None:
            break
        attempts.append(Attempt(finisher, last.problem, last.form, _after(last)))
    return attempts


def _by_rule(part: Part, run: Run, start: WarmStart) -> list[Attempt]:
    problem, form = part.network, Form.NETWORK
    if problem is None:
        # A user who names another solver for the models that are no network gets that solver.
        if run.settings.fallback not in (None, HIGHS.name):
            return []
        problem, form = part.program, Form.PRESOLVED
    is_warm = start.optimum_for(problem) is not None
    case = Case(problem, is_warm, run.settings.fallback is not None, run.checkpoint)
    for number, (reason, holds, steps) in enumerate(RULES, 1):
        first: Any = steps[0].backend
        if isinstance(problem, first.problem_types) and holds(case) and not first.refusal(problem):
            attempts: list[Attempt] = []
            for backend, budget in steps:
                why = _after(attempts[-1]) if attempts else f"rule {number}, {reason}"
                attempts.append(Attempt(backend, problem, form, why, budget(case)))
            return attempts
    return []


def _after(attempt: Attempt) -> str:
    ending = "stalls" if attempt.budget is UNLIMITED else "exceeds its budget"
    return f"if {attempt.backend.name} {ending}"


def _from_outside(part: Part, stated: Model) -> Iterator[Attempt]:
    """The backends that were registered for `auto`, the latest first."""
    for entry in REGISTRY.for_auto():
        if stated.is_remote and Table not in entry.problem_types:
            continue
        for offer in _offers(entry, part, stated, "it was registered for auto"):
            is_wanted = not callable(entry.auto) or entry.auto(offer.problem)
            if is_wanted and not entry.backend.refusal(offer.problem):
                yield offer
                break


def _named(entry: Entry, part: Part, stated: Model) -> Attempt:
    if isinstance(entry.backend, Highs):  # the driver refuses for it, with a variable's name
        return Attempt(entry.backend, stated, Form.STATED, "it was named")
    refusal = "the model is no network"
    if part.network is not None:
        refusal = "it takes only a full table of supplies by demands"
    for offer in _offers(entry, part, stated, "it was named"):
        if not (refusal := entry.backend.refusal(offer.problem) or ""):
            return offer
    raise UnsupportedError(
        f"algorithm={entry.backend.name!r} cannot solve this problem: {refusal}. "
        "Use algorithm='auto'."
    )


def _offers(entry: Entry, part: Part, stated: Model, reason: str) -> Iterator[Attempt]:
    """The network, if the backend takes that, and then a Program."""
    backend, more = entry.backend, (reason, UNLIMITED, entry.is_built_in)
    if part.network is not None and (network := entry.as_taken(part.network)) is not None:
        yield Attempt(backend, network, Form.NETWORK, *more)
    if Program in entry.problem_types and entry.is_built_in:
        yield Attempt(backend, part.program.program(), Form.PRESOLVED, *more)
    elif Program in entry.problem_types:
        yield Attempt(backend, stated.program(), Form.STATED, *more)


def _uses_presolve(translation: Translation, run: Run) -> bool:
    """Not if a named backend is to get the model as it was stated."""
    if run.settings.algorithm == "auto":
        return True
    entry = REGISTRY.entries[run.settings.algorithm]
    if translation.networks:
        return entry.takes_networks
    is_ours = entry.is_built_in and not isinstance(entry.backend, Highs)
    return is_ours and Program in entry.problem_types


def for_whole(*attempts: Attempt) -> Plan:
    """A plan for the model as stated, with nothing to undo."""
    model = attempts[0].problem
    return Plan(
        Translation(model, [], model, [Part(model, None, known_structure="none")]), [[*attempts]]
    )


def after_stall(attempts: list[Attempt]) -> list[Attempt]:
    """The first has stalled. Unless only its budget was short, its algorithm gets no second try."""
    if attempts[0].budget.is_spent:
        return attempts[1:]
    last = max(at for at, each in enumerate(attempts) if each.backend is attempts[0].backend)
    return attempts[last + 1 :]
