"""The working set of a dense table: a few candidate arcs, and then those that price out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import (
    Bools,
    Floats,
    Indices,
    inexact_size,
    scattered,
    unbroadcast,
)
from hitchcock.backends.core.problem import Problem, least_amounts
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, SparseFlow, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import (
    REDUCED_COST_ERROR,
    START_TIGHTNESS,
)
from hitchcock.backends.native.arrays_kernel import least_at, typical_size
from hitchcock.backends.sifting.geometry import is_wide
from hitchcock.backends.sifting.pricing import Query, SpanMinima, attractive_cells
from hitchcock.backends.sifting.working_set import WorkingSet, all_arcs, violation_limit

SMALL_TABLE = 2_500  # Up to this many cells, solving on all of them is quicker than choosing some.
SMALL_COLD_TABLE = 20_000  # The same limit, for the network simplex when it has no start.
MOST_SATURATED_SHARE = 0.04  # With more of the cells at their upper bounds, all are taken at once.

# How many cells each row and each column takes as candidates.
FIRST_PER_NODE = 12  # So many of the cheapest hold the optimum of most random tables.
GUIDED_PER_NODE = 10  # Fewer are enough where a start's duals choose them.
LATER_PER_NODE = 4  # A pricing pass adds up to so many.
NEARBY_PER_NODE = 2  # So many unused cells are kept with the answer, for a warm start.
CELLS_PER_SATURATED = 4  # Each cell that is likely to be saturated adds so many first candidates.

ROUNDS_BEFORE_DOUBLING = 12  # Many passes suggest tight capacities, which put more cells to use.
INFEASIBLE_ROUNDS_BEFORE_WIDENING = 2  # One certificate may be bad luck; more suggest too few arcs.
# Far from the optimum, a pass also adds the cells that are likely to be violated next.
NEAR_QUANTILE = 0.2  # Their reduced cost is below this quantile of the candidates' positive ones.
SAMPLED_CANDIDATES = 400  # The quantile is estimated from so many.
FAR_VIOLATIONS_PER_NODE = 0.01  # With fewer violated cells, the optimum is no longer far.


class Candidates(WorkingSet):
    """Some cells of a table, while the others stay at their lower bounds."""

    is_sifted = True
    small_without_start = SMALL_TABLE  # Without a start, all of so many cells are taken.

    def __init__(self, table: Table, run: Run, start: Solution | None, saturated: int) -> None:
        """`saturated` estimates how many cells the optimum has at their upper bounds."""
        self.table, self.run, self.start = table, run, None
        self.cells: Indices = np.empty(0, np.int64)
        self.network = table.cells(self.cells)
        self.rounds, self.infeasible_rounds, self.duals = 0, 0, np.zeros(table.nodes)
        self.minima = SpanMinima() if table.gain is None else None
        self.is_far = start is None or start.primal is None  # from the optimum
        if start is None or start.primal is None:
            self.begin(
                None if start is None else start.duals,
                CELLS_PER_SATURATED * saturated // table.nodes,
            )
            return
        used = _cells_in_use(start, table)
        self.cells, self.network = used.index, table.cells(used.index)
        if (nearby := used.nearby) is None:
            limit, _ = _first_selection(table, start.duals)
            nearby = self.find(start.duals, table.sign, limit, LATER_PER_NODE)
        self.add(nearby)
        flow = np.append(used.value, self.network.lower[len(used.index) :])
        self.start = Solution(start.status, flow, start.duals)

    @staticmethod
    def is_crowded(table: Table, saturated: int) -> bool:
        return saturated >= MOST_SATURATED_SHARE * table.size

    def begin(self, duals: Floats | None, extra: int) -> None:
        """Choose the first cells, by a coarser table's duals if there are any.

        Each node gets `extra` more than usual, for the cells that will be saturated.
        """
        table = self.table
        if duals is None:
            self.add(self.find(self.duals, table.sign, np.inf, FIRST_PER_NODE + extra))
        else:
            limit, per_node = _first_selection(table, duals)
            self.add(self.find(duals, table.sign, limit, per_node + extra))
            self.start = Solution(Status.OPTIMAL, self.greedy_flow(duals), duals)

    def greedy_flow(self, duals: Floats) -> Floats:
        """A flow that serves each node of the longer side by its cell of least reduced cost."""
        network = self.network
        node = network.head if self.table.shape[0] <= self.table.shape[1] else network.tail
        reduced = network.reduced_costs(duals)
        least, best = least_at(node, reduced, network.nodes), np.full(network.nodes, -1)
        tight = np.flatnonzero(reduced == least[node])
        best[node[tight]] = tight
        flow, served = np.zeros(network.size), best >= 0
        flow[best[served]] = least_amounts(network)[served]
        return flow

    def extend(self, duals: Floats, with_costs: bool = True, tolerance: float = 0.0) -> bool:
        self.rounds += 1
        self.run.checkpoint(0, f"pricing the table, {len(self.cells):,} candidate arcs")
        per_node = LATER_PER_NODE << (self.rounds // ROUNDS_BEFORE_DOUBLING)
        limit = violation_limit(self.network, duals, with_costs, tolerance)
        if with_costs and self.is_far and is_plain(self.table):
            violated = self.add_near(duals, limit, per_node, if_violated=True)
            self.is_far = violated > FAR_VIOLATIONS_PER_NODE * self.table.nodes
        else:
            weight = self.table.sign if with_costs else 0.0
            found = self.find(self._lenient(duals), weight, limit, per_node)
            if violated := len(found):
                self.add(found)
        if violated and with_costs:
            self.duals = duals
        elif violated:
            self._widen_after_infeasibility()
        return violated > 0

    def add_near(
        self, duals: Floats, limit: float, per_node: int, if_violated: bool = False
    ) -> int:
        """Add violated cells, and those that soon may be. Returns the number of the former."""
        lenient = self._lenient(duals)
        some = self.network.only(scattered(self.network.size, SAMPLED_CANDIDATES))
        reduced = some.reduced_costs(duals)
        near = typical_size(reduced[reduced > START_TIGHTNESS * np.abs(some.cost)], NEAR_QUANTILE)
        cells, arcs = self._as_arcs(self.find(lenient, self.table.sign, near or limit, per_node))
        violated = int(np.count_nonzero(arcs.reduced_costs(lenient) < limit))
        if violated or not if_violated:
            self._append(cells, arcs)
        return violated

    def _lenient(self, duals: Floats) -> Floats:
        """Duals that also take the cells which their rounding may hide, to be judged exactly."""
        error = REDUCED_COST_ERROR * inexact_size(duals)
        error[self.table.shape[0] :] *= -1
        return duals + error

    def _widen_after_infeasibility(self) -> None:
        """Add cells at every node: a certificate may name one with too few, where thousands are."""
        self.infeasible_rounds += 1
        widenings, since = divmod(self.infeasible_rounds, INFEASIBLE_ROUNDS_BEFORE_WIDENING)
        if not since:
            self.add(self.find(self.duals, self.table.sign, np.inf, LATER_PER_NODE * widenings))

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

    def _nearby(self, duals: Floats, is_unused: Bools) -> Indices:
        """The unused cells with the least reduced costs."""
        reduced, cells = self.network.reduced_costs(duals)[is_unused], self.cells[is_unused]
        most = NEARBY_PER_NODE * self.table.nodes
        return (
            cells[reduced <= typical_size(reduced, most / len(cells))]
            if most < len(cells)
            else cells
        )

    def find(self, duals: Floats, weight: float, limit: float, per_node: int) -> Indices:
        """Price the table for new cells. `Query` explains the arguments."""
        rows, columns = self.table.shape
        query = Query(
            duals[:rows],
            -duals[rows:],
            weight,
            limit,
            min(per_node, max(2, columns // 20) if limit == np.inf else columns),
            min(per_node, max(2, rows // 20) if limit == np.inf else rows),
            self.network.tail,
            self.network.head - rows,
            self.minima if weight else None,
        )
        return attractive_cells(self.table, query, self.run.settings.threads)

    def add(self, cells: Indices) -> None:
        self._append(*self._as_arcs(cells))

    def _as_arcs(self, cells: Indices) -> tuple[Indices, Network]:
        """Block pricing does best when a block's arcs are unrelated, so they are shuffled."""
        cells = cells[scattered(len(cells))]
        return cells, self.table.cells(cells)

    def _append(self, cells: Indices, arcs: Network) -> None:
        self.cells = np.concatenate([self.cells, cells])
        self.network = self.table.with_others_at_lower(self.network.with_arcs_of(arcs))


def is_plain(table: Table) -> bool:
    """On other tables, cells that are not needed yet cost more time or memory than they save."""
    return table.is_linear and not (table.has_gains or table.is_remote or is_wide(table))


def _first_selection(table: Table, duals: Floats) -> tuple[float, int]:
    """Which cells a start's duals select: a limit on the reduced cost, and how many for a node."""
    if table.is_remote:
        return np.inf, FIRST_PER_NODE // 2  # the client has little memory, and cannot sample cells
    if is_wide(table):
        return _wide_table_limit(table, duals), FIRST_PER_NODE
    return np.inf, GUIDED_PER_NODE


def _wide_table_limit(table: Table, duals: Floats) -> float:
    """The reduced cost below which a fifth of the longer side's nodes have a second cell.

    It is estimated from a sample of as many cells as 200 of those nodes have.
    """
    row, column = np.divmod(scattered(table.size, 200 * min(table.shape)), table.shape[1])
    gain = 1.0 if table.gain is None else table.gain[row, column]
    at_head = gain * duals[table.shape[0] + column]
    reduced = table.sign * table.cost[row, column] - duals[row] + at_head
    reduced = np.sort(reduced[reduced > START_TIGHTNESS * typical_size(reduced)])
    return float(reduced[:40][-1]) if len(reduced) else np.inf


def _cells_in_use(solution: Solution, table: Table) -> SparseFlow:
    if isinstance(solution.primal, SparseFlow):
        return solution.primal
    flow = solution.flow.reshape(table.shape)
    index = np.flatnonzero(flow > table.lower)
    return SparseFlow(index, flow.take(index), table.lower)


def _saturated_cells(table: Table) -> int:
    """About how many cells the upper bounds force into use, beyond one for each node."""
    upper = unbroadcast(table.upper)
    if upper.size == 1 and upper.item() == np.inf:
        return 0
    amounts = least_amounts(table)
    counts = []
    for amount, grid in zip(np.split(amounts, table.shape[:1]), (table.upper, table.upper.T)):
        capacity = np.minimum(grid[:, scattered(grid.shape[1], 8)], amount[:, None])
        is_known = (total := capacity.sum(axis=1)) > 0
        cells = amount[is_known] * np.count_nonzero(capacity, axis=1)[is_known] / total[is_known]
        counts.append(np.clip(cells - 1, 0, grid.shape[1]).sum())
    return int(max(counts))


def working_set_for(
    problem: Problem, run: Run, start: Solution | None, kind: type[Candidates] = Candidates
) -> WorkingSet:
    """Candidates for a table that is large and has a sparse optimum, or else all arcs."""
    is_large = not problem.fits(kind.small_without_start if start is None else SMALL_TABLE)
    if isinstance(problem, Table) and is_large and unbroadcast(problem.lower).min() >= 0:
        saturated = _saturated_cells(problem)
        if problem.is_remote or not kind.is_crowded(problem, saturated) or problem.is_open:
            return kind(problem, run, start, saturated)
    arcs = all_arcs(problem, start)
    run.checkpoint()
    return arcs
