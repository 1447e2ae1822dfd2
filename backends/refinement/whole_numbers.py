"""Deciding, from the answer, whether the rounding of a user's whole numbers could have changed it.

A reader adds and multiplies such numbers before they reach the problem. So the input is read once
more with each of them nudged: what then moves was rounded, and how far it moves gives its error.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from hitchcock.backends.core.conversion import NOT_A_FLOAT, ROUNDING_ADVICE, Rounding
from hitchcock.backends.core.numeric import Bools, Floats, totals
from hitchcock.backends.core.program import Program, have_same_pattern
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import NUDGE, NUDGED_ERROR, SAME_NUDGED, WHOLE_ERROR

Read = TypeVar("Read")


class Taken(Generic[Read]):
    """The `value` that `read` returns if whole numbers may be rounded."""

    def __init__(self, read: Callable[[], Read]) -> None:
        self.read, rounding = read, Rounding()
        self.value = rounding.applied_to(read)
        self.is_rounded = rounding.has_occurred

    def require_harmless(self, solution: Solution, program_of: Callable[[Read], Program]) -> None:
        """Raise the reader's own error, which names the entry. `solution` is the program's."""
        if not self.is_rounded:
            return
        try:
            nudged = program_of(Rounding(NUDGE).applied_to(self.read))
        except ValueError:  # such as bounds that cross unless they are rounded
            sizes = [math.nan]
        else:
            sizes = _harmful(program_of(self.value), nudged, solution)[:1].tolist()
        for size in sizes:
            Rounding(refused=abs(size)).applied_to(self.read)
            self.read()  # no entry has that size, so the first rounded one is named
            raise ValueError(f"The data have {NOT_A_FLOAT}. {ROUNDING_ADVICE}.")


def _harmful(program: Program, nudged: Program, solution: Solution) -> Floats:
    """The program's numbers whose errors could change this solution."""
    if program.columns != nudged.columns or not have_same_pattern(program, nudged):
        return np.array([math.nan])
    names = "cost", "coefficient", "lower", "upper", "row_lower", "row_upper"
    cost, entry, *errors = (_error(getattr(program, n), getattr(nudged, n)) for n in names)
    bounds = program.lower, program.upper, *program.row_bounds
    if solution.status is Status.UNBOUNDED:
        ray = np.zeros(program.columns) if solution.ray is None else solution.ray.reshape(-1)
        is_flat = -(program.cost @ ray) <= cost @ np.abs(ray)
        return program.cost[(cost * ray != 0) & is_flat]
    if solution.status is Status.INFEASIBLE:
        return _in_narrow_shortage(program, bounds, errors, solution.dual)
    if solution.primal is None:
        return np.zeros(0)
    x = solution.flow.reshape(-1)
    activity, of_terms = program.activity(x), entry * np.abs(x)[program.column]
    of_rows = totals(program.row, of_terms, program.rows)
    found, is_binding = [], np.zeros(program.rows, bool)
    for bound, error, value in zip(bounds, errors, (x, x, activity, activity)):
        found.append(bound[np.abs(value - bound) < error])
    for bound, error in zip(bounds[2:], errors[2:]):
        is_binding |= np.abs(activity - bound) < error + of_rows
    found.append(program.coefficient[(of_terms > 0) & is_binding[program.row]])
    if solution.status is Status.OPTIMAL and cost.any():
        is_open = (cost > 0) & (program.lower < program.upper)
        is_open &= ~_outweighs_others(program, nudged.cost, x)
        if is_open.any() and solution.dual is not None:
            is_open &= _may_move(program, x, solution.dual, cost.max())
        found.append(program.cost[is_open])
    return np.concatenate(found)


def _error(values: Floats, nudged: Floats) -> Floats:
    moved = np.subtract(nudged, values, out=np.zeros(len(values)), where=nudged != values)
    return NUDGED_ERROR * np.abs(moved)


def _in_narrow_shortage(
    program: Program, bounds: tuple[Floats, ...], errors: list[Floats], weights: Floats | None
) -> Floats:
    """The rounded bounds in a proof of infeasibility, unless the shortage exceeds their errors.

    Without a proof, those that are suspect are the ones that keep a value away from zero.
    """
    bound, error = np.concatenate(bounds), np.concatenate(errors)
    side = np.repeat([1.0, -1.0, 1.0, -1.0], list(map(len, bounds)))
    if weights is None:
        return bound[(error > 0) & (side * bound > -error)]
    reduced = program.reduced_costs(0.0, weights)
    weight = np.concatenate([reduced, reduced, weights, weights])
    used = (side * weight > 0) & np.isfinite(bound)
    is_narrow = weight[used] @ bound[used] <= np.abs(weight[used]) @ error[used]
    return bound[used & (error > 0) & is_narrow]


def _outweighs_others(program: Program, nudged: Floats, x: Floats) -> Bools:
    """Which costs act as penalties, whatever their last digits.

    Costs fall into classes so far apart that no cycle of one outweighs a cost of the next. In a
    class, either all have one size, or every variable is on the bound that its cost favours.
    """
    size, place = np.unique(np.abs(nudged), return_inverse=True)
    of_size = np.cumsum(np.append(True, size[1:] / (program.rows + 2) > size[:-1]))
    group = of_size[place]
    is_favoured = x == np.where(program.cost > 0, program.lower, program.upper)
    is_safe = (np.bincount(of_size) == 1) | (np.bincount(group, ~is_favoured) == 0)
    # The difference of two rounded numbers has no size to rely on.
    return is_safe[group] & (np.abs(nudged - program.cost) <= SAME_NUDGED * np.abs(nudged))


def _may_move(program: Program, x: Floats, duals: Floats, error: float) -> Bools:
    """Which variables are held neither by a clear reduced cost nor, through a row, by others."""
    margin = (program.rows + 1) * (error + WHOLE_ERROR * np.abs(duals).max(initial=0.0))
    is_free = np.abs(program.reduced_costs(program.gradient(x), duals)) <= margin
    is_free &= program.lower < program.upper
    is_firm = (program.row_lower == program.row_upper) | (np.abs(duals) > margin)
    kept = is_firm[program.row] & is_free[program.column]
    row, column = program.row[kept], program.column[kept]
    while (is_alone := np.bincount(row)[row] == 1).any():
        is_free[column[is_alone]] = False
        row, column = row[is_free[column]], column[is_free[column]]
    return is_free
