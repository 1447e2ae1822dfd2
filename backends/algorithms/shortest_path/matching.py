"""Assignment problems, solved by shortest augmenting paths that scan whole rows of the table."""

from __future__ import annotations

from typing import Any, TypeGuard

import numpy as np

from hitchcock.backends.algorithms.shortest_path import matching_kernel
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.numeric import Floats, sample, unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, SparseFlow, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.native.processor import best_build

Matching = best_build(matching_kernel).Matching

CELLS_BETWEEN_CHECKPOINTS = 4_000_000  # Vectorised scans of so many take some milliseconds.
STEP_DIVISOR = 4  # Each auction divides the step by this. A power of two keeps whole prices exact.
BIDS_PER_ROW = 10  # An auction is cut off after so many, since it only has to improve the prices.
PLAIN_SCANS_PER_ROW = 5  # If the paths need more scans than this, auctions are worth their time.
# The first step ignores a median cost above this many times the 5% quantile: most cells may have
# a huge cost that stands for "forbidden".
MOST_SPREAD = 1e3


@feature
def is_matching(problem: Problem) -> TypeGuard[Table]:
    """Whether it is an assignment table in memory.

    Each node of the shorter side must take one cell, and each of the longer side at most one.
    """
    if not isinstance(problem, Table) or problem.is_remote:
        return False
    if problem.gain is not None or not problem.size or problem.node_upper[0] != 1:
        return False
    rows, columns = problem.shape
    least = np.append(problem.node_lower[:rows], -problem.node_upper[rows:])
    most = np.append(problem.node_upper[:rows], -problem.node_lower[rows:])
    is_short = np.repeat([rows <= columns, columns <= rows], problem.shape)
    return bool(
        (most == 1).all()
        and np.where(is_short, least == 1, least <= 0).all()
        and problem.starts_at_zero
        and unbroadcast(problem.upper).min() >= 1
    )


def solve_matching(table: Table, run: Run) -> Solution:
    """The optimal assignment, or a set of rows with too few columns (Hall's condition).

    The kernel's rows are the table's shorter side.
    """
    rows, columns = table.shape
    cost = as_minimisation(table)
    matching = Matching(cost)
    # Unless the table is square, the prices of the columns left over must stay zero.
    _augment(matching, run, PLAIN_SCANS_PER_ROW * rows if rows == columns else np.inf)
    if matching.unmatched and not run.budget.is_spent:
        if cost.min() == -np.inf:
            cost = np.where(np.isinf(cost), np.inf, cost)
        matching = Matching(cost)
        if rows == columns:
            _find_first_prices(matching, cost, run)
        _augment(matching, run, np.inf)
    if run.budget.is_spent:
        return Solution(Status.STALLED)

    def by_node(of_short: Floats, of_long: Floats) -> Floats:
        return np.append(of_long, -of_short) if rows > columns else np.append(of_short, -of_long)

    if matching.unmatched:
        neighbours = np.asarray(matching.reached)[: matching.reached_count]
        short, long = np.zeros(len(cost)), np.zeros(cost.shape[1])
        short[np.append(np.take(matching.row_of, neighbours), matching.unmatchable_row)] = 1.0
        long[neighbours] = -1.0
        return Solution(Status.INFEASIBLE, dual=by_node(short, long))
    cells, dual = matching.answer()
    cells = np.sort(cells % rows * columns + cells // rows) if rows > columns else cells
    duals = by_node(dual[: len(cost)], dual[len(cost) :])
    return Solution(Status.OPTIMAL, SparseFlow(cells, np.ones(len(cells)), table.lower), duals)


def _augment(matching: Any, run: Run, most_scans: float) -> None:
    columns = len(matching.price)
    while matching.unmatched and matching.unmatchable_row < 0 and matching.scans < most_scans:
        run.require_iteration()
        if run.budget.is_exceeded_by(matching.scans * columns):
            return
        scans = min(1 + CELLS_BETWEEN_CHECKPOINTS // columns, most_scans)
        paths = matching.augment(run.iterations_left, int(scans))
        run.checkpoint(paths, f"{matching.unmatched:,} rows to match")


def as_minimisation(table: Table) -> Floats:
    """Contiguous float costs to minimise, with the shorter side as rows. Copies only if it must."""
    cost = table.cost.T if table.shape[0] > table.shape[1] else table.cost
    if table.sign < 0:
        cost = np.negative(cost, dtype=np.float64, order="C")
    return np.require(cost, np.float64, ["C", "A"])


def _find_first_prices(matching: Any, cost: Floats, run: Run) -> None:
    """Column reduction, and then auctions with ever smaller steps. Only their prices are kept."""
    price, rows = np.asarray(matching.price), len(cost)
    least = cost.min(axis=0)
    price[:] = np.where(least < np.inf, least, 0.0)
    reduced = np.sort(sample(cost - price if rows < 50 else cost[:: rows // 20] - price))
    reduced = reduced[(reduced > 0) & (reduced < np.inf)]
    if not len(reduced):
        return
    spread = min(reduced[len(reduced) // 2], MOST_SPREAD * reduced[len(reduced) // 20])
    step = 2.0 ** np.floor(np.log2(spread / STEP_DIVISOR))
    while step > spread / rows**2:
        for _ in range(BIDS_PER_ROW):
            matching.bid(step, rows, rows // 100)
            run.checkpoint(0, "finding first prices")
        matching.unmatch_all()
        step /= STEP_DIVISOR
