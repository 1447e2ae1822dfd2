"""Arithmetic on many sparse polynomials of degree two or less at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hitchcock.backends.numeric import Bools, Floats, Indices, Ints, totals
from hitchcock.backends.numeric_kernel import group
from hitchcock.backends.program import if_any

# Columns of equal length: which polynomial owns each term, its variables, and its coefficient.
Terms = tuple[np.ndarray, ...]


def joined(parts: Sequence[Terms | None]) -> Terms | None:
    present = [part for part in parts if part is not None]
    if len(present) <= 1:
        return present[0] if present else None
    return tuple(map(np.concatenate, zip(*present)))


def selected(terms: Terms, kept: Bools) -> Terms | None:
    if kept.all():
        return terms
    return tuple(column[kept] for column in terms) if kept.any() else None


class Polynomials(NamedTuple):
    """Terms may repeat. `nonlinear` marks the members that this form cannot hold."""

    constant: Floats
    linear: Terms | None = None
    quadratic: Terms | None = None
    nonlinear: Bools | None = None

    @staticmethod
    def monomials(variable: Ints, coefficient: Floats) -> Polynomials:
        owner = np.arange(len(variable), dtype=np.int32)
        return Polynomials(np.zeros(len(variable)), (owner, variable, coefficient))

    @staticmethod
    def total(parts: Sequence[Polynomials]) -> Polynomials:
        """Member by member."""
        constant, linear, quadratic, nonlinear = zip(*parts)
        marks = [mark for mark in nonlinear if mark is not None]
        return Polynomials(
            sum(constant[1:], constant[0]),
            joined(linear),
            joined(quadratic),
            np.any(marks, axis=0) if marks else None,
        )

    def summed_into(self, target: Ints | Indices, count: int) -> Polynomials:
        """`count` new polynomials, to one of which each of these is added."""
        target = target.astype(np.int32, copy=False)
        constant = totals(target, self.constant, count) if self.constant.any() else np.zeros(count)
        moved = self._changed(constant, lambda terms: (target[terms[0]], *terms[1:]))
        if self.nonlinear is None:
            return moved
        return moved._replace(nonlinear=np.bincount(target[self.nonlinear], minlength=count) > 0)

    def scaled(self, factor: Floats) -> Polynomials:
        return self._changed(self.constant * factor, lambda t: (*t[:-1], t[-1] * factor[t[0]]))

    def divided(self, divisor: Floats) -> Polynomials:
        return self._changed(self.constant / divisor, lambda t: (*t[:-1], t[-1] / divisor[t[0]]))

    def without(self, dropped: Bools) -> Polynomials:
        constant = np.where(dropped, 0.0, self.constant)
        rest = self._changed(constant, lambda terms: selected(terms, ~dropped[terms[0]]))
        return rest._replace(nonlinear=None)

    def giving_up(self, marked: Bools) -> Polynomials:
        return self._replace(
            nonlinear=if_any(marked if self.nonlinear is None else marked | self.nonlinear)
        )

    def has_variables(self, least_degree: int = 1) -> Bools:
        found = np.zeros(len(self.constant), bool)
        for terms in (self.linear, self.quadratic)[least_degree - 1 :]:
            if terms is not None:
                found[terms[0]] = True
        return found if self.nonlinear is None else found | self.nonlinear

    def times(self, other: Polynomials) -> Polynomials:
        """Member by member. A product of degree over two is marked nonlinear."""
        parts = [Polynomials(self.constant * other.constant)]
        for one, factor in ((self, other.constant), (other, self.constant)):
            if factor.any() or one.nonlinear is not None:
                parts.append(one.scaled(factor)._replace(constant=np.zeros(len(factor))))
        if self.linear is not None and other.linear is not None:
            pairs = _all_pairs(self.linear, other.linear, len(self.constant))
            parts.append(Polynomials(np.zeros(len(self.constant)), None, pairs))
        product = Polynomials.total(parts)
        if self.quadratic is None and other.quadratic is None:
            return product
        too_high = self.has_variables(2) & other.has_variables()
        return product.giving_up(too_high | (other.has_variables(2) & self.has_variables()))

    def _changed(self, constant: Floats, change: Callable[[Terms], Terms | None]) -> Polynomials:
        linear, quadratic = (
            None if t is None else change(t) for t in (self.linear, self.quadratic)
        )
        return Polynomials(constant, linear, quadratic, self.nonlinear)


def _all_pairs(left: Terms, right: Terms, count: int) -> Terms:
    """Each left term times each right term of the same owner."""
    start, order = group(right[0], count)
    partners = np.diff(start)[left[0]]
    one = np.repeat(np.arange(len(partners)), partners)
    rank = np.arange(len(one)) - (np.cumsum(partners) - partners)[one]
    other = order[start[left[0][one]] + rank]
    return left[0][one], left[1][one], right[1][other], left[2][one] * right[2][other]
