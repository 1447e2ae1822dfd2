"""Scaling a Program to suit HiGHS's absolute tolerances and thresholds."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Bools, Floats, Ints, totals
from hitchcock.backends.core.program import CrossTerms, Program
from hitchcock.backends.core.solution import Solution, dense
from hitchcock.backends.core.tolerances import (
    LARGEST_UNSCALED,
    LARGEST_UNSCALED_COST,
    NEGLIGIBLE_AMOUNT,
    SMALLEST_UNSCALED,
    WELL_SCALED_AMOUNTS,
    WELL_SCALED_RATIO,
)
from hitchcock.backends.native.arrays_kernel import typical_size

# In the least-squares fit of the scales, a bound, a cost or an integer column's entry counts this
# much beside another entry: enough to settle what the matrix leaves open.
MINOR_WEIGHT = 0.05
PASSES = 40  # So many passes are enough for a fit that need only be right to a power of two.


class Scaling(NamedTuple):
    """Scale factors, which are powers of two so that nothing is rounded.

    Rows are multiplied by `row` and the objective by `objective`, and x is `column` times the
    scaled x. Integer columns are never scaled.
    """

    row: Floats | float = 1.0
    column: Floats | float = 1.0
    objective: float = 1.0

    @classmethod
    def of_extremes(cls, program: Program) -> Scaling:
        """Scale only a row, a column or an objective that is tiny or huge throughout."""
        size, scaling = np.abs(program.coefficient), cls()
        if size.min(initial=1.0) < SMALLEST_UNSCALED or size.max(initial=1.0) > LARGEST_UNSCALED:
            row = _to_range(_largest(program.row, size, program.rows))
            size *= row[program.row]
            column = _to_range(_largest(program.column, size, program.columns))
            scaling = cls(row, np.where(_is_continuous(program), column, 1.0))
        largest = _objective_sizes(scaling.apply(program)).max(initial=0.0)
        if not largest or SMALLEST_UNSCALED <= largest <= LARGEST_UNSCALED_COST:
            return scaling
        return scaling._replace(
            objective=power_of_two((1 if largest < 1 else LARGEST_UNSCALED) / largest)
        )

    @classmethod
    def equilibrated(cls, program: Program) -> Scaling:
        """Bring the coefficients, the typical amounts and the typical costs near one."""
        row, column = _least_squares_scales(program)
        is_continuous = _is_continuous(program)
        unit = _typical_amount(cls(row, column).apply(program))
        row = np.where(_has_continuous(program), row / unit, row)
        scaling = cls(power_of_two(row), power_of_two(np.where(is_continuous, column * unit, 1.0)))
        terms = _objective_sizes(scaling.apply(program))
        usual = max(typical_size(terms), terms.max(initial=0.0) / LARGEST_UNSCALED)
        return scaling._replace(objective=power_of_two(1 / (usual or 1.0)))

    @property
    def changes_nothing(self) -> bool:
        return all(isinstance(factor, float) and factor == 1 for factor in self)

    def in_units(self, amount: float = 1.0, price: float = 1.0) -> Scaling:
        """Scale further, so that this primal `amount` and this dual `price` become one."""
        amount, price = power_of_two(amount), power_of_two(price)
        return Scaling(self.row / amount, self.column * amount, self.objective / (amount * price))

    def apply(self, program: Program) -> Program:
        if self.changes_nothing:
            return program
        row, column = (
            np.broadcast_to(self.row, program.rows),
            np.broadcast_to(self.column, program.columns),
        )
        cross = program.cross
        if cross is not None:
            weight = self.objective * cross.weight * column[cross.first] * column[cross.second]
            cross = CrossTerms(cross.first, cross.second, weight)
        quadratic = program.quadratic
        return replace(
            program,
            cost=self.objective * column * program.cost,
            lower=program.lower / column,
            upper=program.upper / column,
            coefficient=program.coefficient * row[program.row] * column[program.column],
            row_lower=row * program.row_lower,
            row_upper=row * program.row_upper,
            quadratic=None if quadratic is None else self.objective * column**2 * quadratic,
            cross=cross,
            offset=self.objective * program.offset,
        )

    def undo(self, solution: Solution) -> Solution:
        if self.changes_nothing:
            return solution
        primal, dual, ray, bound = solution.primal, solution.dual, solution.ray, solution.bound
        per_cost = 1.0 if solution.status == "infeasible" else self.objective
        return replace(
            solution,
            primal=None if primal is None else self.column * dense(primal),
            dual=None if dual is None else self.row * dual / per_cost,
            ray=None if ray is None else self.column * ray,
            bound=None if bound is None else float(bound / self.objective),
        )


def power_of_two(value: Any) -> Any:
    return np.exp2(np.rint(np.log2(value)))


def is_badly_scaled(program: Program) -> bool:
    """Return whether the continuous columns' units can make HiGHS's MIP or QP solver fail."""
    is_continuous = _is_continuous(program)
    sizes = [np.abs(program.coefficient[is_continuous[program.column]])]
    if program.quadratic is not None:
        sizes.append(program.quadratic[program.quadratic > 0])
    is_wide = any(len(each) and each.max() > WELL_SCALED_RATIO * each.min() for each in sizes)
    return (
        is_wide or not WELL_SCALED_AMOUNTS[0] <= _typical_amount(program) <= WELL_SCALED_AMOUNTS[1]
    )


def _is_continuous(program: Program) -> Bools:
    return program.every_column if program.integer is None else ~program.integer


def _has_continuous(program: Program) -> Bools:
    if program.integer is None:
        return np.ones(program.rows, bool)
    return np.bincount(program.row[~program.integer[program.column]], minlength=program.rows) > 0


def _typical_amount(program: Program) -> float:
    """Estimate a continuous column's value, from what the rows require or else from bounds."""
    is_continuous, rows = _is_continuous(program), _has_continuous(program)
    low, high = program.row_lower[rows], program.row_upper[rows]
    demanded = np.abs(np.clip(0.0, low, high))
    if demanded.max(initial=0.0) > NEGLIGIBLE_AMOUNT:
        return typical_size(demanded * (demanded > NEGLIGIBLE_AMOUNT))
    big_m = program.coefficient[rows[program.row] & ~is_continuous[program.column]]
    bounds = (low, high, big_m, program.lower[is_continuous], program.upper[is_continuous])
    sizes = np.abs(np.concatenate(bounds))
    amounts = [typical_size(sizes * (sizes > NEGLIGIBLE_AMOUNT), 0.25) or typical_size(sizes, 0.25)]
    if program.quadratic is not None:
        amounts.append(typical_size(program.cost) / typical_size(program.quadratic))
    return min(filter(None, amounts), default=1.0)


def _least_squares_scales(program: Program) -> tuple[Floats, Floats]:
    """Return row and column scales that minimise the squared logarithms of the scaled numbers.

    See Curtis and Reid, "On the automatic scaling of matrices for Gaussian elimination" (1972).
    Here bounds and costs count a little too, to settle what the matrix leaves open.
    """
    rows, columns, is_continuous = program.rows, program.columns, _is_continuous(program)
    entry = np.log2(np.abs(program.coefficient))
    weight = np.where(is_continuous[program.column], 1.0, MINOR_WEIGHT)  # such as a big M
    side, side_weight = _logarithms(program.row_lower, program.row_upper)
    bound, bound_weight = _logarithms(program.lower, program.upper)
    cost, cost_weight = _logarithms(program.cost)
    square, square_weight = _logarithms(program.squares())
    of_rows = totals(program.row, weight, rows) + side_weight
    of_columns = (
        totals(program.column, weight, columns) + bound_weight + cost_weight + 4 * square_weight
    )
    row, column, objective_scale = np.zeros(rows), np.zeros(columns), 0.0
    for _ in range(PASSES):
        error = totals(program.row, weight * (entry + column[program.column]), rows)
        row = -(error + side_weight * side) / np.where(of_rows > 0, of_rows, 1.0)
        error = cost_weight @ (cost + column) + square_weight @ (square + 2 * column)
        objective_scale = float(-error / ((cost_weight + square_weight).sum() or 1.0))
        error = totals(program.column, weight * (entry + row[program.row]), columns)
        error += cost_weight * (cost + objective_scale) + 2 * square_weight * (
            square + objective_scale
        )
        error -= bound_weight * bound
        column = -error * is_continuous / np.where(of_columns > 0, of_columns, 1.0)
    return np.exp2(row), np.exp2(column)


def _logarithms(*values: Floats) -> tuple[Floats, Floats]:
    """Return the logarithm of the largest finite size at each place, and its weight in the fit."""
    size = np.max([np.where(np.isinf(each), 0.0, np.abs(each)) for each in values], axis=0)
    return np.log2(np.where(size > 0, size, 1.0)), MINOR_WEIGHT * (size > 0)


def _objective_sizes(program: Program) -> Floats:
    cross = None if program.cross is None else program.cross.weight
    terms = [each for each in (program.cost, program.quadratic, cross) if each is not None]
    return np.abs(np.concatenate(terms))


def _largest(index: Ints, size: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, index, size)
    return np.where(largest > 0, largest, 1.0)


def _to_range(largest: Floats) -> Floats:
    """Return the factors that bring tiny sizes to one, and huge ones to `LARGEST_UNSCALED`."""
    return power_of_two(
        np.where(largest < SMALLEST_UNSCALED, 1, np.minimum(largest, LARGEST_UNSCALED)) / largest
    )
