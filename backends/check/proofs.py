"""The three proofs on a Program: of an optimum, of infeasibility, and of unboundedness.

Each row and column is judged against its own terms. The only allowance shared by all is the
rounding noise that sums of the answer's own numbers can carry.
"""

from __future__ import annotations

import math

import numpy as np

from hitchcock.backends.check.sums_kernel import (
    first_improvable,
    first_outside,
    inexact_total,
    product_and_size,
)
from hitchcock.backends.numeric import EPSILON, Floats, Indices, give
from hitchcock.backends.numeric_kernel import typical_size
from hitchcock.backends.program import Program

# Duals can be far larger than the costs, so they are allowed rounding errors and no tolerance.
DUAL_NOISE = 1e-12


class Point:
    """Values for a Program's columns, with what they make of its rows."""

    def __init__(self, program: Program, x: Floats, tolerance: float, rounding: float) -> None:
        self.program, self.x, self.tolerance = program, x, tolerance
        self.share = tolerance + rounding
        self.floor = 16 * EPSILON * inexact_total(x)
        self.activity, size = product_and_size(
            program.row,
            program.column,
            program.coefficient,
            x,
            program.rows,
            self.floor / tolerance,
        )
        self.give = self.share * size

    def infeasibility(self) -> str | None:
        program, x = self.program, self.x
        column = first_outside(x, program.lower, program.upper, self.share, self.floor)
        if column >= 0:
            return f"column {column} is {x[column]}, outside its bounds"
        inside = self.activity >= program.row_lower - self.give
        inside &= self.activity <= program.row_upper + self.give
        if not inside.all():
            row = int(inside.argmin())
            return (
                f"row {row} is {self.activity[row]}, outside "
                f"[{program.row_lower[row]}, {program.row_upper[row]}]"
            )
        if program.integer is not None and (np.rint(x) != x)[program.integer].any():
            return "an integer column is not a whole number"
        return None

    def counted(self, duals: Floats) -> Floats:
        """A dual counts only if its row is on the bound that its sign points to."""
        bound = np.where(duals > 0, self.program.row_lower, self.program.row_upper)
        return np.where(np.abs(self.activity - bound) <= 2 * self.give, duals, 0.0)

    def suboptimality(self, duals: Floats) -> str | None:
        program, x = self.program, self.x
        prices, size = _prices_and_size(program, self.counted(duals))
        gradient = program.gradient(x)
        allowed = np.abs(program.cost)
        if not program.is_linear:
            allowed += np.abs(gradient - program.cost)
        floor = DUAL_NOISE * typical_size(allowed[x != 0] if x.any() else allowed)
        allowed *= self.tolerance
        allowed += DUAL_NOISE * size + floor
        if program.integer is not None and program.quadratic is not None:
            allowed += program.quadratic * program.integer  # what a whole step adds to the slope
        reduced = gradient - prices
        column = first_improvable(
            x, program.lower, program.upper, 2 * self.share, self.floor, reduced, allowed
        )
        if column >= 0:
            return f"column {column} is {x[column]} but has reduced cost {reduced[column]}"
        return None


def _prices_and_size(program: Program, duals: Floats) -> tuple[Floats, Floats]:
    return product_and_size(
        program.column, program.row, program.coefficient, duals, program.columns, 0.0
    )


def farkas_terms(program: Program, weights: Floats) -> tuple[Floats, Floats, Indices, Indices]:
    """Bounds and their multipliers, of the rows and then the columns that follow. The products sum
    to what the weighted rows need, less the most that the columns can give, so a positive sum
    proves infeasibility."""
    prices, size = _prices_and_size(program, weights)
    rows, columns = np.flatnonzero(weights), np.flatnonzero(np.abs(prices) > DUAL_NOISE * size)
    needed = np.where(weights > 0, program.row_lower, program.row_upper)[rows]
    available = np.where(prices > 0, program.upper, program.lower)[columns]
    return np.append(needed, available), np.append(weights[rows], -prices[columns]), rows, columns


def shortfall_of(program: Program, weights: Floats) -> tuple[float, float]:
    """By how much the weighted rows are out of reach, and the size of the inexact bounds in it."""
    bounds, multipliers, _, _ = farkas_terms(program, weights)
    terms = bounds * multipliers
    if not np.isfinite(terms).all():
        return -math.inf, 0.0
    soft = give(bounds, with_gains=bool((np.abs(program.coefficient) != 1).any()))
    return math.fsum(terms), float((soft * np.abs(multipliers)).sum())


def farkas_fault(program: Program, weights: Floats) -> str | None:
    missing, inexact = shortfall_of(program, weights)
    if missing > 2 * EPSILON * inexact:
        return None
    return f"the rows said to conflict fall short by {missing}"


def ray_fault(program: Program, ray: Floats) -> str | None:
    floor = 16 * EPSILON * inexact_total(ray) / DUAL_NOISE
    change, size = product_and_size(
        program.row, program.column, program.coefficient, ray, program.rows, floor
    )
    change[np.abs(change) <= DUAL_NOISE * size] = 0.0
    for moves, lower, upper in (
        (ray, program.lower, program.upper),
        (change, program.row_lower, program.row_upper),
    ):
        if ((moves > 0) & (upper < np.inf)).any() or ((moves < 0) & (lower > -np.inf)).any():
            return "the ray meets a bound"
    if program.cross is not None or (
        program.quadratic is not None and program.quadratic[ray != 0].any()
    ):
        return "the ray meets a quadratic cost"
    terms = (program.cost * ray)[ray != 0]
    if not math.fsum(terms) < -4 * EPSILON * np.abs(terms).sum():
        return "the ray does not lower the cost"
    return None
