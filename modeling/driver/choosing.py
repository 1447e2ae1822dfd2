"""Choosing a backend: the named one, the first that `auto` finds, or the fallback."""

from __future__ import annotations

from hitchcock.backends.algorithms.interior_point import InteriorPoint
from hitchcock.backends.algorithms.partitioning import Partitioning, suits_partitioning
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.registry import Choice, Entry
from hitchcock.backends.core.run import Run
from hitchcock.backends.highs import Highs
from hitchcock.diagnosis.names import Names
from hitchcock.driver.backends import REGISTRY
from hitchcock.translators.reader.components import UnsupportedModelError
from hitchcock.translators.recognition.parts import Part

# On a smaller LP, HiGHS is as quick as our algorithms for near-networks.
FEWEST_ENTRIES, FEWEST_ROWS = 1_000, 3_000


class ForAnotherSolver(Exception):
    """No backend takes the model, and `fallback` names a Pyomo solver to give it to."""


def choose(part: Part, stated: Model, names: Names, run: Run) -> Choice | None:
    """`part` is what presolve and recognition made of `stated`. None leaves it to the fallback."""
    algorithm, fallback = run.settings.algorithm, run.settings.fallback
    if algorithm == Highs.name:
        _refuse_integer_and_quadratic(stated, names)
    if part.network is not None:
        return REGISTRY.choose(algorithm, part.network, stated)
    if algorithm != "auto":
        is_ours = takes_presolved(REGISTRY.entries[algorithm])
        return REGISTRY.choose(algorithm, None, part.program if is_ours else stated)
    if (
        choice := REGISTRY.choose(algorithm, None, stated)
    ) is not None and not choice.entry.is_built_in:
        return choice
    # A user who names another solver for the models that are no network gets that solver.
    if fallback not in (None, Highs.name):
        return None
    name = algorithm_for(part.program, may_use_highs=fallback is not None)
    return None if name is None else REGISTRY.choose(name, None, part.program)


def takes_presolved(entry: Entry) -> bool:
    """Our algorithms for Programs do. HiGHS has a presolve of its own."""
    return (
        entry.is_built_in
        and Program in entry.problem_types
        and not isinstance(entry.backend, Highs)
    )


def algorithm_for(program: Program, may_use_highs: bool) -> str | None:
    """What `auto` takes for a Program that is no network, or None if that is the fallback."""
    if program.integer is not None:
        return None
    if not program.is_linear:
        return InteriorPoint.name
    if program.border is None or (may_use_highs and len(program.row) < FEWEST_ENTRIES):
        return None
    if suits_partitioning(program):
        return Partitioning.name
    return None if may_use_highs and program.rows < FEWEST_ROWS else InteriorPoint.name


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


def choose_general(model: Model) -> Choice:
    """Our algorithm for any continuous model."""
    return Choice(REGISTRY.entries[InteriorPoint.name], model, is_network=False)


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
