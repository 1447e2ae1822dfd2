"""Reading the bounds, domains and fixed values of many variables at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Integers, Reals

from hitchcock.backends.core.conversion import is_rounded, with_infinities
from hitchcock.backends.core.numeric import Bools, Floats, Ints
from hitchcock.backends.core.program import none_if_zero
from hitchcock.backends.core.tolerances import MIP_TOLERANCE
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.bad_numbers import bad_number
from hitchcock.translators.reader.bounds import Bounds
from hitchcock.translators.reader.changes import Changes, Memo
from hitchcock.translators.reader.changes_kernel import are_same, have_same_attributes
from hitchcock.translators.reader.components import UnsupportedModelError
from hitchcock.translators.reader.expressions import Expander, NotAVariable
from hitchcock.translators.reader.leaves import Kind, as_numbers, kind_of
from hitchcock.translators.reader.pyomo_compat import VarData

VARIABLES_IN_CACHE = 1_000  # So many stay in the processor's cache between the passes over them.


class Attributes(NamedTuple):
    """One entry a variable, as Pyomo stores them."""

    fixed: list[bool]
    lower: list[Any]
    upper: list[Any]
    domain: list[Any]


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
        domain = (
            pyomo_compat.domain if all(issubclass(each, VarData) for each in types) else _any_domain
        )
        getters = pyomo_compat.is_fixed, pyomo_compat.lower_bound, pyomo_compat.upper_bound, domain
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


class Columns(NamedTuple):
    """The variables in use, of those that have been numbered. A fixed one has no column."""

    variables: list[Any]
    fixed: list[Any]
    is_column: Bools
    is_fixed: Bools

    @classmethod
    def of(cls, numbered: list[Any], flags: list[bool], is_used: Bools) -> Columns:
        is_fixed = np.frombuffer(bytes(map(bool, flags)) if any(flags) else bytes(len(flags)), bool)
        is_column, is_fixed = is_used & ~is_fixed, is_used & is_fixed
        return cls(_chosen(numbered, is_column), _chosen(numbered, is_fixed), is_column, is_fixed)

    def previous(self, earlier: Columns) -> Ints:
        """The number that each column had among the earlier ones, or -1."""
        number = np.full(len(self.is_column), -1, np.int32)
        number[np.flatnonzero(earlier.is_column)] = np.arange(len(earlier.variables))
        return number[self.is_column]


def _chosen(items: list[Any], is_chosen: Bools) -> list[Any]:
    if is_chosen.all():
        return items[:]
    return list(compress(items, is_chosen.tobytes())) if is_chosen.any() else []


class Domains(NamedTuple):
    lower: Floats
    upper: Floats
    integer: Bools | None


class Variables:
    """What has been read of the numbered variables. Unchanged results stay the same objects."""

    def __init__(self, numbered: list[Any]) -> None:
        self.numbered = numbered
        self.attributes, self.types = Attributes([], [], [], []), set[type]()
        self._lower, self._upper = Bounds(-np.inf), Bounds(np.inf)
        self._of_columns: dict[str, tuple[list[Any], Columns, list[Any]]] = {}
        self._memo = Memo()

    def columns(self, is_used: Bools, checkpoint: Callable[[], None]) -> Columns:
        if not self._are_attributes_current():
            found, self.types = read_attributes(self.numbered, checkpoint)
            pairs = zip(self.attributes, found)
            self.attributes = Attributes(
                *(old if are_same(old, new) else new for old, new in pairs)
            )
        return self._memo(Columns.of, self.numbered, self.attributes.fixed, is_used)

    def _are_attributes_current(self) -> bool:
        if len(self.numbered) != len(self.attributes.fixed):
            return False
        # A kernel variable stores its domain in another form, so it is always read again.
        return all(issubclass(each, VarData) for each in self.types) and have_same_attributes(
            self.numbered, pyomo_compat.VARIABLE_ATTRIBUTES, tuple(self.attributes)
        )

    def domains(
        self, columns: Columns, changes: Changes, checkpoint: Callable[[], None]
    ) -> Domains:
        def place(side: str) -> Callable[[int], str]:
            return lambda at: f"The {side} bound of '{columns.variables[at].name}'"

        # The model's own expander would give the fixed variables in these bounds a number.
        expander = Expander(checkpoint, checks_monomials=True)
        lower, upper = (
            bounds.values(self._attribute(side, columns), expander, changes, place(side))
            for bounds, side in ((self._lower, "lower"), (self._upper, "upper"))
        )
        domains, which, first = self._memo(_distinct_domains, self._attribute("domain", columns))
        intervals: list[float] = []
        for domain, at in zip(domains, first):
            checkpoint()
            intervals += _interval(domain, columns.variables[at])
        return self._memo(_within_domains, lower, upper, which, tuple(intervals))

    def _attribute(self, name: str, columns: Columns) -> list[Any]:
        """Its value for each column."""
        values = getattr(self.attributes, name)
        if len(values) == len(columns.variables):
            return values
        last = self._of_columns.get(name)
        if last is None or last[0] is not values or last[1] is not columns:
            last = self._of_columns[name] = values, columns, _chosen(values, columns.is_column)
        return last[2]


def _distinct_domains(domains: list[Any]) -> tuple[list[Any], Ints, Any]:
    """Each domain once, each variable's place in that list, and each domain's first variable."""
    numbering = Numbering()
    which = numbering.number(domains)
    first = np.unique(which, return_index=True)[1] if len(numbering.objects) > 1 else [0]
    return numbering.objects, which, first


def _within_domains(
    lower: Floats, upper: Floats, which: Ints, intervals: tuple[float, ...]
) -> Domains:
    start, stop, step = with_infinities(np.array(intervals, np.float64).reshape(-1, 3)).T
    integer = none_if_zero((step == 1)[which])
    return Domains(np.maximum(lower, start[which]), np.minimum(upper, stop[which]), integer)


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
