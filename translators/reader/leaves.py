"""The kinds of node in Pyomo's expressions, and the values of the leaves that are data."""

from __future__ import annotations

import math
from enum import IntEnum
from functools import cache
from numbers import Number
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.numvalue import value as evaluated
from pyomo.core.kernel.expression import IIdentityExpression
from pyomo.core.kernel.variable import IVariable

from hitchcock.backends.core.conversion import as_float, as_taken
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.tolerances import LARGEST_EXACT
from hitchcock.translators.reader.pyomo_compat import NamedExpressionData, ParamData, VarData


class Kind(IntEnum):
    VARIABLE = 0
    MONOMIAL = 1
    NUMBER = 2
    PARAMETER = 3
    SUM = 4
    NEGATION = 5
    NAMED = 6
    PRODUCT = 7
    POWER = 8
    QUOTIENT = 9
    OTHER = 10


_BASES = {
    (VarData, IVariable): Kind.VARIABLE,
    nodes.MonomialTermExpression: Kind.MONOMIAL,
    ParamData: Kind.PARAMETER,
    nodes.SumExpression: Kind.SUM,
    nodes.NegationExpression: Kind.NEGATION,
    (NamedExpressionData, IIdentityExpression): Kind.NAMED,
    nodes.ProductExpression: Kind.PRODUCT,
    nodes.PowExpression: Kind.POWER,
    nodes.DivisionExpression: Kind.QUOTIENT,
}


@cache
def kind_of(node_type: type) -> Kind:
    if issubclass(node_type, (complex, np.complexfloating)):
        return Kind.OTHER
    if node_type in native_numeric_types or issubclass(node_type, (Number, np.bool_)):
        return Kind.NUMBER
    return next((kind for base, kind in _BASES.items() if issubclass(node_type, base)), Kind.OTHER)


def as_number(leaf: Any) -> float:
    """NaN if the leaf has no real value, or one whose rounding is refused."""
    if type(leaf) is float:
        return leaf
    try:
        while hasattr(leaf, "is_potentially_variable"):  # a Param may hold another
            leaf = evaluated(leaf, exception=False)
        if isinstance(leaf, np.ndarray):
            leaf = leaf.item()
        if isinstance(leaf, (complex, np.complexfloating)):
            return math.nan
        number = as_float(leaf)
    except (TypeError, ValueError, ArithmeticError, RuntimeError):
        return math.nan
    return as_taken(leaf, True) if abs(number) >= LARGEST_EXACT else number


def as_numbers(values: list[Any], owners: list[Any] | None = None) -> Floats:
    """`as_number` of each. `owners` are asked where a stored value is no plain number."""
    try:
        numbers = np.fromiter(values, np.float64, len(values))
    except (TypeError, ValueError, OverflowError):
        return np.fromiter(map(as_number, owners or values), np.float64, len(values))
    if np.count_nonzero(large := np.abs(numbers) >= LARGEST_EXACT):
        for at in np.flatnonzero(large & np.isfinite(numbers)).tolist():
            numbers[at] = as_number(values[at])
    return numbers
