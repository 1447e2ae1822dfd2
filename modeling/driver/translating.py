"""Preparing a Program, and translating it as the settings ask."""

from __future__ import annotations

from functools import partial

import numpy as np

from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import MIP_TOLERANCE
from hitchcock.backends.refinement.rounding import StatedModel, uncrossed
from hitchcock.translators.presolve.integers import with_rounded_bounds
from hitchcock.translators.recognition.networks import GivenNetwork
from hitchcock.translators.recognition.parts import Part, extend_certificate
from hitchcock.translators.translation import Translation, translate


def prepared(program: Program, settings: Settings | None = None) -> Program:
    """With bounds that cross by rounding alone uncrossed, and integer variables' bounds whole."""
    return with_rounded_bounds(uncrossed(program, settings or Settings()))


def translated(program: Program, run: Run, may_guess: bool) -> Translation:
    """Presolve forgives a contradiction only once the model as stated is known to allow it."""
    may_split = run.settings.algorithm == "auto"
    attempt = partial(translate, program, run.checkpoint, may_guess=may_guess, may_split=may_split)
    with run.clock.stage("recognise"):
        translation, stated = attempt(), StatedModel(program, run.settings)
        if (proof := translation.contradiction()) and stated.allows(np.asarray(proof.dual)):
            return attempt(allowance=stated.allowance)
    return translation


def stated_model(translation: Translation, part: Part, settings: Settings) -> StatedModel:
    """A shortage in a part's network is judged on the original model, in the user's units."""
    found = part.recognition or GivenNetwork(part.program, part.structure)
    return StatedModel(
        translation.original,
        settings,
        lambda proof: translation.undo(extend_certificate(part, found.undo(proof))),
        found.row_units(),
    )


def with_whole_numbers(model: Model, solution: Solution) -> Solution:
    """Undoing a reduction may divide, as in 1.7 / 0.1. The gate still judges the rounded point."""
    integer, x = model.integer, solution.primal
    if integer is None or not isinstance(x, np.ndarray) or x.shape != integer.shape:
        return solution
    is_near = integer & (np.abs(x - np.rint(x)) <= MIP_TOLERANCE)
    return replace(solution, primal=np.where(is_near, np.rint(x), x))
