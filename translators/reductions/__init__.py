"""Steps that make a Program smaller and can be undone."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from hitchcock.backends.program import Program
from hitchcock.translators.reductions.bounds import absorb_bounds
from hitchcock.translators.reductions.step import Step

REDUCTIONS: list[Callable[[Program], Step | None]] = [absorb_bounds]


def reductions_of(program: Program) -> Iterator[Step]:
    """Each step in turn, always by the first reduction that applies, until none does."""
    while step := next(filter(None, (reduction(program) for reduction in REDUCTIONS)), None):
        yield step
        program = step.program
