"""Mehrotra's predictor-corrector steps on a table with bounds, ranges and quadratic costs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.interior_point.normal_equations import NormalEquations
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.table import Table
from hitchcock.backends.native.arrays_kernel import typical_size

GAP = 1e-11  # of the first, at which the arcs in use stand out
TO_THE_BOUNDARY = 0.995
STALLED = 0.7  # the share of the error that ten iterations leave
NEAR = 1e-7  # of the first gap: steps that stall here still give the crossover a good start
WIDEST = 1e6  # beyond this many usual costs or flows, a number is left to the finish


class Iterate(NamedTuple):
    """Flows above their lower bounds and the room below their upper ones, each with its price."""

    flow: Floats
    flow_price: Floats
    room: Floats
    room_price: Floats
    price: Floats

    def plus(self, step: Iterate, primal: float, dual: float) -> Iterate:
        lengths = (primal, dual, primal, dual, dual)
        return Iterate(*(here + t * change for here, change, t in zip(self, step, lengths)))

    def gap(self) -> float:
        products = self.flow @ self.flow_price + self.room @ self.room_price
        return float(products) / (len(self.flow) + len(self.room))


class Interior:
    """The variables are the open cells and then a slack for each range. Every line sums to its
    `total`, and a cell's reduced cost is its cost less the prices of its row and its column."""

    def __init__(self, table: Table, run: Run) -> None:
        self.run, self.shape, self.arcs = run, table.shape, table.arcs()
        arcs, rows = self.arcs, table.shape[0]
        is_open = arcs.lower < arcs.upper
        self.open = slice(None) if is_open.all() else np.flatnonzero(is_open)
        self.cells = int(is_open.sum())
        run.checkpoint()
        fixed = self.line_sums(arcs.lower.reshape(self.shape))
        least = np.maximum(np.append(arcs.node_lower[:rows], -arcs.node_upper[rows:]) - fixed, 0)
        most = np.append(arcs.node_upper[:rows], -arcs.node_lower[rows:]) - fixed
        self.total, self.ranged = least, np.flatnonzero(least < most)
        self.usual_flow = typical_size(least) or typical_size(most) or 1.0

        width = np.append((arcs.upper - arcs.lower)[self.open], (most - least)[self.ranged])
        self.capped = np.flatnonzero(width < WIDEST * self.usual_flow)
        self.width = width[self.capped]
        run.checkpoint()
        slacks, cost = np.zeros(len(self.ranged)), arcs.cost
        self.curvature: Floats | float = 0.0
        if arcs.quadratic is not None:
            cost = cost + 2 * arcs.quadratic * arcs.lower
            self.curvature = np.append(2 * arcs.quadratic[self.open], slacks)
        steepness = typical_size(np.atleast_1d(self.curvature)) * self.usual_flow / max(self.shape)
        self.usual_price = max(typical_size(cost), steepness) or 1.0
        limit = WIDEST * self.usual_price
        self.cost = np.append(np.clip(cost[self.open], -limit, limit), slacks)

    @staticmethod
    def line_sums(grid: Floats) -> Floats:
        return np.append(grid.sum(axis=1), grid.sum(axis=0))

    def grid(self, values: Floats) -> Floats:
        if isinstance(self.open, slice):
            return values[: self.cells].reshape(self.shape)
        grid = np.zeros(self.shape)
        grid.reshape(-1)[self.open] = values[: self.cells]
        return grid

    def sums(self, values: Floats) -> Floats:
        sums = self.line_sums(self.grid(values))
        sums[self.ranged] -= values[self.cells :]
        return sums

    def paid(self, price: Floats) -> Floats:
        rows = self.shape[0]
        cells = (price[:rows, None] + price[rows:]).reshape(-1)[self.open]
        return np.append(cells, -price[self.ranged]) if len(self.ranged) else cells

    def solve(self) -> tuple[Floats, Floats] | None:
        """Each cell's flow, put on the bound it is heading for, and the nodes' duals.

        None if the steps stall, as they do when there is no optimum.
        """
        if not self.cells:
            return None
        self.run.checkpoint()
        point = self.first_point()
        errors, first_gap = [1.0], point.gap()
        first_size = point.flow.sum() + self.total.sum()
        unmet = 1.0  # the share of the first infeasibility that is left
        while not errors[-1] <= GAP:
            self.run.require_iteration()
            try:
                point, length = self.advance(point)
            except np.linalg.LinAlgError:  # the weights have spread beyond what floats hold
                return self.rounded(point) if errors[-1] < NEAR else None
            unmet *= 1 - length
            lacking = np.abs(self.total - self.sums(point.flow)).sum() / first_size
            errors.append(max(point.gap() / first_gap, unmet, 1e-3 * lacking))
            self.run.checkpoint(1, f"the gap is {errors[-1]:.3g} of the first")
            if not np.isfinite(point.price).all():
                return None
            if len(errors) > 15 and not errors[-1] < STALLED * errors[-11]:
                return self.rounded(point) if errors[-1] < NEAR else None
        return self.rounded(point)

    def first_point(self) -> Iterate:
        amount = np.maximum(self.total, self.usual_flow)
        by_row, by_column = np.split(amount, self.shape[:1])
        even = np.maximum.outer(by_row / self.shape[1], by_column / self.shape[0])
        flow = np.append(even.reshape(-1)[self.open], amount[self.ranged])
        flow[self.capped] = np.minimum(flow[self.capped], self.width / 2)
        room = self.width - flow[self.capped]
        # Row prices below each row's least cost, and bounds' prices that leave nothing unpaid.
        price = np.zeros(len(self.total))
        price[: self.shape[0]] = self.grid(self.cost).min(axis=1) - self.usual_price
        reduced = self.cost + self.curvature * flow - self.paid(price)
        self.run.checkpoint()
        level = (flow * np.abs(reduced)).mean() or self.usual_flow * self.usual_price
        room_price = level / room + np.maximum(-reduced[self.capped], 0.0)
        reduced[self.capped] += room_price
        return Iterate(flow, np.maximum(np.abs(reduced), level / flow), room, room_price, price)

    def advance(self, point: Iterate) -> tuple[Iterate, float]:
        """One predictor and one corrector, on the same factors. Also gives the step's length."""
        flow, flow_price, room, room_price, price = point
        checkpoint = self.run.checkpoint
        checkpoint()
        resistance = flow_price / flow + self.curvature
        resistance[self.capped] += room_price / room
        weight, ground = 1 / resistance, np.zeros(len(price))
        ground[self.ranged] = weight[self.cells :]
        by_row, by_column = np.split(ground, self.shape[:1])
        equations = NormalEquations(self.grid(weight), by_row, by_column, checkpoint)
        reduced = self.cost + self.curvature * flow - self.paid(price)
        lacking = self.total - self.sums(flow)

        def step_toward(flow_product: Floats | float, room_product: Floats | float) -> Iterate:
            checkpoint()
            push = flow_product / flow - reduced
            push[self.capped] -= room_product / room
            right = np.split(lacking - self.sums(weight * push), self.shape[:1])
            change = np.concatenate(equations.solve(*right))
            checkpoint()
            more = weight * (push + self.paid(change))
            less = -more[self.capped]
            return Iterate(
                more,
                (flow_product - flow_price * more) / flow - flow_price,
                less,
                (room_product - room_price * less) / room - room_price,
                change,
            )

        guess = step_toward(0.0, 0.0)
        gap = point.gap()
        target = gap * min(point.plus(guess, *self.lengths(point, guess, 1.0)).gap() / gap, 1) ** 3
        step = step_toward(
            target - guess.flow * guess.flow_price, target - guess.room * guess.room_price
        )
        lengths = self.lengths(point, step, TO_THE_BOUNDARY)
        return point.plus(step, *lengths), min(lengths)

    def lengths(self, point: Iterate, step: Iterate, share: float) -> tuple[float, float]:
        self.run.checkpoint()
        falls = [-(change / here).min(initial=-share) for here, change in zip(point[:4], step)]
        primal, dual = share / max(falls[0], falls[2]), share / max(falls[1], falls[3])
        return (primal, dual) if self.arcs.quadratic is None else (min(primal, dual),) * 2

    def rounded(self, point: Iterate) -> tuple[Floats, Floats]:
        rate, arcs = self.usual_flow / self.usual_price, self.arcs
        above = np.where(point.flow > rate * point.flow_price, point.flow, 0.0)
        above[self.capped[point.room < rate * point.room_price]] = np.inf
        flow = np.minimum(arcs.lower + self.grid(above).reshape(-1), arcs.upper)
        return flow, point.price * np.repeat([1.0, -1.0], self.shape)
