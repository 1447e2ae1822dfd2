"""Rows that cannot hold together, with none to spare. The variables' bounds always hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.analysis.conflict_kernel import Shrinker
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size, is_whole
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import CANCELLATION

# Each test solves a problem. Work is counted in its entries, and never in seconds, so that the same
# model always gives the same conflict.
MOST_WORK = 6_000_000
WORK_OF_A_CALL = 4_000
PIVOTS_WORTH_A_SOLVE = 200  # with gains, where one pivot may pass over every entry

Oracle = Callable[[Program], Solution | None]


def without_costs(program: Program) -> Program:
    """The rows and bounds of the relaxation."""
    return replace(
        program, cost=np.zeros(program.columns), quadratic=None, cross=None, integer=None
    )


def least_conflict(program: Program, weights: Floats, solve: Oracle) -> tuple[Floats, bool]:
    """Weights of fewer rows that still prove infeasibility, and whether none can be spared.

    `solve` gives a point or a proof for a Program without costs, or None if it cannot tell. Its
    `iterations` are the pivots with gains that it took. A row is surely needed only if the others
    have a point that is whole where it has to be.
    """
    integer = ~program.every_column if program.integer is None else program.integer
    program = without_costs(program)
    work = WORK_OF_A_CALL + len(program.row)
    # Whichever algorithm found the first proof, a fresh one names the same rows.
    if 10 * work < MOST_WORK and (fresh := solve(program)) and fresh.status is Status.INFEASIBLE:
        weights = weights if fresh.dual is None else fresh.dual
    shrinker = Shrinker(program, integer)
    weights, needed = shrinker.thinned(weights), np.zeros(program.rows, bool)
    is_sure = True
    while (untested := (weights != 0) & ~needed).any():
        row, others = int(untested.argmax()), weights != 0
        others[row] = False
        columns = np.zeros(program.columns, bool)
        columns[program.column[others[program.row]]] = True
        smaller = program.restricted(others, columns)
        if (work := work + WORK_OF_A_CALL + len(smaller.row)) > MOST_WORK:
            return weights, False
        if (found := solve(smaller)) is not None:
            work += len(smaller.row) * found.iterations // PIVOTS_WORTH_A_SOLVE
        if found is not None and found.status is Status.INFEASIBLE and found.dual is not None:
            weights = np.zeros(program.rows)
            weights[others] = found.dual
            weights = shrinker.thinned(weights)
        elif found is not None and found.primal is not None:
            x = np.clip(0.0, program.lower, program.upper)
            x[columns] = dense(found.primal)
            if is_whole(x[integer]):
                needed |= shrinker.also_needed(row, weights, x)
            else:
                needed[row] = True
                is_sure = is_sure and _rounds_to_a_point(smaller, x[columns], integer[columns])
        else:
            needed[row], is_sure = True, False
    return weights, is_sure


def _rounds_to_a_point(program: Program, x: Floats, integer: Bools) -> bool:
    for rounded in (np.rint, np.ceil, np.floor):
        activity = program.activity(np.where(integer, rounded(x), x))
        noise = CANCELLATION * inexact_size(activity)
        if (
            (program.row_lower - noise <= activity) & (activity <= program.row_upper + noise)
        ).all():
            return True
    return False


def conflict_of_totals(table: Table) -> Floats | None:
    """If one side needs more than the other can give: all of the other, and the neediest lines.

    Where every cell is open, that has none to spare.
    """
    is_row = np.arange(table.nodes) < table.shape[0]
    for sign, side in ((1.0, is_row), (-1.0, ~is_row)):
        amount = table.node_lower if sign > 0 else -table.node_upper
        if (amount[~side] > 0).any():  # a line that must give less than nothing
            return np.where(np.arange(table.nodes) == np.where(side, 0, amount).argmax(), sign, 0.0)
        order = np.flatnonzero(side)[np.argsort(-amount[side], kind="stable")]
        noise = CANCELLATION * inexact_size(amount).sum()
        exceeds = np.cumsum(amount[order]) > -amount[~side].sum() + noise
        if exceeds.any():
            weights = np.where(side, 0.0, sign)
            weights[order[: exceeds.argmax() + 1]] = sign
            return weights
    return None
