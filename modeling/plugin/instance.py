"""Solving one Pyomo model, once or many times."""

from __future__ import annotations

import math
import weakref
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from pyomo.core.expr import is_potentially_variable
from pyomo.core.staleflag import StaleFlagManager

from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.refinement.whole_numbers import Taken
from hitchcock.diagnosis.names import Names
from hitchcock.driver.ending import until_stopped
from hitchcock.driver.history import History
from hitchcock.driver.refusals import ForAnotherSolver
from hitchcock.driver.solving import solve_program
from hitchcock.plugin.components import Components
from hitchcock.plugin.outcome import Outcome
from hitchcock.translators.reader.components import UnsupportedModelError, advice_for
from hitchcock.translators.reader.leaves import as_number
from hitchcock.translators.reader.reading import Reader, Reading, checkpoint_of


class Instance:
    """What a solver object keeps of its model. That is dropped when the model is."""

    def __init__(self, model: Any, keeps_alive: bool = False) -> None:
        if not hasattr(model, "collect_ctypes"):
            raise TypeError(f"solve() takes a Pyomo model, not a {type(model).__name__}.")
        myself = weakref.ref(self)

        def forget(_: object) -> None:
            if (instance := myself()) is not None:
                instance._clear()

        self._model = weakref.ref(model, forget)
        self._kept_alive = model if keeps_alive else None
        self._clear()

    def _clear(self) -> None:
        self.components, self._reader, self._history = Components(), Reader(), History()
        self.declared: dict[int, Any] = {}  # by id, the variables that `add_column` refuses
        self._last: tuple[Solution, Reading | None] | None = None

    @property
    def model(self) -> Any:
        return self._model()

    def as_told(self) -> AbstractContextManager[Any]:
        """The model for another solver, with what the persistent calls have added and removed."""
        return self.components.written_into(self.model)

    def last_outcome(self) -> Outcome | None:
        return None if self._last is None else Outcome(self.model, *self._last)

    def solve(self, run: Run, has_mip_start: bool = False) -> Outcome:
        """Solve without changing any value in the model."""
        StaleFlagManager.mark_all_as_stale()
        model, self._last, reading = self.model, None, None

        def work() -> Solution:
            nonlocal reading
            with run.clock.stage("read"):
                self.components.scan(model, checkpoint_of(run))
                objective, constraints = self.components.objective(), self.components.constraints()
                taken = Taken(lambda: self._reader.read(objective, constraints, run))
                if taken.is_rounded:  # only new readers meet every number, and in one order
                    self._reader = Reader()
                    taken = Taken(lambda: Reader().read(objective, constraints, run))
                reading = taken.value
            is_wanted = has_mip_start and reading.program.integer is not None
            self._history.begin(
                reading.renumbering, _present_values(reading) if is_wanted else None
            )
            solution = _solve_reading(reading, run, self._history)
            taken.require_harmless(solution, lambda read: read.program)
            return solution

        try:
            solution = until_stopped(work, run)
        except UnsupportedModelError as error:
            if run.settings.algorithm == "auto" and run.settings.fallback not in (None, "highs"):
                raise ForAnotherSolver from error
            advice = advice_for(model, error.cause)
            if "fallback=" in advice and run.settings.algorithm != "auto":
                advice += " Leave out algorithm= as well."
            raise UnsupportedModelError(error.cause, error.culprit, advice) from None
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
        if run.settings.validate:
            from hitchcock.plugin.evaluation import compare_with_model

            compare_with_model(outcome, self.components, run)
        self._last = solution, reading
        return outcome


def _present_values(reading: Reading) -> Floats:
    values = (each.value for each in reading.variables)
    return np.array([math.nan if value is None else as_number(value) for value in values])


def _solve_reading(reading: Reading, run: Run, history: History) -> Solution:
    if reading.impossible_rows:
        run.report_algorithm("presolve")
        name = reading.constraints[reading.impossible_rows[0]].name
        message = f"Constraint '{name}' cannot hold, since it has an infinite constant."
        return Solution(Status.INFEASIBLE, message=message, conflict=[name])
    names = Names.of(reading.constraints, reading.variables)
    solution = solve_program(reading.program, names, run, history)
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
