"""Assignment problems, solved by scanning whole rows of the table."""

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

CELLS_BETWEEN_CHECKPOINTS = 100_000_000
STEP_DIVISOR = 4  # a power of two, so that whole costs give exact prices
BIDS_PER_ROW = 10
SMALL = 40_000


def suits_shortest_paths(problem: Problem) -> bool:
    """Whether it is a small matching. On large ones the simplex is as quick, and far steadier."""
    return problem.size <= SMALL and is_matching(problem)


def suits_whole_rows(problem: Problem) -> bool:
    """Whether it is a matching on which scanning whole rows beats choosing candidate arcs."""
    return is_matching(problem) and (problem.size <= SMALL or is_geometric(problem))


def is_matching(problem: Problem) -> TypeGuard[Table]:
    """Whether, in a table at hand, each line of the shorter side takes one cell, and each of the
    longer at most one."""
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
    rows, columns = table.shape
    cost = _readable(table.cost.T if rows > columns else table.cost, table.sign)
    matching = Matching(cost)
    if rows == columns:  # otherwise the prices of the columns left over must stay zero
        _find_first_prices(matching, cost, run)
    while matching.unmatched and matching.stuck_row < 0:
        run.require_iteration()
        scans = 1 + CELLS_BETWEEN_CHECKPOINTS // cost.shape[1]
        paths = matching.augment(run.iterations_left, scans)
        run.checkpoint(paths, f"{matching.unmatched:,} rows to match")

    def by_node(of_short: Floats, of_long: Floats) -> Floats:
        return np.append(of_long, -of_short) if rows > columns else np.append(of_short, -of_long)

    if matching.unmatched:
        crowded = np.asarray(matching.reached)[: matching.reached_count]
        short, long = np.zeros(len(cost)), np.zeros(cost.shape[1])
        short[np.append(np.take(matching.row_of, crowded), matching.stuck_row)] = 1.0
        long[crowded] = -1.0
        return Solution(Status.INFEASIBLE, dual=by_node(short, long))
    line, partner = np.arange(len(cost)), np.asarray(matching.column_of, np.int64)
    price = np.asarray(matching.price)
    cells = np.sort(partner * columns + line) if rows > columns else line * columns + partner
    duals = by_node(cost[line, partner] - price[partner], price)
    return Solution(Status.OPTIMAL, SparseFlow(cells, np.ones(len(cells)), table.lower), duals)


def _readable(cost: np.ndarray, sign: float) -> Floats:
    """The caller's own array where it will do, since each row is read many times."""
    if sign < 0:
        cost = np.negative(cost, dtype=np.float64, order="C")
    cost = np.require(cost, np.float64, ["C", "A"])
    return np.where(np.isinf(cost), np.inf, cost) if cost.min() == -np.inf else cost


def _find_first_prices(matching: Any, cost: Floats, run: Run) -> None:
    """Column reduction, and then auctions with ever smaller steps. Only their prices are kept."""
    price, rows = np.asarray(matching.price), len(cost)
    least = cost.min(axis=0)
    price[:] = np.where(least < np.inf, least, 0.0)
    some = np.sort(sample(cost - price if rows < 50 else cost[:: rows // 20] - price))
    some = some[(some > 0) & (some < np.inf)]
    if not len(some):
        return
    # Not the median alone, in case most cells have a huge cost that stands for "forbidden".
    spread = min(some[len(some) // 2], 1e3 * some[len(some) // 20])
    step = 2.0 ** np.floor(np.log2(spread / STEP_DIVISOR))
    while step > spread / rows**2:
        for _ in range(BIDS_PER_ROW):
            matching.bid(step, rows, rows // 100)
            run.checkpoint(0, "finding first prices")
        matching.unmatch_all()
        step /= STEP_DIVISOR
