"""Dual postsolve for doubleton equations with integer columns and quadratic costs.

An integer column is optimal if its reduced cost is within its quadratic coefficient, since no unit
step then lowers the cost. Substitution adds up the coefficients of the merged columns, so postsolve
must distribute the reduced cost among them.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.matrix import entries_of, gradient_of
from hitchcock.backends.core.numeric import Bools, Floats, Indices, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import CANCELLATION


class IntegerDoubletons:
    """The definitions of a column with a quadratic cost by an integer column, the `source`.

    Each `row` defines its `column`, whose coefficient is `weight`. `at` lists the positions of the
    definitions that are of this kind.
    """

    def __init__(self, program: Program, row: Indices, column: Indices, weight: Floats) -> None:
        squares = program.quadratic
        assert program.integer is not None and squares is not None
        place, entry = entries_of(program, row)
        source = program.column[entry]
        is_chosen = (source != column[place]) & program.integer[source]
        is_chosen &= squares[column[place]] > 0
        self.at, self.source = place[is_chosen], source[is_chosen].astype(np.int64)
        self.row, self.coefficient = row[self.at], program.coefficient[entry[is_chosen]]
        defined, step = column[self.at], np.abs(self.coefficient / weight[self.at])
        # The most of the source's reduced cost that the defined column can absorb.
        self.capacity = squares[defined] * step * program.integer[defined]
        self.is_unit_step: Bools = (step == 1) & program.integer[defined]
        self.own, self.columns = squares[self.source], program.columns
        self.bounds = program.lower[self.source], program.upper[self.source]
        self.gradient = gradient_of(program, self.source)
        used = np.isin(program.column, self.source)
        self.entries = program.row[used], program.column[used], program.coefficient[used]

    def distribute_reduced_costs(self, x: Floats, duals: Floats) -> bool:
        """Update the defining rows' duals. Return whether they then prove each source optimal."""
        row, column, coefficient = self.entries
        gradient = self.gradient(x)
        reduced = gradient - totals(column, coefficient * duals[row], self.columns)[self.source]
        pooled = self.own + totals(self.source, self.capacity, self.columns)[self.source]
        may_move = x[self.source] != np.where(reduced > 0, *self.bounds)
        share = np.clip(reduced, -pooled, pooled) / np.where(pooled > 0, pooled, 1.0)
        duals[self.row] += may_move * share * self.capacity / self.coefficient
        noise = CANCELLATION * (np.abs(gradient) + pooled)
        return not (may_move & (np.abs(reduced) > pooled + noise)).any()
