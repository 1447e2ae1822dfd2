"""Reading a Pyomo model, once, into a Program."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import SumExpression

from hitchcock.backends.numeric import Bools, Floats, Ints, inexact_size, less, totals
from hitchcock.backends.program import Program, if_any
from hitchcock.backends.run import Run
from hitchcock.translators.bad_numbers import bad_number
from hitchcock.translators.components import (
    UnsupportedModelError,
    active,
    require_supported,
    the_objective,
)
from hitchcock.translators.definitions import Definitions, squares_and_cross_terms
from hitchcock.translators.expressions import Expander
from hitchcock.translators.index_kernel import merge_entries
from hitchcock.translators.polynomials import Polynomials, Terms, joined, selected
from hitchcock.translators.variables import read_attributes, read_bounds, read_domains, read_values

# Small enough to stay in the cache between the passes over it.
TERMS_IN_A_BATCH = 4_000
_NO_TERMS: Terms = (np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Reading:
    """A Program, and the components behind its columns and rows."""

    program: Program
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    fixed: list[Any]  # variables that the model uses but has fixed: they have no column
    definitions: Definitions


def read_model(model: Any, run: Run) -> Reading:
    require_supported(model)
    objective = the_objective(model)
    constraints = list(active(model, pyo.Constraint))
    with np.errstate(all="ignore"):
        return _Reader(objective, constraints, run).read()


class _Reader:
    def __init__(self, objective: Any, constraints: list[Any], run: Run) -> None:
        self.objective, self.constraints, self.run = objective, constraints, run
        self.expander = Expander()

    def read(self) -> Reading:
        sides = [_sides(constraint) for constraint in self.constraints]
        lowest, bodies, highest = map(list, zip(*sides)) if sides else ([], [], [])
        goal = self._expand(
            [0.0 if self.objective is None else self.objective.expr], [self.objective]
        )
        rows = self._expand(bodies, self.constraints)

        variables, fixed = self.expander.variables, []
        attributes = read_attributes(variables)
        is_fixed = np.frombuffer(bytes(map(bool, attributes.fixed)), bool)
        inexact = inexact_size(rows.constant)
        if is_fixed.any():
            fixed = list(compress(variables, is_fixed.tobytes()))
            variables = list(compress(variables, (~is_fixed).tobytes()))
            attributes, values = attributes.of(~is_fixed), read_values(fixed)
            goal = _with_fixed_values(goal, is_fixed, values, np.zeros(1))
            rows = _with_fixed_values(rows, is_fixed, values, inexact)
        lower, upper, integer = read_domains(variables, attributes, self.expander)
        del attributes
        _require_finite(goal, [self.objective])
        _require_finite(rows, self.constraints)

        sign = -1.0 if self.objective is not None and self.objective.sense == pyo.maximize else 1.0
        _, priced, price = goal.linear or _NO_TERMS
        quadratic, cross = squares_and_cross_terms(goal.quadratic, len(variables), sign)
        row, column, coefficient = rows.linear or _NO_TERMS
        row, column, coefficient = merge_entries(
            row, column, coefficient, len(bodies), len(variables)
        )
        program = Program(
            sign * totals(priced, price, len(variables)),
            lower,
            upper,
            row,
            column,
            coefficient,
            less(self._row_bounds(lowest, -np.inf), rows.constant, inexact),
            less(self._row_bounds(highest, np.inf), rows.constant, inexact),
            quadratic,
            cross,
            if_any(integer),
            sign * float(goal.constant[0]),
            sign < 0,
        )
        definitions = Definitions(program, rows.quadratic)
        if definitions.stubborn_row is not None:
            culprit = self.constraints[definitions.stubborn_row]
            raise UnsupportedModelError(f"{_title(culprit)} is quadratic", culprit.name)
        return Reading(
            definitions.program, variables, self.constraints, self.objective, fixed, definitions
        )

    def _expand(self, bodies: list[Any], components: list[Any]) -> Polynomials:
        constant = np.zeros(len(bodies))
        linear: list[Terms] = []
        quadratic: list[Terms] = []
        for owner, terms in _batches(bodies):
            self.run.checkpoint(0, "reading the model")
            part = self.expander.expand(terms)
            if part.nonlinear is not None:
                culprit = components[owner[part.nonlinear.argmax()]]
                raise UnsupportedModelError(f"{_title(culprit)} is nonlinear", culprit.name)
            if part.constant.any():
                np.add.at(constant, owner, part.constant)
            for found, into in ((part.linear, linear), (part.quadratic, quadratic)):
                if found is not None:
                    into.append((owner[found[0]], *found[1:]))
        return Polynomials(constant, joined(linear), joined(quadratic))

    def _row_bounds(self, bounds: list[Any], absent: float) -> Floats:
        values = read_bounds(bounds, absent, self.expander)
        if not (valid := np.isfinite(values) | (values == absent)).all():
            row = int(valid.argmin())
            raise bad_number(f"A bound of constraint '{self.constraints[row].name}'", bounds[row])
        return values


def _title(component: Any) -> str:
    return f"{'Objective' if hasattr(component, 'sense') else 'Constraint'} '{component.name}'"


def _require_finite(terms: Polynomials, components: list[Any]) -> None:
    bad = ~np.isfinite(terms.constant)
    for part in (terms.linear, terms.quadratic):
        if part is not None and not (finite := np.isfinite(part[-1])).all():
            bad[part[0][~finite]] = True
    if bad.any():
        culprit = components[bad.argmax()]
        raise bad_number(_title(culprit), culprit.expr)


def _sides(constraint: Any) -> tuple[Any, Any, Any]:
    if hasattr(constraint, "template_expr"):
        _ = constraint.expr  # expands the template
    lower, body, upper = constraint.to_bounded_expression()
    # A ranged row may have fixed variables for bounds.
    if lower is not upper and hasattr(lower, "is_fixed") and lower.is_potentially_variable():
        lower = pyo.value(lower)
    if lower is not upper and hasattr(upper, "is_fixed") and upper.is_potentially_variable():
        upper = pyo.value(upper)
    return lower, 0.0 if body is None else body, upper


def _batches(bodies: list[Any]) -> Iterator[tuple[Ints, list[Any]]]:
    """The bodies' top-level terms in batches, each term with the number of its body."""
    terms: list[Any] = []
    counts: list[int] = []
    first = 0
    for number, body in enumerate(bodies):
        arguments = body.args if isinstance(body, SumExpression) else (body,)
        if len(arguments) <= TERMS_IN_A_BATCH:
            terms += arguments
            counts.append(len(arguments))
        else:
            counts.append(0)
            for start in range(0, len(arguments), TERMS_IN_A_BATCH):
                piece = list(arguments[start : start + TERMS_IN_A_BATCH])
                yield np.full(len(piece), number, np.int32), piece
        if terms and (len(terms) >= TERMS_IN_A_BATCH or number == len(bodies) - 1):
            yield np.repeat(np.arange(first, number + 1, dtype=np.int32), counts), terms
            terms, counts, first = [], [], number + 1


def _with_fixed_values(
    terms: Polynomials, is_fixed: Bools, values: Floats, inexact: Floats
) -> Polynomials:
    """Put the fixed variables' values in their place, and renumber the others.

    Adds to `inexact` the size of the inexact numbers that go into each constant.
    """
    value = np.zeros(len(is_fixed))
    value[is_fixed] = values
    column = np.cumsum(~is_fixed, dtype=np.int32) - np.int32(1)
    constant, linear, quadratic = terms.constant, terms.linear, None
    if terms.quadratic is not None:
        owner, one, other, weight = terms.quadratic
        known = np.where(is_fixed[one], one, other)
        lowered = (owner, one + other - known, weight * value[known])
        linear = joined([linear, selected(lowered, is_fixed[known])])
        quadratic = selected((owner, column[one], column[other], weight), ~is_fixed[known])
    if linear is not None:
        owner, variable, coefficient = linear
        amount = coefficient * value[variable]
        constant = constant + totals(owner, amount, len(constant))
        inexact += totals(owner, inexact_size(amount), len(constant))
        linear = selected((owner, column[variable], coefficient), ~is_fixed[variable])
    return Polynomials(constant, linear, quadratic)
