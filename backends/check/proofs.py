"""The three proofs on a Program: of an optimum, of infeasibility, and of unboundedness.

Each row and column is judged against its own terms. The only allowance shared by all is the
rounding noise that sums of the answer's own numbers can carry.
"""

from __future__ import annotations

import math

import numpy as np

from hitchcock.backends.check.sums_kernel import BoundTest, product_and_size, row_sums
from hitchcock.backends.core.numeric import Floats, Indices, inexact_size, is_whole, movable_size
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import EPSILON, VISIBLE_AMOUNT
from hitchcock.backends.native.arrays_kernel import largest_size, typical_size

# Duals can be far larger than the costs, so they are allowed rounding errors and no tolerance.
DUAL_NOISE = 1e-12
# The share of a row's terms that is float noise, in sums and differences, and with products.
PLAIN_NOISE, GAIN_NOISE = 64 * EPSILON, 1e-12
# Terms count toward the tolerance up to this size, so that a huge one cannot hide a violation.
LARGEST_COUNTED = 1e5
LONGEST_PATH = 1e3  # in costs a row: generous, since the rows need not be a network
SHORT_FRACTION = 1024  # halves, quarters and so on down to this are exact


class Point:
    """Values for a Program's columns, with what they make of its rows.

    Where data were read as agreeing, a bound may also be missed by `rounding` of its terms' size,
    and by `shortage`.
    """

    def __init__(
        self, program: Program, x: Floats, tolerance: float, rounding: float, shortage: float = 0.0
    ) -> None:
        self.program, self.x, self.tolerance = program, x, tolerance
        self.activity, self.size, noise, self.floor = row_sums(
            program, x, PLAIN_NOISE, GAIN_NOISE, VISIBLE_AMOUNT
        )
        self.allowed = tolerance * np.minimum(self.size, LARGEST_COUNTED) + noise
        if rounding:
            self.allowed += rounding * self.size + shortage
        self.largest_cost = 0.0  # among columns that the Program leaves out
        most = tolerance * LARGEST_COUNTED
        self.bounds = BoundTest(tolerance, most, rounding, GAIN_NOISE, self.floor + shortage)

    def row_violations(self) -> Floats:
        program = self.program
        return np.maximum(program.row_lower - self.activity, self.activity - program.row_upper)

    def infeasibility(self) -> str | None:
        program, x = self.program, self.x
        column = self.bounds.first_outside(x, program.lower, program.upper)
        if column >= 0:
            return f"column {column} is {x[column]}, outside its bounds"
        if not (inside := self.row_violations() <= self.allowed).all():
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
        return np.where(np.abs(self.activity - bound) <= 2 * self.allowed, duals, 0.0)

    def suboptimality(self, duals: Floats, least_price: float = 0.0) -> str | None:
        """`least_price` is a reduced cost or dual that the user does not mind."""
        program, x, counted = self.program, self.x, self.counted(duals)
        prices, size, inexact = _by_column(program, counted)
        gradient, terms = program.cost, np.abs(program.cost)
        if not program.is_linear:
            rise, rise_size = _curvature_times(program, x)
            gradient, terms, inexact = gradient + rise, terms + np.abs(rise), size + rise_size
        usual = typical_size(terms[x != 0]) or typical_size(terms)
        floor = min(DUAL_NOISE * usual, self.tolerance * LARGEST_COUNTED) + least_price
        most_noise = self._most_dual_noise(size, terms)
        negligible = self.bounds.negligible_prices(terms, size, inexact, most_noise, floor)
        if program.integer is not None and program.quadratic is not None:
            negligible += program.quadratic * program.integer  # what a whole step adds to the slope
        reduced = gradient - prices
        column = self.bounds.first_improvable(x, program.lower, program.upper, reduced, negligible)
        if column >= 0:
            return f"column {column} is {x[column]} but has reduced cost {reduced[column]}"
        if (counted == duals).all():
            return None
        least = self.tolerance * typical_size(terms, 0.1) + least_price
        return self._priced_slack(np.abs(duals - counted), np.maximum(negligible, least), least)

    def _most_dual_noise(self, size: Floats, terms: Floats) -> float:
        """In a linear network a dual is the cost of a path. A far larger one is no excuse."""
        program = self.program
        most = LONGEST_PATH * program.rows * max(largest_size(terms), self.largest_cost)
        is_excess = program.is_linear and largest_size(size) > most
        return (
            DUAL_NOISE * most if is_excess and (np.abs(program.coefficient) == 1).all() else np.inf
        )

    def _priced_slack(self, price: Floats, negligible: Floats, least: float) -> str | None:
        """A dual that does not count must be too small to matter to any column of its row."""
        program = self.program
        matters = np.abs(program.coefficient) * price[program.row] > negligible[program.column]
        is_wrong = price > least
        is_wrong[program.row] = False
        is_wrong[program.row[matters]] = True
        if not is_wrong.any():
            return None
        row = int(is_wrong.argmax())
        return f"row {row} has a dual of size {price[row]} but is not on the bound of that sign"


def _by_column(program: Program, duals: Floats) -> tuple[Floats, Floats, Floats]:
    return product_and_size(
        program.column, program.row, program.coefficient, duals, program.columns
    )


def _noise(size: Floats, inexact: Floats) -> Floats:
    """Of sums in a certificate. One of whole numbers alone has next to none."""
    return np.where(inexact > 0, DUAL_NOISE, EPSILON) * size


def _curvature_times(program: Program, x: Floats) -> tuple[Floats, Floats]:
    """The Hessian times `x`, and the sum of the terms' sizes."""
    rise = np.zeros(len(x)) if program.quadratic is None else 2 * program.quadratic * x
    size = np.abs(rise)
    if program.cross is not None:
        first, second, weight = program.cross
        for target, source in ((first, second), (second, first)):
            more, more_size, _ = product_and_size(target, source, weight, x, len(x))
            rise, size = rise + more, size + more_size
    return rise, size


def farkas_terms(program: Program, weights: Floats) -> tuple[Floats, Floats, Indices, Indices]:
    """Bounds and their multipliers, of the rows and then the columns that follow. The products sum
    to what the weighted rows need, less the most that the columns can give, so a positive sum
    proves infeasibility."""
    prices, size, inexact = _by_column(program, weights)
    rows, columns = np.flatnonzero(weights), np.flatnonzero(np.abs(prices) > _noise(size, inexact))
    needed = np.where(weights > 0, program.row_lower, program.row_upper)[rows]
    available = np.where(prices > 0, program.upper, program.lower)[columns]
    return np.append(needed, available), np.append(weights[rows], -prices[columns]), rows, columns


def shortfall_of(program: Program, weights: Floats) -> tuple[float, float]:
    """By how much the weighted rows are out of reach, and the size of the inexact bounds in it."""
    bounds, multipliers, _, _ = farkas_terms(program, weights)
    terms = bounds * multipliers
    if not np.isfinite(terms).all():
        return -math.inf, 0.0
    # Whole bounds are exact unless they meet a gain or a multiplier that may itself be rounded.
    is_exact = is_whole(program.coefficient) and is_whole(SHORT_FRACTION * multipliers)
    soft = movable_size(bounds, with_gains=not is_exact)
    return math.fsum(terms), float((soft * np.abs(multipliers)).sum())


def farkas_fault(program: Program, weights: Floats) -> str | None:
    missing, inexact = shortfall_of(program, weights)
    bounds, multipliers, _, _ = farkas_terms(program, weights)
    # A product of whole numbers is exact, and any other may be rounded.
    rounded = inexact_size(multipliers * bounds).sum()
    if missing > 2 * EPSILON * max(inexact, rounded):
        return None
    return f"the rows said to conflict fall short by {missing}"


def ray_fault(program: Program, ray: Floats) -> str | None:
    if not np.isfinite(ray).all():
        return "the ray is not finite"
    change, size, inexact = product_and_size(
        program.row, program.column, program.coefficient, ray, program.rows
    )
    change[np.abs(change) <= _noise(size, inexact)] = 0.0
    for moves, lower, upper in (
        (ray, program.lower, program.upper),
        (change, program.row_lower, program.row_upper),
    ):
        if ((moves > 0) & (upper < np.inf)).any() or ((moves < 0) & (lower > -np.inf)).any():
            return "the ray meets a bound"
    if not program.is_linear:
        rise, size = _curvature_times(program, ray)
        if (np.abs(rise) > DUAL_NOISE * size).any():
            return "the ray meets a quadratic cost"
    terms = (program.cost * ray)[ray != 0]
    if not math.fsum(terms) < -4 * EPSILON * inexact_size(terms).sum():
        return "the ray does not lower the cost"
    return None
