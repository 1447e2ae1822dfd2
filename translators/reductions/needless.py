"""Rows that say nothing new: those that the bounds imply, and multiples of other rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.numeric import Floats, Indices, inexact_size, totals
from hitchcock.backends.program import Program
from hitchcock.backends.rounding import ROUNDING
from hitchcock.backends.solution import Solution
from hitchcock.translators.reductions.rows import (
    entries_of,
    one_for_each,
    summed,
    term_ranges,
)
from hitchcock.translators.reductions.step import Step, spread


def drop_implied_rows(program: Program) -> Step | None:
    least, most = (totals(program.row, terms, program.rows) for terms in term_ranges(program))
    rows, columns = (least < program.row_lower) | (most > program.row_upper), program.every_column
    if rows.all():
        return None

    def undo(solution: Solution) -> Solution:
        return replace(
            solution, dual=None if solution.dual is None else spread(solution.dual, rows)
        )

    return Step(program.restricted(rows, columns), undo, rows, columns, "implied by the bounds")


def merge_repeated_rows(program: Program) -> Step | None:
    """Each group of proportional rows becomes one, with the tightest of their bounds."""
    first, ratio = _proportional(program)
    if (rows := first == np.arange(program.rows)).all():
        return None
    one, other = program.row_lower / ratio, program.row_upper / ratio
    low, high = np.minimum(one, other), np.maximum(one, other)
    sets_low, sets_high = (one_for_each(first, rank, program.rows) for rank in (-low, high))
    low, high = low[sets_low], high[sets_high]

    def with_every_row(duals: Floats) -> Floats:
        setter, spread_out = np.where(duals > 0, sets_low, sets_high), np.zeros(program.rows)
        spread_out[setter] = duals / ratio[setter]
        return spread_out

    def undo(solution: Solution) -> Solution:
        dual = None if solution.dual is None else with_every_row(solution.dual)
        rounding = ROUNDING if (low > high).any() else 0.0
        return replace(solution, dual=dual, rounding=max(solution.rounding, rounding))

    contradiction = None
    if (crossed := low > high + ROUNDING * np.maximum(inexact_size(low), inexact_size(high))).any():
        unit = 1.0 * (np.arange(len(low)) == crossed.argmax())
        contradiction = with_every_row(unit) + with_every_row(-unit)
    merged = program.restricted(rows, program.every_column)
    merged = replace(merged, row_lower=np.minimum(low, high), row_upper=high)
    entangled = np.bincount(first, minlength=program.rows) > 1
    rule = "a multiple of another constraint"
    return Step(merged, undo, rows, program.every_column, rule, "", None, entangled, contradiction)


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
    repeats = np.diff(np.abs(mark)[order], prepend=-1.0) <= 1e-13
    if not repeats.any():
        return first, ratio
    leader = order[np.maximum.accumulate(np.where(repeats, 0, first))]
    copy, leader = order[repeats], leader[repeats]
    factor = np.sign(mark[copy] * mark[leader]) * size[copy] / np.maximum(size[leader], 1e-300)
    copy, leader, factor = (each[factor != 0] for each in (copy, leader, factor))

    place, entry = entries_of(program, np.append(copy, leader))
    owner = np.tile(copy, 2)[place].astype(np.int32)
    weight = np.append(np.ones(len(copy)), -factor)[place]
    differ = summed(owner, program.column[entry], weight * program.coefficient[entry], program)[0]
    same = ~np.isin(copy, differ)
    first[copy[same]], ratio[copy[same]] = leader[same], factor[same]
    return first, ratio
