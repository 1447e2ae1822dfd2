"""Translating a Program into networks, by presolve and recognition, and its answers back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.numeric import Bools, Indices
from hitchcock.backends.core.problem import Model, Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.translators.presolve.rounds import Presolve
from hitchcock.translators.presolve.step import Step
from hitchcock.translators.recognition.borders import has_only_limits, with_border
from hitchcock.translators.recognition.networks import GivenNetwork, Recognition, recognise
from hitchcock.translators.recognition.parts import WORTH_SPLITTING, Part, in_solving_order, split

NO_ALLOWANCE = Allowance()
MANY_COLUMNS_PER_ROW = 20  # with more, seeking a border takes less time than seeking definitions


@dataclass(frozen=True, eq=False)
class Translation:
    """The `steps` lead from `original` to `presolved`, which is made of the `parts`."""

    original: Model
    steps: list[Step]
    presolved: Model
    parts: list[Part]
    checkpoint: Callable[[], None] = field(default=lambda: None)
    has_guess: bool = False  # whether postsolve may raise `WrongGuess`

    @classmethod
    def of_network(cls, network: Problem, structure: str) -> Translation:
        """Return the trivial translation of a problem that is already a network."""
        return cls(network, [], network, [Part(network, GivenNetwork(network, structure))])

    @property
    def networks(self) -> list[Recognition | GivenNetwork]:
        return [part.recognition for part in self.parts if part.recognition]

    @property
    def recognitions(self) -> list[Recognition]:
        """The networks that were found in a Program."""
        return [each for each in self.networks if isinstance(each, Recognition)]

    @cached_property
    def in_solving_order(self) -> list[Part]:
        """The parts to solve, each with its border if it is nearly a network.

        If none is a network, the Program is solved as a whole.
        """
        parts = self.parts
        if len(parts) > 1 and self.networks:
            parts = in_solving_order(self.presolved.program(), parts)
        elif len(parts) > 1:
            parts = [Part(self.presolved, None)]
        return [
            part
            if part.recognition or part.known_structure
            else part._replace(program=with_border(part.program, self.checkpoint))
            for part in parts
        ]

    @cached_property
    def reported_parts(self) -> list[Part]:
        """Those that say what the model is. Loose columns make no network, and enlarge none."""
        if len(parts := self.in_solving_order) == 1:
            return parts
        in_networks = sum(part.tied_columns for part in parts if part.recognition)
        if in_networks < WORTH_SPLITTING * sum(part.tied_columns for part in parts):
            return [part for part in parts if not part.recognition]
        return [part for part in parts if not part.is_loose]

    @property
    def structure(self) -> str:
        """That of the largest part that is a network, or nearly one."""
        parts = self.reported_parts
        if len(parts) > 1:
            parts = sorted(parts, key=lambda part: (part.structure == "none", -part.tied_columns))
        return parts[0].structure

    def undo(self, solution: Solution) -> Solution:
        """Postsolve a solution of `presolved`."""
        return postsolve(self.steps, solution)

    def contradiction(self) -> Solution | None:
        """Return a certificate on the original rows, if presolve found the Program infeasible.

        In that case `presolved` only shows the structure, and its answers mean nothing.
        """
        for count, step in enumerate(self.steps):
            if step.contradiction is not None:
                proof = Solution(Status.INFEASIBLE, dual=step.contradiction)
                return postsolve(self.steps[:count], proof)
        return None

    def origins(self) -> list[tuple[Indices, Indices]]:
        """Return the original numbers of the rows and columns, before each step and at the end.

        A column that a step added has the number -1.
        """
        original = self.original.program()
        found = [(np.arange(original.rows), np.arange(original.columns))]
        for step in self.steps:
            rows, columns = found[-1][0][step.rows], found[-1][1][step.columns]
            found.append((rows, np.append(columns, np.full(step.new_columns, -1))))
        return found

    def mixed_rows(self) -> Bools:
        """Mark the original rows whose bounds a step has combined with other bounds."""
        found = np.zeros(self.original.program().rows, bool)
        for step, (rows, _) in zip(self.steps, self.origins()):
            if step.mixed_rows is not None:
                found[rows[step.mixed_rows]] = True
        return found


def translate(
    program: Program,
    checkpoint: Callable[[], None] = lambda: None,
    *,
    may_guess: bool = True,
    may_split: bool = True,
    allowance: Allowance = NO_ALLOWANCE,
) -> Translation:
    """Presolve the Program only as far as it takes to recognise a network.

    Bounds that conflict by rounding noise, or within the `allowance`, are read as agreeing: the
    columns keep their bounds, a row is violated, and postsolve sets the solution's `rounding`.

    `may_guess` allows reductions whose postsolve may raise `WrongGuess`. `may_split` allows
    independent parts to be solved separately.
    """
    steps: list[Step] = []
    reduced, found, has_guess = program, recognise(program), False
    if found is None:
        presolve = Presolve(program, recognise, checkpoint)
        is_wide = program.columns > MANY_COLUMNS_PER_ROW * program.rows
        bordered = with_border(program, checkpoint) if is_wide else program
        may_substitute = not has_only_limits(bordered)
        steps, reduced, _, found = presolve.run(allowance, may_guess, may_substitute)
        reduced = reduced if steps else bordered
        has_guess = len(steps) > presolve.certain_steps
        checkpoint()
    is_simplest = found is not None and found.problem.gain is None and reduced.is_linear
    parts = split(reduced, found is not None) if may_split and not is_simplest else None
    return Translation(
        program, steps, reduced, parts or [Part(reduced, found)], checkpoint, has_guess
    )


def postsolve(steps: list[Step], solution: Solution) -> Solution:
    """Postsolve a solution through these steps, the last one first."""
    for step in reversed(steps):
        solution = step.undo(solution)
    return solution
