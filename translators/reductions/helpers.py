"""Variables that a row defines: totals, reports, copies, and an objective behind a variable.

Such a variable is replaced by its definition. Its row stays if its bounds are not implied.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hitchcock.backends.numeric import Bools, Floats, Indices, inexact_size, less, scattered, totals
from hitchcock.backends.program import Program, if_any
from hitchcock.backends.solution import Solution, Status, dense
from hitchcock.translators.reductions.rows import (
    any_in_row,
    column_counts,
    lowest_by,
    one_for_each,
    row_units,
    term_ranges,
    with_rows_added,
)
from hitchcock.translators.reductions.step import BoundMatters, Step, spread


class Pivots(NamedTuple):
    """Definitions `weight * x[column] + rest of row == total`, and the range left for the rest."""

    row: Indices
    column: Indices
    weight: Floats
    total: Floats
    least: Floats
    most: Floats

    def where(self, chosen: np.ndarray) -> Pivots:
        return Pivots(*(part[chosen] for part in self))

    @property
    def is_free(self) -> Bools:
        return np.isinf(self.least) & np.isinf(self.most)


def substitute_helpers(program: Program) -> Step | None:
    """Only where that brings no column into more rows than a network allows."""
    if (pivots := _definitions(program)) is None:
        return None
    count, length = column_counts(program), np.bincount(program.row, minlength=program.rows)
    own = count[pivots.column]
    shared = np.bincount(program.row[count[program.column] > 1], minlength=program.rows)
    is_split = (own == 3) & (shared[pivots.row] == 1)  # such as stock == held - owed
    is_copy = length[pivots.row] == 2
    helps = is_copy | (pivots.is_free & ((own <= 2) | is_split))
    if program.quadratic is not None:
        helps &= is_copy | (program.quadratic[pivots.column] == 0)
    if not helps.any():
        return None
    return _substituted(program, _independent(program, pivots.where(helps), own[helps]))


def guess_bounds_are_slack(program: Program) -> Step | None:
    """A total with a bound that seldom binds, such as a profit of at least zero: try without.

    It takes the row with the most crowded columns, and in it the least bounded helper.
    """
    if (pivots := _definitions(program, is_guess=True)) is None:
        return None
    count = column_counts(program)
    helps = count[pivots.column] == 1
    if program.quadratic is not None:
        helps &= program.quadratic[pivots.column] == 0
    if not helps.any():
        return None
    pivots = pivots.where(helps)
    crowded = np.bincount(program.row[count[program.column] > 2], minlength=program.rows)
    merit = ((1 + crowded) * (1 + row_units(program)[1]))[pivots.row]
    lower, upper = (np.clip(b[pivots.column], -1e30, 1e30) for b in (program.lower, program.upper))
    best = np.lexsort((upper, -lower, merit))[-1:]
    endless = np.full(1, np.inf)
    return _substituted(program, pivots.where(best)._replace(least=-endless, most=endless), True)


def _definitions(program: Program, is_guess: bool = False) -> Pivots | None:
    """The entries that define their column, in rows that keep the model from being a network."""
    row, column, count = program.row, program.column, column_counts(program)
    awkward = any_in_row(program, count[column] > 2)
    if program.integer is not None:
        awkward |= row_units(program)[1]
    if not awkward.any():
        return None
    is_equality = program.row_lower == program.row_upper
    # Copies may go wherever they are, so that a chain of them is not eaten from one end.
    awkward |= is_equality & (np.bincount(row, minlength=program.rows) == 2)
    possible = (awkward & is_equality)[row] | (awkward[row] & (count[column] == 1))
    possible &= _may_go(program)
    if not len(entry := np.flatnonzero(possible)):
        return None

    at, weight, which = row[entry], program.coefficient[entry], column[entry]
    # Alone in an inequality, a column goes as far as its cost pushes it, if no bound is in the way.
    push = program.cost[which] * weight
    falls = np.where(push == 0, np.isfinite(program.row_lower[at]), push > 0)
    total = np.where(falls, program.row_lower[at], program.row_upper[at])
    low, high = term_ranges(program)
    with np.errstate(invalid="ignore"):
        least, most = (less(total, each[entry], inexact_size(total)) for each in (high, low))
    least[_of_the_rest(program, low, entry, -np.inf) >= least] = -np.inf
    most[_of_the_rest(program, high, entry, np.inf) <= most] = np.inf
    is_tight = np.isinf(np.where(falls, most, least)) | (is_guess & (push != 0))
    is_tight &= np.isinf(program.row_lower[at]) != np.isinf(program.row_upper[at])
    if program.quadratic is not None:
        is_tight &= program.quadratic[which] == 0
    pivots = Pivots(at.astype(np.int64), which.astype(np.int64), weight, total, least, most)
    return pivots.where(np.isfinite(total) & (is_equality[at] | is_tight))


def _of_the_rest(program: Program, terms: Floats, entry: Indices, endless: float) -> Floats:
    """The sum of the other terms in each entry's row."""
    is_endless, at = np.isinf(terms), program.row[entry]
    finite = np.where(is_endless, 0.0, terms)
    others = np.bincount(program.row[is_endless], minlength=program.rows)[at] - is_endless[entry]
    rest = totals(program.row, finite, program.rows)[at] - finite[entry]
    # A huge bound of its own, added and taken off again, takes digits with it.
    doubt = np.where(np.abs(finite[entry]) > 1e14, 1e-15 * np.abs(finite[entry]), 0.0)
    return np.where(others > 0, endless, rest + np.sign(endless) * doubt)


def _may_go(program: Program) -> Bools:
    """Entries whose column is in no cross term, and is whole whenever it has to be."""
    stays = np.zeros(program.columns, bool)
    if program.cross is not None:
        stays[program.cross.first] = stays[program.cross.second] = True
    may_go = ~stays[program.column]
    if program.integer is not None:
        size, integer = np.abs(program.coefficient), program.integer[program.column]
        unit = lowest_by(program.row, size, program.rows)
        shares = size / unit[program.row]
        is_whole = ~any_in_row(program, ~integer | (np.rint(shares) != shares))
        for bound in (program.row_lower, program.row_upper):
            with np.errstate(invalid="ignore"):
                is_whole &= np.rint(bound / unit) == bound / unit
        may_go &= ~integer | (is_whole[program.row] & (shares == 1))
    return may_go


def _independent(program: Program, pivots: Pivots, count: Indices) -> Pivots:
    """Definitions of which none uses another's column. Drawing lots halves a chain each time."""
    rank = np.minimum(count, 1000) * len(count) + scattered(len(count))
    best = one_for_each(pivots.row, rank, program.rows)
    pivots, rank = pivots.where(best), rank[best]
    of_row = lowest_by(pivots.row, rank, program.rows)
    of_column = lowest_by(pivots.column, rank, program.columns)
    through_column = lowest_by(program.column, of_row[program.row], program.columns)
    through_row = lowest_by(program.row, of_column[program.column], program.rows)
    return pivots.where((through_column[pivots.column] == rank) & (through_row[pivots.row] == rank))


def _substituted(program: Program, pivots: Pivots, is_guess: bool = False) -> Step:
    row, column, weight, total = pivots[:4]
    place = np.full(program.columns, -1)
    place[column] = np.arange(len(column))
    uses = np.flatnonzero(place[program.column] >= 0)
    uses = uses[program.row[uses] != row[place[program.column[uses]]]]
    target, pivot = program.row[uses].astype(np.int64), place[program.column[uses]]
    factor = -program.coefficient[uses] / weight[pivot]

    rows, columns = np.ones(program.rows, bool), place < 0
    rows[row[pivots.is_free]] = False
    simpler = _with_cost_moved(with_rows_added(program, target, row[pivot], factor), pivots)
    row_lower, row_upper = simpler.row_lower.copy(), simpler.row_upper.copy()
    row_lower[row], row_upper[row] = pivots.least, pivots.most
    simpler = replace(simpler, row_lower=row_lower, row_upper=row_upper).restricted(rows, columns)

    def with_helpers(values: Floats, total: Floats) -> tuple[Floats, Floats]:
        """All the values, and the size of the terms behind each helper's."""
        values = spread(values, columns)
        terms = program.coefficient * values[program.column]
        rest, size = (totals(program.row, t, program.rows)[row] for t in (terms, np.abs(terms)))
        values[column] = less(total, rest, 1e-3 * size) / weight
        return values, size / np.abs(weight)

    def within_bounds(values: Floats, size: Floats) -> Floats:
        for bound in (program.lower[column], program.upper[column]):
            values[column] = np.where(
                np.abs(values[column] - bound) <= 3e-10 * size, bound, values[column]
            )
        if is_guess and ((values < program.lower) | (values > program.upper))[column].any():
            raise BoundMatters
        return values

    def undo(solution: Solution) -> Solution:
        x, dual, ray = solution.primal, solution.dual, solution.ray
        if is_guess and solution.status is Status.UNBOUNDED:
            raise BoundMatters
        x = None if x is None else within_bounds(*with_helpers(dense(x), total))
        if dual is not None:
            dual = spread(dual, rows)
            dual[row] += totals(pivot, factor * dual[target], len(row))
            if solution.status is not Status.INFEASIBLE and x is not None:
                dual[row] += program.gradient(x)[column] / weight
        ray = None if ray is None else with_helpers(ray, 0 * total)[0]
        return replace(solution, primal=x, dual=dual, ray=ray)

    entangled = np.bincount(row, minlength=program.rows) > 0
    fate = "replaced by its definition" + (", if its bounds do not bind" if is_guess else "")
    return Step(simpler, undo, rows, columns, "only a definition", fate, entangled=entangled)


def _with_cost_moved(program: Program, pivots: Pivots) -> Program:
    """With `x = start - sum(others) / weight` in the objective. A square has one other only."""
    row, column, weight, total = pivots[:4]
    square = 0.0 if program.quadratic is None else program.quadratic[column]
    start, by_row = total / weight, np.zeros(program.rows)
    by_row[row] = (program.cost[column] + 2 * square * start) / weight
    quadratic = program.quadratic
    if quadratic is not None:
        curvature = totals(row, square / weight**2, program.rows)[program.row]
        added = totals(program.column, curvature * program.coefficient**2, program.columns)
        quadratic = if_any(quadratic + added)
    return replace(
        program,
        cost=program.reduced_costs(program.cost, by_row),
        quadratic=quadratic,
        offset=program.offset + float(((program.cost[column] + square * start) * start).sum()),
    )
