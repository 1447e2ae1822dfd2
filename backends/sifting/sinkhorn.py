"""First duals for a table from Sinkhorn's scaling on its candidate arcs.

The last pivots of a solve are the slow ones, and every arc that is added late repeats them. With
an entropy term the duals take only a few light passes, and they choose nearly all the right arcs.
See M. Cuturi, "Sinkhorn distances", NeurIPS 2013.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import LEAST_SCALED_AMOUNT
from hitchcock.backends.native.arrays_kernel import least_at, typical_size
from hitchcock.backends.sifting.candidates import SMALL_COLD_TABLE, Candidates, is_plain
from hitchcock.backends.sifting.sinkhorn_kernel import Scaling
from hitchcock.backends.sifting.working_set import violation_limit

MOST_SCALED_SATURATED_SHARE = 0.5  # With more cells saturated, taking all at once is quicker.
FIRST_SCALED_PER_NODE = 6  # A node starts with few cells, since the passes add better ones.
ADDED_PER_NODE = 4  # Each pass adds up to so many.
MOST_PASSES = 4  # Each reads the whole table, and only a start is at stake.
LAST_PASS_VIOLATIONS_PER_NODE = 0.6  # With fewer violated cells, another pass would gain little.
# The entropy term's weight, in typical reduced costs. Less gives better duals but slower sweeps.
ENTROPY_WEIGHT = 0.25
MOST_SWEEPS = 25  # Scaling converges slowly in the end, and the simplex mends what is left.
ROW_ERROR = 0.05  # The sweeps also end once the nodes' totals are off by this share on average.
LARGEST_EXPONENT = 80.0  # The exponential of much more overflows in single precision.
MOST_TIED_SHARE = 0.6  # If more of the candidates are tight, the reduced costs say too little.


class ScaledCandidates(Candidates):
    """`side` is 1 for a row and -1 for a column, and `bounds` are those of each one's total."""

    small_without_start = SMALL_COLD_TABLE

    @staticmethod
    def is_crowded(table: Table, saturated: int) -> bool:
        if is_plain(table):
            return saturated >= MOST_SCALED_SATURATED_SHARE * table.size
        return Candidates.is_crowded(table, saturated)

    def begin(self, duals: Floats | None, extra: int) -> None:
        table = self.table
        # Without capacities, a coarser table's duals are as good.
        if not is_plain(table) or (duals is not None and not extra):
            return super().begin(duals, extra)
        self.side = np.repeat([1.0, -1.0], table.shape)
        # No cell has been chosen yet, so these bounds are on the flow above the lower bounds.
        least, most = np.sort(self.side * np.array(self.network.row_bounds), axis=0)
        floor = LEAST_SCALED_AMOUNT * (typical_size(least) or typical_size(most) or 1.0)
        self.bounds = np.maximum(least, floor * (least == most)), np.maximum(most, floor)
        self.is_capped = extra > 0

        first = np.zeros(table.nodes) if duals is None else duals
        self.add(self.find(first, table.sign, np.inf, FIRST_SCALED_PER_NODE + extra))
        with np.errstate(all="ignore"):  # only a start is at stake
            found = self._passes(self._tight(first) if duals is None else duals, extra)
        if found is not None and np.isfinite(found).all():
            self.start = Solution(Status.OPTIMAL, self._first_flow(found), found)

    def _passes(self, duals: Floats, extra: int) -> Floats | None:
        """Scale, and add the cells that the new duals favour, until few of those are violated."""
        reduced = self.network.reduced_costs(self._tight(duals))
        if np.count_nonzero(reduced == 0) > MOST_TIED_SHARE * len(reduced):
            return None
        for _ in range(MOST_PASSES):
            duals = self._scaled(duals)
            self.run.checkpoint(0, "finding first duals")
            limit = violation_limit(self.network, duals, True, 0.0)
            violated = self.add_near(duals, limit, ADDED_PER_NODE + extra // 4)
            if violated < LAST_PASS_VIOLATIONS_PER_NODE * len(duals):
                break
        duals = self._scaled(duals)
        return duals if self.is_capped else self._raised(duals, self.network.head, -1.0)

    def _scaled(self, duals: Floats) -> Floats:
        cells, (least, most) = self.network, self.bounds
        weight = ENTROPY_WEIGHT * typical_size(cells.reduced_costs(self._tight(duals)))
        amount = np.where(least > 0, least, np.minimum(most, least.max() or 1.0))
        room = cells.upper - cells.lower
        prior = np.minimum(np.minimum(amount.take(cells.tail), amount.take(cells.head)), room)
        kernel = prior * _exp(-cells.reduced_costs(duals) / weight)
        scaling = Scaling(cells, kernel, self.bounds, _exp(-self.side * duals / weight))
        if self.is_capped:
            scaling.limit_to(np.where(room > 0, room, 1.0))
        scaling.balance(self.table.shape[0], MOST_SWEEPS, ROW_ERROR)
        return duals + self.side * weight * np.log(scaling.scale)

    def _tight(self, duals: Floats) -> Floats:
        return self._raised(self._raised(duals, self.network.tail, 1.0), self.network.head, -1.0)

    def _raised(self, duals: Floats, end: np.ndarray, side: float) -> Floats:
        """With the highest duals on one side that leave no candidate a negative reduced cost."""
        room = least_at(end, self.network.reduced_costs(duals), len(duals))
        highest = np.where(self.bounds[0] > 0, np.inf, 0.0)  # for a node that may ship nothing
        raised = side * np.minimum(side * duals + room, highest)
        return np.where(room < np.inf, raised, duals)

    def _first_flow(self, duals: Floats) -> Floats:
        if not self.is_capped:
            return self.greedy_flow(duals)
        is_full = (self.network.reduced_costs(duals) < 0) & (self.network.upper < np.inf)
        return np.where(is_full, self.network.upper, self.network.lower)


def _exp(values: Floats) -> Floats:
    single = values.astype(np.float32).clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)
    return np.exp(single).astype(np.float64)
