"""The tests of optimality, infeasibility and unboundedness on a Program.

Each row and column has a tolerance relative to its own terms. All that they share is the rounding
noise that sums of the answer's own numbers can carry.
"""

from __future__ import annotations

import math

import numpy as np

from hitchcock.backends.check.sums_kernel import BoundTest, product_and_size, row_sums
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.numeric import Floats, Indices, inexact_size, is_whole, movable_size
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.tolerances import (
    DUAL_NOISE,
    EPSILON,
    EXACT_DENOMINATOR,
    FARKAS_NOISE,
    LARGEST_COUNTED,
    LARGEST_DUAL_RATIO,
    MOST_HESSIAN_NOISE,
    RAY_COST_NOISE,
    UNIT_ROW_NOISE,
    VISIBLE_AMOUNT,
    WEIGHTED_ROW_NOISE,
)
from hitchcock.backends.native.arrays_kernel import largest_size, typical_size


class Point:
    """Values for a Program's columns, with the rows' activities and tolerances.

    Where data were read as agreeing, a bound may also be violated by `rounding` times the size of
    its terms, plus the absolute amount `shortage`.
    """

    def __init__(
        self, program: Program, x: Floats, tolerance: float, rounding: float, shortage: float = 0.0
    ) -> None:
        self.program, self.x, self.tolerance = program, x, tolerance
        self.activity, self.size, noise, self.floor = row_sums(
            program, x, UNIT_ROW_NOISE, WEIGHTED_ROW_NOISE, VISIBLE_AMOUNT
        )
        self.allowed = tolerance * np.minimum(self.size, LARGEST_COUNTED) + noise
        if rounding:
            self.allowed += rounding * self.size + shortage
        self.largest_cost = 0.0  # among columns that the Program leaves out
        most = tolerance * LARGEST_COUNTED
        self.bounds = BoundTest(
            tolerance, most, rounding, WEIGHTED_ROW_NOISE, self.floor + shortage
        )

    def row_violations(self) -> Floats:
        program = self.program
        return np.maximum(program.row_lower - self.activity, self.activity - program.row_upper)

    def infeasibility(self) -> str | None:
        """Describe the first violation of a bound, a row or integrality, or return None."""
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

    def complementary_duals(self, duals: Floats) -> Floats:
        """Return the duals, with zero where the row is not on the bound that the sign selects."""
        bound = np.where(duals > 0, self.program.row_lower, self.program.row_upper)
        return np.where(np.abs(self.activity - bound) <= 2 * self.allowed, duals, 0.0)

    def suboptimality(self, duals: Floats, dual_tolerance: float = 0.0) -> str | None:
        """Describe the first violation of the optimality conditions, or return None.

        `dual_tolerance` is the user's absolute tolerance on reduced costs and duals.
        """
        program, x, complementary = self.program, self.x, self.complementary_duals(duals)
        prices, size, inexact = _by_column(program, complementary)
        gradient, terms = program.cost, np.abs(program.cost)
        if not program.is_linear:
            slope, slope_size = _nonlinear_slope(program, x)
            if not (program.is_at_most_quadratic or np.isfinite(slope_size).all()):
                return "the cost has no finite slope at this point"
            if program.cross is not None and (cost := typical_size(program.cost)):
                # Products cancel along a ray, so a point far out on one must not excuse its cost.
                is_open = np.isinf(program.lower) | np.isinf(program.upper)
                if (EPSILON * slope_size[is_open] > cost).any():
                    return "the point is so large that rounding hides the costs"
                most = MOST_HESSIAN_NOISE * cost / DUAL_NOISE
                slope_size[is_open] = np.minimum(slope_size[is_open], most)
            gradient, terms, inexact = gradient + slope, terms + np.abs(slope), size + slope_size
        usual = typical_size(terms[x != 0]) or typical_size(terms)
        floor = min(DUAL_NOISE * usual, self.tolerance * LARGEST_COUNTED) + dual_tolerance
        most_noise = self._most_dual_noise(size, terms)
        negligible = self.bounds.reduced_cost_tolerances(terms, size, inexact, most_noise, floor)
        if program.integer is not None and isinstance(program.curve, Quadratic):
            negligible += program.curve.weights * program.integer  # a unit step's rise in cost
        reduced = gradient - prices
        column = self.bounds.first_improvable(x, program.lower, program.upper, reduced, negligible)
        if column >= 0:
            return f"column {column} is {x[column]} but has reduced cost {reduced[column]}"
        if (complementary == duals).all():
            return None
        least = self.tolerance * typical_size(terms, 0.1) + dual_tolerance
        return self._complementarity_fault(
            np.abs(duals - complementary), np.maximum(negligible, least), least
        )

    def _most_dual_noise(self, size: Floats, terms: Floats) -> float:
        """Return a cap on the noise allowed in reduced costs, so that huge duals hide nothing.

        In a pure linear network a dual is the cost of a path, so it never needs to be far larger.
        """
        program = self.program
        most = LARGEST_DUAL_RATIO * program.rows * max(largest_size(terms), self.largest_cost)
        is_excess = program.is_linear and largest_size(size) > most
        return (
            DUAL_NOISE * most if is_excess and (np.abs(program.coefficient) == 1).all() else np.inf
        )

    def _complementarity_fault(self, price: Floats, negligible: Floats, least: float) -> str | None:
        """A dual on a slack row must be too small to affect any reduced cost in that row."""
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
    """Return the transposed matrix times the duals, with the sizes of `product_and_size`."""
    return product_and_size(
        program.column, program.row, program.coefficient, duals, program.columns
    )


def _noise(size: Floats, inexact: Floats) -> Floats:
    """Return the rounding noise of sums in a certificate. A sum of integers has almost none."""
    return np.where(inexact > 0, DUAL_NOISE, EPSILON) * size


def _nonlinear_slope(program: Program, x: Floats) -> tuple[Floats, Floats]:
    """Return the gradient of the curve and the cross terms, and the sum of the terms' sizes."""
    curve = program.curve
    slope = np.zeros(len(x)) if curve is None else curve.slope(x)
    size = np.abs(slope)
    if curve is not None and not program.is_at_most_quadratic:
        # Rounding x moves the slope in proportion to this. For a square it is the slope itself.
        size = np.maximum(size, np.where(x != 0, curve.curvature(x), 0.0) * np.abs(x))
    if program.cross is not None:
        first, second, weight = program.cross
        for target, source in ((first, second), (second, first)):
            more, more_size, _ = product_and_size(target, source, weight, x, len(x))
            slope, size = slope + more, size + more_size
    return slope, size


def farkas_terms(program: Program, weights: Floats) -> tuple[Floats, Floats, Indices, Indices]:
    """Return a certificate's bounds and multipliers, and the rows and columns that they are of.

    The rows' terms come first. The sum of bounds times multipliers is the shortfall: the least
    activity that the weighted rows require, less the most that the columns' bounds allow. A
    positive shortfall proves infeasibility, by Farkas's lemma.
    """
    prices, size, inexact = _by_column(program, weights)
    rows, columns = np.flatnonzero(weights), np.flatnonzero(np.abs(prices) > _noise(size, inexact))
    needed = np.where(weights > 0, program.row_lower, program.row_upper)[rows]
    available = np.where(prices > 0, program.upper, program.lower)[columns]
    return np.append(needed, available), np.append(weights[rows], -prices[columns]), rows, columns


def shortfall_of(program: Program, weights: Floats) -> tuple[float, float]:
    """Return a Farkas certificate's shortfall, and the size of the inexact bounds in it."""
    bounds, multipliers, _, _ = farkas_terms(program, weights)
    terms = bounds * multipliers
    if not np.isfinite(terms).all():
        return -math.inf, 0.0
    # Integer bounds are exact, unless a coefficient or a multiplier may itself be rounded.
    is_exact = is_whole(program.coefficient) and is_whole(EXACT_DENOMINATOR * multipliers)
    inexact = movable_size(bounds, with_gains=not is_exact)
    return math.fsum(terms), float((inexact * np.abs(multipliers)).sum())


def farkas_fault(program: Program, weights: Floats) -> str | None:
    """Return why these row weights do not prove infeasibility, or None if they do."""
    shortfall, inexact = shortfall_of(program, weights)
    bounds, multipliers, _, _ = farkas_terms(program, weights)
    # A product of whole numbers is exact, and any other may be rounded.
    rounded = inexact_size(multipliers * bounds).sum()
    if shortfall > FARKAS_NOISE * max(inexact, rounded):
        return None
    return f"the rows said to conflict fall short by {shortfall}"


def ray_fault(program: Program, ray: Floats) -> str | None:
    """Return why this is not an unbounded direction that lowers the cost, or None if it is."""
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
    if not program.is_at_most_quadratic:
        if ray[program.is_curved()].any():
            return "the ray meets a curved cost"
        program = replace(program, curve=None)
    if not program.is_linear:
        hessian_term, size = _nonlinear_slope(program, ray)
        if (np.abs(hessian_term) > DUAL_NOISE * size).any():
            return "the ray meets a quadratic cost"
    terms = (program.cost * ray)[ray != 0]
    if not math.fsum(terms) < -RAY_COST_NOISE * inexact_size(terms).sum():
        return "the ray does not lower the cost"
    return None
