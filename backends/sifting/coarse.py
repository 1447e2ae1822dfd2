"""First duals for a table, from a smaller one in which each line stands for four like it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.native.processor import in_parallel
from hitchcock.backends.sifting.blocks import CELLS_IN_A_CONVERTED_BLOCK, is_column_major
from hitchcock.backends.sifting.candidates import SMALL_TABLE
from hitchcock.backends.sifting.geometry import by_likeness, is_geometric, is_wide

GROUP = 4
FEWEST_NODES = 400

Solver = Callable[[Problem, Run], Solution]


def first_start(problem: Problem, run: Run, solve: Solver) -> Solution | None:
    """The warm start, or for some tables the duals of a coarser one, which `solve` finds."""
    if (start := run.warm_start.optimum_for(problem)) is not None or problem.size <= SMALL_TABLE:
        return start
    return _coarse_start(problem, run, solve)


def _coarse_start(problem: Problem, run: Run, solve: Solver) -> Solution | None:
    """Duals for a table whose costs are geometric, or that is very wide or tall. Else None."""
    if not isinstance(problem, Table) or problem.nodes < FEWEST_NODES or not problem.is_open:
        return None
    rows, columns = problem.shape
    groups: Sequence[Indices | None]
    if is_wide(problem):
        groups = [np.arange(n) if n == max(rows, columns) else None for n in problem.shape]
    elif problem.gain is None and is_geometric(problem):
        groups = by_likeness(problem)
    else:
        return None
    size, merged_sides = GROUP, sum(order is not None for order in groups)
    while problem.size > problem.source.most_cells_fetched * size**merged_sides:
        size *= 2
    lines, others = (None if order is None else order[::size] for order in groups)
    crossing = (
        np.arange(rows) if lines is None else lines,
        np.arange(columns) if others is None else others,
    )
    (small,) = problem.source.parts(crossing)
    least, most = (
        np.concatenate(list(map(_summed, np.split(bound, [rows]), groups, [size] * 2)))
        for bound in (problem.node_lower, problem.node_upper)
    )
    gain = None if problem.gain is None else problem.gain[np.ix_(*crossing)]
    merged = replace(Table.without_bounds(small, least, most, problem.sign), gain=gain)
    coarse = solve(merged, run.for_subproblem())
    if coarse.status is not Status.OPTIMAL:
        return None

    u, v = coarse.duals[: len(small)], -coarse.duals[len(small) :]
    threads = problem.source.threads(run.settings.threads)
    if problem.gain is not None:
        u, v = _prices_with_gains(problem, u, v)
    elif others is None:
        u = _prices(problem, 0, None, v, threads)
    else:
        v = _prices(problem, 1, lines, u, threads)
        u = u if lines is None else _prices(problem, 0, None, v, threads)
    return Solution(Status.OPTIMAL, dual=np.append(u, -v))


def _summed(bound: Floats, order: Indices | None, size: int) -> Floats:
    if order is None:
        return bound
    return np.add.reduceat(bound[order], np.arange(0, len(order), size))


def _prices(table: Table, side: int, among: Indices | None, dual: Floats, threads: int) -> Floats:
    """The highest prices of the rows (side 0) or columns that the other side's duals allow."""
    sign, least = table.sign, np.full(table.shape[side], np.inf)
    lines = np.arange(len(dual)) if among is None else among

    def job(*spans: slice) -> Callable[[np.ndarray], Floats] | None:
        span = spans[1 - side]
        inside = (lines >= span.start) & (lines < span.stop)
        if not inside.any():
            return None
        own, paid = None if among is None else lines[inside] - span.start, dual[inside]
        return lambda block: _least(block.T if side else block, own, sign, paid, threads)

    for *spans, found in table.source.each_block(job):
        least[spans[side]] = np.minimum(least[spans[side]], found)
    return np.where(np.isfinite(least), least, 0.0)


def _prices_with_gains(table: Table, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Those of the shorter side as given, and the highest that they allow for the longer."""
    assert table.gain is not None
    rows, columns = table.shape
    is_tall = rows > columns
    wanted = table.node_lower[:rows] if is_tall else -table.node_upper[rows:]
    least = np.where(wanted > 0, np.inf, 0.0)  # a line that may stay idle pays for nothing
    grids = (table.cost.T, table.gain.T, v) if is_tall else (table.cost, table.gain, u)
    for cost, gain, dual in zip(*grids):
        cost = table.sign * cost.astype(np.float64)
        price = cost - gain * dual if is_tall else (cost - dual) / gain
        np.minimum(least, np.where(np.isinf(cost), np.inf, price), out=least)
    least[np.isinf(least)] = 0.0
    return (least, v) if is_tall else (u, least)


def _least(
    cost: np.ndarray, among: Indices | None, sign: float, dual: Floats, threads: int
) -> Floats:
    """Each row's least `sign * cost - dual`, over all columns or `among` some."""
    across = is_column_major(cost)  # then columns are what can be read quickly
    lines = np.arange(cost.shape[1]) if among is None else among
    count, length = (len(lines), len(cost)) if across else (len(cost), len(lines))
    height = max(1, CELLS_IN_A_CONVERTED_BLOCK // length)

    def of_blocks(part: int) -> Floats:
        least = np.full(len(cost), np.inf)
        for start in range(part * height, count, threads * height):
            block = slice(start, start + height)
            rows, columns = (slice(None), block) if across else (block, slice(None))
            cells = cost[rows, columns if among is None else lines[columns]]
            reduced = cells - dual[columns] if sign > 0 else -dual[columns] - cells
            least[rows] = np.minimum(least[rows], reduced.min(axis=1))
        return least

    return np.min(in_parallel(of_blocks, range(threads), threads), axis=0)
