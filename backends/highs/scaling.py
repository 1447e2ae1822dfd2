"""Units in which HiGHS's absolute tolerances and thresholds suit a Program."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.numeric import Floats, Ints
from hitchcock.backends.numeric_kernel import typical_size
from hitchcock.backends.program import CrossTerms, Program
from hitchcock.backends.solution import Solution, dense

SMALL, LARGE = 1e-4, 1e9  # a row, a column or the costs are left as they are within this range
LARGEST_COST = 1e15
PASSES = 8


class Scaling(NamedTuple):
    """Rows are multiplied by `row` and the objective by `objective`, and x is `column` times the
    scaled x. All are powers of two, so nothing is rounded. Integer columns are never scaled."""

    row: Floats | float = 1.0
    column: Floats | float = 1.0
    objective: float = 1.0

    @classmethod
    def of_extremes(cls, program: Program, keeps_objective: bool = False) -> Scaling:
        """Only where a whole row, a whole column or the whole objective is tiny or huge."""
        size, row, column = np.abs(program.coefficient), np.ones(program.rows), 1.0
        if size.min(initial=1.0) < SMALL or size.max(initial=1.0) > LARGE:
            row = _to_range(_largest(program.row, size, program.rows))
            size *= row[program.row]
            column = _unless_integer(
                _to_range(_largest(program.column, size, program.columns)), program
            )
        scaling = cls(row if (row != 1).any() else 1.0, column)
        largest = max(
            np.abs(each).max(initial=0.0) for each in _objective_terms(scaling.apply(program))
        )
        if keeps_objective or not largest or SMALL <= largest <= LARGEST_COST:
            return scaling
        return scaling._replace(objective=power_of_two((1 if largest < 1 else LARGE) / largest))

    @classmethod
    def equilibrated(cls, program: Program) -> Scaling:
        """Coefficients, typical amounts and typical costs all near one."""
        row, column, size = (
            np.ones(program.rows),
            np.ones(program.columns),
            np.abs(program.coefficient),
        )
        for _ in range(PASSES):
            row /= _middle(
                program.row, size * row[program.row] * column[program.column], program.rows
            )
            step = _middle(
                program.column, size * row[program.row] * column[program.column], program.columns
            )
            column /= _unless_integer(step, program)
        scaled = cls(power_of_two(row), power_of_two(column)).apply(program)
        amounts = np.clip(0.0, scaled.row_lower, scaled.row_upper)
        bounds = np.concatenate([scaled.row_lower, scaled.row_upper, scaled.lower, scaled.upper])
        unit = typical_size(amounts) or typical_size(bounds, 0.25) or 1.0
        if scaled.quadratic is not None and not amounts.any() and scaled.cost.any():
            unit = typical_size(scaled.cost) / typical_size(scaled.quadratic)
            unit = min(unit, typical_size(bounds, 0.25) or unit)
        column = power_of_two(_unless_integer(column * unit, program))
        if program.integer is None:
            row = row / unit
        else:
            row = 1 / _middle(program.row, size * column[program.column], program.rows)
        scaling = cls(power_of_two(row), column)
        terms = np.abs(np.concatenate(_objective_terms(scaling.apply(program))))
        usual = max(typical_size(terms), terms.max(initial=0.0) / LARGE)
        return scaling._replace(objective=power_of_two(1 / (usual or 1.0)))

    def in_units(self, amount: float = 1.0, price: float = 1.0) -> Scaling:
        """With one `amount` or one `price` of the scaled problem as the new unit."""
        amount, price = power_of_two(amount), power_of_two(price)
        return Scaling(self.row / amount, self.column * amount, self.objective / (amount * price))

    def apply(self, program: Program) -> Program:
        if all(np.ndim(factor) == 0 and factor == 1 for factor in self):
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
        primal, dual, ray, bound = solution.primal, solution.dual, solution.ray, solution.bound
        per_cost = 1.0 if solution.status == "infeasible" else self.objective
        return replace(
            solution,
            primal=None if primal is None else self.column * dense(primal),
            dual=None if dual is None else self.row * dual / per_cost,
            ray=None if ray is None else self.column * ray,
            bound=None if bound is None else bound / self.objective,
        )


def power_of_two(value: Any) -> Any:
    return np.exp2(np.rint(np.log2(value)))


def _objective_terms(program: Program) -> list[Floats]:
    terms = [
        program.cost,
        program.quadratic,
        None if program.cross is None else program.cross.weight,
    ]
    return [each for each in terms if each is not None]


def _largest(line: Ints, size: Floats, count: int) -> Floats:
    largest = np.zeros(count)
    np.maximum.at(largest, line, size)
    return np.where(largest > 0, largest, 1.0)


def _middle(line: Ints, size: Floats, count: int) -> Floats:
    """The geometric mean of each line's extremes. An entry that is mere noise does not count."""
    largest = _largest(line, size, count)
    return np.sqrt(largest * np.maximum(1 / _largest(line, 1 / size, count), 1e-12 * largest))


def _to_range(largest: Floats) -> Floats:
    return power_of_two(np.where(largest < SMALL, 1, np.minimum(largest, LARGE)) / largest)


def _unless_integer(factor: Floats, program: Program) -> Floats:
    return factor if program.integer is None else np.where(program.integer, 1.0, factor)
