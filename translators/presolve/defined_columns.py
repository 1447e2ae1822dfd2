"""Choosing columns to substitute: implied free columns and doubleton equations.

Models often define a variable by a row: a total, a copy of another variable, or the objective
itself. Such a column is replaced by its definition. The defining row is removed if the column is
implied free, which means that the other columns' bounds imply its own. Otherwise the row stays, and
takes over those bounds.

The `guess_` reductions rest on an assumption that only the answer can confirm. Their postsolve
raises `WrongGuess` if it was wrong.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.matrix import (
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
from hitchcock.backends.core.tolerances import (
    HUGE_TERM,
    LARGEST_COST_LOSS,
    LARGEST_EXACT,
    PENALTY_RATIO,
    SHORT_SUM_NOISE,
)
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.integer_doubletons import IntegerDoubletons
from hitchcock.translators.presolve.step import Reduced
from hitchcock.translators.presolve.substitution import Guess, Pivots, substituted


def substitute_defined_columns(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Substitute columns where that is safe and brings the Program nearer to a network."""
    if (pivots := _useful_definitions(program)) is None:
        return None
    pivots = pivots.where(
        ~_loses_small_cost(program, pivots) & ~_has_non_unit_step(program, pivots)
    )
    if not len(pivots.row):
        return None
    return substituted(program, error_bounds, _independent(program, pivots))


def guess_penalties_are_zero(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Substitute doubleton equations in which a penalty would round the other cost away.

    That loses nothing if both columns are zero in the optimum.
    """
    if not _has_penalties(program) or (pivots := _useful_definitions(program)) is None:
        return None
    is_doubleton = np.bincount(program.row, minlength=program.rows)[pivots.row] == 2
    if not len((pivots := pivots.where(is_doubleton & _loses_small_cost(program, pivots))).row):
        return None
    return substituted(program, error_bounds, _independent(program, pivots), Guess.ZERO_PENALTY)


def guess_unit_steps_suffice(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Substitute doubleton equations such as `y == 2 * x`, with a cost `y**2` and an integer x.

    The check tries unit steps in y, so it can prove only some of the optima.
    """
    if (
        program.integer is None
        or program.is_linear
        or (pivots := _useful_definitions(program)) is None
    ):
        return None
    pivots = pivots.where(_has_non_unit_step(program, pivots) & ~_loses_small_cost(program, pivots))
    if not len(pivots.row):
        return None
    return substituted(program, error_bounds, _independent(program, pivots), Guess.UNIT_STEPS)


def guess_bounds_are_slack(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Treat one singleton column as free, such as a profit that must be at least zero.

    The row with the most columns of over two entries is chosen, and in it the column with the
    widest bounds.
    """
    if (pivots := _definitions(program, is_guess=True)) is None:
        return None
    count = column_counts(program)
    is_useful = (count[pivots.column] == 1) & ~_loses_small_cost(program, pivots)
    is_useful &= ~program.is_curved()[pivots.column]
    if not is_useful.any():
        return None
    pivots = pivots.where(is_useful)
    excess = np.bincount(program.row[count[program.column] > 2], minlength=program.rows)
    merit = ((1 + excess) * (1 + row_units(program)[1]))[pivots.row]
    lower, upper = program.lower[pivots.column], program.upper[pivots.column]
    best = np.lexsort((upper, -lower, merit))[-1:]
    infinity = np.full(1, np.inf)
    pivots = pivots.where(best)._replace(least=-infinity, most=infinity)
    return substituted(program, error_bounds, pivots, Guess.SLACK_BOUNDS)


def _has_non_unit_step(program: Program, pivots: Pivots) -> Bools:
    """Mark the definitions of a column with a quadratic cost that moves in non-unit steps."""
    found = np.zeros(len(pivots.row), bool)
    if program.integer is not None and isinstance(program.curve, Quadratic):
        doubletons = IntegerDoubletons(program, *pivots[:3])
        found[doubletons.at[~doubletons.is_unit_step]] = True
    return found


def _useful_definitions(program: Program) -> Pivots | None:
    """Return the definitions whose substitution causes no harmful fill-in."""
    if (pivots := _definitions(program)) is None:
        return None
    count, length = column_counts(program), np.bincount(program.row, minlength=program.rows)
    own = count[pivots.column]
    shared = np.bincount(program.row[count[program.column] > 1], minlength=program.rows)
    is_split = (own == 3) & (shared[pivots.row] == 1)  # such as stock == held - owed
    is_doubleton = length[pivots.row] == 2
    is_useful = is_doubleton | (pivots.is_free & ((own <= 2) | is_split))
    is_useful &= is_doubleton | ~program.is_curved()[pivots.column]
    return pivots.where(is_useful) if is_useful.any() else None


def _least_penalty(program: Program) -> float:
    """Return the size above which a cost counts as a penalty, beside the small costs."""
    return PENALTY_RATIO * typical_size(program.cost, 0.1)


def _has_penalties(program: Program) -> bool:
    largest = np.abs(program.cost).max(initial=0.0)
    return bool(largest > _least_penalty(program))


def _loses_small_cost(program: Program, pivots: Pivots) -> Bools:
    """Mark the definitions that would add a penalty to a small cost, and round that away."""
    loses = np.zeros(len(pivots.row), bool)
    if not _has_penalties(program):
        return loses
    # Every column of a long row may be a candidate, so only the largest and the smallest cost in
    # each row are tried.
    price = program.cost[pivots.column] / pivots.weight
    for rank in (-np.abs(price), np.where(price == 0, np.inf, np.abs(price))):
        best = one_for_each(pivots.row, rank, program.rows)
        place, entry = entries_of(program, pivots.row[best])
        own, moved = program.cost[program.column[entry]], price[best][place]
        moved = -moved * program.coefficient[entry]
        is_larger = np.abs(own) >= np.abs(moved)
        large, small = np.where(is_larger, own, moved), np.where(is_larger, moved, own)
        is_lost = np.abs((large + small) - large - small) > LARGEST_COST_LOSS * np.abs(small)
        is_lost &= np.abs(large) > _least_penalty(program)
        loses |= np.isin(pivots.row, program.row[entry[is_lost]])
    return loses & (price != 0)


def _definitions(program: Program, is_guess: bool = False) -> Pivots | None:
    """Return the entries that define their column, in rows that block a network."""
    row, column, count = program.row, program.column, column_counts(program)
    is_blocking = any_in_row(program, count[column] > 2)
    if program.integer is not None:
        is_blocking |= row_units(program)[1]
    if not is_blocking.any():
        return None
    is_equality = program.row_lower == program.row_upper
    # Every doubleton equation is a candidate. Otherwise a chain of them would shrink only from one
    # end, by one row a round.
    is_blocking |= is_equality & (np.bincount(row, minlength=program.rows) == 2)
    possible = (is_blocking & is_equality)[row] | (is_blocking[row] & (count[column] == 1))
    possible &= _is_substitutable(program)
    if not len(entry := np.flatnonzero(possible)):
        return None

    at, weight, which = row[entry], program.coefficient[entry], column[entry]
    # A singleton column makes an inequality tight, since its cost moves it until the row binds,
    # unless its own bound comes first.
    cost_sign = np.sign(program.cost[which] * weight)
    meets_lower = np.where(cost_sign == 0, np.isfinite(program.row_lower[at]), cost_sign > 0)
    total = np.where(meets_lower, program.row_lower[at], program.row_upper[at])
    low, high = term_ranges(program)
    with np.errstate(invalid="ignore"):
        least, most = (
            difference_or_zero(total, each[entry], inexact_size(total)) for each in (high, low)
        )
    least[_residual_activity(program, low, entry, -np.inf) >= least] = -np.inf
    most[_residual_activity(program, high, entry, np.inf) <= most] = np.inf
    is_tight = np.isinf(np.where(meets_lower, most, least)) | (is_guess & (cost_sign != 0))
    is_tight &= np.isinf(program.row_lower[at]) != np.isinf(program.row_upper[at])
    is_tight &= ~program.is_curved()[which]
    pivots = Pivots(at.astype(np.int64), which.astype(np.int64), weight, total, least, most)
    return pivots.where(np.isfinite(total) & (is_equality[at] | is_tight))


def _residual_activity(program: Program, terms: Floats, entry: Indices, infinity: float) -> Floats:
    """Return the sum of the other terms in each entry's row, or `infinity` if one is infinite."""
    is_infinite, at = np.isinf(terms), program.row[entry]
    finite = np.where(is_infinite, 0.0, terms)
    others = np.bincount(program.row[is_infinite], minlength=program.rows)[at] - is_infinite[entry]
    rest = totals(program.row, finite, program.rows)[at] - finite[entry]
    # Adding a huge term and subtracting it again loses digits, so the range is widened.
    if (is_huge := np.abs(finite[entry]) > HUGE_TERM).any():
        size = totals(program.row, np.abs(finite), program.rows)
        is_huge &= (any_in_row(program, inexact_size(finite) > 0) | (size > LARGEST_EXACT))[at]
        rest += np.sign(infinity) * SHORT_SUM_NOISE * np.abs(finite[entry]) * is_huge
    return np.where(others > 0, infinity, rest)


def _is_substitutable(program: Program) -> Bools:
    """Mark the entries whose column is in no cross term, and would stay integer if it must.

    Of the curves, only a square can be moved to another column.
    """
    stays = np.zeros(program.columns, bool) if program.is_at_most_quadratic else program.is_curved()
    if program.cross is not None:
        stays[program.cross.first] = stays[program.cross.second] = True
    is_substitutable = ~stays[program.column]
    if program.integer is not None:
        size, integer = np.abs(program.coefficient), program.integer[program.column]
        unit = lowest_by(program.row, size, program.rows)
        shares = size / unit[program.row]
        is_whole = ~any_in_row(program, ~integer | (np.rint(shares) != shares))
        for bound in (program.row_lower, program.row_upper):
            with np.errstate(invalid="ignore"):
                is_whole &= np.rint(bound / unit) == bound / unit
        is_substitutable &= ~integer | (is_whole[program.row] & (shares == 1))
    return is_substitutable


def _independent(program: Program, pivots: Pivots) -> Pivots:
    """Return definitions of which none uses another's column, so that all apply at once.

    Ties are broken in a scattered order, so that each round removes a fixed share of a chain.
    """
    count = column_counts(program)[pivots.column]
    rank = np.minimum(count, 1000) * len(count) + scattered(len(count))
    best = one_for_each(pivots.row, rank, program.rows)
    pivots, rank = pivots.where(best), rank[best]
    of_row = lowest_by(pivots.row, rank, program.rows)
    of_column = lowest_by(pivots.column, rank, program.columns)
    through_column = lowest_by(program.column, of_row[program.row], program.columns)
    through_row = lowest_by(program.row, of_column[program.column], program.rows)
    return pivots.where((through_column[pivots.column] == rank) & (through_row[pivots.row] == rank))
