"""Maximising the dual one price at a time.

A. Ohuchi and I. Kaji, "An algorithm for the Hitchcock transportation problems with quadratic cost
functions", J. Operations Research Society of Japan 24, 1981. Beyond the paper, it takes any
network, and linear arcs by means of proximal terms.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.quadratic.certificates import (
    find_certificate,
    find_hidden_shortage,
)
from hitchcock.backends.algorithms.quadratic.iterate import Iterate, Scales
from hitchcock.backends.algorithms.quadratic.laplacian import solve_laplacian
from hitchcock.backends.algorithms.quadratic.sweeps import sweeps_for
from hitchcock.backends.algorithms.quadratic.warm_start import is_in_scale
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import (
    DUAL_CHANGE,
    LINEAR_START_ACCURACY,
    LINEAR_START_PENALTY,
    LINEAR_START_REGULARISATION,
)

START = Option("start", "hybrid", choices=("zero", "hybrid", "linear"))
STOP = Option("stop", "residual", choices=("residual", "dual_change"))

SLOW = 0.3  # progress is slow when two sweeps leave this share of the rows' error
SWEEPS_PER_BATCH = 20  # flows are updated between batches only, which saves passes over the arcs
PROXIMAL_GROWTH = 1.3  # The proximal weights grow slowly, since larger ones slow the sweeps down.
PATIENCE = 1000  # The rows' worst error must halve within so many sweeps.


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
        self.errors: list[float] = []  # the total imbalance at the last few sweeps
        self.errors_since_stall_test: list[float] = []
        self.worst_error = np.inf
        self.has_optimum = False  # True once the search for a certificate has found none

    def solve(self) -> Solution:
        iterate = self.iterate
        first_change = self.first_prices(self.run.option(START))
        stops_on_dual = self.run.option(STOP) == "dual_change"
        dual_value = np.nan
        if stops_on_dual:
            iterate.move(first_change)
            first_change, dual_value = 0 * first_change, self.dual_value()
        while True:
            rows_hold = self.sweep_batch(first_change, 1 if stops_on_dual else SWEEPS_PER_BATCH)
            first_change = 0 * first_change
            if rows_hold and (answer := self.answer()) is not None:
                return answer
            if iterate.ends_round(iterate.residuals(iterate.flow, iterate.price)):
                if not rows_hold and (answer := self.answer()) is not None:
                    return answer
                iterate.recentre(PROXIMAL_GROWTH)
            if stops_on_dual:
                before, dual_value = dual_value, self.dual_value()
                if abs(dual_value - before) <= DUAL_CHANGE * abs(before) or self.has_stalled():
                    return self.answer() or self.short_of_tolerance()
            elif self.has_stalled() or (self.is_slow() and self.is_over_budget()):
                return self.stalled()
            if self.is_slow() and not self.has_optimum:
                if (certificate := find_certificate(self.problem.arcs(), self.run)) is not None:
                    return certificate
                self.has_optimum = True

    def first_prices(self, start: str) -> Floats:
        """The paper's start A, B or C. The last two solve the rows' equations without bounds."""
        iterate, network = self.iterate, self.iterate.network
        is_default = start == "hybrid" and self.run.option(STOP) == "residual"
        if is_default and self.earlier is not None:
            return np.append(self.earlier.duals, 0.0)
        if start == "zero":
            return np.zeros(network.nodes + 1)
        imbalance = iterate.residuals(iterate.unclipped, iterate.price).imbalance
        diagonal = iterate.passes.diagonal(iterate.weight)
        imbalance[diagonal == 0], diagonal[diagonal == 0] = 0.0, 1.0
        if start == "linear":
            is_equation = network.node_lower == network.node_upper  # the other prices stay zero
            share = np.where(is_equation, LINEAR_START_REGULARISATION, LINEAR_START_PENALTY)
            change = solve_laplacian(
                iterate,
                iterate.weight,
                diagonal * share,
                imbalance,
                LINEAR_START_ACCURACY,
                self.run,
            )
            return np.append(change * is_equation, 0.0)
        change = np.append(imbalance / diagonal, 0.0)
        is_table = isinstance(self.problem, Table)
        change[slice(self.problem.cost.shape[0]) if is_table else network.tail] = 0.0
        return change

    def sweep_batch(self, first_change: Floats, most: int) -> bool:
        """Add `first_change` to the prices, and sweep up to `most` times or until progress slows.

        Returns whether the rows seem to hold.
        """
        self.sweeps.begin()
        sweep, tolerance_of = self.sweeps.sweep, self.iterate.row_tolerance
        violation, throughput = np.asarray(sweep.violation), np.asarray(sweep.throughput)
        np.asarray(sweep.change)[:] = first_change
        for _ in range(most):
            self.run.require_iteration()
            self.sweeps.run()
            self.errors.append(violation[violation < np.inf].sum())
            self.errors_since_stall_test.append(self.errors[-1])
            self.run.checkpoint(1, f"the rows are off by {self.errors[-1]:.3g}")
            # The violations predate this sweep. Assume that it cut them as the last one did.
            cut = 1.0 if len(self.errors) < 2 else self.errors[-1] / (self.errors[-2] or 1.0)
            expected = min(2 * cut, 1.0) * violation
            rows_hold = len(violation) <= 1 or bool((expected <= tolerance_of(throughput)).all())
            if rows_hold or (self.is_slow() and not self.has_optimum):
                break
        self.sweeps.apply()
        return rows_hold

    def answer(self) -> Solution | None:
        """The optimum, if the iterate is optimal, or the certificate that it only seems so."""
        if (optimum := self.iterate.optimum()) is None or self.has_optimum:
            return optimum
        imbalance = self.iterate.final_imbalance
        return find_hidden_shortage(self.problem.arcs(), imbalance, self.run) or optimum

    def stalled(self) -> Solution:
        last = Solution(Status.STALLED, self.iterate.flow, self.iterate.price[:-1])
        return last if is_in_scale(last, self.iterate.scales) else Solution(Status.STALLED)

    def is_over_budget(self) -> bool:
        """Once the sweeps are slow, a thousand more may be needed."""
        return self.run.budget.is_exceeded_by(PATIENCE * max(self.problem.size, 1))

    def is_slow(self) -> bool:
        del self.errors[:-4]
        return len(self.errors) > 3 and self.errors[-1] >= SLOW * self.errors[-3]

    def has_stalled(self) -> bool:
        errors = self.errors_since_stall_test
        if len(errors) < PATIENCE:
            return False
        before, self.worst_error = self.worst_error, max(errors[PATIENCE // 2 :])
        errors.clear()
        return not self.worst_error < before / 2

    def dual_value(self) -> float:
        iterate = self.iterate
        imbalance = iterate.residuals(iterate.flow, iterate.price).imbalance
        priced = float((imbalance * iterate.price[:-1]).sum())
        return iterate.network.objective(iterate.flow) + priced

    def short_of_tolerance(self) -> Solution:
        message = "The dual value stopped changing before the rows met the tolerance."
        flow, duals = self.iterate.flow, self.iterate.price[:-1]
        return Solution(Status.ITERATION_LIMIT, flow, duals, message=message)
