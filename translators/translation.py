"""From a Program to the networks in it, and back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hitchcock.backends.allowance import Allowance
from hitchcock.backends.numeric import Bools, Indices
from hitchcock.backends.program import Program
from hitchcock.backends.solution import Solution, Status
from hitchcock.translators.parts import Part, split
from hitchcock.translators.presolve import Presolve
from hitchcock.translators.recognition import Recognition, recognise
from hitchcock.translators.reductions.step import Step

STRICT = Allowance()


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
        return undone(self.steps, solution)

    def contradiction(self) -> Solution | None:
        """Weights of the original rows for the first disagreement that was not forgiven.

        After one, `program` only shows the structure, and its answers mean nothing.
        """
        for count, step in enumerate(self.steps):
            if step.contradiction is not None:
                proof = Solution(Status.INFEASIBLE, dual=step.contradiction)
                return undone(self.steps[:count], proof)
        return None

    def origins(self) -> list[tuple[Indices, Indices]]:
        """The original row and column (or -1) of each one, before each step and after the last."""
        found = [(np.arange(self.original.rows), np.arange(self.original.columns))]
        for step in self.steps:
            rows, columns = found[-1][0][step.rows], found[-1][1][step.columns]
            found.append((rows, np.append(columns, np.full(step.new_columns, -1))))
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
    allowance: Allowance = STRICT,
) -> Translation:
    """Reduce the Program only as far as it takes to see a network.

    Bounds that disagree by rounding noise, or within the `allowance`, are read as agreeing: the
    columns keep their bounds, a row is missed, and undoing sets the solution's `rounding`.
    """
    steps: list[Step] = []
    reduced, found = program, recognise(program)
    if found is None:
        steps, reduced, _, found = Presolve(program, checkpoint).run(allowance, may_guess)
        checkpoint()
    is_simplest = found is not None and found.problem.gain is None and reduced.is_linear
    parts = split(reduced, found is not None) if may_split and not is_simplest else None
    return Translation(program, steps, reduced, parts or [Part.whole(reduced, found)])


def undone(steps: list[Step], solution: Solution) -> Solution:
    for step in reversed(steps):
        solution = step.undo(solution)
    return solution
