"""Finding a conflict: an irreducible infeasible subset (IIS) of the rows, by a deletion filter.

The variables' bounds always hold, and are not part of the subset.
"""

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
# model always has the same conflict.
MOST_WORK = 6_000_000
WORK_OF_A_CALL = 4_000  # This is the overhead of a solve, however small the problem.
# With gains a pivot may pass over every entry, so this many are charged as another solve.
PIVOTS_WORTH_A_SOLVE = 200

Oracle = Callable[[Program], Solution | None]


def without_costs(program: Program) -> Program:
    """The rows and bounds of the relaxation."""
    return replace(program.linear_part(), cost=np.zeros(program.columns), integer=None)


def least_conflict(program: Program, weights: Floats, solve: Oracle) -> tuple[Floats, bool]:
    """Returns a certificate on fewer rows than `weights`, and whether those rows are irreducible.

    For a Program without costs, `solve` returns a feasible point, a certificate, or None if it
    cannot tell. Its `iterations` are the pivots with gains that it took. A row is known to be
    needed only if the others have a feasible point that is whole in the integer variables.
    """
    integer = ~program.every_column if program.integer is None else program.integer
    program = without_costs(program)
    work = WORK_OF_A_CALL + len(program.row)
    # Whichever algorithm found the first certificate, a fresh one names the same rows.
    if 10 * work < MOST_WORK and (fresh := solve(program)) and fresh.status is Status.INFEASIBLE:
        weights = weights if fresh.dual is None else fresh.dual
    shrinker = Shrinker(program, integer)
    weights, needed = shrinker.without_redundant_rows(weights), np.zeros(program.rows, bool)
    is_irreducible = True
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
            weights = shrinker.without_redundant_rows(weights)
        elif found is not None and found.primal is not None:
            x = np.clip(0.0, program.lower, program.upper)
            x[columns] = dense(found.primal)
            if is_whole(x[integer]):
                needed |= shrinker.needed_rows(row, weights, x)
            else:
                needed[row] = True
                is_irreducible = is_irreducible and _rounds_to_feasible(
                    smaller, x[columns], integer[columns]
                )
        else:
            needed[row], is_irreducible = True, False
    return weights, is_irreducible


def _rounds_to_feasible(program: Program, x: Floats, integer: Bools) -> bool:
    for rounded in (np.rint, np.ceil, np.floor):
        activity = program.activity(np.where(integer, rounded(x), x))
        noise = CANCELLATION * inexact_size(activity)
        if (
            (program.row_lower - noise <= activity) & (activity <= program.row_upper + noise)
        ).all():
            return True
    return False


def conflict_of_totals(table: Table) -> Floats | None:
    """A certificate if one side of the table requires more than the other can take, or else None.

    It has all of the other side, and the fewest nodes of the first whose total is too large. If no
    cell is forbidden or bounded, that is irreducible.
    """
    is_row = np.arange(table.nodes) < table.shape[0]
    for sign, side in ((1.0, is_row), (-1.0, ~is_row)):
        amount = table.node_lower if sign > 0 else -table.node_upper
        if (amount[~side] > 0).any():  # a node whose total must be negative
            return np.where(np.arange(table.nodes) == np.where(side, 0, amount).argmax(), sign, 0.0)
        order = np.flatnonzero(side)[np.argsort(-amount[side], kind="stable")]
        noise = CANCELLATION * inexact_size(amount).sum()
        exceeds = np.cumsum(amount[order]) > -amount[~side].sum() + noise
        if exceeds.any():
            weights = np.where(side, 0.0, sign)
            weights[order[: exceeds.argmax() + 1]] = sign
            return weights
    return None
