"""An answer in a Pyomo model's own components, and putting it into the model."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np
from pyomo.core import Suffix
from pyomo.core.kernel.variable import variable
from pyomo.core.staleflag import StaleFlagManager

from hitchcock.backends.core.solution import Solution, Status
from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.components import suffixes
from hitchcock.translators.reader.reading import Reading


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

    @cached_property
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

    def slacks(self) -> dict[Any, float]:
        """A row's bound less its body, as with CPLEX and Gurobi. Of two, the farther counts."""
        program, x = self._read.program, self._read.definitions.complete(self.solution.flow)
        activity = program.activity(x)
        below, above = program.row_lower - activity, program.row_upper - activity
        has_upper, has_lower = above < np.inf, below > -np.inf
        slack = np.where(has_upper & ~(has_lower & (above <= -below)), above, below)
        slack[np.isinf(slack)] = np.inf
        for layer in self._read.definitions.layers:
            slack[layer.row] = 0.0
        return dict(zip(self._read.constraints, (slack + 0.0).tolist()))

    def _signed(self, values: np.ndarray) -> list[float]:
        return ((-values if self._read.program.maximize else values) + 0.0).tolist()

    def load_values(self) -> None:
        StaleFlagManager.mark_all_as_stale()
        values = self.values
        # A subclass may do more when it is set: GDP's binaries set their Boolean indicators.
        if any(map(_overrides_setter, self._read.variable_types)):
            for each, value in zip(self.variables, values):
                each.set_value(value, skip_validation=True)
        else:
            pyomo_compat.store_values(self.variables, values)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    @cached_property
    def import_suffixes(self) -> Sequence[Any]:
        return [suffix for suffix in suffixes(self.model) if suffix.direction & Suffix.IMPORT]

    def suffix_values(self, more_names: Iterable[str] = ()) -> dict[str, Collection[Any]]:
        """The pairs of component and value for each suffix that is imported and can be filled."""
        wanted = {*more_names, *(suffix.local_name for suffix in self.import_suffixes)}
        found: dict[str, Collection[Any]] = {}
        if "dual" in wanted and self.has_duals:
            found["dual"] = self.duals().items()
        if "rc" in wanted and self.has_duals:
            found["rc"] = self.reduced_costs()
        if "slack" in wanted:
            found["slack"] = self.slacks().items()
        return found

    def load_suffixes(self, values: Mapping[str, Collection[Any]] | None = None) -> None:
        """Clear every import suffix, and fill the outermost of each name that has values."""
        remaining = dict(self.suffix_values() if values is None else values)
        for suffix in self.import_suffixes:
            suffix.clear()
            suffix.update(remaining.pop(suffix.local_name, ()))


def _overrides_setter(variable_type: Any) -> bool:
    return variable_type.set_value not in (pyomo_compat.VarData.set_value, variable.set_value)
