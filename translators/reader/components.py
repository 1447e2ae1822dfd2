"""Finding a model's active components, and refusing those that no Program can hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from operator import itemgetter
from typing import Any

import pyomo.core as pyo
from pyomo.core.kernel.base import ICategorizedObject

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader.pyomo_compat import (
    IncompatibleModelError,
    active_parts,
    is_active,
    is_constructed,
    members,
)

COMPONENTS_BETWEEN_CHECKPOINTS = 5_000

# These add no condition of their own. Any other kind that is not read must be refused.
# A Reference to mixed kinds is an IndexedComponent, and its members count where they are declared.
_PASSIVE = {
    "Block", "BooleanVar", "BuildAction", "BuildCheck", "Connector", "ContinuousSet", "Expression",
    "ExternalFunction", "IndexedComponent", "Param", "Port", "RangeSet", "Set", "SetOf", "Var",
    "IBlock", "IExpression", "IParameter", "IVariable",
}  # fmt: skip
_READ = {"Constraint", "IConstraint", "Objective", "IObjective", "Suffix", "ISuffix"}
SOS_SETS = ("SOSConstraint", "ISOS")
# No solver takes these as they are.
_TRANSFORMATIONS = {
    "Arc": "network.expand_arcs",
    "Complementarity": "mpec.simple_disjunction",
    "DerivativeVar": "dae.finite_difference",
    "Disjunct": "gdp.bigm",
    "Disjunction": "gdp.bigm",
    "Integral": "dae.finite_difference",
    "LogicalConstraint": "core.logical_to_linear",
}


class UnsupportedModelError(UnsupportedError, IncompatibleModelError):
    """Neither a specialised algorithm nor HiGHS can take the model."""

    def __init__(self, cause: str, culprit: str, advice: str = "") -> None:
        super().__init__(f"{cause}, which neither Hitchcock nor HiGHS can solve. {advice}".strip())
        self.cause, self.culprit, self.advice = cause, culprit, advice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.culprit, self.advice)


def advice_for(model: Any, cause: str = "") -> str:
    """The way out for a refused model. It must suit the whole model, not just the first cause."""
    kinds = {kind for kind, found in _active_members(model) if next(found, None) is not None}
    has_sos = bool(kinds.intersection(SOS_SETS) or sos_suffixes(suffixes(model)))
    has_sos |= cause.endswith(SOS_SETS)  # a persistent call may bring one from outside
    if others := sorted(kinds.difference(SOS_SETS, _READ)):
        if known := [_TRANSFORMATIONS[kind] for kind in others if kind in _TRANSFORMATIONS]:
            return f"Apply Pyomo's TransformationFactory({known[0]!r}) to the model first."
        return f"Restate each {others[0]} as constraints."
    variables = model.component_data_objects(pyo.Var)
    discrete = [each for each in variables if not (each.is_continuous() or each.fixed)]
    if "has the domain" in cause:  # Pyomo's writers refuse it too
        return "Restate that domain with integer variables and constraints."
    if has_sos or discrete or cause.startswith("The objective is not"):
        return (
            "Name a solver for such a model, as in "
            "pyomo.environ.SolverFactory('hitchcock').solve(model, fallback='scip')."
        )
    return "Name a solver for such a model. For a local optimum: solve(model, fallback='ipopt')."


def title_of(component: Any) -> str:
    return f"{'Objective' if hasattr(component, 'sense') else 'Constraint'} '{component.name}'"


def suffixes(model: Any) -> list[Any]:
    """The active suffixes, outermost first."""
    if isinstance(model, ICategorizedObject):
        return list(model.component_objects(pyo.Suffix, active=True))
    found = [pair for pair in active_parts(model, _PASSIVE) if pair[0].ctype is pyo.Suffix]
    return [suffix for suffix, _ in sorted(found, key=itemgetter(1))]


def the_objective(objectives: list[Any]) -> Any:
    """The only one of these, or None if there is none."""
    if len(objectives) > 1:
        names = ", ".join(f"'{objective.name}'" for objective in objectives[:5])
        raise ValueError(f"Multiple active objectives found: {names}. Deactivate all but one.")
    return objectives[0] if objectives else None


def active_components(
    model: Any, checkpoint: Callable[[], None], left_out: Iterable[Any] = ()
) -> tuple[list[Any], list[Any]]:
    """The active objectives and constraints. Any other condition is refused, unless `left_out`."""
    if not hasattr(model, "collect_ctypes"):
        raise TypeError(f"solve() takes a Pyomo model, not a {type(model).__name__}.")
    if not isinstance(model, ICategorizedObject) and not is_constructed(model):
        raise ValueError("This model is abstract. Solve the result of model.create_instance(data).")
    objectives: list[Any] = []
    constraints: list[Any] = []
    for kind, found in _active_members(model):
        if kind in ("Constraint", "IConstraint"):
            while batch := list(islice(found, COMPONENTS_BETWEEN_CHECKPOINTS)):
                checkpoint()
                constraints += batch
        elif kind in ("Objective", "IObjective"):
            objectives += found
        elif kind in ("Suffix", "ISuffix"):
            _require_no_sos(found)
        else:
            for member in found:
                if all(member is not each for each in left_out):
                    raise unsupported(member, kind)
    return _distinct(objectives), _distinct(constraints)


def unsupported(member: Any, kind: str) -> UnsupportedModelError:
    return UnsupportedModelError(f"'{member.name}' is an active {kind}", member.name)


def _active_members(model: Any) -> Iterator[tuple[str, Iterator[Any]]]:
    """Groups of them that are not passive, each with the name of its kind."""
    if isinstance(model, ICategorizedObject):
        for ctype in sorted(model.collect_ctypes(active=True), key=lambda each: each.__name__):
            if ctype.__name__ not in _PASSIVE:
                yield ctype.__name__, model.components(ctype, active=True)
        return
    for component, _ in active_parts(model, _PASSIVE):
        if (ctype := component.ctype) is pyo.Constraint:
            yield "Constraint", filter(is_active, members(component))
        elif ctype is pyo.Suffix:
            yield "Suffix", iter([component])
        else:
            yield ctype.__name__, (each for each in members(component) if each.active)


def _distinct(components: list[Any]) -> list[Any]:
    """A Reference shows a component a second time."""
    if len(components) < 2:
        return components
    numbering = Numbering()
    numbering.number(components)
    return numbering.objects


def sos_suffixes(found: Iterable[Any]) -> list[Any]:
    exported = (each for each in found if each.direction & pyo.Suffix.EXPORT)
    return [each for each in exported if each.local_name == "sosno" and len(each)]


def _require_no_sos(found: Iterable[Any]) -> None:
    for suffix in sos_suffixes(found):
        raise UnsupportedModelError(f"The suffix '{suffix.name}' declares SOS sets", suffix.name)
