"""The new interface's access to a solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import ComponentMap
from pyomo.core.staleflag import StaleFlagManager

from hitchcock.translators.reader.pyomo_compat import (
    NoDualsError,
    NoReducedCostsError,
    NoSolutionError,
    SolutionLoader,
)

if TYPE_CHECKING:
    from hitchcock.plugin.outcome import Outcome


class Loader(SolutionLoader):
    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self._pyomo_model = outcome.model

    def get_number_of_solutions(self) -> int:
        return int(self._outcome.has_values)

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        if vars_to_load is None and self._outcome.has_values:
            self._outcome.load_values()
        else:
            for variable, value in self.get_vars(vars_to_load).items():
                variable.set_value(value, skip_validation=True)
            StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_import_suffixes(self) -> None:
        if not self._outcome.has_values:
            raise NoSolutionError
        self._outcome.load_suffixes()

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if not self._outcome.has_values:
            raise NoSolutionError
        values = ComponentMap(zip(self._outcome.variables, self._outcome.values))
        return _subset(values, vars_to_load)

    get_primals = get_vars  # its name before Pyomo 6.10.1

    def get_slacks(self, cons_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if not self._outcome.has_values:
            raise NoSolutionError
        return _subset(self._outcome.slacks(), cons_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if not self._outcome.has_duals:
            raise NoDualsError
        return _subset(self._outcome.duals(), cons_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
        if not self._outcome.has_duals:
            raise NoReducedCostsError
        return _subset(ComponentMap(self._outcome.reduced_costs()), vars_to_load)


def _subset(values: Any, wanted: Sequence[Any] | None) -> Any:
    """Components that the solve did not use have no entry."""
    if wanted is None:
        return values
    return type(values)((each, values[each]) for each in wanted if each in values)
