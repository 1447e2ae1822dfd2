"""Choosing a backend: the named one, the first that `auto` finds, or the fallback."""

from __future__ import annotations

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.problem import Model, Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.registry import Choice
from hitchcock.backends.core.run import Run
from hitchcock.backends.highs import Highs
from hitchcock.diagnosis.names import Names
from hitchcock.driver.backends import REGISTRY
from hitchcock.translators.reader.components import UnsupportedModelError


class ForAnotherSolver(Exception):
    """No backend takes the model, and `fallback` names a Pyomo solver to give it to."""


def choose(network: Problem | None, model: Model, names: Names, run: Run) -> Choice | None:
    """`network` is what was recognised in `model`. None leaves the model to the fallback."""
    if run.settings.algorithm == Highs.name:
        _refuse_integer_and_quadratic(model, names)
    choice = REGISTRY.choose(run.settings.algorithm, network, model)
    # A user who names another solver for the models that are no network gets that solver.
    is_for_another = (
        run.settings.fallback not in (None, Highs.name) and run.settings.algorithm == "auto"
    )
    if is_for_another and choice is not None and choice.entry.is_built_in and not choice.is_network:
        return None
    return choice


def choose_fallback(model: Model, names: Names, run: Run) -> Choice:
    """HiGHS, if the settings allow it."""
    if run.settings.fallback is None:
        reason = "the model is no network"
        if run.route.structure != "none":
            reason = "none takes this network, or a part of the model is no network"
        raise UnsupportedError(
            f"No specialised algorithm fits, since {reason}, and fallback=None forbids any other. "
            "Leave that option out to let HiGHS solve it."
        )
    # Only a Pyomo model can go to another Pyomo solver.
    if run.settings.fallback != Highs.name and isinstance(model, Program):
        raise ForAnotherSolver
    _refuse_integer_and_quadratic(model, names)
    return choose_highs(model)


def choose_highs(model: Model) -> Choice:
    choice = REGISTRY.choose(Highs.name, None, model)
    assert choice is not None
    return choice


def _refuse_integer_and_quadratic(model: Model, names: Names) -> None:
    """HiGHS refuses it too, but knows no variable's name."""
    if model.integer is not None and not model.is_linear:
        name = names.column(int(model.integer.argmax()))
        cause = f"The objective is quadratic and '{name}' is an integer variable"
        raise UnsupportedModelError(cause, name)
