"""Expanding many Pyomo expressions at once into linear and quadratic terms.

Nodes of one kind are handled together, with `map` and NumPy, one level of the trees at a time.
Whatever has no such rule goes to Pyomo's own visitor.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from functools import cache
from itertools import chain, compress
from operator import attrgetter
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.kernel.variable import IVariable
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import OrderedVarRecorder

from hitchcock.backends.numeric import Floats, Ints
from hitchcock.translators import slots
from hitchcock.translators.index_kernel import Numbering
from hitchcock.translators.polynomials import Polynomials

# Below this depth Pyomo's visitor takes over: it remembers named expressions that recur.
DEEPEST = 10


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
    NamedExpressionData: Kind.NAMED,
    nodes.ProductExpression: Kind.PRODUCT,
    nodes.PowExpression: Kind.POWER,
    nodes.DivisionExpression: Kind.QUOTIENT,
}


@cache
def _kind_of(node_type: type) -> Kind:
    if node_type in native_numeric_types or issubclass(node_type, (int, float, np.number)):
        return Kind.NUMBER
    return next((kind for base, kind in _BASES.items() if issubclass(node_type, base)), Kind.OTHER)


class Expander:
    """Expands expressions, and numbers their variables in order of first appearance.

    A value that is missing or cannot be computed comes out as NaN.
    """

    def __init__(self) -> None:
        numbering = Numbering()
        self.variables: list[Any] = numbering.objects
        self.number: Callable[[list[Any]], Ints] = numbering.number
        self._visitor: Any = None
        self._rules: dict[Kind, Callable[[list[Any], int], Polynomials]] = {
            Kind.VARIABLE: self._variables,
            Kind.MONOMIAL: self._monomials,
            Kind.NUMBER: self._numbers,
            Kind.PARAMETER: self._parameters,
            Kind.SUM: self._sums,
            Kind.NEGATION: self._negations,
            Kind.NAMED: self._named,
            Kind.PRODUCT: self._products,
            Kind.POWER: self._powers,
            Kind.QUOTIENT: self._quotients,
            Kind.OTHER: self._visited,
        }

    def expand(self, expressions: list[Any], depth: int = 0) -> Polynomials:
        if depth > DEEPEST:
            return self._visited(expressions, depth)
        kinds = {node_type: _kind_of(node_type) for node_type in set(map(type, expressions))}
        present = sorted(set(kinds.values())) or [Kind.NUMBER]
        if len(present) == 1:
            return self._rules[present[0]](expressions, depth + 1)
        kind = np.frombuffer(bytes(map(kinds.__getitem__, map(type, expressions))), np.int8)
        parts = []
        for each in present:
            chosen = kind == each.value
            part = self._rules[each](list(compress(expressions, chosen.tobytes())), depth + 1)
            parts.append(part.summed_into(np.flatnonzero(chosen), len(expressions)))
        return Polynomials.total(parts)

    def values(self, expressions: list[Any], depth: int = 0) -> Floats:
        """Expressions without variables, as numbers."""
        return self.expand(expressions, depth).constant

    def _variables(self, variables: list[Any], depth: int) -> Polynomials:
        return Polynomials.monomials(self.number(variables), np.ones(len(variables)))

    def _monomials(self, terms: list[Any], depth: int) -> Polynomials:
        coefficient = self.values(list(slots.operands(terms, 0)), depth)
        return Polynomials.monomials(self.number(list(slots.operands(terms, 1))), coefficient)

    def _numbers(self, numbers: list[Any], depth: int) -> Polynomials:
        return Polynomials(np.fromiter(numbers, np.float64, len(numbers)))

    def _parameters(self, parameters: list[Any], depth: int) -> Polynomials:
        values = list(map(slots.parameter_value, parameters))
        try:
            return self._numbers(values, depth)
        except (TypeError, ValueError):
            return self._numbers(list(map(_as_number, values)), depth)

    def _sums(self, sums: list[Any], depth: int) -> Polynomials:
        arguments = list(map(attrgetter("args"), sums))
        owner = np.repeat(np.arange(len(sums), dtype=np.int32), list(map(len, arguments)))
        terms = self.expand(list(chain.from_iterable(arguments)), depth)
        return terms.summed_into(owner, len(sums))

    def _negations(self, negations: list[Any], depth: int) -> Polynomials:
        inner = self.expand([node.args[0] for node in negations], depth)
        return inner.scaled(np.full(len(negations), -1.0))

    def _named(self, named: list[Any], depth: int) -> Polynomials:
        inner = [node.expr for node in named]
        return self.expand([np.nan if each is None else each for each in inner], depth)

    def _sides(self, pairs: list[Any], depth: int) -> tuple[Polynomials, Polynomials]:
        left = self.expand(list(slots.operands(pairs, 0)), depth)
        return left, self.expand(list(slots.operands(pairs, 1)), depth)

    def _products(self, products: list[Any], depth: int) -> Polynomials:
        left, right = self._sides(products, depth)
        return self._completed(left.times(right), products)

    def _powers(self, powers: list[Any], depth: int) -> Polynomials:
        base, exponent = self._sides(powers, depth)
        squares = base.times(base)
        unknown = (exponent.constant != 2) | exponent.has_variables()
        return self._completed(squares.giving_up(unknown), powers)

    def _quotients(self, quotients: list[Any], depth: int) -> Polynomials:
        dividend, divisor = self._sides(quotients, depth)
        divided = dividend.divided(divisor.constant)
        return self._completed(divided.giving_up(divisor.has_variables()), quotients)

    def _completed(self, expanded: Polynomials, expressions: list[Any]) -> Polynomials:
        """What looks nonlinear may not be, once fixed variables and zero factors are known."""
        if expanded.nonlinear is None:
            return expanded
        again = np.flatnonzero(expanded.nonlinear)
        visited = self._visited([expressions[at] for at in again.tolist()], 0)
        rest = expanded.without(expanded.nonlinear)
        return Polynomials.total([rest, visited.summed_into(again, len(expressions))])

    def _visited(self, expressions: list[Any], depth: int) -> Polynomials:
        if self._visitor is None:
            self._visitor = QuadraticRepnVisitor({}, var_recorder=OrderedVarRecorder({}, {}, None))
        known = self._visitor.var_map
        constant, nonlinear = np.zeros(len(expressions)), np.zeros(len(expressions), bool)
        linear: list[tuple[int, Any, float]] = []
        quadratic: list[tuple[int, Any, Any, float]] = []
        for at, expression in enumerate(expressions):
            try:
                found = self._visitor.walk_expression(expression)
            except (ValueError, ArithmeticError, TypeError):
                constant[at] = np.nan
                continue
            constant[at], nonlinear[at] = _as_number(found.constant), found.nonlinear is not None
            linear += ((at, known[key], _as_number(c)) for key, c in found.linear.items())
            for (one, other), c in (found.quadratic or {}).items():
                quadratic.append((at, known[one], known[other], _as_number(c)))
        return Polynomials(constant, self._columns(linear), self._columns(quadratic)).giving_up(
            nonlinear
        )

    def _columns(self, terms: list[Any]) -> Any:
        if not terms:
            return None
        owner, *variables, coefficient = map(list, zip(*terms))
        return (np.array(owner, np.int32), *map(self.number, variables), np.array(coefficient))


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, ArithmeticError, RuntimeError):
        return np.nan
