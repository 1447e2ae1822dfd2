"""Ohuchi and Kaji's method: maximise the dual one price at a time."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.newton.steps import solve_by_newton
from hitchcock.backends.algorithms.quadratic.certificates import hidden_shortage, without_optimum
from hitchcock.backends.algorithms.quadratic.iterate import Iterate, Scales
from hitchcock.backends.algorithms.quadratic.laplacian import closing_change
from hitchcock.backends.algorithms.quadratic.sweeps import sweeps_for
from hitchcock.backends.algorithms.quadratic.warm_start import is_in_scale
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table

START = Option("start", "hybrid", choices=("zero", "hybrid", "linear"))
STOP = Option("stop", "residual", choices=("residual", "dual_change"))

DUAL_CHANGE = 1e-6  # the paper's (5.8)
SLOW = 0.3  # the share of the rows' error that two sweeps leave
LONGEST_SPELL = 20
PROXIMAL_GROWTH = 1.3
PATIENCE = 1000  # sweeps, within which the rows' worst error must halve


def solve_by_ascent(problem: Problem, run: Run) -> Solution:
    return Ascent(problem, run).solve()


class Ascent:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        network = problem.arcs()
        scales = Scales.of(network)
        self.iterate = iterate = Iterate(network, scales, run.settings.tolerance)
        weight = iterate.weights_within(np.inf)
        self.is_proximal = not weight.max(initial=0.0) < np.inf
        if self.is_proximal:
            weight[weight == np.inf] = scales.flow / scales.price
        earlier = run.warm_start.optimum_for(problem)
        self.earlier = earlier if earlier is not None and is_in_scale(earlier, scales) else None
        earlier = self.earlier if self.is_proximal else None
        centre = np.broadcast_to(0.0, network.size) if earlier is None else earlier.flow.reshape(-1)
        iterate.centre_on(centre, weight)
        self.sweeps = sweeps_for(iterate, problem, run.settings.threads)
        self.errors: list[float] = []
        self.recent_errors: list[float] = []
        self.worst_error, self.has_optimum = np.inf, False

    def solve(self) -> Solution:
        iterate, settings = self.iterate, self.run.settings
        first_change = self.start(self.run.option(START))
        by_the_paper = self.run.option(STOP) == "dual_change"
        dual_value = np.nan
        if by_the_paper:
            iterate.move(first_change)
            first_change, dual_value = 0 * first_change, self.dual_value()
        while True:
            rows_hold = self.sweep_spell(first_change, 1 if by_the_paper else LONGEST_SPELL)
            first_change = 0 * first_change
            if rows_hold and (answer := self.answer()) is not None:
                return answer
            if iterate.is_settled(*iterate.gaps(iterate.flow, iterate.price)):
                if not rows_hold and (answer := self.answer()) is not None:
                    return answer
                iterate.recentre(PROXIMAL_GROWTH)
            if by_the_paper:
                before, dual_value = dual_value, self.dual_value()
                if abs(dual_value - before) <= DUAL_CHANGE * abs(before) or self.has_stalled():
                    return self.answer() or self.short_of_tolerance()
            elif self.has_stalled() or (self.is_slow() and settings.algorithm == "auto"):
                return self.hand_over()
            if self.is_slow() and not self.has_optimum:
                if (verdict := without_optimum(self.problem.arcs(), self.run)) is not None:
                    return verdict
                self.has_optimum = True

    def answer(self) -> Solution | None:
        if (answer := self.iterate.answer()) is None or self.has_optimum:
            return answer
        return hidden_shortage(self.problem.arcs(), self.iterate.last_gap, self.run) or answer

    def hand_over(self) -> Solution:
        is_named = self.run.settings.algorithm != "auto"
        self.run.report_algorithm("coordinate_ascent+newton" if is_named else "newton")
        start = Solution(Status.ITERATION_LIMIT, self.iterate.flow, self.iterate.price[:-1])
        is_useful = is_in_scale(start, self.iterate.scales)
        return solve_by_newton(self.problem, self.run, start if is_useful else None)

    def start(self, kind: str) -> Floats:
        """The first prices: the paper's A, B or C, from the rows' equations without bounds."""
        iterate, network = self.iterate, self.iterate.network
        is_default = kind == "hybrid" and self.run.option(STOP) == "residual"
        if is_default and self.earlier is not None:
            return np.append(self.earlier.duals, 0.0)
        if kind == "zero":
            return np.zeros(network.nodes + 1)
        gap = iterate.gaps(iterate.aim, iterate.price)[0]
        rate = iterate.passes.diagonal(iterate.weight)
        gap[rate == 0], rate[rate == 0] = 0.0, 1.0
        if kind == "linear":
            is_equation = network.node_lower == network.node_upper  # the other prices stay zero
            ground = rate * np.where(is_equation, 1e-12, 1e12)
            change = closing_change(iterate, iterate.weight, ground, gap, 1e-12, self.run)
            return np.append(change * is_equation, 0.0)
        change = np.append(gap / rate, 0.0)
        is_table = isinstance(self.problem, Table)
        change[slice(self.problem.cost.shape[0]) if is_table else network.tail] = 0.0
        return change

    def sweep_spell(self, first_change: Floats, most: int) -> bool:
        """Sweep until the rows seem to hold (True), progress slows, or the spell is over."""
        self.sweeps.begin()
        sweep, allowed = self.sweeps.sweep, self.iterate.allowed
        gap, size = np.asarray(sweep.gap), np.asarray(sweep.size)
        np.asarray(sweep.change)[:] = first_change
        for _ in range(most):
            self.run.require_iteration()
            self.sweeps.run()
            self.errors.append(gap[gap < np.inf].sum())
            self.recent_errors.append(self.errors[-1])
            self.run.checkpoint(1, f"the rows are off by {self.errors[-1]:.3g}")
            # The gaps are those before this sweep, which will have cut them as the last one did.
            cut = 1.0 if len(self.errors) < 2 else self.errors[-1] / (self.errors[-2] or 1.0)
            rows_hold = len(gap) <= 1 or bool((min(2 * cut, 1.0) * gap <= allowed(size)).all())
            if rows_hold or (self.is_slow() and not self.has_optimum):
                break
        self.sweeps.apply()
        return rows_hold

    def is_slow(self) -> bool:
        del self.errors[:-4]
        return len(self.errors) > 3 and self.errors[-1] >= SLOW * self.errors[-3]

    def has_stalled(self) -> bool:
        if len(self.recent_errors) < PATIENCE:
            return False
        before, self.worst_error = self.worst_error, max(self.recent_errors[PATIENCE // 2 :])
        self.recent_errors.clear()
        return not self.worst_error < before / 2

    def dual_value(self) -> float:
        iterate = self.iterate
        gap = iterate.gaps(iterate.flow, iterate.price)[0]
        return iterate.network.objective(iterate.flow) + float((gap * iterate.price[:-1]).sum())

    def short_of_tolerance(self) -> Solution:
        message = "The dual value stopped changing before the rows met the tolerance."
        flow, duals = self.iterate.flow, self.iterate.price[:-1]
        return Solution(Status.ITERATION_LIMIT, flow, duals, message=message)
