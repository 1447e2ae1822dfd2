"""Adding multiples of equations to other rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.matrix import entries_of, summed
from hitchcock.backends.core.numeric import (
    Floats,
    Indices,
    difference_or_zero,
    inexact_size,
    totals,
)
from hitchcock.backends.core.program import Program
from hitchcock.translators.presolve.error_bounds import ErrorBounds, cancelled_size


def with_rows_added(
    program: Program, tolerances: ErrorBounds, target: Indices, source: Indices, factor: Floats
) -> tuple[Program, ErrorBounds]:
    """Each `source` row, an equality, times its `factor` is added to its `target` row."""
    if not len(target):
        return program, tolerances
    place, entry = entries_of(program, source)
    row, column, coefficient = summed(
        np.append(program.row, target[place].astype(np.int32)),
        np.append(program.column, program.column[entry]),
        np.append(program.coefficient, factor[place] * program.coefficient[entry]),
        program,
    )
    amount = -factor * program.row_lower[source]
    shift, inexact = (totals(target, each, program.rows) for each in (amount, inexact_size(amount)))
    own = np.maximum(*(cancelled_size(b, shift) for b in (program.row_lower, program.row_upper)))
    size = np.maximum(tolerances.row, inexact + own)
    np.maximum.at(size, target, np.abs(factor) * tolerances.row[source])
    added = replace(
        program,
        row=row,
        column=column,
        coefficient=coefficient,
        row_lower=difference_or_zero(program.row_lower, shift, inexact),
        row_upper=difference_or_zero(program.row_upper, shift, inexact),
    )
    return added, tolerances._replace(row=size)
