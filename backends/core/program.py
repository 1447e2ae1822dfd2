"""A linear or quadratic model as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from types import EllipsisType
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from hitchcock.backends.core.cost import Curve, HasCurve, Quadratic
from hitchcock.backends.core.numeric import Bools, Floats, Indices, Ints, totals
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.tolerances import ZERO_REDUCED_COST


class CrossTerms(NamedTuple):
    """The objective's terms `weight * x[first] * x[second]`, each pair once, first < second."""

    first: Ints
    second: Ints
    weight: Floats


class Renumbering(NamedTuple):
    """The number that each row and column of a Program had in an earlier one, or -1."""

    rows: np.ndarray
    columns: np.ndarray


class PureArcs(NamedTuple):
    """Each column as an arc between rows. A node is its row over `divisor`, and a flow is its
    column times `scale`."""

    tail: Ints
    head: Ints
    scale: Floats
    divisor: Floats


class Border(NamedTuple):
    """The few side rows and linking columns without which a matrix is that of a network.

    `arcs` are given if there are side rows only, and the network has no gains.
    """

    rows: Indices
    columns: Indices
    arcs: PureArcs | None = None


@dataclass(frozen=True, eq=False, init=False)
class Program(HasCurve):
    """A whole model as arrays. Do not write to them.

    Minimise `offset + sum(cost * x + quadratic * x**2) + sum(weight * x[first] * x[second])`, which
    is convex, such that `row_lower <= A @ x <= row_upper` and `lower <= x <= upper`.

    Parameters
    ----------
    cost, lower, upper : ndarray
        For each of the `columns` variables.
    row, column, coefficient : ndarray
        The entries of `A`, in any order, with no zeros and no position twice.
    row_lower, row_upper : ndarray
        For each of the `rows` constraints.
    quadratic, integer : ndarray or None
        For each variable, or None if there are no squares, or no integer variables.
    cross : tuple or None
        The products of two variables, as `(first, second, weight)`.
    offset : float
        The objective's constant.
    curve : Curve or None
        How the squares are stored. `quadratic`, if it is given, takes its place.

    Examples
    --------
    >>> one, at = np.ones(1), np.zeros(1, np.int32)
    >>> program = Program(3 * one, 0 * one, 5 * one, at, at, one, one, one)
    >>> program.rows, program.columns, program.objective(one)
    (1, 1, 3.0)
    """

    cost: Floats
    lower: Floats
    upper: Floats
    row: Ints
    column: Ints
    coefficient: Floats
    row_lower: Floats
    row_upper: Floats
    curve: Curve | None = None
    cross: CrossTerms | None = None
    integer: Bools | None = None
    offset: float = 0.0
    maximize: bool = False  # whether this objective is the negative of the user's
    border: Border | None = None  # recognition sets it
    is_remote: ClassVar[bool] = False
    if TYPE_CHECKING:  # `dataclasses.replace` takes it, as `__init__` does
        quadratic: Floats | None = None

    def __init__(
        self, cost: Floats, lower: Floats, upper: Floats, row: Ints, column: Ints,
        coefficient: Floats, row_lower: Floats, row_upper: Floats,
        quadratic: Floats | EllipsisType | None = ..., cross: CrossTerms | None = None,
        integer: Bools | None = None, offset: float = 0.0, maximize: bool = False,
        border: Border | None = None, *, curve: Curve | None = None,
    ) -> None:  # fmt: skip
        # `dataclasses.replace` passes the old curve too, so `quadratic` overrides it, even if None.
        curve = curve if quadratic is ... else Quadratic.of(quadratic)
        vars(self).update(
            cost=cost, lower=lower, upper=upper, row=row, column=column, coefficient=coefficient,
            row_lower=row_lower, row_upper=row_upper, curve=curve, cross=cross, integer=integer,
            offset=offset, maximize=maximize, border=border,
        )  # fmt: skip

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @property
    def columns(self) -> int:
        return len(self.cost)

    @property
    def every_column(self) -> Bools:
        return np.ones(self.columns, bool)

    @property
    def is_linear(self) -> bool:
        return self.curve is None and self.cross is None

    def is_curved(self) -> Bools:
        """Mark the columns that have a curve. Cross terms do not count."""
        return np.zeros(self.columns, bool) if self.curve is None else self.curve.is_curved()

    def squares(self) -> Floats:
        """`quadratic`, with zeros in place of None."""
        return np.zeros(self.columns) if (weights := self.quadratic) is None else weights

    @property
    def row_bounds(self) -> tuple[Floats, Floats]:
        return self.row_lower, self.row_upper

    @property
    def has_gains(self) -> bool:
        return bool((np.abs(self.coefficient) != 1).any())

    @cached_property
    def has_crossed_bounds(self) -> bool:
        crossed = np.count_nonzero(self.lower > self.upper)
        return bool(crossed or np.count_nonzero(self.row_lower > self.row_upper))

    def program(self) -> Program:
        """Itself: networks and tables have the same method, so callers need not tell them apart."""
        return self

    flat = program

    def require_in_memory(self) -> None:
        """It always is."""

    def with_row_bounds(self, lower: Floats, upper: Floats) -> Program:
        return replace(self, row_lower=lower, row_upper=upper)

    def with_costs(self, cost: Floats) -> Program:
        return replace(self, cost=cost)

    def linear_part(self) -> Program:
        """With the linear costs alone, whatever the kind of curve."""
        return replace(self, curve=None, cross=None)

    def objective(self, x: Floats) -> float:
        total = self.offset + (self.cost * x).sum()
        if self.curve is not None:
            total += self.curve.value(x).sum()
        if self.cross is not None:
            total += (self.cross.weight * x[self.cross.first] * x[self.cross.second]).sum()
        return float(total)

    def users_objective(self, x: Floats) -> float:
        with np.errstate(over="ignore"):  # costs near the largest float add up to infinity
            return (-1.0 if self.maximize else 1.0) * self.objective(x) + 0.0

    def gradient(self, x: Floats) -> Floats:
        gradient = self.cost if self.curve is None else self.cost + self.curve.slope(x)
        if self.cross is not None:
            first, second, weight = self.cross
            gradient = gradient + totals(first, weight * x[second], self.columns)
            gradient += totals(second, weight * x[first], self.columns)
        return gradient

    def activity(self, x: Floats) -> Floats:
        """A @ x."""
        return totals(self.row, self.coefficient * x[self.column], self.rows)

    def reduced_costs(self, gradient: Floats | float, duals: Floats) -> Floats:
        """gradient - A.T @ duals, and exactly zero where that is only rounding."""
        terms = self.coefficient * duals[self.row]
        reduced = gradient - totals(self.column, terms, self.columns)
        size = totals(self.column, np.abs(terms), self.columns)
        reduced[np.abs(reduced) <= ZERO_REDUCED_COST * size] = 0.0
        return reduced

    def restricted(self, rows: Bools, columns: Bools) -> Program:
        """The chosen rows and columns alone, as if the other columns were zero."""
        kept = rows[self.row] & columns[self.column]
        row_number = np.cumsum(rows, dtype=np.int32) - np.int32(1)
        column_number = np.cumsum(columns, dtype=np.int32) - np.int32(1)
        cross = None
        if self.cross is not None:
            first, second, weight = self.cross
            if (both := columns[first] & columns[second]).any():
                cross = CrossTerms(
                    column_number[first[both]], column_number[second[both]], weight[both]
                )
        return replace(
            self,
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            row=row_number[self.row[kept]],
            column=column_number[self.column[kept]],
            coefficient=self.coefficient[kept],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            curve=self.curve and self.curve.only(columns),
            integer=None if self.integer is None else none_if_zero(self.integer[columns]),
            cross=cross,
            border=None,
        )


def none_if_zero(values: np.ndarray) -> np.ndarray | None:
    """An optional field holds None rather than all zeros."""
    return values if values.any() else None


def have_same_pattern(one: Program, other: Program) -> bool:
    """Whether the matrices have their entries in the same places, listed in the same order."""
    is_same_shape = (one.rows, one.columns) == (other.rows, other.columns)
    return is_same_shape and are_equal(one.row, other.row) and are_equal(one.column, other.column)


def have_same_matrix(one: Program, other: Program) -> bool:
    return have_same_pattern(one, other) and are_equal(one.coefficient, other.coefficient)


def are_equal(one: np.ndarray | None, other: np.ndarray | None) -> bool:
    if one is other or one is None or other is None:
        return one is other
    return one.shape == other.shape and not np.count_nonzero(one != other)
