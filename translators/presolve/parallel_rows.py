"""A reduction for parallel rows, which are multiples of one another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.matrix import (
    entries_of,
    lowest_by,
    one_for_each,
    summed,
)
from hitchcock.backends.core.numeric import Floats, Indices, inexact_size, spread, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import SAME_COEFFICIENT
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.step import Reduced, Step


def merge_parallel_rows(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Replace each set of parallel rows by one row, with the tightest of their bounds."""
    first, ratio = _parallel_rows(program)
    if (rows := first == np.arange(program.rows)).all():
        return None
    one, other = program.row_lower / ratio, program.row_upper / ratio
    low, high = np.minimum(one, other), np.maximum(one, other)
    sets_low, sets_high = (one_for_each(first, rank, program.rows) for rank in (-low, high))
    low, high = low[sets_low], high[sets_high]
    mixed_rows = np.bincount(first, minlength=program.rows) > 1
    merged = mixed_rows[rows]
    setters = [(each[merged], ratio[each[merged]]) for each in (sets_low, sets_high)]

    def unmerged(duals: Floats) -> Floats:
        """Assign each merged row's dual to the original row that set the active bound."""
        every, shared = spread(np.where(merged, 0.0, duals), rows), duals[merged]
        setter, multiple = (np.where(shared > 0, *pair) for pair in zip(*setters))
        every[setter] = shared / multiple
        return every

    inexact, absolute = error_bounds.row / np.abs(ratio), error_bounds.absolute / np.abs(ratio)
    low_tolerance, high_tolerance = (
        error_bounds.allowed(np.maximum(inexact_size(bound), inexact[setter]), absolute[setter])
        for bound, setter in ((low, sets_low), (high, sets_high))
    )
    contradiction, tolerated = None, 0.0
    if len(at := np.flatnonzero(low > high)):
        violation, allowed = low[at] - high[at], low_tolerance[at] + high_tolerance[at]
        if (violation > allowed).any():
            unit = 1.0 * (np.arange(len(low)) == at[(violation > allowed).argmax()])
            contradiction, low = unmerged(unit) + unmerged(-unit), np.minimum(low, high)
        else:
            size = np.maximum(np.abs(low[at]), np.abs(high[at]))
            size = np.maximum(size, 1.0 * (violation <= absolute[sets_low[at]]))
            tolerated = float((violation / size).max())
            # If one row's tolerance covers the violation, the other row is met exactly.
            decrease = np.where(
                low_tolerance[at] >= high_tolerance[at],
                low_tolerance[at],
                violation - high_tolerance[at],
            )
            met = np.where(decrease >= violation, high[at], low[at] - np.maximum(decrease, 0.0))
            low[at] = high[at] = met

    def undo(solution: Solution) -> Solution:
        dual = None if solution.dual is None else unmerged(solution.dual)
        return replace(solution, dual=dual, rounding=max(solution.rounding, tolerated))

    columns, rule = program.every_column, "a multiple of another constraint"
    return Reduced(
        replace(program.restricted(rows, columns), row_lower=low, row_upper=high),
        error_bounds._replace(
            row=np.maximum(inexact[sets_low], inexact[sets_high]),
            absolute=np.minimum(absolute[sets_low], absolute[sets_high]),
        ),
        Step(undo, rows, columns, rule, mixed_rows=mixed_rows, contradiction=contradiction),
    )


def _parallel_rows(program: Program) -> tuple[Indices, Floats]:
    """Return for each row the one that it is a multiple of (or itself), and that multiple.

    Rows are matched by a fingerprint that scaling does not change, and then compared in full.
    """
    row, count = program.row, program.rows
    first, ratio = np.arange(count), np.ones(count)
    hash_weight = np.sin(np.arange(1.0, program.columns + 1) ** 1.5)[program.column]
    size = totals(row, np.abs(program.coefficient), count)
    fingerprint = totals(row, program.coefficient * hash_weight, count) / np.where(
        size > 0, size, np.inf
    )
    order = np.argsort(np.abs(fingerprint), kind="stable")
    repeats = np.diff(np.abs(fingerprint)[order], prepend=-1.0) <= SAME_COEFFICIENT
    if not repeats.any():
        return first, ratio
    representative = order[np.maximum.accumulate(np.where(repeats, 0, first))]
    copy, representative = order[repeats], representative[repeats]
    copy, representative = (
        each[fingerprint[copy] * fingerprint[representative] != 0]
        for each in (copy, representative)
    )
    unit = lowest_by(row, np.abs(program.coefficient), count)  # a sum would add rounding error
    factor = (
        np.sign(fingerprint[copy] * fingerprint[representative]) * unit[copy] / unit[representative]
    )

    place, entry = entries_of(program, np.append(copy, representative))
    owner = np.tile(copy, 2)[place].astype(np.int32)
    weight = np.append(np.ones(len(copy)), -factor)[place]
    differ = summed(owner, program.column[entry], weight * program.coefficient[entry], program)[0]
    same = ~np.isin(copy, differ)
    first[copy[same]], ratio[copy[same]] = representative[same], factor[same]
    return first, ratio
