"""Solving a dense table on a few candidate arcs, and adding those that the duals ask for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.numeric import (
    Bools,
    Floats,
    Indices,
    inexact_size,
    reduced_cost_noise,
    scattered,
    unbroadcast,
)
from hitchcock.backends.core.problem import Problem, least_amounts
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, SparseFlow
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.sifting.geometry import is_wide
from hitchcock.backends.sifting.pricing import Floors, Query, attractive_cells
from hitchcock.backends.sifting.working_set import WorkingSet, all_arcs

SMALL_TABLE = 2_500
FIRST_PER_LINE = 12
LATER_PER_LINE = 4
NEARBY_PER_LINE = 2
ROUNDS_BEFORE_DOUBLING = 12
DEAD_ENDS_BEFORE_WIDENING = 2
CROWDED = 0.04  # the share of cells that are full, beyond which all arcs at once are quicker


class Candidates(WorkingSet):
    """Some cells of a table, while the others rest at their lower bounds."""

    def __init__(self, table: Table, run: Run, start: Solution | None, full_cells: int) -> None:
        self.table, self.run, self.start = table, run, None
        self.cells: Indices = np.empty(0, np.int64)
        self.rounds, self.dead_ends, self.duals = 0, 0, np.zeros(table.nodes)
        self.floors = None if table.is_remote or table.gain is not None else Floors()
        if start is None:
            per_line = FIRST_PER_LINE + 4 * full_cells // table.nodes
            self._add(self._find(self.duals, table.sign, np.inf, per_line))
            return
        if start.primal is None:
            per_line = FIRST_PER_LINE // (2 if table.is_remote else 1)  # to spare the client
            self._add(self._find(start.duals, table.sign, _limit(table, start), per_line))
            flow = self._each_to_its_best(start.duals)
        else:
            used = _cells_in_use(start, table)
            self.cells = used.index
            if (nearby := used.nearby) is None:
                nearby = self._find(start.duals, table.sign, _limit(table, start), LATER_PER_LINE)
            self._add(nearby)
            flow = np.append(used.value, self.network.lower[len(used.index) :])
        self.start = Solution(start.status, flow, start.duals)

    def _each_to_its_best(self, duals: Floats) -> Floats:
        """A flow that serves each line of the longer side by its cell of least reduced cost."""
        network = self.network
        line = network.head if self.table.shape[0] <= self.table.shape[1] else network.tail
        reduced = network.reduced_costs(duals)
        least, best = np.full(network.nodes, np.inf), np.full(network.nodes, -1)
        np.minimum.at(least, line, reduced)
        tight = np.flatnonzero(reduced == least[line])
        best[line[tight]] = tight
        flow, served = np.zeros(network.size), best >= 0
        flow[best[served]] = least_amounts(network)[served]
        return flow

    def extend(self, duals: Floats, with_costs: bool = True) -> bool:
        self.rounds += 1
        self.run.checkpoint(0, f"pricing the table, {len(self.cells):,} candidate arcs")
        # A cell that the duals' own rounding may be hiding is taken too, and judged exactly.
        doubt = 4 * EPSILON * inexact_size(duals)
        doubt[self.table.shape[0] :] *= -1
        scale = typical_size(self.network.cost, 0.1) if with_costs else 0.0
        # Tight capacities put many cells of each line to use.
        per_line = LATER_PER_LINE << (self.rounds // ROUNDS_BEFORE_DOUBLING)
        weight = self.table.sign if with_costs else 0.0
        found = self._find(
            duals + doubt, weight, -1e-13 * scale - reduced_cost_noise(duals), per_line
        )
        if not len(found):
            return False
        self._add(found)
        if with_costs:
            self.duals = duals
        else:
            self._widen_after_dead_end()
        return True

    def _widen_after_dead_end(self) -> None:
        """A dead end may show one line that is short of arcs, where thousands are."""
        self.dead_ends += 1
        widenings, since = divmod(self.dead_ends, DEAD_ENDS_BEFORE_WIDENING)
        if not since:
            self._add(self._find(self.duals, self.table.sign, np.inf, LATER_PER_LINE * widenings))

    def on_whole_problem(self, solution: Solution) -> Solution:
        if solution.primal is None:
            return solution
        ray = solution.ray
        if ray is not None:
            self.table.require_in_memory()
            ray = SparseFlow(self.cells, ray, np.broadcast_to(0.0, self.table.shape)).dense()
        flow = np.asarray(solution.primal)
        is_used = flow != self.network.lower
        used = np.flatnonzero(is_used)
        used = used[np.argsort(self.cells[used])]
        nearby = None if solution.dual is None else self._nearby(solution.dual, ~is_used)
        primal = SparseFlow(self.cells[used], flow[used], self.table.lower, nearby)
        return replace(solution, primal=primal, ray=ray)

    def _nearby(self, duals: Floats, is_resting: Bools) -> Indices:
        reduced, cells = self.network.reduced_costs(duals)[is_resting], self.cells[is_resting]
        most = NEARBY_PER_LINE * self.table.nodes
        return (
            cells[reduced <= typical_size(reduced, most / len(cells))]
            if most < len(cells)
            else cells
        )

    def _find(self, duals: Floats, weight: float, limit: float, per_line: int) -> Indices:
        rows, columns = self.table.shape
        row, column = np.divmod(self.cells, columns)
        query = Query(
            duals[:rows],
            -duals[rows:],
            weight,
            limit,
            min(per_line, max(2, columns // 20) if limit == np.inf else columns),
            min(per_line, max(2, rows // 20) if limit == np.inf else rows),
            row,
            column,
            self.floors if weight else None,
        )
        return attractive_cells(self.table, query, self.run.settings.threads)

    def _add(self, cells: Indices) -> None:
        # Block pricing does best when a block's arcs are unrelated.
        shuffled = cells[scattered(len(cells))]
        self.cells = np.concatenate([self.cells, shuffled])
        self.network = self.table.cells(self.cells)


def _limit(table: Table, start: Solution) -> float:
    """In a wide table, the reduced cost that a second cell is within in a fifth of the lines."""
    if not is_wide(table) or table.is_remote:
        return np.inf
    duals = start.duals
    row, column = np.divmod(scattered(table.size, 200 * min(table.shape)), table.shape[1])
    gain = 1.0 if table.gain is None else table.gain[row, column]
    paid = gain * duals[table.shape[0] + column]
    reduced = table.sign * table.cost[row, column] - duals[row] + paid
    reduced = np.sort(reduced[reduced > 1e-9 * typical_size(reduced)])
    return float(reduced[:40][-1]) if len(reduced) else np.inf


def _cells_in_use(solution: Solution, table: Table) -> SparseFlow:
    if isinstance(solution.primal, SparseFlow):
        return solution.primal
    flow = solution.flow.reshape(table.shape)
    index = np.flatnonzero(flow > table.lower)
    return SparseFlow(index, flow.take(index), table.lower)


def _full_cells(table: Table) -> int:
    """About how many cells the upper bounds call for, beyond one for each line."""
    upper = unbroadcast(table.upper)
    if upper.size == 1 and upper.item() == np.inf:
        return 0
    amounts = least_amounts(table)
    counts = []
    for amount, grid in zip(np.split(amounts, table.shape[:1]), (table.upper, table.upper.T)):
        room = np.minimum(grid[:, scattered(grid.shape[1], 8)], amount[:, None])
        is_known = (total := room.sum(axis=1)) > 0
        cells = amount[is_known] * np.count_nonzero(room, axis=1)[is_known] / total[is_known]
        counts.append(np.clip(cells - 1, 0, grid.shape[1]).sum())
    return int(max(counts))


def working_set_for(problem: Problem, run: Run, start: Solution | None) -> WorkingSet:
    """Candidates for a table that is large and sparse enough to gain by them, or else all arcs."""
    is_large = not problem.fits(SMALL_TABLE)
    if isinstance(problem, Table) and is_large and unbroadcast(problem.lower).min() >= 0:
        full_cells = _full_cells(problem)
        if problem.is_remote or full_cells < CROWDED * problem.size or problem.is_open:
            return Candidates(problem, run, start, full_cells)
    arcs = all_arcs(problem, start)
    run.checkpoint()
    return arcs
