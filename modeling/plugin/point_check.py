"""Checking another solver's point with Pyomo's own evaluation, since the model may be nonlinear."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import NegationExpression, SumExpression, identify_variables

from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.tolerances import OTHER_SOLVERS_SHARE, OTHER_SOLVERS_TOLERANCE
from hitchcock.translators.reader.components import sos_suffixes, suffixes


def violations(model: Any, variables: Iterable[Any], settings: Settings) -> Iterator[str]:
    """What the model's present values break. `variables` are those that the solver has set."""
    absolute = max(OTHER_SOLVERS_TOLERANCE, settings.feasibility_tolerance or 0.0)
    share = max(OTHER_SOLVERS_SHARE, settings.tolerance)

    def is_outside(x: float, component: Any, size: float) -> bool:
        lower, upper = (x if bound is None else bound for bound in (component.lb, component.ub))
        allowed = absolute + share * size
        return not lower - allowed <= x <= upper + allowed

    is_relaxed = settings.passed_on.get("solve_relaxation") in (True, "true", "True", "on")
    for each in variables:
        if is_outside(x := each.value, each, abs(x)):
            yield f"variable '{each.name}' is {x:.9g}, outside its bounds"
        elif not is_relaxed and _distance_to_domain(each) > absolute:
            yield f"variable '{each.name}' is {x:.9g}, outside its domain"
    for name, level, members in _sos_sets(model):
        ordered = [variable.value for variable, _ in sorted(members, key=lambda pair: pair[1])]
        used = [at for at, x in enumerate(ordered) if abs(x or 0.0) > absolute]
        if used and used[-1] - used[0] >= level:
            yield f"the SOS set '{name}' does not hold"
    for row in model.component_data_objects(pyo.Constraint, active=True):
        try:
            x = pyo.value(row.body)
            if is_outside(x, row, 0.0) and is_outside(x, row, _size(row.body)):
                yield f"constraint '{row.name}' is {x:.9g}, outside [{row.lb}, {row.ub}]"
        except (ArithmeticError, TypeError, ValueError):
            # A solver gives no value to a variable that cancels out.
            if all(each.value is not None for each in identify_variables(row.body)):
                yield f"constraint '{row.name}' cannot be evaluated"


def _size(body: Any) -> float:
    """The sum of the sizes of its terms."""
    size, pending = 0.0, [body]
    while pending:
        term = pending.pop()
        is_named = getattr(term, "is_named_expression_type", bool)()
        if is_named or isinstance(term, (SumExpression, NegationExpression)):
            pending += term.args
        else:
            size += abs(pyo.value(term))
    return size


def _distance_to_domain(variable: Any) -> float:
    x = variable.value
    if variable.is_continuous() or not abs(x) < float("inf"):
        return 0.0
    if variable.is_integer():
        return abs(x - round(x))
    if variable.domain.isfinite():
        return min(abs(x - member) for member in variable.domain)
    return 0.0 if x in variable.domain else abs(x - round(x)) + (round(x) not in variable.domain)


def _sos_sets(model: Any) -> Iterator[tuple[str, int, Iterable[tuple[Any, float]]]]:
    """Each one's name and level, and its variables with their weights."""
    for each in model.component_data_objects(pyo.SOSConstraint, active=True):
        yield (
            each.name,
            each.level,
            each.get_items() if hasattr(each, "get_items") else each.items(),
        )
    found = suffixes(model)
    weights = {id(k): v for each in found if each.local_name == "ref" for k, v in each.items()}
    for suffix in sos_suffixes(found):
        sets = defaultdict(list)
        for variable, number in suffix.items():
            for each in variable.values() if hasattr(variable, "values") else [variable]:
                sets[number].append((each, weights.get(id(each), 0)))
        for number, members in sets.items():
            if number:  # as in AMPL, a negative number marks a set of type 2
                yield f"{suffix.name} = {number}", 1 if number > 0 else 2, members
