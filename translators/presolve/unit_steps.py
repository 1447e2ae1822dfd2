"""Duals for copies that were merged in a model with integer variables and quadratic costs.

An integer column is optimal while its reduced cost is within its quadratic coefficient, which is
what a whole step adds to the slope. Merged columns pool those, so undoing shares the cost out.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.matrix import entries_of, gradient_of
from hitchcock.backends.core.numeric import Bools, Floats, Indices, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import CANCELLATION


class Copies:
    """Of the definitions of each `column` by its `row`, those of a quadratic helper by an integer
    column, the `source`. `at` lists them."""

    def __init__(self, program: Program, row: Indices, column: Indices, weight: Floats) -> None:
        assert program.integer is not None and program.quadratic is not None
        place, entry = entries_of(program, row)
        source = program.column[entry]
        is_copy = (source != column[place]) & program.integer[source]
        is_copy &= program.quadratic[column[place]] > 0
        self.at, self.source = place[is_copy], source[is_copy].astype(np.int64)
        self.row, self.coefficient = row[self.at], program.coefficient[entry[is_copy]]
        helper, step = column[self.at], np.abs(self.coefficient / weight[self.at])
        # The most of the source's reduced cost that the helper can take.
        self.capacity = program.quadratic[helper] * step * program.integer[helper]
        self.is_unit_step: Bools = (step == 1) & program.integer[helper]
        self.own, self.columns = program.quadratic[self.source], program.columns
        self.bounds = program.lower[self.source], program.upper[self.source]
        self.gradient = gradient_of(program, self.source)
        used = np.isin(program.column, self.source)
        self.entries = program.row[used], program.column[used], program.coefficient[used]

    def share_out(self, x: Floats, duals: Floats) -> bool:
        """Change the defining rows' duals. Gives whether they then prove each source optimal."""
        row, column, coefficient = self.entries
        gradient = self.gradient(x)
        reduced = gradient - totals(column, coefficient * duals[row], self.columns)[self.source]
        pooled = self.own + totals(self.source, self.capacity, self.columns)[self.source]
        is_free = x[self.source] != np.where(reduced > 0, *self.bounds)
        share = np.clip(reduced, -pooled, pooled) / np.where(pooled > 0, pooled, 1.0)
        duals[self.row] += is_free * share * self.capacity / self.coefficient
        noise = CANCELLATION * (np.abs(gradient) + pooled)
        return not (is_free & (np.abs(reduced) > pooled + noise)).any()
