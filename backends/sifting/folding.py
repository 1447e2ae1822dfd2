"""Solving a very wide or tall table on only those nodes of its long side that are in doubt.

Given good duals for the short side, most of the others have one clearly best cell. Their amounts
are folded into the short side's, which leaves a far smaller table. A few Newton steps find such
duals, as in semi-discrete optimal transport.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from hitchcock.backends.core.numeric import (
    FEW_EXCEPTIONS,
    Floats,
    Indices,
    Ints,
    is_balanced,
    is_whole,
    totals,
)
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, SparseFlow, Status
from hitchcock.backends.core.table import Table

FEWEST_LONG = 10_000  # With fewer nodes on the long side, the coarse start alone is quick enough.
LEAST_RATIO = 400  # With fewer for each node of the short side, too many of them are in doubt.
# A node's margin is the gap between its two best cells. These shares of the long side are those
# with the least margins, since a small change of the prices moves them first.
FIRST_DOUBTFUL_SHARE = 0.04  # These are solved first.
LATER_DOUBTFUL_SHARE = 0.02  # These join them if the new prices have moved a folded node.
NEWTON_SHARE = 0.2  # These give the derivatives for a Newton step.
MOST_DOUBTFUL_SHARE = 0.4  # With more in doubt folding saves little, and is given up.
MISPLACED_SHARE = 0.002  # The steps end once no more of the total amount is on the wrong rows.
MOST_NEWTON_STEPS = 8  # Each passes over the whole table, and only a start is at stake.
DAMPING = 0.002  # This weight on the diagonal keeps the Newton matrix regular.
CELLS_AT_ONCE = 65_536  # A block of this size stays in the processor's cache.

Solver = Callable[[Solution, Problem, Run], Solution]


def can_fold(problem: Problem) -> TypeGuard[Table]:
    if not isinstance(problem, Table) or problem.is_remote or not problem.is_nearly_open:
        return False
    (rows, columns), long = problem.shape, max(problem.shape)
    side = slice(rows, None) if columns > rows else slice(rows)
    if long < max(FEWEST_LONG, LEAST_RATIO * min(rows, columns)):
        return False
    supply = problem.node_lower
    is_fixed = (supply[side] == problem.node_upper[side]) & ((rows - columns) * supply[side] >= 0)
    if np.mean(~is_fixed) > FEW_EXCEPTIONS:
        return False
    return bool((supply != problem.node_upper).any()) or is_balanced(supply)


def solve_folded(table: Table, duals: Floats, run: Run, solve: Solver) -> Solution | None:
    """The optimum, or None if too many nodes are in doubt or what is left has no optimum."""
    folding = _Folding(table)
    price, _ = folding.split(folding.direction * duals)
    for _ in range(MOST_NEWTON_STEPS):
        run.checkpoint(0, "balancing the short side")
        best, second, least, margin = folding.best_cells(price)
        if (better := folding.newton_step(price, best, second, margin)) is None:
            break
        price = better
    is_in_doubt = (
        ~(margin > np.quantile(margin, FIRST_DOUBTFUL_SHARE, method="lower")) | folding.is_special
    )
    while is_in_doubt.mean() <= MOST_DOUBTFUL_SHARE:
        doubtful = np.flatnonzero(is_in_doubt)
        start = Solution(Status.OPTIMAL, dual=folding.duals(price, least[doubtful]))
        found = solve(start, folding.smaller(doubtful, best), run)
        if found.status is not Status.OPTIMAL:
            return None
        price, of_doubtful = folding.split(folding.direction * found.duals)
        folded, (best, _, least, margin) = best, folding.best_cells(price)
        if not (has_moved := (best != folded) & ~is_in_doubt).any():
            is_special = folding.is_special[doubtful]
            least[doubtful[is_special]] = -of_doubtful[is_special]
            flow = folding.flow(found, doubtful, best)
            return Solution(Status.OPTIMAL, flow, folding.duals(price, least))
        is_in_doubt |= has_moved | (
            margin <= np.quantile(margin, LATER_DOUBTFUL_SHARE, method="lower")
        )
    return None


class _Folding:
    """It sees the table as wide: prices are of the rows, and amounts of the columns."""

    def __init__(self, table: Table) -> None:
        self.table, self.is_tall = table, table.shape[0] > table.shape[1]
        self.cost = table.cost.T if self.is_tall else table.cost
        self.direction = -1.0 if self.is_tall else 1.0
        (low, least), (high, most) = map(self.split, table.row_bounds)
        self.short_bounds, self.long_bounds = (low, high), (least, most)
        self.amount = np.maximum(-self.direction * np.clip(0.0, least, most), 0.0)
        # A column that cannot simply take a fixed amount from its best row is never folded.
        self.is_special = (least != most) | (self.direction * least > 0)
        if not table.is_open:
            axis = int(self.is_tall)
            self.is_special |= table.lower.any(axis) | (table.upper.min(axis) < self.amount)

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """The values of the short side's nodes, and those of the long side's."""
        at = -len(self.cost) if self.is_tall else len(self.cost)
        return (values[at:], values[:at]) if self.is_tall else (values[:at], values[at:])

    def by_node(self, of_short: Floats, of_long: Floats) -> Floats:
        return np.append(of_long, of_short) if self.is_tall else np.append(of_short, of_long)

    def duals(self, price: Floats, least: Floats) -> Floats:
        return self.direction * self.by_node(price, -least)

    def best_cells(self, price: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """Each column's two best rows, its least `cost - price`, and the margin between them."""
        count = self.cost.shape[1]
        (best, second), least, margin = (
            np.empty((2, count), np.int32),
            np.empty(count),
            np.empty(count),
        )
        width = max(CELLS_AT_ONCE // len(price), 256)
        for begin in range(0, count, width):
            span = slice(begin, begin + width)
            reduced = np.multiply(
                self.cost[:, span].T, self.table.sign, dtype=np.float64, order="C"
            )
            reduced[np.isinf(reduced)] = np.inf
            reduced -= price
            best[span] = reduced.argmin(axis=1)
            cells = np.arange(len(reduced)), best[span]
            least[span], reduced[cells] = reduced[cells], np.inf
            is_possible = least[span] < np.inf
            least[span] = np.where(is_possible, least[span], 0.0)
            second[span] = reduced.argmin(axis=1)
            margin[span] = np.where(is_possible, reduced[cells[0], second[span]] - least[span], 0.0)
        return best, second, least, margin

    def newton_step(self, price: Floats, best: Ints, second: Ints, margin: Floats) -> Floats | None:
        """Prices at which the rows are nearer to their supplies, or None if they are near enough.

        The columns with small margins show how fast amounts pass between two rows with the prices.
        """
        rows, reach = len(price), np.quantile(margin, NEWTON_SHARE, method="lower")
        low, high = np.sort(self.direction * np.array(self.short_bounds), axis=0)
        load = totals(best, self.amount, rows)
        is_on_bound = (low == high) | ((price != 0) & np.isfinite(np.where(price > 0, low, high)))
        wanted = np.where(is_on_bound, np.where(price > 0, low, high), np.clip(load, low, high))
        near = np.flatnonzero(margin < reach)
        if not (
            0 < reach < np.inf and np.abs(wanted - load).sum() > MISPLACED_SHARE * load.sum() > 0
        ):
            return None
        rate = totals(best[near] * rows + second[near], self.amount[near], rows**2).reshape(
            rows, -1
        )
        rate = (rate + rate.T) / (2 * reach)
        free = np.flatnonzero(is_on_bound | (wanted != load))
        laplacian = np.diag(rate.sum(axis=1) + DAMPING * load.sum() / (rows * reach)) - rate
        better = price.copy()
        better[free] += np.linalg.solve(laplacian[np.ix_(free, free)], (wanted - load)[free])
        return np.where((low != high) & (better * price < 0), 0.0, better)

    def smaller(self, doubtful: Indices, best: Ints) -> Table:
        settled = self.amount.copy()
        settled[doubtful] = 0.0
        folded = self.direction * totals(best, settled, len(self.cost))
        least, most = (bound[doubtful] for bound in self.long_bounds)
        low, high = (bound - folded for bound in self.short_bounds)
        is_fixed = (low == high).all() and (least == most).all()
        if is_fixed and not (is_whole(self.amount) and is_whole(low)):
            at = np.abs(low).argmax()  # the sums' rounding must not unbalance the table
            low[at] = high[at] = low[at] - (low.sum() + least.sum())
        table, kept = self.table, doubtful if self.is_tall else np.s_[:, doubtful]
        cost = table.cost.take(doubtful, axis=0 if self.is_tall else 1)
        bounds = self.by_node(low, least), self.by_node(high, most)
        if table.is_open:
            return Table.without_bounds(cost, *bounds, table.sign)
        return Table(cost, table.lower[kept], table.upper[kept], *bounds, sign=table.sign)

    def flow(self, found: Solution, doubtful: Indices, best: Ints) -> SparseFlow:
        if isinstance(found.primal, SparseFlow):
            index, value = found.primal[:2]
        else:
            index, value = np.flatnonzero(found.flow), found.flow[found.flow != 0]
        is_used = self.amount != 0
        is_used[doubtful] = False
        settled, columns = np.flatnonzero(is_used), self.table.shape[1]
        if self.is_tall:
            row, column = np.divmod(index, columns)
            cells = np.append(settled * columns + best[settled], doubtful[row] * columns + column)
        else:
            row, column = np.divmod(index, len(doubtful))
            cells = np.append(
                best[settled] * np.int64(columns) + settled, row * columns + doubtful[column]
            )
        order = cells.argsort()
        values = np.append(self.amount[settled], value)
        return SparseFlow(cells[order], values[order], self.table.lower)
