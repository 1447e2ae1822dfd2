"""Rows that say nothing new: those that the bounds imply, and multiples of other rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.matrix import (
    SAME_NUMBER,
    entries_of,
    lowest_by,
    one_for_each,
    summed,
    term_ranges,
)
from hitchcock.backends.core.numeric import Floats, Indices, inexact_size, spread, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.step import Reduced, Step


def drop_implied_rows(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    least, most = (totals(program.row, terms, program.rows) for terms in term_ranges(program))
    rows, columns = (least < program.row_lower) | (most > program.row_upper), program.every_column
    if rows.all():
        return None

    def undo(solution: Solution) -> Solution:
        return replace(
            solution, dual=None if solution.dual is None else spread(solution.dual, rows)
        )

    step = Step(undo, rows, columns, "implied by the bounds")
    return Reduced(program.restricted(rows, columns), tolerances.restricted(rows, columns), step)


def merge_repeated_rows(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    """Each group of proportional rows becomes one, with the tightest of their bounds."""
    first, ratio = _proportional(program)
    if (rows := first == np.arange(program.rows)).all():
        return None
    one, other = program.row_lower / ratio, program.row_upper / ratio
    low, high = np.minimum(one, other), np.maximum(one, other)
    sets_low, sets_high = (one_for_each(first, rank, program.rows) for rank in (-low, high))
    low, high = low[sets_low], high[sets_high]
    entangled = np.bincount(first, minlength=program.rows) > 1
    merged = entangled[rows]
    setters = [(each[merged], ratio[each[merged]]) for each in (sets_low, sets_high)]

    def with_every_row(duals: Floats) -> Floats:
        every, shared = spread(np.where(merged, 0.0, duals), rows), duals[merged]
        setter, multiple = (np.where(shared > 0, *pair) for pair in zip(*setters))
        every[setter] = shared / multiple
        return every

    hidden, absolute = tolerances.row / np.abs(ratio), tolerances.absolute / np.abs(ratio)
    low_gives, high_gives = (
        tolerances.allowed(np.maximum(inexact_size(bound), hidden[setter]), absolute[setter])
        for bound, setter in ((low, sets_low), (high, sets_high))
    )
    contradiction, forgiven = None, 0.0
    if len(at := np.flatnonzero(low > high)):
        missing, allowed = low[at] - high[at], low_gives[at] + high_gives[at]
        if (missing > allowed).any():
            unit = 1.0 * (np.arange(len(low)) == at[(missing > allowed).argmax()])
            contradiction, low = with_every_row(unit) + with_every_row(-unit), np.minimum(low, high)
        else:
            size = np.maximum(np.abs(low[at]), np.abs(high[at]))
            size = np.maximum(size, 1.0 * (missing <= absolute[sets_low[at]]))
            forgiven = float((missing / size).max())
            # One row takes it all if it can, so that the other is met exactly.
            falls = np.where(
                low_gives[at] >= high_gives[at], low_gives[at], missing - high_gives[at]
            )
            met = np.where(falls >= missing, high[at], low[at] - np.maximum(falls, 0.0))
            low[at] = high[at] = met

    def undo(solution: Solution) -> Solution:
        dual = None if solution.dual is None else with_every_row(solution.dual)
        return replace(solution, dual=dual, rounding=max(solution.rounding, forgiven))

    columns, rule = program.every_column, "a multiple of another constraint"
    return Reduced(
        replace(program.restricted(rows, columns), row_lower=low, row_upper=high),
        tolerances._replace(
            row=np.maximum(hidden[sets_low], hidden[sets_high]),
            absolute=np.minimum(absolute[sets_low], absolute[sets_high]),
        ),
        Step(undo, rows, columns, rule, entangled=entangled, contradiction=contradiction),
    )


def _proportional(program: Program) -> tuple[Indices, Floats]:
    """For each row, a row that it is a multiple of (or itself), and that multiple.

    Rows are matched by a fingerprint that scaling does not change, and then compared in full.
    """
    row, count = program.row, program.rows
    first, ratio = np.arange(count), np.ones(count)
    noise = np.sin(np.arange(1.0, program.columns + 1) ** 1.5)[program.column]
    size = totals(row, np.abs(program.coefficient), count)
    mark = totals(row, program.coefficient * noise, count) / np.where(size > 0, size, np.inf)
    order = np.argsort(np.abs(mark), kind="stable")
    repeats = np.diff(np.abs(mark)[order], prepend=-1.0) <= SAME_NUMBER
    if not repeats.any():
        return first, ratio
    leader = order[np.maximum.accumulate(np.where(repeats, 0, first))]
    copy, leader = order[repeats], leader[repeats]
    copy, leader = (each[mark[copy] * mark[leader] != 0] for each in (copy, leader))
    unit = lowest_by(row, np.abs(program.coefficient), count)  # a sum would bring rounding in
    factor = np.sign(mark[copy] * mark[leader]) * unit[copy] / unit[leader]

    place, entry = entries_of(program, np.append(copy, leader))
    owner = np.tile(copy, 2)[place].astype(np.int32)
    weight = np.append(np.ones(len(copy)), -factor)[place]
    differ = summed(owner, program.column[entry], weight * program.coefficient[entry], program)[0]
    same = ~np.isin(copy, differ)
    first[copy[same]], ratio[copy[same]] = leader[same], factor[same]
    return first, ratio
