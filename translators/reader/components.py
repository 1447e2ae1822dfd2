"""Finding a model's active components, and refusing those that no Program can hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import pyomo.core as pyo
from pyomo.core.kernel.base import ICategorizedObject

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader.pyomo_compat import IncompatibleModelError

COMPONENTS_BETWEEN_CHECKPOINTS = 5_000

# These add no condition of their own. Any other kind that is not read must be refused.
# A Reference to mixed kinds is an IndexedComponent, and its members count where they are declared.
_PASSIVE = {
    "Block", "BooleanVar", "BuildAction", "BuildCheck", "Connector", "ContinuousSet", "Expression",
    "ExternalFunction", "IndexedComponent", "Param", "Port", "RangeSet", "Set", "SetOf", "Var",
    "IBlock", "IExpression", "IParameter", "IVariable",
}  # fmt: skip


class UnsupportedModelError(UnsupportedError, IncompatibleModelError):
    """Neither a specialised algorithm nor HiGHS can take the model."""

    def __init__(self, cause: str, culprit: str) -> None:
        super().__init__(
            f"{cause}, which neither Hitchcock nor HiGHS can solve. "
            "Name a solver that can, as in solve(model, fallback='ipopt')."
        )
        self.cause, self.culprit = cause, culprit

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.culprit)


def title_of(component: Any) -> str:
    return f"{'Objective' if hasattr(component, 'sense') else 'Constraint'} '{component.name}'"


def suffixes(model: Any) -> list[Any]:
    """The active suffixes, outermost first."""
    if isinstance(model, ICategorizedObject):
        return list(model.component_objects(pyo.Suffix, active=True))
    order = pyo.TraversalStrategy.BreadthFirstSearch
    return list(model.component_objects(pyo.Suffix, active=True, descent_order=order))


def the_objective(objectives: list[Any]) -> Any:
    """The only one of these, or None if there is none."""
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:5])
        raise ValueError(f"Multiple active objectives found: {names}. Deactivate all but one.")
    return objectives[0] if objectives else None


def active_components(model: Any, checkpoint: Callable[[], None]) -> tuple[list[Any], list[Any]]:
    """The active objectives and constraints. Any other active condition is refused."""
    if not hasattr(model, "collect_ctypes"):
        raise TypeError(f"solve() takes a Pyomo model, not a {type(model).__name__}.")
    if not isinstance(model, ICategorizedObject) and not model.parent_component().is_constructed():
        raise ValueError("This model is abstract. Solve the result of model.create_instance(data).")
    objectives: list[Any] = []
    constraints: list[Any] = []
    for block, ctype in _kinds_by_block(model, checkpoint):
        kind = ctype.__name__
        descend = isinstance(block, ICategorizedObject)
        if kind in ("Suffix", "ISuffix"):
            _require_no_sos(block.component_objects(ctype, active=True, descend_into=descend))
            continue
        members = block.component_data_objects(ctype, active=True, descend_into=descend)
        if kind in ("Constraint", "IConstraint"):
            while batch := list(islice(members, COMPONENTS_BETWEEN_CHECKPOINTS)):
                checkpoint()
                constraints += batch
        elif kind in ("Objective", "IObjective"):
            objectives += members
        else:
            for member in members:
                raise UnsupportedModelError(f"'{member.name}' is an active {kind}", member.name)
    return _distinct(objectives), _distinct(constraints)


def _kinds_by_block(model: Any, checkpoint: Callable[[], None]) -> Iterator[tuple[Any, Any]]:
    """The kinds that are not passive. A kernel model counts as one block."""
    is_kernel = isinstance(model, ICategorizedObject)
    for block in [model] if is_kernel else model.block_data_objects(active=True):
        checkpoint()
        ctypes = block.collect_ctypes(active=is_kernel or None, descend_into=is_kernel)
        for ctype in sorted(ctypes, key=lambda each: each.__name__):
            if ctype.__name__ not in _PASSIVE:
                yield block, ctype


def _distinct(components: list[Any]) -> list[Any]:
    """A Reference shows a component a second time."""
    if len(components) < 2:
        return components
    numbering = Numbering()
    numbering.number(components)
    return numbering.objects


def _require_no_sos(found: Iterable[Any]) -> None:
    for suffix in found:
        if suffix.local_name == "sosno" and suffix.direction & pyo.Suffix.EXPORT and len(suffix):
            raise UnsupportedModelError(
                f"The suffix '{suffix.name}' declares SOS sets", suffix.name
            )
