"""From a Program to the networks in it, and back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hitchcock.backends.check import shortfall
from hitchcock.backends.numeric import CANCELLATION, Bools, Indices
from hitchcock.backends.program import Program
from hitchcock.backends.solution import Solution, Status
from hitchcock.translators.parts import Part, split
from hitchcock.translators.recognition import Recognition, recognise
from hitchcock.translators.reductions import REDUCTIONS
from hitchcock.translators.reductions.helpers import guess_bounds_are_slack
from hitchcock.translators.reductions.step import Step

MOST_GUESSES = 6


@dataclass(frozen=True, eq=False)
class Translation:
    """The `steps` lead from `original` to `program`, which is made of the `parts`."""

    original: Program
    steps: list[Step]
    program: Program
    parts: list[Part]

    @property
    def networks(self) -> list[Recognition]:
        return [part.recognition for part in self.parts if part.recognition]

    def undo(self, solution: Solution) -> Solution:
        return _undone(self.steps, solution)

    def contradiction(self) -> Solution | None:
        """The proof of infeasibility that a reduction came across, if one did."""
        for count, step in enumerate(self.steps):
            if step.contradiction is not None:
                proof = Solution(Status.INFEASIBLE, dual=step.contradiction)
                proof = _undone(self.steps[:count], proof)
                missing, inexact = shortfall(self.original, np.asarray(proof.dual))
                if missing > CANCELLATION * inexact:  # and not the rounding of earlier steps
                    return proof
        return None

    def origins(self) -> list[tuple[Indices, Indices]]:
        """The original row and column (or -1) of each one, before each step and after the last."""
        found = [(np.arange(self.original.rows), np.arange(self.original.columns))]
        for step in self.steps:
            rows, columns = found[-1][0][step.rows], found[-1][1][step.columns]
            found.append(
                (rows, np.append(columns, np.full(step.program.columns - len(columns), -1)))
            )
        return found

    def entangled_rows(self) -> Bools:
        """The original rows whose bounds a step has mixed with those of others."""
        found = np.zeros(self.original.rows, bool)
        for step, (rows, _) in zip(self.steps, self.origins()):
            if step.entangled is not None:
                found[rows[step.entangled]] = True
        return found


def translate(
    program: Program,
    checkpoint: Callable[[], None] = lambda: None,
    *,
    may_guess: bool = True,
    may_split: bool = True,
) -> Translation:
    """Reduce the Program only as far as it takes to see a network."""
    steps, reduced, found = _reduce(program, checkpoint)
    guesses, guessed = list(steps), reduced
    for _ in range(MOST_GUESSES if may_guess and found is None else 0):
        if (guess := guess_bounds_are_slack(guessed)) is None:
            break
        more, guessed, found = _reduce(guess.program, checkpoint)
        guesses += [guess, *more]
        if found is not None:
            steps, reduced = guesses, guessed
            break
    is_simplest = found is not None and found.problem.gain is None and reduced.is_linear
    parts = split(reduced, found is not None) if may_split and not is_simplest else None
    return Translation(program, steps, reduced, parts or [Part.whole(reduced, found)])


def _reduce(
    program: Program, checkpoint: Callable[[], None]
) -> tuple[list[Step], Program, Recognition | None]:
    steps: list[Step] = []
    while (found := recognise(program)) is None:
        checkpoint()
        if (step := next(filter(None, (each(program) for each in REDUCTIONS)), None)) is None:
            break
        steps.append(step)
        program = step.program
    return steps, program, found


def _undone(steps: list[Step], solution: Solution) -> Solution:
    for step in reversed(steps):
        solution = step.undo(solution)
    return solution
