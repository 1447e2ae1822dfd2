"""Substituting columns by the rows that define them, and the postsolve of that."""

from __future__ import annotations

from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.matrix import entries_of, gradient_of, less_terms
from hitchcock.backends.core.numeric import Bools, Floats, Indices, inexact_size, spread, totals
from hitchcock.backends.core.program import Program, none_if_zero
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.core.tolerances import CANCELLATION, ITERATIVE_ROW_RESIDUAL
from hitchcock.translators.presolve.error_bounds import ErrorBounds, cancelled_size
from hitchcock.translators.presolve.integer_doubletons import IntegerDoubletons
from hitchcock.translators.presolve.row_operations import with_rows_added
from hitchcock.translators.presolve.step import DroppedBounds, Reduced, Step, WrongGuess


class Guess(Enum):
    """What a substitution assumes, and its postsolve tests. `explain` shows the values."""

    SLACK_BOUNDS = "its bounds do not bind"
    ZERO_PENALTY = "its penalty is not paid"
    UNIT_STEPS = "its own whole steps prove the answer"


class Pivots(NamedTuple):
    """Definitions of the form `weight * x[column] + rest of row == total`.

    The column's bounds confine the rest of the row to `[least, most]`. A limit that the other
    columns' bounds already imply is infinite.
    """

    row: Indices
    column: Indices
    weight: Floats
    total: Floats
    least: Floats
    most: Floats

    def where(self, chosen: np.ndarray) -> Pivots:
        return Pivots(*(part[chosen] for part in self))

    @property
    def is_free(self) -> Bools:
        """Mark the implied free columns, whose defining rows can be removed."""
        return np.isinf(self.least) & np.isinf(self.most)


def substituted(
    program: Program, error_bounds: ErrorBounds, pivots: Pivots, guess: Guess | None = None
) -> Reduced:
    """Eliminate the pivot columns. No definition may use another's column."""
    row, column, weight, total = pivots[:4]
    place = np.full(program.columns, -1)
    place[column] = np.arange(len(column))
    uses = np.flatnonzero(place[program.column] >= 0)
    uses = uses[program.row[uses] != row[place[program.column[uses]]]]
    target, pivot = program.row[uses].astype(np.int64), place[program.column[uses]]
    factor = -program.coefficient[uses] / weight[pivot]

    rows, columns = np.ones(program.rows, bool), place < 0
    rows[row[pivots.is_free]] = False
    definitions = _Definitions(program, pivots, columns)
    reduced, error_bounds = with_rows_added(program, error_bounds, target, row[pivot], factor)
    reduced = _with_cost_moved(reduced, pivots, definitions)
    row_lower, row_upper = reduced.row_lower.copy(), reduced.row_upper.copy()
    row_lower[row], row_upper[row] = pivots.least, pivots.most
    reduced = replace(reduced, row_lower=row_lower, row_upper=row_upper).restricted(rows, columns)
    size = error_bounds.row.copy()
    size[row] = np.maximum.reduce(
        [size[row], np.abs(weight) * error_bounds.column[column], inexact_size(total)]
        + [cancelled_size(weight * bound, total) for bound in definitions.bounds]
    )
    gradient = gradient_of(program, column)
    is_integer_quadratic = program.integer is not None and isinstance(program.curve, Quadratic)
    doubletons = IntegerDoubletons(program, row, column, weight) if is_integer_quadratic else None

    def undo(solution: Solution) -> Solution:
        x, dual, ray = None, solution.dual, solution.ray
        if guess not in (None, Guess.UNIT_STEPS) and solution.status is Status.UNBOUNDED:
            raise WrongGuess
        dual = None if dual is None else spread(dual, rows)
        if solution.primal is not None:
            is_active = np.zeros(len(row), bool) if dual is None else dual[row] != 0
            x = definitions.point(dense(solution.primal), is_active, guess)
        if dual is not None:
            dual[row] += totals(pivot, factor * dual[target], len(row))
            if solution.status is not Status.INFEASIBLE and x is not None:
                dual[row] += gradient(x) / weight
                is_proof = doubletons is None or doubletons.distribute_reduced_costs(x, dual)
                if guess is Guess.UNIT_STEPS and not is_proof:
                    raise WrongGuess
        ray = None if ray is None else definitions.completed(ray, 0 * total)[0]
        return replace(solution, primal=x, dual=dual, ray=ray)

    mixed_rows = np.bincount(row, minlength=program.rows) > 0
    column_rule = "replaced by its definition" + ("" if guess is None else f", if {guess.value}")
    step = Step(undo, rows, columns, "only a definition", column_rule, mixed_rows=mixed_rows)
    step = step._replace(substitute=definitions.substitute)
    if guess is Guess.SLACK_BOUNDS:
        lower, upper = (float(bound[0]) for bound in definitions.bounds)
        step = step._replace(dropped_bounds=DroppedBounds(int(column[0]), lower, upper))
    return Reduced(reduced, error_bounds._replace(row=size).restricted(rows, columns), step)


class _Definitions:
    """The entries of the defining rows. `place` says which definition each belongs to."""

    def __init__(self, program: Program, pivots: Pivots, kept: Bools) -> None:
        self.pivots, self.kept, self.is_linear = pivots, kept, program.is_linear
        self.place, entry = entries_of(program, pivots.row)
        self.column, self.coefficient = program.column[entry], program.coefficient[entry]
        self.bounds = program.lower[pivots.column], program.upper[pivots.column]

    def substitute(self, function: Floats) -> Floats:
        """Rewrite a linear function without the defined columns, up to a constant."""
        price = function[self.pivots.column] / self.pivots.weight
        return less_terms(function, self.column, self.coefficient * price[self.place])

    def completed(self, values: Floats, total: Floats) -> tuple[Floats, Floats]:
        """Return all columns' values, and the size of the inexact terms in each defined one."""
        values, weight = spread(values, self.kept), self.pivots.weight
        terms = self.coefficient * values[self.column]
        values[self.pivots.column] = less_terms(total, self.place, terms) / weight
        size = totals(self.place, inexact_size(terms), len(total)) + inexact_size(total)
        return values, size / np.abs(weight)

    def point(self, x: Floats, is_active: Bools, guess: Guess | None) -> Floats:
        """Return the original point, with each defined column within its bounds.

        Where the data disagree, the defining row is violated instead. `is_active` marks the defined
        columns that the duals put on a bound.
        """
        x, size = self.completed(x, self.pivots.total)
        value = x[self.pivots.column]
        noise = (
            np.where(is_active | (not self.is_linear), ITERATIVE_ROW_RESIDUAL, CANCELLATION) * size
        )
        for bound in self.bounds:
            near = np.abs(value - bound) <= noise + CANCELLATION * inexact_size(bound)
            value = np.where(near, bound, value)
        x[self.pivots.column] = np.clip(value, *self.bounds)
        if guess is Guess.SLACK_BOUNDS and (x[self.pivots.column] != value).any():
            raise WrongGuess
        if guess is Guess.ZERO_PENALTY and x[self.column].any():
            raise WrongGuess
        return x


def _with_cost_moved(program: Program, pivots: Pivots, definitions: _Definitions) -> Program:
    """Substitute `x = start - sum(others) / weight` in the objective.

    Only a doubleton equation defines a column with a quadratic cost, so no cross terms arise.
    No column with another kind of curve is substituted.
    """
    row, column, weight, total = pivots[:4]
    start, cost, curve = total / weight, program.cost.copy(), program.curve
    mean_slope = cost[column]  # between zero and `start`
    if isinstance(curve, Quadratic):
        square = curve.weights[column]
        mean_slope += square * start
        cost[column] += 2 * square * start
        curvature = totals(row, square / weight**2, program.rows)[program.row]
        added = totals(program.column, curvature * program.coefficient**2, program.columns)
        curve = Quadratic.of(none_if_zero(curve.weights + added))
    offset = program.offset + float((mean_slope * start).sum())
    return replace(program, cost=definitions.substitute(cost), curve=curve, offset=offset)
