"""From the optimum of the network alone to that with its side rows, or to a certificate."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.partitioning.pivot_kernel import Pivoter
from hitchcock.backends.check import find_fault
from hitchcock.backends.core.matrix import lowest_by
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import POLISHING_NOISE, SCALING_NOISE, START_TIGHTNESS
from hitchcock.backends.forms.certificate_lps import clean_weights
from hitchcock.backends.forms.equality_form import with_outside_last, with_slacks
from hitchcock.backends.native.arrays_kernel import counting_sort, typical_size
from hitchcock.backends.native.forest_kernel import spanning_arcs

# The penalty on violated side rows starts from this share of the typical cost. A low one keeps the
# flow near the optimum while the violations are mended.
FIRST_PENALTY = 0.01
PENALTY_GROWTH = 4.0  # Each round multiplies the penalty by this.
MOST_PENALTY_ROUNDS = 8
PIVOTS_PER_ROW = 100  # beyond which the method is taken to have stalled
WORK_BETWEEN_CHECKPOINTS = 5_000_000


class SideSimplex:
    """Every row is an equation with a right side of zero.

    The columns are a slack for each node, the arcs, a slack for each side row, and the violation
    of each side row. The last two are self-loops at the outside.
    """

    def __init__(self, program: Program, run: Run) -> None:
        assert program.border is not None and program.border.arcs is not None
        self.program, self.run, self.side_rows = program, run, program.border.rows
        tail, head, self.scale, self.divisor = program.border.arcs
        low, high = np.sort(np.array(program.row_bounds) / self.divisor, axis=0)
        low[self.side_rows] = high[self.side_rows] = 0.0  # as nodes they have no arcs
        bounds = program.lower * self.scale, program.upper * self.scale
        self.network = Network(tail, head, program.cost / self.scale, *bounds, low, high)
        self.arcs = slice(program.rows, program.rows + program.columns)
        self.pivots_left = PIVOTS_PER_ROW * (program.rows + 10)

    def solve(self) -> Solution | None:
        """Returns None if the pivots stall, or if the network alone is unbounded."""
        relaxed = NetworkSimplex().solve(self.network, self.run.for_subproblem())
        if relaxed.status is Status.INFEASIBLE:
            return Solution(Status.INFEASIBLE, dual=self.row_duals(relaxed.dual, 0.0, 0.0))
        if relaxed.status is not Status.OPTIMAL:
            return None
        self.run.route.duals = self.row_duals(relaxed.dual, 0.0, 0.0)
        self.build_basis(relaxed)
        violations, penalty = slice(-len(self.side_rows), None), FIRST_PENALTY * self.typical_cost
        for _ in range(MOST_PENALTY_ROUNDS):
            self.cost[violations] = penalty = PENALTY_GROWTH * penalty
            if not self.optimise(self.cost):
                return None
            self.run.route.duals = self.duals()
            if not self.flow[violations].any():
                break
        else:
            only_violations = np.zeros(len(self.cost))
            only_violations[violations] = 1.0
            if not self.optimise(only_violations):
                return None
            if (weights := clean_weights(self.program, self.duals())) is not None:
                return Solution(Status.INFEASIBLE, dual=weights)
        self.upper[violations] = self.cost[violations] = 0.0
        return self.optimum() if self.optimise(self.cost) else None

    def build_basis(self, relaxed: Solution) -> None:
        """The network's optimal tree, and for each side row its slack or else its violation."""
        nodes, count = self.network.nodes, len(self.side_rows)
        form = with_slacks(self.network, np.arange(nodes))
        flow = np.append(self.network.net_outflow(relaxed.flow), relaxed.flow)
        flow = np.clip(flow, form.lower, form.upper)
        tail, head = (with_outside_last(end, nodes) for end in (form.tail, form.head))
        self.typical_cost = typical_size(form.cost) or 1.0
        is_tight = np.abs(form.reduced_costs(relaxed.duals)) <= START_TIGHTNESS * self.typical_cost
        is_between = (form.lower < flow) & (flow < form.upper)
        preferred = np.concatenate(
            [*map(np.flatnonzero, (is_tight & is_between, is_tight)), np.arange(nodes)]
        )
        tree = np.flatnonzero(spanning_arcs(tail, head, preferred, nodes + 1))

        row, column, entry = self.side_entries()
        total = totals(row, entry * flow[column], count)
        low, high = (bound[self.side_rows] / self.side_unit for bound in self.program.row_bounds)
        slack, each = np.clip(total, low, high), np.arange(count, dtype=np.int32)
        row = np.concatenate([row, each, each])
        column = np.concatenate([column, form.size + np.arange(2 * count, dtype=np.int32)])
        entry = np.concatenate([entry, -np.ones(count), np.where(total > slack, -1.0, 1.0)])
        start, order = counting_sort(column, form.size + 2 * count)
        self.flow = np.concatenate([flow, slack, np.abs(total - slack)])
        self.cost = np.pad(form.cost, (0, 2 * count))
        self.lower = np.concatenate([form.lower, low, np.zeros(count)])
        self.upper = np.concatenate([form.upper, high, np.where(total == slack, 0.0, np.inf)])
        tail, head = (np.pad(end, (0, 2 * count), constant_values=nodes) for end in (tail, head))
        others = (form.size + each + count * (total != slack)).astype(np.int32)
        self.pivoter = Pivoter(
            tail, head, self.lower, self.upper, self.flow, (start, row[order], entry[order])
        )
        self.pivoter.set_basis(tree.astype(np.int32), others)

    def side_entries(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        """By side row and column of the form. Each row is divided by about its largest entry."""
        program, count = self.program, len(self.side_rows)
        number = np.full(program.rows, -1, np.int32)
        number[self.side_rows] = np.arange(count)
        is_side = number[program.row] >= 0
        row, column = number[program.row[is_side]], program.column[is_side]
        entry = program.coefficient[is_side] / self.scale[column]
        self.side_unit = np.exp2(np.rint(np.log2(-lowest_by(row, -np.abs(entry), count))))
        return row, column + np.int32(program.rows), entry / self.side_unit[row]

    def optimise(self, cost: Floats) -> bool:
        """Pivot to the optimum of these costs. Returns whether that succeeded."""
        run, pivoter = self.run, self.pivoter
        pivoter.begin(cost, typical_size(self.flow) or 1.0, typical_size(cost, 0.1))
        while not pivoter.is_optimal:
            if pivoter.has_failed or self.pivots_left <= 0:
                return False
            pivots = pivoter.pivot(run.iterations_left, WORK_BETWEEN_CHECKPOINTS)
            self.pivots_left -= pivots
            run.checkpoint(pivots, "pivoting with the side rows")
            if not pivoter.is_optimal:
                run.require_iteration()
        return True

    def duals(self) -> Floats:
        potential, price = np.asarray(self.pivoter.potential), np.asarray(self.pivoter.price)
        noise = POLISHING_NOISE * max(typical_size(potential), typical_size(price))
        return self.row_duals(
            potential[:-1], price * (np.abs(price) > noise) / self.side_unit, noise
        )

    def row_duals(
        self, potential: Floats | None, of_side_rows: Floats | float, noise: float
    ) -> Floats:
        assert potential is not None
        duals = potential * (np.abs(potential) > noise) / self.divisor
        duals[self.side_rows] = of_side_rows
        return duals

    def optimum(self) -> Solution | None:
        """With the drift of the pivots removed. None if it fails the check."""
        for _ in range(2):
            self.pivoter.restore_balance()
        program, x = self.program, self.flow[self.arcs]
        x = np.where(np.abs(x) > POLISHING_NOISE * typical_size(x), x, 0.0) / self.scale
        for bound in (program.lower, program.upper):
            np.copyto(x, bound, where=np.abs(x - bound) <= 10 * SCALING_NOISE * np.abs(x))
        found = Solution(Status.OPTIMAL, np.clip(x, program.lower, program.upper), self.duals())
        return None if find_fault(program, found, self.run.settings) else found
