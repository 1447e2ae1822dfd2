"""Assignment problems, solved by shortest augmenting paths that scan whole rows of the table."""

from __future__ import annotations

from typing import Any, TypeGuard

import numpy as np

from hitchcock.backends.algorithms.shortest_path import matching_kernel
from hitchcock.backends.core.numeric import Floats, sample, unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, SparseFlow, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.native.processor import best_build
from hitchcock.backends.sifting.geometry import is_geometric

Matching = best_build(matching_kernel).Matching

CELLS_BETWEEN_CHECKPOINTS = 100_000_000  # some tens of milliseconds of vectorised scans
STEP_DIVISOR = 4  # a power of two, so that whole costs give exact prices
BIDS_PER_ROW = 10  # in each auction, which only has to improve the prices
SMALL = 40_000  # up to this many cells, whole rows beat candidate arcs whatever the costs
# The first step ignores a median cost above this many times the 5% quantile: most cells may have
# a huge cost that stands for "forbidden".
MOST_SPREAD = 1e3


def suits_shortest_paths(problem: Problem) -> bool:
    """Whether it is a small matching. On large ones the simplex is as quick, and far steadier."""
    return problem.size <= SMALL and is_matching(problem)


def suits_whole_rows(problem: Problem) -> TypeGuard[Table]:
    """Whether it is a matching on which scanning whole rows beats choosing candidate arcs."""
    return is_matching(problem) and (problem.size <= SMALL or is_geometric(problem))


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
    cost = _as_minimisation(table.cost.T if rows > columns else table.cost, table.sign)
    matching = Matching(cost)
    if rows == columns:  # otherwise the prices of the columns left over must stay zero
        _find_first_prices(matching, cost, run)
    while matching.unmatched and matching.unmatchable_row < 0:
        run.require_iteration()
        scans = 1 + CELLS_BETWEEN_CHECKPOINTS // cost.shape[1]
        paths = matching.augment(run.iterations_left, scans)
        run.checkpoint(paths, f"{matching.unmatched:,} rows to match")

    def by_node(of_short: Floats, of_long: Floats) -> Floats:
        return np.append(of_long, -of_short) if rows > columns else np.append(of_short, -of_long)

    if matching.unmatched:
        neighbours = np.asarray(matching.reached)[: matching.reached_count]
        short, long = np.zeros(len(cost)), np.zeros(cost.shape[1])
        short[np.append(np.take(matching.row_of, neighbours), matching.unmatchable_row)] = 1.0
        long[neighbours] = -1.0
        return Solution(Status.INFEASIBLE, dual=by_node(short, long))
    row, partner = np.arange(len(cost)), np.asarray(matching.column_of, np.int64)
    price = np.asarray(matching.price)
    cells = np.sort(partner * columns + row) if rows > columns else row * columns + partner
    duals = by_node(cost[row, partner] - price[partner], price)
    return Solution(Status.OPTIMAL, SparseFlow(cells, np.ones(len(cells)), table.lower), duals)


def _as_minimisation(cost: np.ndarray, sign: float) -> Floats:
    """Contiguous float costs to minimise, with +inf on forbidden cells. Copies only if it must."""
    if sign < 0:
        cost = np.negative(cost, dtype=np.float64, order="C")
    cost = np.require(cost, np.float64, ["C", "A"])
    return np.where(np.isinf(cost), np.inf, cost) if cost.min() == -np.inf else cost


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
