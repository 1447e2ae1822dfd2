"""A Program as the interior point method takes it: scaled, with equations and bounds only."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.numeric import Bools, Floats, Ints, spread, totals
from hitchcock.backends.core.program import CrossTerms, Program
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import LAST_DIGITS, NEGLIGIBLE_AMOUNT
from hitchcock.backends.native.arrays_kernel import counting_sort, typical_size

SCALING_PASSES = 4
WELL_SCALED = 8.0  # a matrix whose entries are all within this factor of one is left alone
_NO_CROSS_TERMS = CrossTerms(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


class Form:
    """Minimise `cost @ x + curvature @ x**2 / 2 + cross terms` with `A x = total`, within bounds.

    Fixed columns and free rows are left out, and a ranged row gets a slack column, after the
    others. `A` is compressed by column. Scales are powers of two, so nothing is rounded.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.is_column = _has_interior(program.lower, program.upper)
        self.is_row = (program.row_lower > -np.inf) | (program.row_upper < np.inf)
        inner = self._without_fixed()
        self.structurals = inner.columns
        self.row_scale, column_scale = _geometric_scales(inner)
        is_ranged = _has_interior(inner.row_lower, inner.row_upper)
        self.ranged = ranged = np.flatnonzero(is_ranged).astype(np.int32)
        start, order = counting_sort(inner.column, inner.columns)
        coefficient = inner.coefficient * self.row_scale[inner.row] * column_scale[inner.column]
        self.start: Ints = np.append(
            start, start[-1] + np.arange(1, len(ranged) + 1, dtype=np.int32)
        )
        self.row: Ints = np.append(inner.row[order], ranged)
        self.coefficient = np.append(coefficient[order], np.full(len(ranged), -1.0))
        self.column_scale = np.append(column_scale, 1 / self.row_scale[ranged])

        total = np.where(is_ranged, 0.0, inner.row_lower) * self.row_scale
        lower = np.append(inner.lower, inner.row_lower[ranged]) / self.column_scale
        upper = np.append(inner.upper, inner.row_upper[ranged]) / self.column_scale
        cost = np.pad(inner.cost, (0, len(ranged))) * self.column_scale
        curvature = np.pad(2 * inner.squares(), (0, len(ranged))) * self.column_scale**2
        amount = _power_of_two(_typical_amount(total, lower, upper, cost, curvature))
        self.price = _power_of_two(
            max(typical_size(cost, 0.2), typical_size(curvature) * amount) or 1.0
        )
        self.total, self.lower, self.upper = total / amount, lower / amount, upper / amount
        self.cost, self.curvature = cost / self.price, curvature * (amount / self.price)
        first, second, weight = inner.cross or _NO_CROSS_TERMS
        weight = weight * column_scale[first] * column_scale[second] * (amount / self.price)
        self.cross = CrossTerms(first, second, weight)
        self.column_scale *= amount
        self.is_linear = inner.is_linear

    def _without_fixed(self) -> Program:
        program = self.program
        if self.is_column.all() and self.is_row.all():
            return program
        fixed = np.where(self.is_column, 0.0, program.lower)
        if fixed.any():
            moved = program.activity(fixed)
            program = program.with_row_bounds(program.row_lower - moved, program.row_upper - moved)
            program = program.with_costs(program.gradient(fixed))
        return program.restricted(self.is_row, self.is_column)

    def apply(self, solution: Solution) -> tuple[Floats, Floats]:
        """A Program's point and duals in this form's terms."""
        x = np.pad(solution.flow[self.is_column], (0, len(self.ranged))) / self.column_scale
        terms = self.coefficient * np.repeat(x, np.diff(self.start))
        x[self.structurals :] = totals(self.row, terms, len(self.total))[self.ranged]
        return x, solution.duals[self.is_row] / (self.row_scale * self.price)

    def undo(self, x: Floats, y: Floats) -> Solution:
        """The point and duals in the Program's terms."""
        x, program = (x * self.column_scale)[: self.structurals], self.program
        return Solution(Status.OPTIMAL, spread(x, self.is_column, program.lower), self.row_duals(y))

    def row_duals(self, y: Floats) -> Floats:
        return spread(y * self.row_scale * self.price, self.is_row)


def _has_interior(lower: Floats, upper: Floats) -> Bools:
    """Bounds that differ by rounding alone have no floats to spare for an iterate between them."""
    return (upper - lower > LAST_DIGITS * np.abs(lower)) | (lower == -np.inf)


def _geometric_scales(program: Program) -> tuple[Floats, Floats]:
    """Row and column scales that bring the geometric means of their entries to one."""
    row, column = np.zeros(program.rows), np.zeros(program.columns)
    size = np.abs(program.coefficient)
    if size.min(initial=1.0) * WELL_SCALED < 1 or size.max(initial=1.0) > WELL_SCALED:
        counts = ~_is_round_off(program, size)
        at_row, at_column = program.row[counts], program.column[counts]
        logarithm = np.log2(size[counts])
        in_row = np.maximum(np.bincount(at_row, minlength=program.rows), 1)
        in_column = np.maximum(np.bincount(at_column, minlength=program.columns), 1)
        for _ in range(SCALING_PASSES):
            row = -totals(at_row, logarithm + column[at_column], len(row)) / in_row
            column = -totals(at_column, logarithm + row[at_row], len(column)) / in_column
    return np.exp2(np.rint(row)), np.exp2(np.rint(column))


def _is_round_off(program: Program, size: Floats) -> Bools:
    """Entries such as the 1e-17 that inverting a matrix leaves. They would distort the scales."""
    of_row = totals(program.row, size, program.rows)[program.row]
    of_column = totals(program.column, size, program.columns)[program.column]
    return size < LAST_DIGITS * np.minimum(of_row, of_column)


def _typical_amount(
    total: Floats, lower: Floats, upper: Floats, cost: Floats, curvature: Floats
) -> float:
    """From what the rows and bounds require, or else from what the bounds or the costs allow."""
    required = np.abs(np.append(total, np.clip(0.0, lower, upper)))
    if (largest := required.max(initial=0.0)) > NEGLIGIBLE_AMOUNT:
        return typical_size(required[required > NEGLIGIBLE_AMOUNT * min(largest, 1.0)])
    allowed = (
        typical_size(np.append(lower, upper), 0.25),
        typical_size(cost) / (typical_size(curvature) or np.inf),
    )
    return min(filter(None, allowed), default=1.0)


def _power_of_two(value: float) -> float:
    return float(np.exp2(np.rint(np.log2(value))))
