"""Refusing a model that the plan cannot solve, with the cause and the way out."""

from __future__ import annotations

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.highs import Highs
from hitchcock.diagnosis.names import Names
from hitchcock.driver.planner.plan import Contradiction, Plan
from hitchcock.driver.ranges import require_ranges
from hitchcock.translators.reader.components import UnsupportedModelError


class ForAnotherSolver(Exception):
    """No backend takes the model, and `fallback` names a Pyomo solver to give it to."""


def require_solvable(plan: Plan, names: Names, run: Run) -> None:
    translation, parts = plan.translation, plan.translation.in_solving_order
    if plan.attempts[0] and isinstance(plan.attempts[0][0].backend, Contradiction):
        return
    translation.original.require_at_most_quadratic()
    if run.settings.sensitivity:
        require_ranges(translation)
    for part, attempts in zip(parts, plan.attempts):
        if not attempts:
            _require_highs(translation.original, run)
        elif not isinstance(attempts[0].backend, Highs):
            continue
        if len(parts) == 1:
            _require_linear_if_integer(translation.original, names)
        else:
            columns = translation.origins()[-1][1][part.columns]
            _require_linear_if_integer(part.program, names.of_columns(columns))


def _require_highs(model: Model, run: Run) -> None:
    if run.settings.fallback is None:
        reason = "the model is no network"
        if run.route.structure != "none":
            reason = "none takes this network, or a part of the model is no network"
        raise UnsupportedError(
            f"No specialised algorithm fits, since {reason}, and fallback=None forbids any other. "
            "Leave that option out to let HiGHS solve it."
        )
    offer_to_another_solver(model, run)


def offer_to_another_solver(model: Model, run: Run) -> None:
    """Only a Pyomo model can go to another Pyomo solver, and only under `auto`."""
    is_named = run.settings.fallback not in (None, Highs.name)
    if is_named and run.settings.algorithm == "auto" and isinstance(model, Program):
        raise ForAnotherSolver


def _require_linear_if_integer(model: Model, names: Names) -> None:
    """HiGHS refuses it too, but knows no variable's name."""
    if model.integer is not None and not model.is_linear:
        name = names.column(int(model.integer.argmax()))
        cause = f"The objective is quadratic and '{name}' is an integer variable"
        raise UnsupportedModelError(cause, name)
