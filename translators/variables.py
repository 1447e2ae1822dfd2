"""Reading the bounds, domains and fixed values of many variables at once."""

from __future__ import annotations

import math
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.var import VarData

from hitchcock.backends.numeric import Bools, Floats
from hitchcock.translators import slots
from hitchcock.translators.bad_numbers import bad_number
from hitchcock.translators.components import UnsupportedModelError
from hitchcock.translators.expressions import Expander


class Domains(NamedTuple):
    lower: Floats
    upper: Floats
    integer: Bools


def read_fixed(variables: list[Any]) -> Bools:
    return np.frombuffer(bytes(map(bool, map(slots.is_fixed, variables))), bool)


def read_values(fixed: list[Any]) -> Floats:
    values = np.array([variable.value for variable in fixed], np.float64)
    if not (finite := np.isfinite(values)).all():
        variable = fixed[finite.argmin()]
        raise ValueError(
            f"Variable '{variable.name}' is fixed, but its value is {variable.value}. "
            "Give it a number, as in fix(0), or unfix it."
        )
    return values


def read_bounds(bounds: list[Any], absent: float, expander: Expander) -> Floats:
    """Numbers, expressions of parameters, or None where there is no bound."""
    types = set(map(type, bounds))
    if types <= {type(None)}:
        return np.full(len(bounds), absent)
    if type(None) not in types:
        return expander.values(bounds)
    given = np.array([bound is not None for bound in bounds])
    values = np.full(len(bounds), absent)
    values[given] = expander.values(list(compress(bounds, given.tobytes())))
    return values


def read_domains(variables: list[Any], expander: Expander) -> Domains:
    if not variables or isinstance(variables[0], VarData):
        lower, upper, integer = _of_domain_sets(variables)
    else:
        lower, upper = np.array([[-np.inf], [np.inf]])
        integer = np.array([variable.is_integer() for variable in variables])
    own_lower = read_bounds(list(map(slots.lower_bound, variables)), -np.inf, expander)
    own_upper = read_bounds(list(map(slots.upper_bound, variables)), np.inf, expander)
    for side, valid, bound in (
        ("lower", own_lower < np.inf, slots.lower_bound),
        ("upper", own_upper > -np.inf, slots.upper_bound),
    ):
        if not valid.all():
            variable = variables[valid.argmin()]
            raise bad_number(f"The {side} bound of '{variable.name}'", bound(variable))
    return Domains(
        np.maximum(own_lower, lower),
        np.minimum(own_upper, upper),
        np.broadcast_to(integer, len(variables)).copy(),
    )


def _of_domain_sets(variables: list[Any]) -> Domains:
    """One entry a variable, or one entry in all if they share a domain."""
    address = np.fromiter(map(id, map(slots.domain, variables)), np.int64, len(variables))
    if (address == address[:1]).all():
        first = which = np.zeros(len(address[:1]), np.int64)
    else:
        _, first, which = np.unique(address, return_index=True, return_inverse=True)
    intervals = np.array([_interval(variables[at]) for at in first.tolist()]).reshape(-1, 3)
    return Domains(intervals[which, 0], intervals[which, 1], intervals[which, 2] == 1)


def _interval(variable: Any) -> tuple[float, float, float]:
    try:
        start, stop, step = variable.domain.get_interval()
    except (TypeError, AttributeError):
        start = stop = step = None
    if step == 0 or (step == 1 and (start is None or start == int(start))):
        return (-math.inf if start is None else start, math.inf if stop is None else stop, step)
    raise UnsupportedModelError(
        f"Variable '{variable.name}' has the domain {variable.domain}, not a range of reals or "
        "of whole numbers"
    )
