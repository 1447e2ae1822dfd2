"""Finding a model's active components, and refusing those that no Program can hold."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyomo.core as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.kernel.base import ICategorizedObject

from hitchcock.backends.errors import UnsupportedError

# These add no condition of their own. Any other kind that is not read must be refused.
_PASSIVE = {
    "Block", "BooleanVar", "BuildAction", "BuildCheck", "ContinuousSet", "Expression",
    "ExternalFunction", "Param", "Port", "RangeSet", "Set", "SetOf", "Suffix", "Var",
    "IBlock", "IExpression", "IParameter", "ISuffix", "IVariable",
}  # fmt: skip
_READ = {"Constraint", "Objective", "IConstraint", "IObjective"}
_SUFFIXES_THAT_DECLARE_SOS = ("sosno", "ref")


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


def active(model: Any, ctype: Any) -> Iterator[Any]:
    return model.component_data_objects(ctype, active=True, descend_into=True)


def suffixes(model: Any) -> list[Any]:
    """The active suffixes, outermost first."""
    if isinstance(model, ICategorizedObject):
        return list(model.component_objects(pyo.Suffix, active=True))
    order = pyo.TraversalStrategy.BreadthFirstSearch
    return list(model.component_objects(pyo.Suffix, active=True, descent_order=order))


def require_supported(model: Any) -> None:
    if not hasattr(model, "collect_ctypes"):
        raise TypeError(f"solve() takes a Pyomo model, not a {type(model).__name__}.")
    if not isinstance(model, ICategorizedObject) and not model.parent_component().is_constructed():
        raise ValueError("This model is abstract. Solve the result of model.create_instance(data).")
    for ctype in model.collect_ctypes(active=True):
        kind = ctype.__name__
        if kind not in _PASSIVE and kind not in _READ:
            for component in active(model, ctype):
                raise UnsupportedModelError(
                    f"'{component.name}' is an active {kind}", component.name
                )
        if kind in ("Suffix", "ISuffix"):
            for suffix in suffixes(model):
                if suffix.local_name in _SUFFIXES_THAT_DECLARE_SOS and len(suffix):
                    cause = f"The suffix '{suffix.name}' declares SOS sets"
                    raise UnsupportedModelError(cause, suffix.name)


def the_objective(model: Any) -> Any:
    """The active objective, or None."""
    objectives = list(active(model, pyo.Objective))
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:5])
        raise ValueError(f"Multiple active objectives found: {names}. Deactivate all but one.")
    return objectives[0] if objectives else None
