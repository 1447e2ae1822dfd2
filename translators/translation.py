"""From a Program to the network in it, and back."""

from __future__ import annotations

from dataclasses import dataclass

from hitchcock.backends.program import Program
from hitchcock.backends.solution import Solution, Status
from hitchcock.translators.recognition import Recognition, recognise
from hitchcock.translators.reductions import reductions_of
from hitchcock.translators.reductions.step import Step


@dataclass(frozen=True, eq=False)
class Translation:
    steps: list[Step]
    recognition: Recognition

    def undo(self, solution: Solution) -> Solution:
        return _undone(self.steps, self.recognition.undo(solution))

    def contradiction(self) -> Solution | None:
        """The proof of infeasibility that a reduction came across, if one did."""
        for count, step in enumerate(self.steps):
            if step.contradiction is not None:
                proof = Solution(Status.INFEASIBLE, dual=step.contradiction)
                return _undone(self.steps[:count], proof)
        return None


def translate(program: Program) -> Translation | None:
    """Reduce the Program only as far as it takes to see a network."""
    steps: list[Step] = []
    remaining = reductions_of(program)
    while (recognition := recognise(program)) is None:
        if (step := next(remaining, None)) is None:
            return None
        steps.append(step)
        program = step.program
    return Translation(steps, recognition)


def _undone(steps: list[Step], solution: Solution) -> Solution:
    for step in reversed(steps):
        solution = step.undo(solution)
    return solution
