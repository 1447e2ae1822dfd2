"""The tests of optimality, infeasibility and unboundedness on a Program.

Each row and column has a tolerance relative to its own terms. All that they share is the rounding
noise that sums of the answer's own numbers can carry.

Certificates in floating point
------------------------------
Weights y on the rows prove infeasibility if the shortfall S is positive (Farkas's lemma). S is the
least activity that the weighted rows require, less the most that the prices p = A'y can supply
within the columns' bounds. A column without the bound that its price selects needs p = 0. Floats
seldom give that exactly, so a price within `DUAL_NOISE` of its terms is taken for zero. For any
feasible x, the computed S then satisfies

    S <= E + sum(|p[j]| * |x[j]|) over the prices taken for zero,

where E is the error of the sums. They are made in twice the working precision, so E and each such
price are known, and both are zero if nothing was rounded. Noise alone can therefore give a
positive S, but only one below the right side. So S must exceed it:

- A column with a near bound is charged at that bound, which is exact.
- Any other may grow until even its least weighted term is D, the weighted size of all the bounds in
  the certificate. That costs r[j] * D, where r[j] is |p[j]| over that term. In a network without
  gains no basic flow is larger. Other matrices can amplify, so the charge is
  D * (2 * sum(r) + `CERTIFICATE_MARGIN` * max(r)).

This does not depend on the units of rows or columns. A certificate that passes thus rules out every
point short of one whose terms dwarf the data. If nothing was taken for zero, it rules out all.

A ray d proves the dual infeasible in the same way, with the fall in cost for S. Its rows' changes
and the Hessian times d are the sums that may be taken for zero, and D is sum(|cost * d|).

A point could hide a violation in the rounding of its own huge terms, after drifting along a ray.
So a row's tolerance grows only up to the size that the model's data can give its terms. Beyond
that it earns a few roundings, and with whole coefficients never a visible amount. The same
holds for the noise that duals may leave in a reduced cost.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hitchcock.backends.check.sums_kernel import (
    BoundTest,
    data_sizes,
    duality_gap,
    exact_product,
    product_and_size,
    row_sums,
)
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.numeric import (
    Bools,
    Floats,
    Indices,
    Ints,
    is_whole,
    movable_size,
)
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.tolerances import (
    CERTIFICATE_MARGIN,
    DUAL_NOISE,
    EPSILON,
    EXACT_DENOMINATOR,
    FARKAS_NOISE,
    LARGEST_COUNTED,
    LARGEST_DUAL_RATIO,
    MOST_EXCUSED_GAP,
    MOST_HESSIAN_NOISE,
    PROPAGATED_NOISE,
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
        self.activity, self.size, noise, self.unit, self.floor = row_sums(
            program, x, UNIT_ROW_NOISE, WEIGHTED_ROW_NOISE, VISIBLE_AMOUNT
        )
        self.allowed = tolerance * np.minimum(self.size, LARGEST_COUNTED) + noise
        required = min(np.abs(np.clip(0.0, *program.row_bounds)).sum(), LARGEST_COUNTED)
        if self.row_violations().max(initial=self.floor) > (tolerance or EPSILON) * required:
            self._limit_by_data()
        if rounding:
            self.allowed += rounding * self.size + shortage
        self.largest_cost = 0.0  # among columns that the Program leaves out
        most = tolerance * LARGEST_COUNTED
        self.bounds = BoundTest(
            tolerance, most, rounding, WEIGHTED_ROW_NOISE, self.floor + shortage
        )

    def _limit_by_data(self) -> None:
        """Lower `allowed` and `floor` to what the size of the model's data warrants."""
        program, x, (low, high) = self.program, self.x, self.program.row_bounds
        is_active = np.minimum(self.activity - low, high - self.activity) <= 2 * self.allowed
        amount = np.abs(np.clip(np.where(is_active, self.activity, 0.0), low, high))
        reach = np.zeros(len(x))
        if program.curve is not None:
            # A curved column goes out until its slope meets the costs, however small the amounts.
            price = np.full(len(x), np.abs(program.cost).sum())
            ends = (np.abs(program.curve.flow_at(each)) for each in (price, -price))
            reach = np.where(program.is_curved(), np.maximum(*ends), 0.0)
        size = data_sizes(program, x, amount, reach)
        most = np.inf
        if is_whole(program.coefficient):
            most = VISIBLE_AMOUNT * min(size.max(initial=0.0), 1.0) + 2 * PROPAGATED_NOISE
        roundings = np.minimum(UNIT_ROW_NOISE * self.size + self.floor * self.unit, most)
        by_data = self.tolerance * np.minimum(size, LARGEST_COUNTED) + WEIGHTED_ROW_NOISE * size
        self.allowed, self.floor = (
            np.minimum(self.allowed, by_data + roundings),
            min(self.floor, most),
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
        gradient, terms, of_slopes = program.cost, np.abs(program.cost), None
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
            gradient, terms, inexact = gradient + slope, terms + np.abs(slope), size
            of_slopes = DUAL_NOISE * slope_size
        usual = typical_size(terms[x != 0]) or typical_size(terms)
        floor = min(DUAL_NOISE * usual, self.tolerance * LARGEST_COUNTED) + dual_tolerance
        most_noise = self._most_dual_noise(size, terms)
        negligible = self.bounds.reduced_cost_tolerances(terms, size, inexact, most_noise, floor)
        if of_slopes is not None:
            negligible += of_slopes
        reduced = gradient - prices
        if program.integer is not None and isinstance(program.curve, Quadratic):
            rise = program.curve.weights * program.integer  # of the cost, in a unit step
            reduced -= np.clip(reduced, -rise, rise)
        column = self.bounds.first_improvable(x, program.lower, program.upper, reduced, negligible)
        if column >= 0:
            return f"column {column} is {x[column]} but has reduced cost {reduced[column]}"
        if of_slopes is not None:
            slack = dual_tolerance + self._rounding_of_prices(size)
            if fault := self._gap_fault(reduced, np.abs(program.cost) + slope_size, usual, slack):
                return fault
        if (complementary == duals).all():
            return None
        least = self.tolerance * typical_size(terms, 0.1) + dual_tolerance
        return self._complementarity_fault(
            np.abs(duals - complementary), np.maximum(negligible, least), least
        )

    def _gap_fault(self, reduced: Floats, terms: Floats, usual: float, slack: float) -> str | None:
        """A steep curve turns a value of noise into a huge slope, which excuses every column.

        So the duality gap of a curved cost must be small too. `slack` is allowed on each unit.
        """
        program = self.program
        gap, cost, amount = duality_gap(self.x, program.lower, program.upper, reduced, terms)
        cost += amount * (typical_size(program.cost, 0.1) or usual)
        if gap <= max(MOST_EXCUSED_GAP, 2 * self.tolerance) * cost + slack * amount:
            return None
        return f"the duals leave a gap of {gap} in the cost"

    def _rounding_of_prices(self, size: Floats) -> float:
        """In a pure network it counts only as far as the linear costs explain the prices."""
        program, most = self.program, np.inf
        if (np.abs(program.coefficient) == 1).all():
            most = LARGEST_DUAL_RATIO * program.rows
            most *= max(largest_size(program.cost), self.largest_cost)
        return UNIT_ROW_NOISE * min(largest_size(size), most)

    def _most_dual_noise(self, size: Floats, terms: Floats) -> Floats:
        """Return caps on the noise allowed in reduced costs, so that huge duals hide nothing.

        Dependent rows let duals drift as a ray lets a point. In a pure network a dual is the cost
        of a path, so it never needs to be far larger. Other matrices get a few roundings more.
        """
        program = self.program
        most = LARGEST_DUAL_RATIO * program.rows * max(largest_size(terms), self.largest_cost)
        if not largest_size(size) > most > 0:
            return np.full(len(size), np.inf)
        entries, roundings = np.abs(program.coefficient), UNIT_ROW_NOISE * size
        if (entries == 1).all():
            roundings[:] = 0.0
        elif is_whole(entries):
            most *= entries.max() / entries.min()
            roundings = np.minimum(roundings, VISIBLE_AMOUNT * typical_size(terms, 0.1))
        return DUAL_NOISE * most + roundings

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


class _Sums(NamedTuple):
    """A matrix times a vector, as `exact_product` gives it."""

    value: Floats
    size: Floats
    inexact: Floats
    error: Floats
    least_term: Floats

    @classmethod
    def of(cls, target: Ints, source: Ints, entry: Floats, vector: Floats, count: int) -> _Sums:
        return cls(*exact_product(target, source, entry, np.ascontiguousarray(vector), count))

    @classmethod
    def dot(cls, one: Floats, other: Floats) -> _Sums:
        at = np.arange(len(one), dtype=np.int32)
        return cls.of(np.zeros_like(at), at, one, other, 1)

    @property
    def is_noise(self) -> Bools:
        """A sum of whole numbers has almost none."""
        return np.abs(self.value) <= np.where(self.inexact > 0, DUAL_NOISE, EPSILON) * self.size

    def shares(self, chosen: Bools) -> Floats:
        """Return the r of the module's description."""
        return ((np.abs(self.value) + self.error) / self.least_term)[chosen]


def _charge(shares: Floats, data: float) -> float:
    return float(data * (2 * shares.sum() + CERTIFICATE_MARGIN * shares.max(initial=0.0)))


def _prices(program: Program, weights: Floats) -> _Sums:
    return _Sums.of(program.column, program.row, program.coefficient, weights, program.columns)


def farkas_terms(
    program: Program, weights: Floats, prices: _Sums | None = None
) -> tuple[Floats, Floats, Indices, Indices]:
    """Return a certificate's bounds and multipliers, and the rows and columns that they are of.

    The rows' terms come first. The sum of bounds times multipliers is the shortfall.
    """
    prices = prices or _prices(program, weights)
    rows, columns = np.flatnonzero(weights), np.flatnonzero(~prices.is_noise)
    needed = np.where(weights > 0, program.row_lower, program.row_upper)[rows]
    available = np.where(prices.value > 0, program.upper, program.lower)[columns]
    multipliers = np.append(weights[rows], -prices.value[columns])
    return np.append(needed, available), multipliers, rows, columns


class Shortfall(NamedTuple):
    """A Farkas certificate's shortfall proves infeasibility only if `amount` exceeds `doubt`."""

    amount: float
    inexact: float  # the weighted size of the bounds that may have been rounded
    doubt: float  # what rounding and the prices taken for zero can account for

    @property
    def is_positive(self) -> bool:
        return self.amount > self.doubt


@np.errstate(all="ignore")
def shortfall_of(program: Program, weights: Floats) -> Shortfall:
    prices = _prices(program, weights)
    bounds, multipliers, rows, columns = farkas_terms(program, weights, prices)
    total = _Sums.dot(bounds, multipliers)
    if not (np.isfinite(total.size[0]) and np.isfinite(prices.size).all()):
        return Shortfall(-math.inf, 0.0, 0.0)
    # Integer bounds are exact, unless a coefficient or a multiplier may itself be rounded.
    is_exact = is_whole(program.coefficient) and is_whole(EXACT_DENOMINATOR * multipliers)
    inexact = float((movable_size(bounds, with_gains=not is_exact) * np.abs(multipliers)).sum())

    of_columns = np.abs(bounds[len(rows) :])
    doubt = total.error[0] + (prices.error[columns] * of_columns).sum()
    if (is_neglected := prices.is_noise & ((prices.value != 0) | (prices.error > 0))).any():
        data = np.abs(bounds * multipliers)[: len(rows)].sum()
        data += (prices.size[columns] * of_columns).sum()
        # The most that each price can supply, at either end of its error and of the bounds.
        ends = [(prices.value + sign * prices.error)[is_neglected] for sign in (-1, 1)]
        supplied = [end * b[is_neglected] for end in ends for b in (program.lower, program.upper)]
        most, shares = np.fmax.reduce(supplied, initial=0.0), prices.shares(is_neglected)
        is_near = most <= shares * data
        doubt += most[is_near].sum() + _charge(shares[~is_near], data)
    return Shortfall(float(total.value[0]), inexact, float(doubt))


def farkas_fault(program: Program, weights: Floats) -> str | None:
    """Return why these row weights do not prove infeasibility, or None if they do."""
    amount, inexact, doubt = shortfall_of(program, weights)
    if amount > doubt + FARKAS_NOISE * inexact:
        return None
    within = f", which is within their rounding of {doubt:.3g}" * (0 < amount <= doubt)
    return f"the rows said to conflict fall short by {amount}{within}"


@np.errstate(all="ignore")
def ray_fault(program: Program, ray: Floats) -> str | None:
    """Return why this is not an unbounded direction that lowers the cost, or None if it is."""
    if not np.isfinite(ray).all():
        return "the ray is not finite"
    change = _Sums.of(program.row, program.column, program.coefficient, ray, program.rows)
    is_met = _meets_bound(change.value, change.error, *program.row_bounds)
    is_met |= ~np.isfinite(change.size)
    if (
        _meets_bound(ray, 0.0, program.lower, program.upper).any()
        or (is_met & ~change.is_noise).any()
    ):
        return "the ray meets a bound"
    if not program.is_at_most_quadratic:
        if ray[program.is_curved()].any():
            return "the ray meets a curved cost"
        program = replace(program, curve=None)
    shares = change.shares(is_met)
    if not program.is_linear:
        if not (bend := _hessian_times(program, ray)).is_noise.all():
            return "the ray meets a quadratic cost"
        shares = np.append(shares, bend.shares(bend.size > 0))
    cost = _Sums.dot(program.cost, ray)
    doubt = cost.error[0] + RAY_COST_NOISE * cost.inexact[0] + _charge(shares, cost.size[0])
    return None if -cost.value[0] > doubt else "the ray does not lower the cost"


def _meets_bound(change: Floats, error: Floats | float, lower: Floats, upper: Floats) -> Bools:
    return ((change + error > 0) & (upper < np.inf)) | ((change - error < 0) & (lower > -np.inf))


def _hessian_times(program: Program, ray: Floats) -> _Sums:
    one = other = np.arange(program.columns, dtype=np.int32)
    entry = 2 * program.squares()
    if program.cross is not None:
        first, second, weight = program.cross
        one, other = np.concatenate([one, first, second]), np.concatenate([other, second, first])
        entry = np.concatenate([entry, weight, weight])
    return _Sums.of(one, other, entry, ray, program.columns)
