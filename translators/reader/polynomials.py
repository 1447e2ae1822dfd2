"""Arithmetic on many sparse polynomials of degree two or less at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.numeric import Bools, Floats, Indices, Ints, is_fractional, totals
from hitchcock.backends.core.program import none_if_zero
from hitchcock.backends.core.tolerances import COEFFICIENT_NOISE
from hitchcock.backends.native.arrays_kernel import counting_sort
from hitchcock.backends.native.sparse_kernel import merge_entries

PAIRS_BETWEEN_CHECKPOINTS = 500_000
_TINY = np.finfo(np.float64).tiny

# Columns of equal length: which polynomial owns each term, its variables, and its coefficient.
Terms = tuple[np.ndarray, ...]


def joined(
    parts: Sequence[Terms | None], checkpoint: Callable[[], None] = lambda: None
) -> Terms | None:
    present = [part for part in parts if part is not None]
    if len(present) <= 1:
        return present[0] if present else None
    columns = []
    for pieces in zip(*present):
        checkpoint()
        columns.append(np.concatenate(pieces))
    return tuple(columns)


def selected(terms: Terms, kept: Bools) -> Terms | None:
    if kept.all():
        return terms
    return tuple(column[kept] for column in terms) if kept.any() else None


def fractional_size(values: Floats) -> Floats:
    """The size of each number that is not whole. Whole ones cancel exactly, however large."""
    return np.where(is_fractional(values), np.abs(values), 0.0)


def without_noise(total: Floats, place: Ints | Indices, terms: Floats) -> Floats:
    """The totals of the terms at each place, with zero for those that are rounding noise."""
    if not _may_be_noise(total, terms):
        return total
    size = totals(place, fractional_size(terms), len(total))
    return np.where(np.abs(total) <= COEFFICIENT_NOISE * size, 0.0, total)


def merged(row: Ints, column: Ints, value: Floats, rows: int, columns: int) -> Terms:
    """A matrix with repeated positions added up, and without those that cancel."""
    found = merge_entries(row, column, value, rows, columns)
    if len(found[2]) == len(value) or not _may_be_noise(found[2], value):
        return found
    # Without zeros, values and sizes come out of the merge in the same order.
    row, column, value = row[value != 0], column[value != 0], value[value != 0]
    found = merge_entries(row, column, value, rows, columns, True)
    size = merge_entries(row, column, fractional_size(value) + _TINY, rows, columns, True)[2]
    kept = ~(np.abs(found[2]) <= COEFFICIENT_NOISE * size)
    return tuple(part[kept] for part in found)


def _may_be_noise(total: Floats, terms: Floats) -> bool:
    most = COEFFICIENT_NOISE * np.abs(terms).sum()
    return bool(((total <= most) & (total >= -most) & (total != 0)).any())


def product(one: Floats, other: Floats) -> Floats:
    """In which zero times infinity is zero: an absent term stays absent."""
    result = one * other
    if np.isnan(result).any():
        result[np.isnan(result) & ~np.isnan(one) & ~np.isnan(other)] = 0.0
    return result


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
    def total(
        parts: Sequence[Polynomials], checkpoint: Callable[[], None] = lambda: None
    ) -> Polynomials:
        """Member by member."""
        constant, linear, quadratic, nonlinear = zip(*parts)
        marks = [mark for mark in nonlinear if mark is not None]
        return Polynomials(
            sum(constant[1:], constant[0]),
            joined(linear, checkpoint),
            joined(quadratic, checkpoint),
            np.any(marks, axis=0) if marks else None,
        )

    @staticmethod
    def stacked(parts: Sequence[Polynomials]) -> Polynomials:
        """The members of one part after those of another."""
        start, moved, marks = 0, [], []
        for part in parts:
            count, first = len(part.constant), np.int32(start)
            pair = (part.linear, part.quadratic)
            moved.append([None if t is None else (t[0] + first, *t[1:]) for t in pair])
            marks.append(np.zeros(count, bool) if part.nonlinear is None else part.nonlinear)
            start += count
        constant = np.concatenate([part.constant for part in parts])
        linear, quadratic = map(joined, zip(*moved))
        return Polynomials(constant, linear, quadratic, none_if_zero(np.concatenate(marks)))

    @property
    def is_constant(self) -> bool:
        return self.linear is None and self.quadratic is None and self.nonlinear is None

    def taken(self, which: Ints, checkpoint: Callable[[], None]) -> Polynomials:
        """A copy of the member that each entry names."""

        def copied(terms: Terms) -> Terms | None:
            pairs = _pairs(which, terms[0], len(self.constant), checkpoint)
            return joined(
                [(new, *(column[old] for column in terms[1:])) for new, old in pairs], checkpoint
            )

        marks = None if self.nonlinear is None else self.nonlinear[which]
        return self._changed(self.constant[which], copied)._replace(nonlinear=marks)

    def summed_into(self, target: Ints | Indices, count: int) -> Polynomials:
        """`count` new polynomials, to one of which each of these is added."""
        target = target.astype(np.int32, copy=False)
        constant = totals(target, self.constant, count) if self.constant.any() else np.zeros(count)
        moved = self._changed(constant, lambda terms: (target[terms[0]], *terms[1:]))
        if self.nonlinear is None:
            return moved
        return moved._replace(nonlinear=np.bincount(target[self.nonlinear], minlength=count) > 0)

    def scaled(self, factor: Floats) -> Polynomials:
        return self._changed(
            self.constant * factor, lambda t: (*t[:-1], product(t[-1], factor[t[0]]))
        )

    def divided(self, divisor: Floats) -> Polynomials:
        return self._changed(self.constant / divisor, lambda t: (*t[:-1], t[-1] / divisor[t[0]]))

    def without(self, dropped: Bools) -> Polynomials:
        constant = np.where(dropped, 0.0, self.constant)
        rest = self._changed(constant, lambda terms: selected(terms, ~dropped[terms[0]]))
        return rest._replace(nonlinear=None)

    def marked_nonlinear(self, marked: Bools) -> Polynomials:
        return self._replace(
            nonlinear=none_if_zero(marked if self.nonlinear is None else marked | self.nonlinear)
        )

    def has_variables(self, least_degree: int = 1) -> Bools:
        found = np.zeros(len(self.constant), bool)
        for terms in (self.linear, self.quadratic)[least_degree - 1 :]:
            if terms is not None:
                found[terms[0]] = True
        return found if self.nonlinear is None else found | self.nonlinear

    def times(self, other: Polynomials, checkpoint: Callable[[], None]) -> Polynomials:
        """Member by member. A product of degree over two is marked nonlinear."""
        constant = self.constant * other.constant
        if np.isnan(constant).any():
            has_terms = self.has_variables() | other.has_variables()
            constant[has_terms] = product(self.constant, other.constant)[has_terms]
        parts = [Polynomials(constant)]
        for one, factor in ((self, other.constant), (other, self.constant)):
            if factor.any() or one.nonlinear is not None:
                parts.append(one.scaled(factor)._replace(constant=np.zeros(len(factor))))
        if self.linear is not None and other.linear is not None:
            pairs = _all_pairs(self.linear, other.linear, len(self.constant), checkpoint)
            parts.append(Polynomials(np.zeros(len(self.constant)), None, pairs))
        found = Polynomials.total(parts)
        if self.quadratic is None and other.quadratic is None:
            return found
        too_high = self.has_variables(2) & other.has_variables()
        return found.marked_nonlinear(too_high | (other.has_variables(2) & self.has_variables()))

    def _changed(self, constant: Floats, change: Callable[[Terms], Terms | None]) -> Polynomials:
        linear, quadratic = (
            None if t is None else change(t) for t in (self.linear, self.quadratic)
        )
        return Polynomials(constant, linear, quadratic, self.nonlinear)


def _all_pairs(
    left: Terms, right: Terms, count: int, checkpoint: Callable[[], None]
) -> Terms | None:
    """Each left term times each right term of the same owner."""
    return joined(
        [
            (left[0][one], left[1][one], right[1][other], product(left[2][one], right[2][other]))
            for one, other in _pairs(left[0], right[0], count, checkpoint)
        ],
        checkpoint,
    )


def _pairs(
    left: Ints, right: Ints, count: int, checkpoint: Callable[[], None]
) -> Iterator[tuple[Ints, Ints]]:
    """The positions of each left and right entry that are equal, a batch at a time."""
    start, order = counting_sort(right, count)
    partners = np.diff(start)[left]
    before = np.cumsum(partners, dtype=np.int64) - partners
    first = 0
    while first < len(left):
        checkpoint()
        end = int(np.searchsorted(before, before[first] + PAIRS_BETWEEN_CHECKPOINTS))
        one = np.repeat(np.arange(first, end, dtype=np.int32), partners[first:end])
        rank = before[first] + np.arange(len(one)) - before[one]
        yield one, order[start[left[one]] + rank]
        first = end
