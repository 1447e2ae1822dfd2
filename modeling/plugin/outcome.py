"""Solving a Pyomo model, as both interfaces do it, and putting the answer into the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np
from pyomo.core.staleflag import StaleFlagManager

from hitchcock.backends.convexity import nonconvex_column
from hitchcock.backends.program import Program
from hitchcock.backends.rounding import uncrossed
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status
from hitchcock.pipeline import (
    proven,
    require_fallback,
    solve_general,
    solve_specialised,
    until_stopped,
)
from hitchcock.translators import slots
from hitchcock.translators.components import UnsupportedModelError, suffixes
from hitchcock.translators.integers import with_whole_bounds
from hitchcock.translators.reader import Reading, read_model
from hitchcock.translators.translation import translate


class ForAnotherSolver(Exception):
    """The model has no structure, and `fallback` names a Pyomo solver to give it to."""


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
        return (self.solution.flow + 0.0).tolist() + [each.value for each in self._read.fixed]

    def duals(self) -> dict[Any, float]:
        return dict(zip(self._read.constraints, self._signed(self.solution.duals)))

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
            solution.objective = sign * reading.program.objective(solution.flow) + 0.0
        if solution.bound is not None:
            solution.bound *= sign
        elif solution.status is Status.OPTIMAL:
            solution.bound = solution.objective
    else:
        solution.bound = None
    return outcome


def _solve_reading(reading: Reading, run: Run) -> Solution:
    program = reading.program
    run.log(
        f"Model: {program.columns:,} variables, {program.rows:,} constraints, "
        f"{len(program.row):,} coefficients"
    )
    if not program.is_linear and (column := nonconvex_column(program)) is not None:
        raise UnsupportedModelError(
            f"Objective '{reading.objective.name}' is not "
            f"{'concave' if program.maximize else 'convex'} in '{reading.variables[column].name}'"
        )
    with run.stage("recognise"):
        tightened = with_whole_bounds(uncrossed(program))
        crossing = _crossed_bounds(reading, tightened)
        translation = None if crossing else translate(tightened)
    if crossing:
        run.take_route("presolve")
        return crossing

    if translation is not None:
        problem, run.structure = translation.recognition.problem, translation.recognition.structure
        run.log(f"Structure: {run.structure}, {problem.nodes:,} nodes and {problem.size:,} arcs")
        if run.settings.algorithm != "highs" and (proof := translation.contradiction()):
            run.take_route("presolve")
            return proven(tightened, proof, run)
        if (solution := solve_specialised(problem, run)) is not None:
            if not solution.status.is_verdict:
                solution.primal = solution.dual = None  # no point that may be loaded
            return proven(tightened, translation.undo(solution), run)
    else:
        run.log("Structure: none")
    require_fallback(run, "none takes this network" if translation else "the model is no network")
    if run.settings.algorithm == "auto" and run.settings.fallback != "highs":
        raise ForAnotherSolver
    if program.integer is not None and not program.is_linear:
        name = reading.variables[int(program.integer.argmax())].name
        raise UnsupportedModelError(
            f"Objective '{reading.objective.name}' is quadratic and '{name}' is an integer variable"
        )
    return solve_general(program, run)


def _crossed_bounds(reading: Reading, program: Program) -> Solution | None:
    for components, lower, upper, given in (
        (reading.variables, program.lower, program.upper, ("lower", "upper")),
        (reading.constraints, program.row_lower, program.row_upper, ("row_lower", "row_upper")),
    ):
        if (crossed := lower > upper).any():
            at = int(crossed.argmax())
            low, high = (getattr(reading.program, side)[at] for side in given)
            kind = "value" if low > high else "value that whole numbers allow"
            name = components[at].name
            message = f"{name} has no {kind} between its bounds {low:.12g} and {high:.12g}."
            return Solution(Status.INFEASIBLE, message=message, conflict=[name])
    return None
