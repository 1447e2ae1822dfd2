"""The curved part of a separable cost. Column j costs `cost[j] * x[j] + curve.value(x)[j]`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.numeric import Bools, Floats, Indices

Kind = TypeVar("Kind", bound="Curve")


class Curve(ABC):
    """A convex function of each column, defined wherever the column's bounds allow.

    A kind keeps its parameters in arrays of the shape of the costs. A column whose parameters are
    all zero has no curve, so padding with zeros adds linear columns. Unlike a square, a curve need
    not have a value or a slope of zero at zero, nor keep its shape when the origin moves.
    """

    @abstractmethod
    def value(self, x: Floats) -> Floats:
        """Return each column's term of the objective."""

    @abstractmethod
    def slope(self, x: Floats) -> Floats:
        """Return the first derivatives."""

    @abstractmethod
    def curvature(self, x: Floats) -> Floats:
        """Return the second derivatives."""

    @abstractmethod
    def flow_at(self, slope: Floats) -> Floats:
        """Return an x with this slope, or the infinity towards which it is sought in vain."""

    @abstractmethod
    def is_curved(self) -> Bools:
        """Mark the columns that are not linear."""

    @abstractmethod
    def rescaled(self: Kind, scale: Floats) -> Kind:
        """Return the same cost as a function of `scale * x`. A scale may be negative."""

    @abstractmethod
    def map(self: Kind, arrange: Callable[..., np.ndarray], *others: Kind) -> Kind:
        """Select, pad or join columns, by calling `arrange` on each array of parameters.

        Its further arguments are the same array of each of the `others`.
        """

    def total(self, x: Floats) -> float:
        return float(self.value(x).sum())

    def only(self: Kind, columns: Bools | Indices) -> Kind | None:
        """Return the curve of these columns, or None if they are all linear."""
        curve = self.map(lambda values: values[columns])
        return curve if curve.is_curved().any() else None


@dataclass(frozen=True, eq=False)
class Quadratic(Curve):
    """`weights * x**2`."""

    weights: Floats

    @classmethod
    def of(cls, weights: Floats | None) -> Quadratic | None:
        return None if weights is None else cls(weights)

    def value(self, x: Floats) -> Floats:
        return self.weights * x * x

    def slope(self, x: Floats) -> Floats:
        return 2 * self.weights * x

    def curvature(self, x: Floats) -> Floats:
        return 2 * self.weights

    def flow_at(self, slope: Floats) -> Floats:
        # A weight of -0.0 would give the wrong infinity.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(slope != 0, slope / np.abs(2 * self.weights), 0.0)

    def is_curved(self) -> Bools:
        return self.weights != 0

    def rescaled(self, scale: Floats) -> Quadratic:
        return Quadratic(self.weights / scale**2)

    def map(self, arrange: Callable[..., np.ndarray], *others: Quadratic) -> Quadratic:
        return Quadratic(arrange(self.weights, *(other.weights for other in others)))

    def total(self, x: Floats) -> float:
        return float(np.einsum("a,a,a->", self.weights, x, x))  # needs no temporary array


class HasCurve:
    """What every type of problem says about its kind of cost."""

    curve: Curve | None

    @property
    def is_at_most_quadratic(self) -> bool:
        return self.curve is None or type(self.curve) is Quadratic

    def require_at_most_quadratic(self) -> None:
        if not self.is_at_most_quadratic:
            raise UnsupportedError(
                "This needs linear or quadratic costs, and these are of the kind "
                f"{type(self.curve).__name__}."
            )

    @property
    def quadratic(self) -> Floats | None:
        """The weights of the squares, or None if the cost has no curve.

        Any other kind is refused, so that code which knows only squares cannot take it for linear.
        """
        if type(curve := self.curve) is Quadratic:
            return curve.weights
        if curve is not None:
            self.require_at_most_quadratic()
        return None
