"""Which constraints and objective a solve takes: the model's active ones, and what calls have said.

As with Pyomo's `highs`, a scan of the model overrules `remove_constraints` and `set_objective`. The
classic persistent solvers never scan, so `remove_constraint` lasts until the row is added again.
What a call brings from outside the model's active blocks is beyond any scan, so it lasts too.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pyomo.core as pyo

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.translators.reader.components import (
    SOS_SETS,
    active_components,
    the_objective,
    unsupported,
)

logger = logging.getLogger("pyomo.hitchcock")
ROWS = ("Constraint", "IConstraint")


class Components:
    """Constraints are dict keys, since they hash by identity and must keep their order."""

    def __init__(self) -> None:
        self._constraints: list[Any] = []
        self._objectives: list[Any] = []
        self._chosen: list[Any] = []  # by `set_objective`, which may also choose None
        self._added: dict[Any, None] = {}
        self._removed: dict[Any, bool] = {}  # whether the removal outlasts a scan
        # Each with those of itself and its blocks that must stay active for it to count.
        self._outside: dict[Any, list[Any]] = {}
        self._outside_objective: list[Any] = []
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
        if self._finds_constraints and not self._trusts_calls:
            self._removed = {row: True for row, lasts in self._removed.items() if lasts}
        objectives, constraints = active_components(model, checkpoint, self._removed)
        self._is_scanned = True
        if self._finds_constraints:
            self._constraints, self._added = constraints, {}
            for row in self._outside.keys() & constraints if self._outside else ():
                del self._outside[row]  # it has come within reach, so scans follow it from now on
        if self._finds_objective:
            self._objectives = objectives
            is_active = any(_has(objectives, each) for each in self._chosen)
            is_trusted = self._trusts_calls and all(e is None or e.active for e in self._chosen)
            is_outside = self._outside_objective and _are_active(self._outside_objective)
            if not (is_active or is_trusted or is_outside):
                self._chosen, self._outside_objective = [], []

    def constraints(self) -> list[Any]:
        if not (self._added or self._removed or self._outside):
            return self._constraints
        added = self._added | dict.fromkeys(self.outside())
        for each in added:
            if (kind := each.ctype.__name__) in SOS_SETS and each.active:
                raise unsupported(each, kind)
        added = {row: None for row in added if row.ctype.__name__ in ROWS}
        return [row for row in dict.fromkeys(self._constraints) | added if row not in self._removed]

    def outside(self) -> list[Any]:
        return [row for row, switches in self._outside.items() if _are_active(switches)]

    def objective(self) -> Any:
        return the_objective(self._chosen or self._objectives)

    def follows_model(self, is_objective: bool) -> bool:
        """Whether the objective, or the constraints, are the model's own but for `removed`."""
        if is_objective:
            return self._finds_objective and not self._chosen
        return self._finds_constraints

    def removed(self) -> list[Any]:
        return list(self._removed)

    def set_objective(self, objective: Any, model: Any) -> None:
        self._chosen = [objective]
        self._outside_objective = [] if objective is None else _switches(objective, model)
        if objective is not None and not objective.active and self._finds_objective:
            logger.warning(f"Objective '{objective.name}' is not active, so a scan overrules it.")

    def add(self, constraints: Iterable[Any], model: Any, kinds: tuple[str, str] = ROWS) -> None:
        for row in _members(constraints, kinds):
            self._removed.pop(row, None)
            if switches := _switches(row, model):
                self._outside[row] = switches
            else:
                self._added[row] = None

    def remove(
        self, constraints: Iterable[Any], is_lasting: bool, kinds: tuple[str, ...] = ROWS
    ) -> None:
        for row in _members(constraints, kinds):
            self._added.pop(row, None)
            self._outside.pop(row, None)
            self._removed[row] = is_lasting

    def add_block(self, block: Any, model: Any) -> None:
        objectives, constraints = active_components(block, lambda: None)
        self.add(constraints, model)
        if objectives:
            self.set_objective(the_objective(objectives), model)

    def remove_block(self, block: Any) -> None:
        """Its inactive parts go too, since they may have been active when they were added."""
        rows = [*self._constraints, *self._added, *self._outside]
        self.remove([row for row in rows if _is_within(row, block)], False, ROWS + SOS_SETS)
        if _has(self._outside_objective, block):
            self._outside_objective = []

    @contextmanager
    def written_into(self, model: Any) -> Iterator[Any]:
        """Another solver reads only the model, so for a while the model says what the calls did."""
        hidden, shown = self.removed(), self.outside()
        if self._chosen:
            active = list(model.component_data_objects(pyo.Objective, active=True))
            hidden += [each for each in active if each is not self._chosen[0]]
            shown += [each for each in self._chosen if each is not None and not _has(active, each)]
        with ExitStack() as stack:
            for each in hidden:
                if each.active:
                    each.deactivate()
                    stack.callback(each.activate)
            if shown and not hasattr(model, "add_component"):
                raise UnsupportedError(
                    f"The fallback cannot get '{shown[0].name}', which is outside this kernel "
                    "block. Move it into the block."
                )
            for ctype in dict.fromkeys(each.ctype for each in shown):
                name = f"_hitchcock_outside_{ctype.__name__}"
                model.add_component(name, pyo.Reference([e for e in shown if e.ctype is ctype]))
                stack.callback(model.del_component, name)
            yield model


def _members(constraints: Iterable[Any], kinds: tuple[str, ...]) -> list[Any]:
    found: list[Any] = []
    for each in constraints:
        if getattr(getattr(each, "ctype", None), "__name__", "") not in kinds:
            wanted = "SOS sets" if kinds == SOS_SETS else "constraints"
            raise TypeError(f"This call takes {wanted}, not a {type(each).__name__}.")
        if hasattr(each, "components"):  # a container of pyomo.kernel
            found += each.components()
        else:
            found += each.values() if hasattr(each, "values") and each.is_indexed() else [each]
    return found


def lineage(component: Any) -> list[Any]:
    """The component, and the blocks around it from the inside out."""
    found = []
    while component is not None:
        found.append(component)
        component = (
            component.parent_block() if hasattr(component, "parent_block") else component.parent
        )
    return found


def _switches(component: Any, model: Any) -> list[Any]:
    """The component and its active blocks, or nothing if a scan of the model reaches it."""
    blocks = lineage(component)[1:]
    for block in blocks:
        if block is model:
            return []
        if not block.active:
            break
    return [component, *(block for block in blocks if block.active)]


def _are_active(components: list[Any]) -> bool:
    return all(each.active for each in components)


def _has(components: list[Any], component: Any) -> bool:
    """`in` would compare objectives by `==`, which makes an expression."""
    return any(each is component for each in components)


def _is_within(component: Any, block: Any) -> bool:
    return _has(lineage(component), block)
