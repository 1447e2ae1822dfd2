"""Whole-number flows at quadratic costs, as a linear network with one arc for each unit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.arcs import Arcs
from hitchcock.backends.linear import solve_linear
from hitchcock.backends.network import Network
from hitchcock.backends.numeric import Floats, Indices, totals
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status


def in_whole_numbers(network: Network, continuous: Solution, run: Run) -> Solution:
    """The answer for whole flows. The bounds are whole, so only an optimum can differ."""
    if continuous.status is Status.OPTIMAL:
        run.log("Finishing on unit steps, for whole numbers")
        steps = UnitSteps(network, continuous.flow.reshape(-1), continuous.duals)
        return steps.on_whole_problem(solve_linear(steps, run.aside()))
    if continuous.status is Status.UNBOUNDED:
        return continuous  # its flow is a vertex
    return replace(continuous, primal=None)


class UnitSteps(Arcs):
    """The steps up and down from a rounded flow that are worth a look; more as the duals ask.

    The cost is convex, so an optimum takes each arc's steps in order. A linear arc needs one long
    step each way.
    """

    def __init__(self, whole: Network, flow: Floats, duals: Floats) -> None:
        assert whole.quadratic is not None
        self.whole, self.quadratic, self.start = whole, whole.quadratic, None
        self.base = np.rint(flow)
        self.reach = {1: self.base.copy(), -1: self.base.copy()}
        self.arc: Indices = np.zeros(0, np.int64)
        self.direction, self.cost, self.length = np.zeros((3, 0))
        self.shipped = whole.net_outflow(self.base)
        self._add_steps(duals, 1.0, 3 * self.quadratic + 1e-6 * np.abs(whole.cost))

    def extend(self, duals: Floats, with_costs: bool = True) -> bool:
        return self._add_steps(duals, float(with_costs), 0.0)

    def on_whole_problem(self, solution: Solution) -> Solution:
        if solution.primal is None:
            return solution
        moved = totals(self.arc, self.direction * solution.flow, self.whole.size)
        return replace(solution, primal=self.base + moved)

    def _add_steps(self, duals: Floats, weight: float, margin: Floats | float) -> bool:
        whole, before = self.whole, len(self.arc)
        price = np.append(duals, 0.0)
        pull = price[whole.tail] - price[whole.head]
        for direction, bound in ((1, whole.upper), (-1, whole.lower)):
            reach = self.reach[direction]
            cost = direction * (whole.cost + self.quadratic * (2 * reach + direction))
            pays = (weight * cost - direction * pull < margin) | (self.quadratic == 0)
            arc = np.flatnonzero(pays & (reach != bound))
            end = np.where(self.quadratic[arc] > 0, reach[arc] + direction, bound[arc])
            self.arc = np.append(self.arc, arc)
            self.direction = np.append(self.direction, np.full(len(arc), direction))
            self.cost = np.append(self.cost, cost[arc])
            self.length = np.append(self.length, np.abs(end - reach[arc]))
            reach[arc] = end
        tail, head, upward = whole.tail[self.arc], whole.head[self.arc], self.direction > 0
        self.network = Network(
            np.where(upward, tail, head),
            np.where(upward, head, tail),
            self.cost,
            np.zeros(len(self.arc)),
            self.length,
            whole.node_lower - self.shipped,
            whole.node_upper - self.shipped,
        )
        return len(self.arc) > before
