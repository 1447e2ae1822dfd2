"""Finding a conflict: an irreducible infeasible subset (IIS) of the rows, by a deletion filter.

The variables' bounds always hold, and are not part of the subset.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hitchcock.backends.analysis.conflict_kernel import Shrinker
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size, is_whole
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import CANCELLATION

VISITS_PER_UNIT = 200  # of work: the kernel's visits to entries
# A shrinking may make this many visits, and so many passes more, even if no work is left.
LEAST_VISITS, LEAST_PASSES = 1_000_000, 20

Oracle = Callable[[Program, Bools], Solution | None]


@dataclass
class Effort:
    """The work that a search has left.

    A unit takes about a microsecond. Work is counted and never timed, so that the same model always
    has the same conflict.
    """

    left: float

    def spend(self, work: float) -> None:
        """Pay for what is about to be done, or end the search."""
        self.left -= work
        if self.left < 0:
            raise LimitReached(Status.ITERATION_LIMIT)


def without_costs(program: Program) -> Program:
    """The rows and bounds of the relaxation."""
    return replace(program.linear_part(), cost=np.zeros(program.columns), integer=None)


def least_conflict(
    program: Program, weights: Floats, solve: Oracle, effort: Effort
) -> tuple[Floats, bool]:
    """Returns a certificate on fewer rows than `weights`, and whether those rows are irreducible.

    For some rows of a Program without costs, `solve` returns a feasible point, a certificate, or
    None if it cannot tell. A limit that it raises leaves the smallest certificate so far.
    """
    rows = weights != 0
    columns = columns_in(program, rows)
    integer = (~program.every_column if program.integer is None else program.integer)[columns]
    found, program = np.zeros(program.rows), without_costs(program).restricted(rows, columns)
    found[rows], is_irreducible = _filtered(program, integer, weights[rows], solve, effort)
    return found, is_irreducible


def columns_in(program: Program, rows: Bools) -> Bools:
    columns = np.zeros(program.columns, bool)
    columns[program.column[rows[program.row]]] = True
    return columns


def _filtered(
    program: Program, integer: Bools, weights: Floats, solve: Oracle, effort: Effort
) -> tuple[Floats, bool]:
    """A row is known to be needed only if the others have a point that is whole where it must."""
    shrinker = Shrinker(program, integer)

    def shrunk(weights: Floats) -> Floats:
        weights = shrinker.without_redundant_rows(
            weights, LEAST_VISITS + LEAST_PASSES * len(program.row)
        )
        effort.left -= shrinker.visits / VISITS_PER_UNIT
        return weights

    weights, needed, is_irreducible = shrunk(weights), np.zeros(program.rows, bool), True
    while (untested := (weights != 0) & ~needed).any():
        row, others = int(untested.argmax()), weights != 0
        others[row] = False
        try:
            found = solve(program, others)
        except LimitReached:
            return weights, False
        if found is not None and found.status is Status.INFEASIBLE and found.dual is not None:
            weights = shrunk(found.dual * others)
        elif found is not None and found.primal is not None:
            if is_whole((x := dense(found.primal))[integer]):
                needed |= shrinker.needed_rows(row, weights, x)
            else:
                needed[row] = True
                is_irreducible = is_irreducible and _rounds_to_feasible(
                    with_only(program, others), x, integer
                )
        else:
            needed[row], is_irreducible = True, False
    return weights, is_irreducible


def with_only(program: Program, rows: Bools) -> Program:
    """The same matrix, with the other rows free."""
    return program.with_row_bounds(
        np.where(rows, program.row_lower, -np.inf), np.where(rows, program.row_upper, np.inf)
    )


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
