"""Scaling rows and columns so that each column's two entries become an arc's tail and head.

Row divisors are chosen to make the two entries cancel on a spanning forest. If they then cancel in
every column, the matrix is that of a pure network. Otherwise the arcs have gains.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.network import OUTSIDE
from hitchcock.backends.core.numeric import Bools, Floats, Ints
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import SAME_COEFFICIENT, WIDEST_COLUMN_SCALING
from hitchcock.backends.native.sparse_kernel import arc_ends, cancelling_divisors


def has_gain(program: Program) -> Bools:
    """Mark the columns that close a cycle whose gain is not one.

    No column may have more than two entries.
    """
    ends, divisor = balanced_ends(program)
    return ~ends.cancelling(divisor)


def balanced_ends(program: Program) -> tuple[Ends, Floats]:
    """Return the columns' ends, and row divisors that make them cancel on a spanning forest."""
    ends = Ends(*arc_ends(program.row, program.column, program.coefficient, program.columns))
    sizes = np.ones(program.rows + 1)  # the spare last entry serves the missing ends, numbered -1
    sizes[program.row] = np.abs(program.coefficient)
    one, other = ends.at_first / sizes[ends.first], ends.at_second / sizes[ends.second]
    return ends, ends.balancing(sizes, one, other)


class Ends(NamedTuple):
    """The rows and coefficients of each column's two entries. A missing row is `OUTSIDE`."""

    first: Ints
    second: Ints
    at_first: Floats
    at_second: Floats

    def balancing(self, sizes: Floats, at_first: Floats, at_second: Floats) -> Floats:
        """Return `sizes` times the divisors that make these entries cancel on a spanning forest."""
        more = cancelling_divisors(self.first, self.second, at_first, at_second, len(sizes) - 1)
        with np.errstate(all="ignore"):
            return sizes * np.append(more, 1.0)

    def cancelling(self, divisor: Floats) -> Bools:
        """Mark the columns whose entries cancel under these divisors, or that have at most one."""
        with np.errstate(all="ignore"):
            one, other = self.at_first / divisor[self.first], self.at_second / divisor[self.second]
            return (np.abs(one + other) <= SAME_COEFFICIENT * np.abs(one)) | (
                self.second == OUTSIDE
            )

    def cancel_under(self, divisor: Floats) -> bool:
        """Return whether every column's entries cancel, without an extreme column scaling."""
        if not self.cancelling(divisor).all():
            return False
        with np.errstate(all="ignore"):
            size = np.abs(self.at_first / divisor[self.first])[self.first != OUTSIDE]
            return bool(size.max(initial=0.0) < WIDEST_COLUMN_SCALING * size.min(initial=np.inf))

    def as_pure_arcs(self, divisor: Floats) -> tuple[Ints, Ints, Floats, Floats | None]:
        """Return the tails, heads and column scales, and None for the gains."""
        at_first = self.at_first / divisor[self.first]
        size = np.where(self.first == OUTSIDE, 1.0, np.abs(at_first))
        size[np.abs(size - 1) <= SAME_COEFFICIENT] = 1.0
        leaves = at_first > 0
        tail = np.where(leaves, self.first, self.second)
        return tail, np.where(leaves, self.second, self.first), size, None

    def row_signs(self, rows: int) -> Floats:
        """Return row signs that make the gains positive where possible.

        Of the two such choices, this one puts more of the unit coefficients at the tails.
        """
        signs = self.balancing(np.ones(rows + 1), np.sign(self.at_first), np.sign(self.at_second))
        units = sum(
            (at / signs[end])[np.abs(at) == 1].sum()
            for end, at in ((self.first, self.at_first), (self.second, self.at_second))
        )
        return signs if units >= 0 else -signs

    def as_arcs_with_gains(self, divisor: Floats) -> tuple[Ints, Ints, Floats, Floats | None]:
        """Return the tails, heads, column scales and gains.

        The tail is the end with the greater coefficient, which the column's scale makes one.
        """
        one, other = self.at_first / divisor[self.first], self.at_second / divisor[self.second]
        leaves = one >= other
        tail, head = (np.where(leaves, *pair) for pair in (self[:2], self[1::-1]))
        size = np.where(tail == OUTSIDE, 1.0, np.maximum(one, other))
        return tail, head, size, np.where(head == OUTSIDE, 1.0, -np.minimum(one, other) / size)
