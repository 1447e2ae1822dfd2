"""Mehrotra's predictor-corrector method on a table with bounds, ranges and quadratic costs.

It is an infeasible primal-dual method, on the normal equations of Mizuno and Masuzawa.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.interior_point.normal_equations import NormalEquations
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import (
    INTERIOR_ACCEPTABLE_GAP,
    INTERIOR_GAP,
    INTERIOR_RANGE,
    INTERIOR_RESIDUAL_WEIGHT,
)
from hitchcock.backends.native.arrays_kernel import typical_size

TO_THE_BOUNDARY = 0.995  # the share of the longest feasible step that is taken
PATIENCE, STALLED = 10, 0.7  # so many iterations must leave less than this share of the error
GRACE = 15  # iterations before that is first tested, since the first steps are short


class Iterate(NamedTuple):
    """A primal-dual point, or a step in one."""

    flow: Floats  # above the lower bound
    lower_dual: Floats
    slack: Floats  # below the upper bound, for the variables that have one
    upper_dual: Floats
    price: Floats  # of each row and then each column

    def plus(self, step: Iterate, primal: float, dual: float) -> Iterate:
        lengths = (primal, dual, primal, dual, dual)
        return Iterate(*(here + t * change for here, change, t in zip(self, step, lengths)))

    def gap(self) -> float:
        """The mean complementarity product."""
        products = self.flow @ self.lower_dual + self.slack @ self.upper_dual
        return float(products) / (len(self.flow) + len(self.slack))


class PredictorCorrector:
    """The table as `A x = total`, where `A` sums each row and each column.

    The variables are the cells that are not fixed, measured from their lower bounds, and then a
    surplus for each ranged row or column. Huge costs are clipped and huge upper bounds dropped.
    """

    def __init__(self, table: Table, run: Run) -> None:
        self.run, self.shape, self.arcs = run, table.shape, table.arcs()
        arcs, rows = self.arcs, table.shape[0]
        is_open = arcs.lower < arcs.upper
        self.open = slice(None) if is_open.all() else np.flatnonzero(is_open)
        self.cells = int(is_open.sum())
        run.checkpoint()
        fixed = self.marginals(arcs.lower.reshape(self.shape))
        least = np.maximum(np.append(arcs.node_lower[:rows], -arcs.node_upper[rows:]) - fixed, 0)
        most = np.append(arcs.node_upper[:rows], -arcs.node_lower[rows:]) - fixed
        self.total, self.ranged = least, np.flatnonzero(least < most)
        self.typical_flow = typical_size(least) or typical_size(most) or 1.0

        width = np.append((arcs.upper - arcs.lower)[self.open], (most - least)[self.ranged])
        self.capped = np.flatnonzero(width < INTERIOR_RANGE * self.typical_flow)
        self.width = width[self.capped]
        run.checkpoint()
        of_surpluses, cost = np.zeros(len(self.ranged)), arcs.cost
        self.curvature: Floats | float = 0.0
        if arcs.quadratic is not None:
            cost = cost + 2 * arcs.quadratic * arcs.lower
            self.curvature = np.append(2 * arcs.quadratic[self.open], of_surpluses)
        slope = typical_size(np.atleast_1d(self.curvature)) * self.typical_flow / max(self.shape)
        self.typical_price = max(typical_size(cost), slope) or 1.0
        limit = INTERIOR_RANGE * self.typical_price
        self.cost = np.append(np.clip(cost[self.open], -limit, limit), of_surpluses)

    @staticmethod
    def marginals(grid: Floats) -> Floats:
        """The row sums and then the column sums."""
        return np.append(grid.sum(axis=1), grid.sum(axis=0))

    def grid(self, values: Floats) -> Floats:
        """The cells' values in the table's shape, with zeros in the fixed cells."""
        if isinstance(self.open, slice):
            return values[: self.cells].reshape(self.shape)
        grid = np.zeros(self.shape)
        grid.reshape(-1)[self.open] = values[: self.cells]
        return grid

    def times(self, values: Floats) -> Floats:
        """`A values`."""
        sums = self.marginals(self.grid(values))
        sums[self.ranged] -= values[self.cells :]
        return sums

    def transpose_times(self, price: Floats) -> Floats:
        """`A' price`."""
        rows = self.shape[0]
        cells = (price[:rows, None] + price[rows:]).reshape(-1)[self.open]
        return np.append(cells, -price[self.ranged]) if len(self.ranged) else cells

    def solve(self) -> Solution | None:
        """The start of the crossover, or None if the steps do not converge.

        They never do on a problem that is clearly infeasible or unbounded.
        """
        if not self.cells:
            return None
        self.run.checkpoint()
        point = self.first_point()
        errors, first_gap = [1.0], point.gap()
        first_size = point.flow.sum() + self.total.sum()
        infeasibility = 1.0  # the share of the first that would be left in exact arithmetic
        while not errors[-1] <= INTERIOR_GAP:
            self.run.require_iteration()
            try:
                point, length = self.advance(point)
            except np.linalg.LinAlgError:  # the weights have spread beyond what floats hold
                break
            infeasibility *= 1 - length
            residual = np.abs(self.total - self.times(point.flow)).sum() / first_size
            gap = point.gap() / first_gap
            errors.append(max(gap, infeasibility, INTERIOR_RESIDUAL_WEIGHT * residual))
            self.run.checkpoint(1, f"the gap is {errors[-1]:.3g} of the first")
            if not np.isfinite(point.price).all():
                return None
            if len(errors) > GRACE and not errors[-1] < STALLED * errors[-1 - PATIENCE]:
                break
        return self.rounded(point) if errors[-1] < INTERIOR_ACCEPTABLE_GAP else None

    def first_point(self) -> Iterate:
        """Flow spread evenly, and duals that are positive and as nearly feasible as that allows."""
        amount = np.maximum(self.total, self.typical_flow)
        by_row, by_column = np.split(amount, self.shape[:1])
        even = np.maximum.outer(by_row / self.shape[1], by_column / self.shape[0])
        flow = np.append(even.reshape(-1)[self.open], amount[self.ranged])
        flow[self.capped] = np.minimum(flow[self.capped], self.width / 2)
        slack = self.width - flow[self.capped]
        price = np.zeros(len(self.total))
        price[: self.shape[0]] = self.grid(self.cost).min(axis=1) - self.typical_price
        reduced = self.cost + self.curvature * flow - self.transpose_times(price)
        self.run.checkpoint()
        gap = (flow * np.abs(reduced)).mean() or self.typical_flow * self.typical_price
        upper_dual = gap / slack + np.maximum(-reduced[self.capped], 0.0)
        reduced[self.capped] += upper_dual
        return Iterate(flow, np.maximum(np.abs(reduced), gap / flow), slack, upper_dual, price)

    def advance(self, point: Iterate) -> tuple[Iterate, float]:
        """A predictor and a corrector on one factor. Returns the new point and the step length."""
        flow, lower_dual, slack, upper_dual, price = point
        checkpoint = self.run.checkpoint
        checkpoint()
        hessian = lower_dual / flow + self.curvature
        hessian[self.capped] += upper_dual / slack
        weight, ground = 1 / hessian, np.zeros(len(price))
        ground[self.ranged] = weight[self.cells :]
        by_row, by_column = np.split(ground, self.shape[:1])
        equations = NormalEquations(self.grid(weight), by_row, by_column, checkpoint)
        reduced = self.cost + self.curvature * flow - self.transpose_times(price)
        residual = self.total - self.times(flow)

        def step_toward(lower_product: Floats | float, upper_product: Floats | float) -> Iterate:
            """The Newton step for these targets of the complementarity products."""
            checkpoint()
            descent = lower_product / flow - reduced
            descent[self.capped] -= upper_product / slack
            right = np.split(residual - self.times(weight * descent), self.shape[:1])
            price_step = np.concatenate(equations.solve(*right))
            checkpoint()
            flow_step = weight * (descent + self.transpose_times(price_step))
            slack_step = -flow_step[self.capped]
            return Iterate(
                flow_step,
                (lower_product - lower_dual * flow_step) / flow - lower_dual,
                slack_step,
                (upper_product - upper_dual * slack_step) / slack - upper_dual,
                price_step,
            )

        affine, gap = step_toward(0.0, 0.0), point.gap()
        affine_gap = point.plus(affine, *self.lengths(point, affine, 1.0)).gap()
        target = gap * min(affine_gap / gap, 1) ** 3
        step = step_toward(
            target - affine.flow * affine.lower_dual, target - affine.slack * affine.upper_dual
        )
        lengths = self.lengths(point, step, TO_THE_BOUNDARY)
        return point.plus(step, *lengths), min(lengths)

    def lengths(self, point: Iterate, step: Iterate, share: float) -> tuple[float, float]:
        """The primal and dual step lengths, up to 1, that go this `share` of the distance to the
        boundary. Quadratic costs couple the two, so they must be equal."""
        self.run.checkpoint()
        falls = [-(change / here).min(initial=-share) for here, change in zip(point[:4], step)]
        primal, dual = share / max(falls[0], falls[2]), share / max(falls[1], falls[3])
        return (primal, dual) if self.arcs.quadratic is None else (min(primal, dual),) * 2

    def rounded(self, point: Iterate) -> Solution:
        """The point in the table's terms, with flows put on the bounds that appear to be active."""
        rate, arcs = self.typical_flow / self.typical_price, self.arcs
        above = np.where(point.flow > rate * point.lower_dual, point.flow, 0.0)
        above[self.capped[point.slack < rate * point.upper_dual]] = np.inf
        flow = np.minimum(arcs.lower + self.grid(above).reshape(-1), arcs.upper)
        return Solution(Status.OPTIMAL, flow, point.price * np.repeat([1.0, -1.0], self.shape))
