"""Variables that a row defines: totals, reports, copies, and an objective behind a variable.

Such a variable is replaced by its definition. Its row stays if its bounds are not implied.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.matrix import (
    SUM_NOISE,
    any_in_row,
    column_counts,
    entries_of,
    lowest_by,
    one_for_each,
    row_units,
    term_ranges,
)
from hitchcock.backends.core.numeric import (
    Bools,
    Floats,
    Indices,
    difference_or_zero,
    inexact_size,
    scattered,
    totals,
)
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import LARGEST_EXACT
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.step import Reduced
from hitchcock.translators.presolve.substitution import Guess, Pivots, substituted
from hitchcock.translators.presolve.unit_steps import Copies

HUGE_BOUND = 1e8  # a sum with a term of this size is no longer good to 1e-7
PENALTY = 1e8  # times the smaller costs: from here a sum with them starts to lose their digits
MOST_BLUR = 1e-6  # the share of a small cost that such a sum may lose: cents in ten thousand


def substitute_helpers(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    """Only where that brings no column into more rows than a network allows."""
    if (pivots := _helpers(program)) is None:
        return None
    pivots = pivots.where(~_blurs(program, pivots) & ~_skips_values(program, pivots))
    if not len(pivots.row):
        return None
    return substituted(program, tolerances, _independent(program, pivots))


def guess_penalties_are_unpaid(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    """Copies of which one has a penalty that swamps the other's cost. At zero, that is no loss."""
    if not _has_penalties(program) or (pivots := _helpers(program)) is None:
        return None
    is_copy = np.bincount(program.row, minlength=program.rows)[pivots.row] == 2
    if not len((pivots := pivots.where(is_copy & _blurs(program, pivots))).row):
        return None
    return substituted(program, tolerances, _independent(program, pivots), Guess.UNPAID_PENALTY)


def guess_steps_are_proved(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    """Such as `y == 2 * x` with a cost `y**2` and a whole `x`. The check tries steps of one in `y`,
    so it can prove only some of the optima."""
    if program.integer is None or program.is_linear or (pivots := _helpers(program)) is None:
        return None
    pivots = pivots.where(_skips_values(program, pivots) & ~_blurs(program, pivots))
    if not len(pivots.row):
        return None
    return substituted(program, tolerances, _independent(program, pivots), Guess.WHOLE_STEPS)


def _skips_values(program: Program, pivots: Pivots) -> Bools:
    """The copies with a quadratic cost that an integer column moves by other steps than one."""
    skips = np.zeros(len(pivots.row), bool)
    if program.integer is not None and program.quadratic is not None:
        copies = Copies(program, *pivots[:3])
        skips[copies.at[~copies.is_unit_step]] = True
    return skips


def _helpers(program: Program) -> Pivots | None:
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
    return pivots.where(helps) if helps.any() else None


def _has_penalties(program: Program) -> bool:
    largest = np.abs(program.cost).max(initial=0.0)
    return bool(largest > PENALTY * typical_size(program.cost, 0.1))


def _blurs(program: Program, pivots: Pivots) -> Bools:
    """The definitions that would add a penalty and a small cost, and lose the small one."""
    blurs = np.zeros(len(pivots.row), bool)
    if not _has_penalties(program):
        return blurs
    # Every column of a long row may be a candidate, so a row is judged by its dearest and cheapest.
    price = program.cost[pivots.column] / pivots.weight
    for rank in (-np.abs(price), np.where(price == 0, np.inf, np.abs(price))):
        best = one_for_each(pivots.row, rank, program.rows)
        place, entry = entries_of(program, pivots.row[best])
        own, moved = program.cost[program.column[entry]], price[best][place]
        moved = -moved * program.coefficient[entry]
        is_larger = np.abs(own) >= np.abs(moved)
        large, small = np.where(is_larger, own, moved), np.where(is_larger, moved, own)
        is_lost = np.abs((large + small) - large - small) > MOST_BLUR * np.abs(small)
        is_lost &= np.abs(large) > PENALTY * typical_size(program.cost, 0.1)
        blurs |= np.isin(pivots.row, program.row[entry[is_lost]])
    return blurs & (price != 0)


def guess_bounds_are_slack(program: Program, tolerances: ErrorBounds) -> Reduced | None:
    """A total with a bound that seldom binds, such as a profit of at least zero: try without.

    It takes the row with the most crowded columns, and in it the least bounded helper.
    """
    if (pivots := _definitions(program, is_guess=True)) is None:
        return None
    count = column_counts(program)
    helps = (count[pivots.column] == 1) & ~_blurs(program, pivots)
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
    pivots = pivots.where(best)._replace(least=-endless, most=endless)
    return substituted(program, tolerances, pivots, Guess.SLACK_BOUNDS)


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
        least, most = (
            difference_or_zero(total, each[entry], inexact_size(total)) for each in (high, low)
        )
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
    if (swamps := np.abs(finite[entry]) > HUGE_BOUND).any():
        size = totals(program.row, np.abs(finite), program.rows)
        swamps &= (any_in_row(program, inexact_size(finite) > 0) | (size > LARGEST_EXACT))[at]
        rest += np.sign(endless) * SUM_NOISE * np.abs(finite[entry]) * swamps
    return np.where(others > 0, endless, rest)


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


def _independent(program: Program, pivots: Pivots) -> Pivots:
    """Definitions of which none uses another's column. Drawing lots halves a chain each time."""
    count = column_counts(program)[pivots.column]
    rank = np.minimum(count, 1000) * len(count) + scattered(len(count))
    best = one_for_each(pivots.row, rank, program.rows)
    pivots, rank = pivots.where(best), rank[best]
    of_row = lowest_by(pivots.row, rank, program.rows)
    of_column = lowest_by(pivots.column, rank, program.columns)
    through_column = lowest_by(program.column, of_row[program.row], program.columns)
    through_row = lowest_by(program.row, of_column[program.column], program.rows)
    return pivots.where((through_column[pivots.column] == rank) & (through_row[pivots.row] == rank))
