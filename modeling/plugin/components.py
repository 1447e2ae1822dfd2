"""Which constraints and objective a solve takes: the model's active ones, and what calls have said.

As with Pyomo's `highs`, a scan of the model overrules `remove_constraints` and `set_objective`. The
classic persistent solvers never scan, so `remove_constraint` lasts until the row is added again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from hitchcock.translators.reader.components import active_components, the_objective


class Components:
    """Constraints are dict keys, since they hash by identity and must keep their order."""

    def __init__(self) -> None:
        self._constraints: list[Any] = []
        self._objectives: list[Any] = []
        self._chosen: list[Any] = []  # by `set_objective`, which may also choose None
        self._added: dict[Any, None] = {}
        self._removed: dict[Any, bool] = {}  # whether the removal outlasts a scan
        self._is_scanned = False
        self._finds_constraints = self._finds_objective = True
        self._trusts_calls = False

    def prepare(self, finds_constraints: bool, finds_objective: bool, trusts_calls: bool) -> None:
        """Say what the next scan looks for. With `trusts_calls` it overrules none."""
        self._finds_constraints = finds_constraints or not self._is_scanned
        self._finds_objective = finds_objective or not self._is_scanned
        self._trusts_calls = trusts_calls

    def scan(self, model: Any, checkpoint: Callable[[], None] = lambda: None) -> None:
        if not (self._finds_constraints or self._finds_objective):
            return
        objectives, constraints = active_components(model, checkpoint)
        self._is_scanned = True
        if self._finds_constraints:
            self._constraints, self._added = constraints, {}
            if not self._trusts_calls:
                self._removed = {row: True for row, lasts in self._removed.items() if lasts}
        if self._finds_objective:
            self._objectives = objectives
            is_active = any(each is other for each in self._chosen for other in objectives)
            is_trusted = self._trusts_calls and all(e is None or e.active for e in self._chosen)
            self._chosen = self._chosen if is_active or is_trusted else []

    def constraints(self) -> list[Any]:
        if not (self._added or self._removed):
            return self._constraints
        every = dict.fromkeys(self._constraints) | self._added
        return [row for row in every if row not in self._removed]

    def objective(self) -> Any:
        return the_objective(self._chosen or self._objectives)

    def follows_model(self, is_objective: bool) -> bool:
        """Whether the objective, or the constraints, are the model's own but for `removed`."""
        if is_objective:
            return self._finds_objective and not self._chosen
        return self._finds_constraints

    def removed(self) -> list[Any]:
        return list(self._removed)

    def set_objective(self, objective: Any) -> None:
        self._chosen = [objective]

    def add(self, constraints: Iterable[Any]) -> None:
        for row in _members(constraints):
            self._removed.pop(row, None)
            self._added[row] = None

    def remove(self, constraints: Iterable[Any], is_lasting: bool) -> None:
        for row in _members(constraints):
            self._added.pop(row, None)
            self._removed[row] = is_lasting

    def add_block(self, block: Any) -> None:
        objectives, constraints = active_components(block, lambda: None)
        self.add(constraints)
        if objectives:
            self.set_objective(the_objective(objectives))

    def remove_block(self, block: Any) -> None:
        """Its inactive parts go too, since they may have been active when they were added."""
        self.remove([row for row in self.constraints() if _is_within(row, block)], is_lasting=False)


def _members(constraints: Iterable[Any]) -> list[Any]:
    found: list[Any] = []
    for each in constraints:
        is_indexed = hasattr(each, "is_indexed") and each.is_indexed()
        if not (is_indexed or hasattr(each, "equality")):
            raise TypeError(f"This call takes constraints, not a {type(each).__name__}.")
        found += each.values() if is_indexed else [each]
    return found


def _is_within(component: Any, block: Any) -> bool:
    while component is not None and component is not block:
        component = (
            component.parent_block() if hasattr(component, "parent_block") else component.parent
        )
    return component is block
