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
    program: Program, error_bounds: ErrorBounds, target: Indices, source: Indices, factor: Floats
) -> tuple[Program, ErrorBounds]:
    """Add `factor` times each `source` row, which must be an equation, to its `target` row."""
    if not len(target):
        return program, error_bounds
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
    size = np.maximum(error_bounds.row, inexact + own)
    np.maximum.at(size, target, np.abs(factor) * error_bounds.row[source])
    added = replace(
        program,
        row=row,
        column=column,
        coefficient=coefficient,
        row_lower=difference_or_zero(program.row_lower, shift, inexact),
        row_upper=difference_or_zero(program.row_upper, shift, inexact),
    )
    return added, error_bounds._replace(row=size)
