"""Reading a Pyomo model into a Program, and reading again only what has changed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from hitchcock.backends.core.conversion import Rounding
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.numeric import Bools, Floats, Ints, totals
from hitchcock.backends.core.program import CrossTerms, Program, Renumbering
from hitchcock.backends.core.run import Run
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader.bad_numbers import bad_number, bad_term
from hitchcock.translators.reader.bounds import Bounds
from hitchcock.translators.reader.changes import Changes, Memo, kept_if_equal
from hitchcock.translators.reader.changes_kernel import are_same
from hitchcock.translators.reader.components import (
    UnsupportedModelError,
    active_components,
    the_objective,
    title_of,
)
from hitchcock.translators.reader.constants import (
    Forbidden,
    forbid_infinite_costs,
    move_constants_to_bounds,
)
from hitchcock.translators.reader.definitions import Definitions, squares_and_cross_terms
from hitchcock.translators.reader.expansion import Expansion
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
from hitchcock.translators.reader.sides import Sides
from hitchcock.translators.reader.variables import Columns, Domains, Variables, read_values

# Below this many, variables that are no longer in use are not worth a fresh reading.
MOST_UNUSED_VARIABLES = 10_000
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
    renumbering: Renumbering | None  # since the same Reader's last reading, if there is any


def read_model(model: Any, run: Run) -> Reading:
    """The active objective and constraints, read once."""
    objectives, constraints = active_components(model, checkpoint_of(run))
    return Rounding().applied_to(lambda: Reader().read(the_objective(objectives), constraints, run))


def checkpoint_of(run: Run) -> Callable[[], None]:
    return partial(run.checkpoint, 0, "reading the model")


class Reader:
    """Gives the same Program as a new Reader would, but for the order of columns and entries.

    An array that has not changed since the last reading is the same object.
    """

    def __init__(self) -> None:
        self._state: _State | None = None

    def read(self, objective: Any, constraints: list[Any], run: Run) -> Reading:
        # An error or a limit leaves the state half updated, so it is kept only on success.
        state, self._state = self._state or _State(), None
        # Reading makes no cycles, and a full collection would pass over the whole model.
        with np.errstate(all="ignore"), PauseGC():
            try:
                reading = state.read(objective, constraints, checkpoint_of(run))
            except NotAVariable:
                state = _State(checks_monomials=True)
                reading = state.read(objective, constraints, checkpoint_of(run))
        in_use = len(reading.variables) + len(reading.fixed)
        if len(state.numbering.objects) <= 2 * in_use + MOST_UNUSED_VARIABLES:
            self._state = state
        return reading


class _Objective(NamedTuple):
    """That of the minimisation."""

    cost: Floats
    curve: Quadratic | None  # made once, since a later solve tells by identity that it is unchanged
    cross: CrossTerms | None
    offset: float


class _State:
    """The results of each stage of the last reading."""

    def __init__(self, checks_monomials: bool = False) -> None:
        self.checks_monomials, self.numbering = checks_monomials, Numbering()
        self.sides, self.variables = Sides(), Variables(self.numbering.objects)
        self.objective_terms, self.row_terms = Expansion(), Expansion()
        self.row_lower, self.row_upper = Bounds(-np.inf), Bounds(np.inf)
        self.objective_body: list[Any] = []
        self.is_used, self.numbers_in_use = np.zeros(0, bool), list[Ints]()
        self.fixed_values = np.zeros(0)
        self.last: tuple[Program, Columns] | None = None
        self.memo = Memo()

    def read(
        self, objective: Any, constraints: list[Any], checkpoint: Callable[[], None]
    ) -> Reading:
        self.objective, self.checkpoint, changes = objective, checkpoint, Changes()
        least, most = self.expand(constraints, changes)
        columns = self.variables.columns(self.variables_in_use(), checkpoint)
        stored = [variable.value for variable in columns.fixed]
        if stored or len(self.fixed_values):
            self.fixed_values = kept_if_equal(self.fixed_values, read_values(columns.fixed, stored))
        domains = self.variables.domains(columns, changes, checkpoint)

        sign = -1.0 if objective is not None and objective.sense == pyo.maximize else 1.0
        fixing = columns, self.fixed_values
        costs = self.memo(self.costs, self.objective_terms.polynomials, *fixing, sign)
        cost, lower, upper, infinite_costs = self.memo(self.forbid, costs, domains, columns)
        rows, inexact = self.memo(self.rows, self.row_terms.polynomials, *fixing)
        bounds = move_constants_to_bounds(least, most, rows.constant, inexact, constraints)
        impossible = bounds.impossible.nonzero()[0].tolist()
        terms = rows.without(bounds.impossible) if impossible else rows
        checkpoint()
        matrix = self.memo(self.matrix, terms.linear, len(constraints), len(cost))
        program = Program(
            cost, lower, upper, *matrix, bounds.lower, bounds.upper,
            curve=costs.curve, cross=costs.cross, integer=domains.integer, offset=costs.offset,
            maximize=sign < 0,
        )  # fmt: skip
        definitions = Definitions(program, terms.quadratic, checkpoint)
        if definitions.unsupported_row is not None:
            culprit = constraints[definitions.unsupported_row]
            raise UnsupportedModelError(f"{title_of(culprit)} is quadratic", culprit.name)
        renumbering = self.renumbering(program, columns)
        self.last = program, columns
        return Reading(
            definitions.program, columns.variables, constraints, objective, columns.fixed,
            definitions, stored, self.variables.types, rows.constant, impossible, infinite_costs,
            renumbering,
        )  # fmt: skip

    def expand(self, constraints: list[Any], changes: Changes) -> tuple[Floats, Floats]:
        """Bring the terms up to date. Returns the constraints' own lower and upper bounds."""

        def place(row: int) -> str:
            return f"A bound of constraint '{constraints[row].name}'"

        sides, expander = (
            self.sides,
            Expander(self.checkpoint, self.checks_monomials, self.numbering),
        )
        sides.update(constraints, self.checkpoint)
        body = [0.0 if self.objective is None else self.objective.expr]
        previous = None if are_same(body, self.objective_body) else np.full(1, -1, np.int32)
        self.objective_body = body
        self.objective_terms.update(body, previous, [self.objective], expander, changes)
        self.row_terms.update(sides.bodies, sides.previous_body, constraints, expander, changes)
        return (
            self.row_lower.values(sides.lower, expander, changes, place),
            self.row_upper.values(sides.upper, expander, changes, place),
        )

    def variables_in_use(self) -> Bools:
        """Which numbered variables the present objective and constraints mention."""
        records = [b.dependencies for b in self.objective_terms.batches + self.row_terms.batches]
        records += self.row_lower.dependencies, self.row_upper.dependencies
        records += dict.fromkeys(each.shared for each in records if each.shared is not None)
        numbers = [array for each in records for array in each.variables]
        if not are_same(numbers, self.numbers_in_use):
            is_first = self.last is None  # then all are in use
            is_used = np.full(len(self.numbering.objects), is_first)
            for array in [] if is_first else numbers:
                is_used[array] = True
            self.is_used, self.numbers_in_use = kept_if_equal(self.is_used, is_used), numbers
        return self.is_used

    def costs(
        self, terms: Polynomials, columns: Columns, values: Floats, sign: float
    ) -> _Objective:
        terms, count = _by_column(terms, columns, values, np.zeros(1)), len(columns.variables)
        _, priced, price = terms.linear or _NO_TERMS
        cost = sign * without_noise(totals(priced, price, count), priced, price)
        is_bad = ~np.isfinite(terms.constant) | np.isnan(cost).any()
        self.require_numbers(is_bad, [terms.quadratic], is_cost=True)
        quadratic, cross = squares_and_cross_terms(terms.quadratic, count, sign, self.checkpoint)
        return _Objective(cost, Quadratic.of(quadratic), cross, sign * float(terms.constant[0]))

    def forbid(self, costs: _Objective, domains: Domains, columns: Columns) -> Forbidden:
        return forbid_infinite_costs(costs.cost, domains.lower, domains.upper, columns.variables)

    def rows(
        self, terms: Polynomials, columns: Columns, values: Floats
    ) -> tuple[Polynomials, Floats]:
        """Also returns the size of the inexact numbers that go into each constant."""
        inexact = self.row_terms.inexact.copy()
        rows = _by_column(terms, columns, values, inexact)
        self.require_numbers(np.isnan(rows.constant), [rows.linear, rows.quadratic], is_cost=False)
        return rows, inexact

    def require_numbers(self, bad: Bools, parts: list[Terms | None], is_cost: bool) -> None:
        """Refuse the first component that is marked `bad`, or has a term that is not finite."""
        for part in parts:
            if part is not None and not (finite := np.isfinite(part[-1])).all():
                bad[part[0][~finite]] = True
        if bad.any():
            at = int(bad.argmax())
            culprit = self.objective if is_cost else self.sides.constraints[at]
            terms = (self.objective_terms if is_cost else self.row_terms).polynomials
            term = bad_term(terms, at, self.numbering.objects, is_cost)
            raise ValueError(f"{bad_number(title_of(culprit), culprit.expr)} {term}".rstrip())

    def matrix(self, terms: Terms | None, rows: int, columns: int) -> tuple[Ints, Ints, Floats]:
        row, column, coefficient = terms or _NO_TERMS
        row, column, coefficient = merged(row, column, coefficient, rows, columns)
        if self.last is None:
            return row, column, coefficient
        old = self.last[0]
        row, column = kept_if_equal((old.row, old.column), (row, column))
        return row, column, kept_if_equal(old.coefficient, coefficient)

    def renumbering(self, program: Program, columns: Columns) -> Renumbering | None:
        rows = self.sides.previous
        if self.last is None:
            return Renumbering(np.full(program.rows, -1), np.full(program.columns, -1))
        if rows is None and columns is self.last[1]:
            return None
        return Renumbering(
            np.arange(program.rows) if rows is None else rows, columns.previous(self.last[1])
        )


def _by_column(
    terms: Polynomials, columns: Columns, values: Floats, inexact: Floats
) -> Polynomials:
    """Put the fixed variables' values in their place, and number the others by their columns.

    Adds to `inexact` the size of the inexact numbers that go into each constant.
    """
    if len(columns.variables) == len(is_fixed := columns.is_fixed):
        return terms
    value = np.zeros(len(is_fixed))
    value[is_fixed] = values
    column = np.cumsum(columns.is_column, dtype=np.int32) - np.int32(1)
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
