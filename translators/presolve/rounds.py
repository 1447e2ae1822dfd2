"""The presolve loop: reductions are applied until a network appears or the budget is spent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.matrix import column_counts
from hitchcock.backends.core.program import Program
from hitchcock.translators.presolve.defined_columns import (
    guess_bounds_are_slack,
    guess_penalties_are_zero,
    guess_unit_steps_suffice,
    substitute_defined_columns,
)
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.reductions import REDUCTIONS, Reduction
from hitchcock.translators.presolve.step import Reduced, Step

# Work is counted in entries, and never in seconds, so that a model always takes the same route.
WORK_OF_A_ROUND = 3_000  # the overhead of a round, however small the Program
LEAST_BUDGET = 400_000  # about a tenth of a second
PASSES = 8  # To that, the budget adds so many passes over the matrix.
# A rule that leaves under this share of its rows each time ends after a logarithmic number of
# rounds, so such a round is charged only a part of its work.
SHRINKING_ROW_SHARE = 0.9
WORK_SHARE_IF_SHRINKING = 0.1
MOST_GUESSES = 6  # columns whose bounds may be dropped
# A guess must remove this share of the excess entries. The best come first, so after a poorer one
# the rest cannot suffice.
LEAST_PROGRESS = 0.02
DOUBLETON_GUESSES: list[Reduction] = [guess_penalties_are_zero, guess_unit_steps_suffice]


class Presolved(NamedTuple):
    """The Program after some steps, with its error bounds."""

    steps: list[Step]
    program: Program
    error_bounds: ErrorBounds
    network: Any  # what `recognise` has found, or None


class Presolve:
    """Reduces a Program that is not a network as written, until `recognise` finds one."""

    def __init__(
        self, program: Program, recognise: Callable[[Program], Any], checkpoint: Callable[[], None]
    ) -> None:
        self.program, self.recognise, self.checkpoint = program, recognise, checkpoint
        self.work_left: float = LEAST_BUDGET + PASSES * len(program.row)
        self.fewest_rows: dict[str, float] = {}

    def run(self, allowance: Allowance, may_guess: bool, may_substitute: bool = True) -> Presolved:
        """Apply the safe reductions, and then guesses, which are kept only if a network results."""
        start = Presolved([], self.program, ErrorBounds.of(self.program, allowance), None)
        certain = self._reduced(
            start, [r for r in REDUCTIONS if may_substitute or r is not substitute_defined_columns]
        )
        self.certain_steps = len(certain.steps)
        if not (may_guess and may_substitute):
            return certain
        reductions = [*REDUCTIONS, *DOUBLETON_GUESSES]
        guessed = certain
        if certain.network is None and (step := self._first(certain, DOUBLETON_GUESSES)):
            guessed = self._reduced(self._after(certain, step), reductions)
        for _ in range(MOST_GUESSES):
            if guessed.network or not (step := self._first(guessed, [guess_bounds_are_slack])):
                break
            before = _excess_entries(guessed.program)
            guessed = self._reduced(self._after(guessed, step), reductions)
            if before - _excess_entries(guessed.program) < int(LEAST_PROGRESS * before):
                break
        return certain if guessed.network is None else guessed

    def _reduced(self, state: Presolved, reductions: Sequence[Reduction]) -> Presolved:
        while state.network is None and (reduced := self._first(state, reductions)):
            state = self._after(state, reduced)
        return state

    def _after(self, state: Presolved, reduced: Reduced) -> Presolved:
        steps, program = [*state.steps, reduced.step], reduced.program
        return Presolved(steps, program, reduced.error_bounds, self.recognise(program))

    def _first(self, state: Presolved, reductions: Sequence[Reduction]) -> Reduced | None:
        """Return the result of the first reduction that applies, while the budget lasts."""
        for reduction in reductions if self.work_left > 0 else []:
            self.checkpoint()
            if reduced := reduction(state.program, state.error_bounds):
                self._charge(state.program, reduced.step)
                return reduced
        return None

    def _charge(self, program: Program, step: Step) -> None:
        """Deduct a step's work from the budget."""
        rows = int(np.count_nonzero(~step.rows if step.mixed_rows is None else step.mixed_rows))
        work: float = WORK_OF_A_ROUND + len(program.row)
        if rows < SHRINKING_ROW_SHARE * self.fewest_rows.get(step.rule, np.inf):
            self.fewest_rows[step.rule] = rows
            work *= WORK_SHARE_IF_SHRINKING
        self.work_left -= work


def _excess_entries(program: Program) -> int:
    """Count the entries beyond two in each column."""
    return int(np.maximum(column_counts(program) - 2, 0).sum())
