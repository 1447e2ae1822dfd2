"""Solving a Pyomo model, as both interfaces do it, and putting the answer into the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np
from pyomo.core.staleflag import StaleFlagManager

from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status
from hitchcock.pipeline import until_stopped
from hitchcock.reports.names import Names
from hitchcock.routing import ForAnotherSolver, solve_program
from hitchcock.translators import slots
from hitchcock.translators.components import UnsupportedModelError, suffixes
from hitchcock.translators.reader import Reading, read_model


@dataclass(eq=False)
class Outcome:
    """An answer in the model's own components and signs."""

    model: Any
    solution: Solution
    reading: Reading | None  # None if the solve was stopped before the model was read

    @property
    def has_values(self) -> bool:
        return self.solution.primal is not None and self.solution.status is not Status.UNBOUNDED

    @property
    def has_duals(self) -> bool:
        return self.has_values and self.solution.dual is not None

    @property
    def _read(self) -> Reading:
        assert self.reading is not None
        return self.reading

    @cached_property
    def variables(self) -> list[Any]:
        return self._read.variables + self._read.fixed

    def values(self) -> list[float]:
        """One for each of `variables`."""
        x = self._read.definitions.complete(self.solution.flow)
        return (x + 0.0).tolist() + [each.value for each in self._read.fixed]

    def duals(self) -> dict[Any, float]:
        duals = self.solution.duals + self._read.definitions.duals
        return dict(zip(self._read.constraints, self._signed(duals)))

    def reduced_costs(self) -> list[tuple[Any, float]]:
        """A fixed variable's is zero, as with Pyomo's other solvers."""
        program = self._read.program
        reduced = program.reduced_costs(program.gradient(self.solution.flow), self.solution.duals)
        return list(zip(self.variables, chain(self._signed(reduced), repeat(0.0))))

    def _signed(self, values: np.ndarray) -> list[float]:
        return ((-values if self._read.program.maximize else values) + 0.0).tolist()

    def load_values(self) -> None:
        StaleFlagManager.mark_all_as_stale()
        slots.store_values(self.variables, self.values())
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def import_suffixes(self) -> Sequence[Any]:
        return [suffix for suffix in suffixes(self.model) if suffix.import_enabled()]

    def load_suffixes(self) -> None:
        """Clear every import suffix, and fill the outermost `dual` and `rc` if there are duals."""
        named: dict[str, Any] = {}
        for suffix in self.import_suffixes():
            suffix.clear()
            named.setdefault(suffix.local_name, suffix)
        if self.has_duals and "dual" in named:
            named["dual"].update(self.duals())
        if self.has_duals and "rc" in named:
            named["rc"].update(self.reduced_costs())


def solve_model(model: Any, run: Run) -> Outcome:
    """Solve without changing any value in the model."""
    StaleFlagManager.mark_all_as_stale()
    reading = None

    def work() -> Solution:
        nonlocal reading
        with run.stage("read"):
            reading = read_model(model, run)
        return _solve_reading(reading, run)

    try:
        solution = until_stopped(work, run)
    except UnsupportedModelError as error:
        if run.settings.algorithm == "auto" and run.settings.fallback not in (None, "highs"):
            raise ForAnotherSolver from error
        raise
    outcome = Outcome(model, solution, reading)
    if reading is not None and reading.objective is not None:
        sign = -1.0 if reading.program.maximize else 1.0
        if outcome.has_values:
            solution.objective = reading.program.users_objective(solution.flow)
        if solution.bound is not None:
            solution.bound *= sign
        elif solution.status is Status.OPTIMAL:
            solution.bound = solution.objective
    else:
        solution.bound = None
    return outcome


def _solve_reading(reading: Reading, run: Run) -> Solution:
    solution = solve_program(reading.program, Names.of(reading.constraints, reading.variables), run)
    definitions = reading.definitions
    if definitions.layers and (solution.primal is not None or solution.status is Status.UNBOUNDED):
        x = None if solution.status is Status.UNBOUNDED else definitions.complete(solution.flow)
        if (column := definitions.binding_column(x)) is not None:
            name = reading.variables[column].name
            raise UnsupportedModelError(
                f"The bounds of '{name}' limit a quadratic expression", name
            )
    return solution
