"""Starting duals for a table, from a coarser table in which similar rows or columns are merged.

The coarser table may start from a still coarser one, as in multiscale optimal transport.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices, unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.candidates import SMALL_COLD_TABLE, SMALL_TABLE
from hitchcock.backends.sifting.folding import can_fold
from hitchcock.backends.sifting.geometry import Groups, is_geometric, is_wide, similar_groups
from hitchcock.backends.sifting.minima import least_reduced_costs

GROUP_SIZE = 4  # At least so many rows, or columns, are merged into one.
FEWEST_NODES = 400  # A smaller table is solved as quickly from a cold start.

Solver = Callable[[Problem, Run], Solution]


def first_start(problem: Problem, run: Run, solve: Solver) -> Solution | None:
    """The warm start, or for some tables the duals of a coarser one, which `solve` finds."""
    if (start := run.warm_start.optimum_for(problem)) is not None or problem.size <= SMALL_TABLE:
        return start
    return _coarse_start(problem, run, solve)


def _coarse_start(problem: Problem, run: Run, solve: Solver) -> Solution | None:
    """Duals for a table whose costs are geometric, or that is very wide or tall. Else None."""
    if not isinstance(problem, Table) or problem.nodes < FEWEST_NODES:
        return None
    problem = _from_zero(problem)
    # The coarser table has no capacities. With geometric costs, its duals help all the same.
    if not problem.is_nearly_open and (
        is_wide(problem) or problem.is_remote or not problem.starts_at_zero
    ):
        return None
    if not is_wide(problem) and (problem.gain is not None or not is_geometric(problem)):
        return None
    by_row, by_column = groups = _groups(problem)
    crossing = by_row.kept, by_column.kept
    # Each group has the costs of one member, and the supply of all.
    (small,) = problem.source.parts(crossing)
    least, most = (
        np.concatenate(list(map(Groups.sums, groups, np.split(bound, problem.shape[:1]))))
        for bound in problem.row_bounds
    )
    gain = None if problem.gain is None else problem.gain[np.ix_(*crossing)]
    merged = replace(Table.without_bounds(small, least, most, problem.sign), gain=gain)
    coarse = solve(merged, run.for_subproblem())
    if coarse.status is not Status.OPTIMAL:
        return None

    u, v = coarse.duals[: len(small)], -coarse.duals[len(small) :]
    threads = problem.source.threads(run.settings.threads)
    if problem.gain is not None:
        u, v = _best_duals_with_gains(problem, u, v)
    else:
        if by_column.size > 1:
            v = _best_duals(problem, 1, by_row.kept if by_row.size > 1 else None, u, threads)
        if by_row.size > 1:
            u = _best_duals(problem, 0, None, v, threads)
    return Solution(Status.OPTIMAL, dual=np.append(u, -v))


def _groups(table: Table) -> list[Groups]:
    """Of the rows and of the columns. A wide table's shorter side stays whole."""
    size, merged_sides = GROUP_SIZE * (4 if can_fold(table) else 1), 1 if is_wide(table) else 2
    while table.size > table.source.most_cells_fetched * size**merged_sides:
        size *= 2
    if is_wide(table):
        return [Groups.in_turn(n, size if n == max(table.shape) else 1) for n in table.shape]
    saves_a_level = SMALL_COLD_TABLE * size**2 < table.size <= SMALL_COLD_TABLE * (2 * size) ** 2
    return similar_groups(table, 2 * size if saves_a_level else size)


def _from_zero(table: Table) -> Table:
    """With its lower bounds shifted out, and the least capacity that is left on every cell."""
    if table.starts_at_zero or table.is_nearly_open or unbroadcast(table.lower).min() < 0:
        return table
    upper = np.broadcast_to((table.upper - table.lower).min(), table.shape)
    shifted = replace(table, lower=np.broadcast_to(0.0, table.shape), upper=upper)
    return shifted.with_row_bounds(*table.cells(np.zeros(0, np.int64)).row_bounds)


def _best_duals(
    table: Table, side: int, among: Indices | None, dual: Floats, threads: int
) -> Floats:
    """The highest feasible duals of the rows (side 0) or columns (side 1).

    `dual` are the other side's: of all its nodes, or of those listed in `among`.
    """
    sign, least = table.sign, np.full(table.shape[side], np.inf)
    indices = np.arange(len(dual)) if among is None else among

    def job(*spans: slice) -> Callable[[np.ndarray], Floats] | None:
        span = spans[1 - side]
        inside = (indices >= span.start) & (indices < span.stop)
        if not inside.any():
            return None
        own, their_duals = None if among is None else indices[inside] - span.start, dual[inside]
        return lambda block: least_reduced_costs(
            block.T if side else block, own, sign, their_duals, threads
        )

    for *spans, found in table.source.each_block(job):
        least[spans[side]] = np.minimum(least[spans[side]], found)
    return np.where(np.isfinite(least), least, 0.0)


def _best_duals_with_gains(table: Table, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """The duals of the shorter side as given, and the highest feasible ones of the longer."""
    assert table.gain is not None
    rows, columns = table.shape
    is_tall = rows > columns
    required = table.node_lower[:rows] if is_tall else -table.node_upper[rows:]
    least = np.where(required > 0, np.inf, 0.0)  # a node that may ship nothing has a dual <= 0
    grids = (table.cost.T, table.gain.T, v) if is_tall else (table.cost, table.gain, u)
    for cost, gain, dual in zip(*grids):
        cost = table.sign * cost.astype(np.float64)
        bound = cost - gain * dual if is_tall else (cost - dual) / gain
        np.minimum(least, np.where(np.isinf(cost), np.inf, bound), out=least)
    least[np.isinf(least)] = 0.0
    return (least, v) if is_tall else (u, least)
