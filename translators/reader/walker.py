"""Expanding expressions node by node: the deep, the shared, and those that look nonlinear.

Each node is visited once, however often it is used. Fixed variables count as their values.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core.expr.numeric_expr import Expr_ifExpression

from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.changes import Dependencies
from hitchcock.translators.reader.leaves import Kind, as_number, kind_of

STEPS_BETWEEN_CHECKPOINTS = 5_000
# A form is multiplied out once that would take this many steps for each term it is known to have.
STEPS_A_TERM = 4

_PURE_MODULES = ("expr.numeric_expr", "expr.relational_expr", "expr.logical_expr")

# Coefficients by a variable's id, or by a pair of ids.
Coefficients = dict[Any, float]


class Form:
    """`constant + terms + sum(factor * part)`, in which the parts' constants do not count.

    Scaling or adding forms copies no terms, so a deep sum takes linear time. `steps` is the work
    of multiplying out, and `size` the most terms of any part that has been.
    """

    __slots__ = ("constant", "parts", "size", "steps", "terms")

    def __init__(self, constant: float, terms: Coefficients | None = None) -> None:
        self.constant, self.terms = constant, terms or {}
        self.parts: Sequence[tuple[float, Form]] = ()
        self.steps = self.size = len(self.terms)


NONLINEAR = Form(0.0, {None: 1.0})


class Walker:
    """`variables` has each variable met, by id, and `fixed` those whose value was used."""

    def __init__(self, checkpoint: Callable[[], None]) -> None:
        self.variables: dict[int, Any] = {}
        self.fixed: list[Any] = []
        self.dependencies = Dependencies()
        self._checkpoint, self._steps = checkpoint, 0
        self._forms: dict[int, Form] = {}
        self._alive: list[Any] = []  # or an id could pass to another node

    def expand(self, expression: Any) -> Form:
        """`NONLINEAR`, or a form without parts. A missing value comes out as NaN."""
        forms = self._forms
        waiting: list[tuple[Any, Any]] = [(expression, None)]
        while waiting:
            node, arguments = waiting.pop()
            if id(node) in forms:
                continue
            self._count(1)
            kind = kind_of(node.__class__)
            if arguments is not None:
                form = self._branch(node, kind, arguments)
            elif _is_leaf(node, kind):
                form = self._leaf(node, kind)
            else:
                arguments = (node.expr,) if kind is Kind.NAMED else node.args
                if kind is Kind.NAMED:
                    self.dependencies.watch([node], "expr", list(arguments))
                waiting.append((node, arguments))
                waiting += [(each, None) for each in reversed(arguments)]
                continue
            forms[id(node)] = form
            self._alive.append(node)
        return self._multiplied_out(forms[id(expression)])

    def _count(self, steps: int) -> None:
        self._steps += steps
        if self._steps > STEPS_BETWEEN_CHECKPOINTS:
            self._steps = 0
            self._checkpoint()

    def _leaf(self, node: Any, kind: Kind) -> Form:
        if kind is Kind.VARIABLE:
            self.dependencies.watch([node], pyomo_compat.FIXED, [node.fixed])
            if not node.fixed:
                self.variables[id(node)] = node
                return Form(0.0, {id(node): 1.0})
            if not math.isnan(value := self.dependencies.evaluate(node)):
                self.fixed.append(node)
            return Form(value)
        if kind is Kind.OTHER and getattr(node, "is_potentially_variable", bool)():
            if getattr(getattr(node, "ctype", None), "__name__", "") == "Connector":
                raise ValueError(
                    f"The connector '{node.name}' is not expanded. Apply "
                    "TransformationFactory('core.expand_connectors') first."
                )
            if not node.is_fixed():
                return NONLINEAR
        return Form(as_number(node) if kind is Kind.NUMBER else self.dependencies.evaluate(node))

    def _branch(self, node: Any, kind: Kind, arguments: Sequence[Any]) -> Form:
        forms = [self._forms[id(each)] for each in arguments]
        if kind is Kind.NAMED:
            return forms[0]
        if kind is Kind.SUM:
            return self._sum(forms)
        if kind is Kind.NEGATION:
            return self._scaled(forms[0], -1.0)
        if kind is Kind.PRODUCT or kind is Kind.MONOMIAL:
            return self._product(*forms)
        if kind is Kind.QUOTIENT:
            return self._quotient(*forms)
        if isinstance(node, Expr_ifExpression) and self._is_constant(forms[0]):
            holds = forms[0].constant
            return forms[0] if math.isnan(holds) else forms[1 if holds else 2]
        if all(map(self._is_constant, forms)):
            # An external function or a lookup may depend on more than its arguments.
            self.dependencies.is_volatile |= not type(node).__module__.endswith(_PURE_MODULES)
            return Form(_applied(node, arguments, [form.constant for form in forms]))
        if kind is Kind.POWER and self._is_constant(forms[1]):
            return self._power(forms[0], forms[1].constant)
        return NONLINEAR

    def _is_constant(self, form: Form) -> bool:
        return not self._multiplied_out(form).terms

    def _combined(self, constant: float, parts: list[tuple[float, Form]]) -> Form:
        form = Form(constant)
        form.parts = parts
        for _, part in parts:
            if part is NONLINEAR:
                return NONLINEAR
            form.steps += part.steps + 1
            form.size = max(form.size, part.size)
        return self._multiplied_out(form) if form.steps > STEPS_A_TERM * (form.size + 4) else form

    def _sum(self, forms: list[Form]) -> Form:
        constant = sum(form.constant for form in forms)
        return self._combined(constant, [(1.0, form) for form in forms if form.steps])

    def _scaled(self, form: Form, factor: float) -> Form:
        if not form.steps:
            return Form(form.constant * factor)
        constant = _times(form.constant, factor)
        return self._combined(constant, [(factor, form)]) if factor else Form(constant)

    def _product(self, left: Form, right: Form) -> Form:
        if left.steps and right.steps:  # terms may cancel
            left, right = self._multiplied_out(left), self._multiplied_out(right)
        if not left.steps:
            return self._scaled(right, left.constant)
        if not right.steps:
            return self._scaled(left, right.constant)
        if any(type(key) is not int for form in (left, right) for key in form.terms):
            return NONLINEAR
        pairs: Coefficients = {}
        for one, weight in left.terms.items():
            self._count(len(right.terms))
            for other, factor in right.terms.items():
                pairs[one, other] = weight * factor
        parts = [(1.0, Form(0.0, pairs)), (left.constant, right), (right.constant, left)]
        constant = _times(left.constant, right.constant)
        return self._combined(constant, [part for part in parts if part[0]])

    def _quotient(self, dividend: Form, divisor: Form) -> Form:
        if not self._is_constant(divisor):
            is_zero = self._is_constant(dividend) and dividend.constant == 0
            return dividend if is_zero else NONLINEAR
        if not (by := divisor.constant):
            return Form(math.nan)
        if dividend is NONLINEAR or dividend.steps > STEPS_A_TERM * 4:
            return self._scaled(dividend, 1 / by)
        # 49 * x / 49 is exactly x only by a true division.
        terms = self._multiplied_out(dividend).terms
        return Form(dividend.constant / by, {key: each / by for key, each in terms.items()})

    def _power(self, base: Form, exponent: float) -> Form:
        if exponent == 2:
            return self._product(base, base)
        if exponent == 1:
            return base
        if exponent == 0:
            return Form(1.0)
        return Form(math.nan) if math.isnan(exponent) else NONLINEAR

    def _multiplied_out(self, form: Form) -> Form:
        """The same form, changed so that it has no parts."""
        if not form.parts:
            return form
        terms: Coefficients = {}
        waiting = [(1.0, form)]
        while waiting:
            factor, part = waiting.pop()
            self._count(1 + len(part.terms))
            for key, coefficient in part.terms.items():
                terms[key] = terms.get(key, 0.0) + factor * coefficient
            if part.parts:
                waiting += [(factor * inner, each) for inner, each in reversed(part.parts)]
        form.terms, form.parts = {key: each for key, each in terms.items() if each}, ()
        form.steps = form.size = len(form.terms)
        return form


def _is_leaf(node: Any, kind: Kind) -> bool:
    if kind is Kind.OTHER:
        return not getattr(node, "is_expression_type", bool)()
    return kind is Kind.VARIABLE or kind is Kind.NUMBER or kind is Kind.PARAMETER


def _times(one: float, other: float) -> float:
    """An absent constant stays absent under an infinite factor."""
    return 0.0 if math.isinf(one + other) and not (one and other) else one * other


def _applied(node: Any, arguments: Sequence[Any], values: list[float]) -> float:
    """The value of a function whose arguments are all constant."""
    for argument, value in zip(arguments, values):
        if math.isnan(value):
            # An external function may take text, and a lookup takes a whole component.
            is_data = kind_of(argument.__class__) is Kind.OTHER and _is_leaf(argument, Kind.OTHER)
            return as_number(node) if is_data else math.nan
    try:
        return as_number(pyomo_compat.apply_operation(node, values))
    except (TypeError, ValueError, ArithmeticError):
        return math.nan
