"""Solving a Pyomo model, as both interfaces do it, and putting the answer into the model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np
from pyomo.core import Suffix
from pyomo.core.base.var import VarData
from pyomo.core.expr import is_potentially_variable
from pyomo.core.kernel.variable import variable
from pyomo.core.staleflag import StaleFlagManager

from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.diagnosis.names import Names
from hitchcock.driver.choosing import ForAnotherSolver
from hitchcock.driver.curvature import with_fixed_column_duals
from hitchcock.driver.ending import until_stopped
from hitchcock.driver.route import WarmStarts, solve_program
from hitchcock.translators.reader import slots
from hitchcock.translators.reader.components import UnsupportedModelError, suffixes
from hitchcock.translators.reader.reading import Reading, read_model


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
        return (x + 0.0).tolist() + self._read.fixed_values

    def duals(self) -> dict[Any, float]:
        duals = self.solution.duals + self._read.definitions.duals
        return dict(zip(self._read.constraints, self._signed(duals)))

    def reduced_costs(self) -> list[tuple[Any, float]]:
        """A fixed variable's is zero, as with Pyomo's other solvers."""
        program = self._read.program
        reduced = program.reduced_costs(program.gradient(self.solution.flow), self.solution.duals)
        if self._read.infinite_costs is not None:
            reduced += self._read.infinite_costs
        return list(zip(self.variables, chain(self._signed(reduced), repeat(0.0))))

    def _signed(self, values: np.ndarray) -> list[float]:
        return ((-values if self._read.program.maximize else values) + 0.0).tolist()

    def load_values(self) -> None:
        StaleFlagManager.mark_all_as_stale()
        values = self.values()
        # A subclass may do more when it is set: GDP's binaries set their Boolean indicators.
        if any(map(_overrides_setter, self._read.variable_types)):
            for each, value in zip(self.variables, values):
                each.set_value(value, skip_validation=True)
        else:
            slots.store_values(self.variables, values)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def import_suffixes(self) -> Sequence[Any]:
        return [suffix for suffix in suffixes(self.model) if suffix.direction & Suffix.IMPORT]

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


def _overrides_setter(variable_type: Any) -> bool:
    return variable_type.set_value not in (VarData.set_value, variable.set_value)


def solve_model(model: Any, run: Run, warm_starts: WarmStarts | None = None) -> Outcome:
    """Solve without changing any value in the model."""
    StaleFlagManager.mark_all_as_stale()
    reading = None

    def work() -> Solution:
        nonlocal reading
        with run.clock.stage("read"):
            reading = read_model(model, run)
        return _solve_reading(reading, run, warm_starts)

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


def _solve_reading(reading: Reading, run: Run, warm_starts: WarmStarts | None) -> Solution:
    if reading.impossible_rows:
        run.report_algorithm("presolve")
        name = reading.constraints[reading.impossible_rows[0]].name
        message = f"Constraint '{name}' cannot hold, since it has an infinite constant."
        return Solution(Status.INFEASIBLE, message=message, conflict=[name])
    names = Names.of(reading.constraints, reading.variables)
    solution = solve_program(reading.program, names, run, warm_starts)
    if (
        solution.primal is not None
        and solution.dual is not None
        and solution.status is Status.OPTIMAL
    ):
        solution.dual = with_fixed_column_duals(reading.program, solution.flow, solution.duals)
    _restate_ranges(reading, solution)
    definitions = reading.definitions
    if definitions.layers and (solution.primal is not None or solution.status is Status.UNBOUNDED):
        x = None if solution.status is Status.UNBOUNDED else definitions.complete(solution.flow)
        if (column := definitions.binding_column(x)) is not None:
            name = reading.variables[column].name
            raise UnsupportedModelError(
                f"The bounds of '{name}' limit a quadratic expression", name
            )
    return solution


def _restate_ranges(reading: Reading, solution: Solution) -> None:
    """On the model as written: reading took each row's constant off its right-hand side."""
    supplies: Any = solution.supply_ranges
    costs: Any = solution.cost_ranges
    for row in np.flatnonzero(reading.constants).tolist() if supplies else []:
        constraint = reading.constraints[row]
        if (name := constraint.name) in supplies and _has_own_bound(constraint):
            supplies[name] = [end + float(reading.constants[row]) for end in supplies[name]]
    if costs and reading.infinite_costs is not None:
        for column in np.flatnonzero(reading.infinite_costs).tolist():
            costs.pop(reading.variables[column].name, None)


def _has_own_bound(constraint: Any) -> bool:
    """With variables on both sides, as in `x == y + 5`, the constant is the right-hand side."""
    sides = constraint.expr.args
    return len(sides) != 2 or not all(map(is_potentially_variable, sides))
