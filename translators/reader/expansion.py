"""The terms of a list of expressions, kept in batches so that an edit costs one batch."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from pyomo.core.expr.numeric_expr import SumExpression

from hitchcock.backends.core.numeric import Floats, Ints, totals
from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.changes import Changes, Dependencies, kept_if_equal
from hitchcock.translators.reader.changes_kernel import are_same
from hitchcock.translators.reader.components import UnsupportedModelError, title_of
from hitchcock.translators.reader.expressions import Expander
from hitchcock.translators.reader.polynomials import Polynomials, Terms, fractional_size, joined
from hitchcock.translators.reader.rows_kernel import term_counts, top_level_terms

# Small enough to stay in the cache between the passes over it.
TERMS_IN_A_BATCH = 4_000
SMALL_BATCH = 200  # A row that is added between two solves leaves a batch smaller than this.
MOST_SMALL_BATCHES = 8  # So that those do not pile up, more than so many are merged.


@dataclass(eq=False)
class Batch:
    """Some whole bodies, or the `span` of one long body's top-level terms.

    `rows` has the number of each body. The terms' owners are such numbers too.
    """

    bodies: list[Any]
    rows: Ints
    span: slice | None = None
    size: int = 0
    dependencies: Dependencies = field(default_factory=Dependencies)
    constant: Floats | None = None
    inexact: Floats | None = None
    linear: Terms | None = None
    quadratic: Terms | None = None

    def expand(self, expander: Expander, components: list[Any]) -> None:
        if self.span is None:
            arguments = top_level_terms(self.bodies, SumExpression)
        else:
            arguments = [pyomo_compat.some_terms(self.bodies[0], self.span)]
        terms = list(chain.from_iterable(arguments))
        body = np.arange(len(arguments), dtype=np.int32).repeat(list(map(len, arguments)))
        self.size, self.dependencies = len(terms), expander.begin_batch()
        found, row = expander.expand(terms), self.rows[body]
        expander.checkpoint()
        if found.nonlinear is not None:
            culprit = components[row[found.nonlinear.argmax()]]
            raise UnsupportedModelError(f"{title_of(culprit)} is nonlinear", culprit.name)
        self.constant = self.inexact = None
        if found.constant.any():
            self.constant = totals(body, found.constant, len(self.rows))
            self.inexact = totals(body, fractional_size(found.constant), len(self.rows))
        self.linear = kept_if_equal(self.linear, _owned_by(row, found.linear))
        self.quadratic = kept_if_equal(self.quadratic, _owned_by(row, found.quadratic))

    def renumber(self, new_row: Ints) -> None:
        self.rows = new_row[self.rows]
        self.linear, self.quadratic = (_owned_by(new_row, t) for t in (self.linear, self.quadratic))


class Expansion:
    """`polynomials` has a member for each body. `inexact` has the size of the inexact numbers that
    go into each constant. What an update does not change stays the same object."""

    def __init__(self) -> None:
        self.batches: list[Batch] = []
        self.polynomials, self.inexact = Polynomials(np.zeros(0)), np.zeros(0)

    def update(
        self,
        bodies: list[Any],
        previous: Ints | None,
        components: list[Any],
        expander: Expander,
        changes: Changes,
    ) -> None:
        """`previous` has each body's number at the last update, or -1. None means no change."""
        uncovered = [] if previous is None else self._renumber(previous)
        stale = [batch for batch in self.batches if changes.affect(batch.dependencies)]
        if previous is None and not stale:
            return
        old_terms = [(batch.linear, batch.quadratic) for batch in stale]
        for batch in stale:
            batch.expand(expander, components)
        for batch in _batches(bodies, uncovered):
            batch.expand(expander, components)
            self.batches.append(batch)
        linear, quadratic = self.polynomials.linear, self.polynomials.quadratic
        if previous is not None or not are_same(
            old_terms, [(b.linear, b.quadratic) for b in stale]
        ):
            self.batches.sort(key=lambda batch: batch.rows[0])
            linear, quadratic = (self._join(name, expander) for name in ("linear", "quadratic"))
        self.polynomials = Polynomials(self._total("constant", len(bodies)), linear, quadratic)
        self.inexact = self._total("inexact", len(bodies))

    def _renumber(self, previous: Ints) -> list[int]:
        """Drop the batches that have lost a body. Returns the rows that are then in no batch."""
        new_row = np.full(len(self.inexact) + 1, -1, np.int32)  # the last entry takes the new rows
        new_row[previous] = np.arange(len(previous))
        small = [each for each in self.batches if each.span is None and each.size < SMALL_BATCH]
        dissolved = small if len(small) > MOST_SMALL_BATCHES else []
        kept, is_covered = [], np.zeros(len(previous), bool)
        for batch in self.batches:
            if (rows := new_row[batch.rows]).min() >= 0 and batch not in dissolved:
                if (rows != batch.rows).any():
                    batch.renumber(new_row)
                is_covered[rows] = True
                kept.append(batch)
        self.batches = kept
        return np.flatnonzero(~is_covered).tolist()

    def _join(self, name: str, expander: Expander) -> Terms | None:
        """Each batch is left with a view of the joined terms, so that they are stored once."""
        whole, start = joined([getattr(b, name) for b in self.batches], expander.checkpoint), 0
        for batch in self.batches:
            if whole is not None and (terms := getattr(batch, name)) is not None:
                span = slice(start, start := start + len(terms[0]))
                setattr(batch, name, tuple(column[span] for column in whole))
        return whole

    def _total(self, name: str, count: int) -> Floats:
        total = np.zeros(count)
        for batch in self.batches:
            if (values := getattr(batch, name)) is not None:
                total[batch.rows] += values
        return total


def _owned_by(owner: Ints, terms: Terms | None) -> Terms | None:
    return None if terms is None else (owner[terms[0]], *terms[1:])


def _batches(bodies: list[Any], rows: list[int]) -> Iterator[Batch]:
    """For the bodies with these numbers, not yet expanded."""
    numbers = np.array(rows, np.int32)
    count = np.array(term_counts([bodies[row] for row in rows], SumExpression), np.int64)
    is_long = count > TERMS_IN_A_BATCH
    # A batch ends where the running total passes a multiple of the size. A long body is alone.
    group = np.cumsum(count) // TERMS_IN_A_BATCH
    is_first = np.append(True, (np.diff(group) > 0) | is_long[:-1])[: len(rows)]
    starts = is_first.nonzero()[0].tolist()
    for start, stop in zip(starts, [*starts[1:], len(rows)]):
        own = [bodies[row] for row in rows[start:stop]]
        if not is_long[start]:
            yield Batch(own, numbers[start:stop])
        for first in range(0, count[start] * is_long[start], TERMS_IN_A_BATCH):
            yield Batch(own, numbers[start:stop], slice(first, first + TERMS_IN_A_BATCH))
