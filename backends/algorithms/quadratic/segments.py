"""A piecewise linear cost that meets the quadratic one at its breakpoints, as a linear network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.linear import solve_linear
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, reduced_cost_noise, totals
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import LONGEST_SEGMENT, SEGMENT_NEAR_TIE
from hitchcock.backends.forms.cost_shifting import paid_by
from hitchcock.backends.sifting.working_set import WorkingSet

WIDENING = 3.0  # a segment's length over its distance from the base, so that a few cover any range
MOST_PIVOTS = 40  # With more for each arc and node, pivots are cycling among nearly equal slopes.
STALLED = "The method has stalled: rounding keeps it from coming nearer to the optimum."


class Segments(WorkingSet):
    """One linear arc for each segment above and below an arc's flow in `base`.

    The cost is convex, so an optimum fills each arc's segments in order, and the next is added
    only when its reduced cost is negative. The first in each direction has the arc's `length`.
    A linear arc needs only one in each direction, as far as its bound.

    `ranges` are the least and the most by which each node's outflow may change. Without them,
    fixed arcs carry `base`, so that the linear algorithm can allow for its rounding error.
    """

    def __init__(
        self,
        whole: Network,
        base: Floats,
        length: Floats,
        duals: Floats,
        ranges: tuple[Floats, Floats] | None,
    ) -> None:
        assert whole.quadratic is not None
        self.whole, self.quadratic, self.base = whole, whole.quadratic, base
        self.first_length = np.where(self.quadratic > 0, length, np.inf)
        self.last_breakpoint = {1: base.copy(), -1: base.copy()}  # of each arc, by direction
        self.ranges = ranges or (whole.node_lower, whole.node_upper)
        # Each segment's arc in `whole`. The fixed arcs come first.
        self.arc: Indices = np.zeros(0, np.int64) if ranges else np.flatnonzero(base)
        self.fixed = len(self.arc)
        self.cost, self.low, self.high = np.zeros(self.fixed), base[self.arc], base[self.arc]
        self.start = None
        self._add(duals, 1.0, 3 * self.quadratic * length + SEGMENT_NEAR_TIE * np.abs(whole.cost))

    def solve(self, run: Run) -> Solution:
        """The optimum of the piecewise linear cost, on the whole network."""
        most = MOST_PIVOTS * (self.whole.size + self.whole.nodes + MOST_PIVOTS)
        limited = run.for_subproblem(iteration_limit=run.route.iterations + most)
        try:
            return self.on_whole_problem(solve_linear(self, limited))
        except LimitReached as limit:
            if limit.status is not Status.ITERATION_LIMIT:
                raise
            return Solution(limit.status, message=STALLED)

    def extend(self, duals: Floats, with_costs: bool = True, tolerance: float = 0.0) -> bool:
        return self._add(duals, float(with_costs), -reduced_cost_noise(duals))

    def on_whole_problem(self, solution: Solution) -> Solution:
        if solution.primal is None:
            return solution
        size, segments = self.whole.size, slice(self.fixed, None)
        arc, moved = self.arc[segments], (self.sign * np.asarray(solution.primal))[segments]
        shift = totals(arc, moved, size)
        flow = self.base + shift
        # An arc whose segments are all full is exactly at their end, which may be its bound.
        for direction, end in ((1, self.high), (-1, self.low)):
            is_full = (shift != 0) & (shift == totals(arc, end[segments], size))
            flow[is_full] = self.last_breakpoint[direction][is_full]
        ray = None if solution.ray is None else totals(self.arc, self.sign * solution.ray, size)
        return replace(solution, primal=np.clip(flow, self.whole.lower, self.whole.upper), ray=ray)

    def _add(self, duals: Floats, cost_weight: float, margin: Floats | float) -> bool:
        """Add each arc's next segment, if its reduced cost is below `margin`. False if none is."""
        whole, before = self.whole, len(self.arc)
        price_difference = paid_by(whole, duals)[0]
        for direction, bound in ((1, whole.upper), (-1, whole.lower)):
            last = self.last_breakpoint[direction]
            arc = np.flatnonzero((last != bound) & (np.abs(last - self.base) < LONGEST_SEGMENT))
            start, quadratic = last[arc], self.quadratic[arc]
            length = np.maximum(WIDENING * np.abs(start - self.base[arc]), self.first_length[arc])
            end = np.clip(start + direction * length, whole.lower[arc], whole.upper[arc])
            slope = whole.cost[arc] + quadratic * (start + np.where(quadratic > 0, end, 0.0))
            reduced = direction * (cost_weight * slope - price_difference[arc])
            is_added = (reduced < np.broadcast_to(margin, whole.size)[arc]) | (quadratic == 0)
            is_added &= end != start
            arc, span = arc[is_added], (end - start)[is_added]
            last[arc] = end[is_added]
            self.arc, self.cost = np.append(self.arc, arc), np.append(self.cost, slope[is_added])
            self.low = np.append(self.low, np.minimum(span, 0.0))
            self.high = np.append(self.high, np.maximum(span, 0.0))
        self._build()
        return len(self.arc) > before

    def _build(self) -> None:
        """Downward segments are reversed, since the simplex would renumber arcs below zero."""
        whole = self.whole
        is_reversed = (self.low < 0) & (self.high == 0) & (whole.gain is None)
        self.sign = np.where(is_reversed, -1.0, 1.0)
        tail, head = whole.tail[self.arc], whole.head[self.arc]
        self.network = Network(
            np.where(is_reversed, head, tail),
            np.where(is_reversed, tail, head),
            self.sign * self.cost,
            np.where(is_reversed, 0.0, self.low),
            np.where(is_reversed, -self.low, self.high),
            *self.ranges,
            gain=None if whole.gain is None else whole.gain[self.arc],
        )
