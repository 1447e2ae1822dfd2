"""Evaluating many bounds at once, and again only when they have changed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hitchcock.backends.core.conversion import with_infinities
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.tolerances import INFINITE_BOUND
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader.bad_numbers import bad_bound
from hitchcock.translators.reader.changes import Changes, Dependencies, kept_if_equal
from hitchcock.translators.reader.expressions import Expander
from hitchcock.translators.reader.leaves import as_numbers
from hitchcock.translators.reader.pyomo_compat import ParamData


class Bounds:
    """One side's bounds: numbers, expressions of data and fixed variables, or None for `absent`."""

    def __init__(self, absent: float) -> None:
        self.absent, self.dependencies = absent, Dependencies()
        self._given: list[Any] | None = None
        self._values = np.zeros(0)

    def values(
        self, given: list[Any], expander: Expander, changes: Changes, place: Callable[[int], str]
    ) -> Floats:
        """The same array as last time if no value has changed. `place` names a bound in errors."""
        if given is not self._given or changes.affect(self.dependencies):
            self._given, self.dependencies = given, expander.begin_batch()
            self._values = kept_if_equal(self._values, _read(given, self.absent, expander, place))
        return self._values


def _read(
    bounds: list[Any], absent: float, expander: Expander, place: Callable[[int], str]
) -> Floats:
    if len(bounds) > 100 and bounds[0] is bounds[1] is bounds[-1]:  # mostly one object
        distinct = Numbering()
        which = distinct.number(bounds)
        values = _read_each(distinct.objects, absent, expander)[which]
    else:
        values = _read_each(bounds, absent, expander)
    is_huge = ~(np.abs(values) < INFINITE_BOUND)
    if not np.count_nonzero(is_huge & (values != absent)):
        return values
    if not (valid := values < INFINITE_BOUND if absent < 0 else values > -INFINITE_BOUND).all():
        at = int(valid.argmin())
        raise bad_bound(place(at), bounds[at], values[at])
    return with_infinities(values)


def _read_each(bounds: list[Any], absent: float, expander: Expander) -> Floats:
    types = set(map(type, bounds))
    if type(None) in types:
        bounds = [absent if bound is None else bound for bound in bounds]
    if types <= {float, int, type(None)}:
        return as_numbers(bounds)
    if types <= {float, type(None), ParamData}:
        return expander.leaf_values(bounds)
    return expander.values(bounds)
