"""Reading the bounds, domains and fixed values of many variables at once."""

from __future__ import annotations

import math
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Integers, Reals
from pyomo.core.base.var import VarData

from hitchcock.backends.numeric import Bools, Floats
from hitchcock.translators import slots
from hitchcock.translators.bad_numbers import bad_number
from hitchcock.translators.components import UnsupportedModelError
from hitchcock.translators.expressions import Expander
from hitchcock.translators.index_kernel import Numbering

VARIABLES_IN_CACHE = 1_000


class Domains(NamedTuple):
    lower: Floats
    upper: Floats
    integer: Bools


class Attributes(NamedTuple):
    """One entry a variable, as Pyomo stores them."""

    fixed: list[bool]
    lower: list[Any]
    upper: list[Any]
    domain: list[Any]

    def of(self, kept: Bools) -> Attributes:
        return Attributes(*(list(compress(column, kept.tobytes())) for column in self))


def read_attributes(variables: list[Any]) -> Attributes:
    found = Attributes([], [], [], [])
    is_kernel = bool(variables) and not isinstance(variables[0], VarData)
    getters = (
        slots.is_fixed,
        slots.lower_bound,
        slots.upper_bound,
        _kernel_domain if is_kernel else slots.domain,
    )
    for start in range(0, len(variables), VARIABLES_IN_CACHE):
        batch = variables[start : start + VARIABLES_IN_CACHE]
        for column, getter in zip(found, getters):
            column += map(getter, batch)
    return found


def _kernel_domain(variable: Any) -> Any:
    return Integers if variable.is_integer() else Reals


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
    if len(bounds) > 100 and bounds[0] is bounds[1] is bounds[-1]:  # mostly one object
        distinct = Numbering()
        which = distinct.number(bounds)
        return _read_each(distinct.objects, absent, expander)[which]
    return _read_each(bounds, absent, expander)


def _read_each(bounds: list[Any], absent: float, expander: Expander) -> Floats:
    if type(None) not in set(map(type, bounds)):
        return expander.values(bounds)
    given = np.array([bound is not None for bound in bounds])
    values = np.full(len(bounds), absent)
    values[given] = expander.values(list(compress(bounds, given.tobytes())))
    return values


def read_domains(variables: list[Any], attributes: Attributes, expander: Expander) -> Domains:
    lower = read_bounds(attributes.lower, -np.inf, expander)
    upper = read_bounds(attributes.upper, np.inf, expander)
    for side, valid in (("lower", lower < np.inf), ("upper", upper > -np.inf)):
        if not valid.all():
            at = valid.argmin()
            place = f"The {side} bound of '{variables[at].name}'"
            raise bad_number(place, getattr(attributes, side)[at])
    domains = Numbering()
    which = domains.number(attributes.domain)
    _, first = np.unique(which, return_index=True) if len(domains.objects) > 1 else (0, [0])
    intervals = [_interval(domain, variables[at]) for domain, at in zip(domains.objects, first)]
    start, stop, step = np.reshape(intervals, (-1, 3)).T
    return Domains(
        np.maximum(lower, start[which]), np.minimum(upper, stop[which]), (step == 1)[which]
    )


def _interval(domain: Any, variable: Any) -> tuple[float, float, float]:
    try:
        start, stop, step = domain.get_interval()
    except (TypeError, AttributeError):
        start = stop = step = None
    if step == 0 or (step == 1 and (start is None or start == int(start))):
        return (-math.inf if start is None else start, math.inf if stop is None else stop, step)
    raise UnsupportedModelError(
        f"Variable '{variable.name}' has the domain {variable.domain}, not a range of reals or "
        "of whole numbers",
        variable.name,
    )
