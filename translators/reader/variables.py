"""Reading the bounds, domains and fixed values of many variables at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Integers, Reals
from pyomo.core.base.var import VarData

from hitchcock.backends.core.conversion import is_rounded, with_infinities
from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.tolerances import INFINITE_BOUND, MIP_TOLERANCE
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader import slots
from hitchcock.translators.reader.bad_numbers import bad_bound, bad_number
from hitchcock.translators.reader.components import UnsupportedModelError
from hitchcock.translators.reader.expressions import Expander, NotAVariable
from hitchcock.translators.reader.leaves import Kind, as_numbers, kind_of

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


def read_attributes(
    variables: list[Any], checkpoint: Callable[[], None]
) -> tuple[Attributes, set[type]]:
    """Also returns the variables' types."""
    found, types = Attributes([], [], [], []), set[type]()
    for start in range(0, len(variables), VARIABLES_IN_CACHE):
        checkpoint()
        batch = variables[start : start + VARIABLES_IN_CACHE]
        types.update(map(type, batch))
        if any(kind_of(each) is not Kind.VARIABLE for each in types):
            raise NotAVariable
        domain = slots.domain if all(issubclass(each, VarData) for each in types) else _any_domain
        getters = slots.is_fixed, slots.lower_bound, slots.upper_bound, domain
        for column, getter in zip(found, getters):
            column += map(getter, batch)
    return found, types


def _any_domain(variable: Any) -> Any:
    if isinstance(variable, VarData):
        return variable.domain
    return Integers if variable.is_integer() else Reals


def read_values(fixed: list[Any], stored: list[Any]) -> Floats:
    """The values that the fixed variables have `stored`, as floats."""
    values = as_numbers(stored)
    if (missing := np.isnan(values)).any():
        variable = fixed[missing.argmax()]
        if is_rounded(variable.value):
            raise bad_number("The model", variable)
        raise ValueError(
            f"Variable '{variable.name}' is fixed, but its value is {variable.value}. "
            "Give it a number, as in fix(0), or unfix it."
        )
    # Another solver leaves a binary at -1e-12, and times a big M that would be a real amount.
    whole = np.rint(values)
    for at in np.flatnonzero((values != whole) & (np.abs(values - whole) <= MIP_TOLERANCE)):
        values[at] = whole[at] if fixed[at].is_integer() else values[at]
    return values


def read_bounds(
    bounds: list[Any], absent: float, expander: Expander, place: Callable[[int], str]
) -> Floats:
    """Numbers, expressions of data and fixed variables, or None where there is no bound."""
    if len(bounds) > 100 and bounds[0] is bounds[1] is bounds[-1]:  # mostly one object
        distinct = Numbering()
        which = distinct.number(bounds)
        values = _read_each(distinct.objects, absent, expander)[which]
    else:
        values = _read_each(bounds, absent, expander)
    if not (valid := values < INFINITE_BOUND if absent < 0 else values > -INFINITE_BOUND).all():
        at = int(valid.argmin())
        raise bad_bound(place(at), bounds[at], values[at])
    return with_infinities(values)


def _read_each(bounds: list[Any], absent: float, expander: Expander) -> Floats:
    if type(None) not in set(map(type, bounds)):
        return expander.values(bounds)
    given = np.array([bound is not None for bound in bounds])
    values = np.full(len(bounds), absent)
    values[given] = expander.values(list(compress(bounds, given.tobytes())))
    return values


def read_domains(
    variables: list[Any], attributes: Attributes, checkpoint: Callable[[], None]
) -> Domains:
    def place(side: str) -> Callable[[int], str]:
        return lambda at: f"The {side} bound of '{variables[at].name}'"

    expander = Expander(
        checkpoint, checks_monomials=True
    )  # the model's own has numbered every column
    lower = read_bounds(attributes.lower, -np.inf, expander, place("lower"))
    upper = read_bounds(attributes.upper, np.inf, expander, place("upper"))
    domains = Numbering()
    which = domains.number(attributes.domain)
    _, first = np.unique(which, return_index=True) if len(domains.objects) > 1 else (0, [0])
    intervals = []
    for domain, at in zip(domains.objects, first):
        checkpoint()
        intervals.append(_interval(domain, variables[at]))
    start, stop, step = with_infinities(np.array(intervals, np.float64).reshape(-1, 3)).T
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
