"""Reading a Pyomo model, once, into a Program."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.numeric_expr import SumExpression

from hitchcock.backends.core.numeric import Bools, Floats, Ints, totals
from hitchcock.backends.core.program import Program, none_if_zero
from hitchcock.backends.core.run import Run
from hitchcock.translators.reader.bad_numbers import bad_number
from hitchcock.translators.reader.components import (
    COMPONENTS_BETWEEN_CHECKPOINTS,
    UnsupportedModelError,
    objective_and_constraints,
)
from hitchcock.translators.reader.constants import forbid_infinite_costs, move_constants_to_bounds
from hitchcock.translators.reader.definitions import Definitions, squares_and_cross_terms
from hitchcock.translators.reader.expressions import Expander, NotAVariable
from hitchcock.translators.reader.polynomials import (
    Polynomials,
    Terms,
    fractional_size,
    joined,
    merged,
    product,
    selected,
    without_noise,
)
from hitchcock.translators.reader.variables import (
    read_attributes,
    read_bounds,
    read_domains,
    read_values,
)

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
    fixed_values: list[Any]  # as they were when the model was read
    variable_types: set[type]
    constants: Floats  # of each row's body, fixed variables included; taken off its bounds
    impossible_rows: list[int]  # those that an infinite constant breaks
    infinite_costs: Floats | None  # zero but for the columns that they forbid


def read_model(model: Any, run: Run) -> Reading:
    checkpoint = partial(run.checkpoint, 0, "reading the model")
    objective, constraints = objective_and_constraints(model, checkpoint)
    with np.errstate(all="ignore"):
        try:
            return _Reader(objective, constraints, Expander(checkpoint)).read()
        except NotAVariable:
            return _Reader(
                objective, constraints, Expander(checkpoint, checks_monomials=True)
            ).read()


class _Reader:
    def __init__(self, objective: Any, constraints: list[Any], expander: Expander) -> None:
        self.objective, self.constraints, self.expander = objective, constraints, expander
        self.checkpoint = expander.checkpoint

    def read(self) -> Reading:
        lowest, bodies, highest = _sides(self.constraints, self.checkpoint)
        objective_terms, _ = self._expand(
            [0.0 if self.objective is None else self.objective.expr], [self.objective]
        )
        rows, inexact = self._expand(bodies, self.constraints)
        least = read_bounds(lowest, -np.inf, self.expander, self._bound_of)
        most = read_bounds(highest, np.inf, self.expander, self._bound_of)

        variables, fixed, fixed_values = self.expander.variables, [], []
        attributes, types = read_attributes(variables, self.checkpoint)
        is_fixed = np.frombuffer(bytes(map(bool, attributes.fixed)), bool)
        if is_fixed.any():
            fixed = list(compress(variables, is_fixed.tobytes()))
            fixed_values = [variable.value for variable in fixed]
            variables = list(compress(variables, (~is_fixed).tobytes()))
            attributes, values = attributes.of(~is_fixed), read_values(fixed, fixed_values)
            objective_terms = _with_fixed_values(objective_terms, is_fixed, values, np.zeros(1))
            rows = _with_fixed_values(rows, is_fixed, values, inexact)
        lower, upper, integer = read_domains(variables, attributes, self.checkpoint)
        del attributes

        sign = -1.0 if self.objective is not None and self.objective.sense == pyo.maximize else 1.0
        _, priced, price = objective_terms.linear or _NO_TERMS
        cost = sign * without_noise(totals(priced, price, len(variables)), priced, price)
        _require_numbers(
            ~np.isfinite(objective_terms.constant) | np.isnan(cost).any(),
            [objective_terms.quadratic],
            [self.objective],
        )
        _require_numbers(np.isnan(rows.constant), [rows.linear, rows.quadratic], self.constraints)
        infinite_costs = forbid_infinite_costs(cost, lower, upper, variables)
        quadratic, cross = squares_and_cross_terms(
            objective_terms.quadratic, len(variables), sign, self.checkpoint
        )

        bounds = move_constants_to_bounds(least, most, rows.constant, inexact, self.constraints)
        terms = rows.without(bounds.impossible) if bounds.impossible.any() else rows
        self.checkpoint()
        row, column, coefficient = terms.linear or _NO_TERMS
        row, column, coefficient = merged(row, column, coefficient, len(bodies), len(variables))
        program = Program(
            cost,
            lower,
            upper,
            row,
            column,
            coefficient,
            bounds.lower,
            bounds.upper,
            quadratic,
            cross,
            none_if_zero(integer),
            sign * float(objective_terms.constant[0]),
            sign < 0,
        )
        definitions = Definitions(program, terms.quadratic, self.checkpoint)
        if definitions.unsupported_row is not None:
            culprit = self.constraints[definitions.unsupported_row]
            raise UnsupportedModelError(f"{_title(culprit)} is quadratic", culprit.name)
        return Reading(
            definitions.program,
            variables,
            self.constraints,
            self.objective,
            fixed,
            definitions,
            fixed_values,
            types,
            rows.constant,
            np.flatnonzero(bounds.impossible).tolist(),
            infinite_costs,
        )

    def _expand(self, bodies: list[Any], components: list[Any]) -> tuple[Polynomials, Floats]:
        """Also returns the size of the inexact numbers that go into each constant."""
        constant, inexact = np.zeros(len(bodies)), np.zeros(len(bodies))
        linear: list[Terms] = []
        quadratic: list[Terms] = []
        for owner, terms in _batches(bodies):
            part = self.expander.expand(terms)
            self.checkpoint()
            if part.nonlinear is not None:
                culprit = components[owner[part.nonlinear.argmax()]]
                raise UnsupportedModelError(f"{_title(culprit)} is nonlinear", culprit.name)
            if part.constant.any():
                np.add.at(constant, owner, part.constant)
                np.add.at(inexact, owner, fractional_size(part.constant))
            for found, into in ((part.linear, linear), (part.quadratic, quadratic)):
                if found is not None:
                    into.append((owner[found[0]], *found[1:]))
        whole = joined(linear, self.checkpoint), joined(quadratic, self.checkpoint)
        return Polynomials(constant, *whole), inexact

    def _bound_of(self, row: int) -> str:
        return f"A bound of constraint '{self.constraints[row].name}'"


def _title(component: Any) -> str:
    return f"{'Objective' if hasattr(component, 'sense') else 'Constraint'} '{component.name}'"


def _require_numbers(bad: Bools, parts: list[Terms | None], components: list[Any]) -> None:
    """Refuse the first component that is marked `bad`, or has a term that is not finite."""
    for part in parts:
        if part is not None and not (finite := np.isfinite(part[-1])).all():
            bad[part[0][~finite]] = True
    if bad.any():
        culprit = components[bad.argmax()]
        raise bad_number(_title(culprit), culprit.expr)


def _sides(constraints: list[Any], checkpoint: Callable[[], None]) -> list[list[Any]]:
    """The lower bounds, the bodies and the upper bounds."""
    found: list[list[Any]] = [[], [], []]
    for start in range(0, len(constraints), COMPONENTS_BETWEEN_CHECKPOINTS):
        checkpoint()
        batch = map(_bounded, constraints[start : start + COMPONENTS_BETWEEN_CHECKPOINTS])
        for column, more in zip(found, zip(*batch)):
            column += more
    return found


def _bounded(constraint: Any) -> tuple[Any, Any, Any]:
    if hasattr(constraint, "template_expr"):
        _ = constraint.expr  # expands the template
    lower, body, upper = constraint.to_bounded_expression()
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
        lowered = (owner, one + other - known, product(weight, value[known]))
        linear = joined([linear, selected(lowered, is_fixed[known])])
        quadratic = selected((owner, column[one], column[other], weight), ~is_fixed[known])
    if linear is not None:
        owner, variable, coefficient = linear
        amount = product(coefficient, value[variable])
        constant = constant + totals(owner, amount, len(constant))
        inexact += totals(owner, fractional_size(amount), len(constant))
        linear = selected((owner, column[variable], coefficient), ~is_fixed[variable])
    return Polynomials(constant, linear, quadratic)
