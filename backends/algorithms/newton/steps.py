"""Semismooth Newton steps on the dual, inside a proximal loop.

The proximal terms start strong, which makes a nearly linear problem smooth, and fade each round.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hitchcock.backends.algorithms.linear import solve_linear
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.newton.crossover import finish_by_scaling
from hitchcock.backends.algorithms.quadratic.certificates import hidden_shortage, without_optimum
from hitchcock.backends.algorithms.quadratic.iterate import Iterate, Scales
from hitchcock.backends.algorithms.quadratic.laplacian import closing_change
from hitchcock.backends.algorithms.quadratic.sweeps import Sweeps, kernel
from hitchcock.backends.algorithms.quadratic.warm_start import is_in_scale
from hitchcock.backends.algorithms.tree import Tree
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, sample, unbroadcast
from hitchcock.backends.core.problem import Problem, least_amounts
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.equality_form import with_slacks
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.sifting.candidates import working_set_for
from hitchcock.backends.sifting.coarse import first_start
from hitchcock.backends.sifting.working_set import WorkingSet, all_arcs

GROWTH = 4.0  # of the weights, each round
WIDEST_WEIGHT = 1e6  # in usual flows per usual price; only arcs that are held back go beyond it
PATIENCE = 20  # steps, before a round is tried again with lower weights
MOST_PATIENCE = (
    80  # when rounds that are tried again have raised it to this, the steps have stalled
)
MOST_ROUNDS = 60  # on the same arcs: the weights have then grown by more than any data call for
ACCURACY = 1e-2
FAR = 0.25  # the rows' error, as a share of all flow, at which pivots are the quicker way
SPARSE_SHARE, MOST_IN_BLOCKS = 0.05, 0.5  # of a table's cells


def solve_by_newton(
    problem: Problem, run: Run, start: Solution | None = None, is_near: bool = False
) -> Solution:
    """A linear problem first settles whether there is an optimum. Its own is the better start if
    the quadratic terms are slight, unless `start` is known to be near."""
    if is_near:
        network = problem.arcs()
        return without_optimum(network, run) or Newton(WorkingSet(network, start), run).solve()
    is_sparse = uses_few_cells(problem)
    if (earlier := run.warm_start.optimum_for(problem)) is not None:
        arcs = working_set_for(problem, run, earlier) if is_sparse else all_arcs(problem, earlier)
        with suppress(PoorStart):
            return arcs.on_whole_problem(Newton(arcs, run, is_trial=True).solve())
    if is_sparse:
        backend = NetworkSimplex() if problem.gain is None else Tree()
        arcs = working_set_for(problem, run, first_start(problem, run, backend.solve))
    else:
        arcs = WorkingSet(problem.arcs())
    linear = solve_linear(arcs, run.for_subproblem())
    if linear.status is Status.INFEASIBLE:
        return linear
    if linear.status is Status.UNBOUNDED:
        arcs = WorkingSet(problem.arcs())
        if (verdict := without_optimum(arcs.network, run)) is not None:
            return verdict
    elif is_sparse or is_nearly_linear(arcs.network, linear.flow):
        start = linear
    arcs.start = start
    return arcs.on_whole_problem(Newton(arcs, run).solve())


def is_nearly_linear(network: Network, flow: Floats) -> bool:
    assert network.quadratic is not None
    return (network.quadratic * flow**2).sum() <= np.abs(network.cost * flow).sum()


def uses_few_cells(table: Problem) -> bool:
    """An estimate: flow spreads over cells until its quadratic cost matches their extra cost."""
    if not isinstance(table, Table) or table.quadratic is None or not table.size:
        return False
    if not (table.starts_at_zero and unbroadcast(table.quadratic).min() > 0):
        return False
    cost = table.sign * table.some_costs()
    cost = np.sort(cost[np.isfinite(cost)])
    spread = cost[len(cost) // 2] - cost[0] if len(cost) else 0.0
    shipped = least_amounts(table).sum() / 2
    even_cost = 2 * typical_size(sample(table.quadratic)) * shipped / table.size
    return 0 < 2 * even_cost < (MOST_IN_BLOCKS if table.is_remote else SPARSE_SHARE) ** 2 * spread


class PoorStart(Exception):
    """Ends a trial from a warm start: the optimum is far from it, or there is none."""


class Newton:
    def __init__(self, arcs: WorkingSet, run: Run, is_trial: bool = False) -> None:
        self.arcs, self.run = arcs, run
        self.is_trial, self.trials_left = is_trial, 3 * PATIENCE
        network, start = arcs.network, arcs.start
        flow = np.clip(0.0 if start is None else start.flow, network.lower, network.upper)
        duals = np.zeros(network.nodes) if start is None else start.duals
        self.scales = Scales.of(arcs.network)
        if is_trial and start is not None and not is_in_scale(start, self.scales):
            raise PoorStart
        self.usual_weight = self.weight = self.scales.flow / self.scales.price
        if is_trial or is_nearly_linear(arcs.network, flow):
            self.weight *= GROWTH ** (5 if is_trial else 2)
        self.radius, self.patience = self.scales.price, PATIENCE
        self.take_arcs(flow, duals)

    def take_arcs(self, flow: Floats, duals: Floats) -> None:
        """Start from this flow on the first arcs, and none on the others."""
        self.run.checkpoint()
        network = self.arcs.network
        flow = np.append(flow, np.zeros(network.size - len(flow)))
        ranged = network.node_lower != network.node_upper
        slack = np.zeros(0)
        if ranged.any():
            net = network.net_outflow(flow)
            slack = np.clip(net, network.node_lower, network.node_upper)[ranged]
        self.slacks, self.rounds_left = len(slack), MOST_ROUNDS
        self.iterate = Iterate(with_slacks(network), self.scales, self.run.settings.tolerance)
        self.iterate.price[:-1] = duals
        self.iterate.centre_on(np.append(slack, flow), self.iterate.weights_within(self.weight))
        self.run.checkpoint()
        self.sweeps = Sweeps(self.iterate)

    def solve(self) -> Solution:
        while self.rounds_left and self.patience < MOST_PATIENCE:
            iterate = self.iterate
            self.rounds_left -= 1
            if not self.settle():
                self.weight /= GROWTH
                lowered = np.maximum(iterate.weight / GROWTH, self.weight)
                iterate.centre_on(iterate.centre, np.minimum(iterate.weight, lowered))
                continue
            self.weight = min(GROWTH * self.weight, WIDEST_WEIGHT * self.usual_weight)
            answer = iterate.answer()
            duals = iterate.price[:-1] if answer is None else answer.duals
            if self.arcs.extend(duals):
                self.take_arcs(iterate.flow[self.slacks :], duals)
            elif answer is None:
                iterate.recentre(GROWTH, self.weight)
            elif self.is_trial and hidden_shortage(self.arcs.network, iterate.last_gap, self.run):
                raise PoorStart
            else:
                return Solution(Status.OPTIMAL, dense(answer.flow)[self.slacks :], duals)
        if self.is_trial:
            raise PoorStart
        return self.finish()

    def finish(self) -> Solution:
        """Go on by pivots: from the last point, unless stalled steps have carried it far off."""
        arcs = self.arcs
        last = Solution(Status.OPTIMAL, self.iterate.flow[self.slacks :], self.iterate.price[:-1])
        if not is_in_scale(last, self.scales):
            last = Solution(Status.OPTIMAL, np.zeros(0), np.zeros(arcs.network.nodes))
        while True:
            network = arcs.network
            flow = np.pad(last.flow, (0, network.size - len(last.flow)))
            flow = np.clip(flow, network.lower, network.upper)
            last = finish_by_scaling(network, flow, last.duals, self.run)
            is_optimal = last.status is Status.OPTIMAL
            if last.dual is None or not arcs.extend(last.dual, with_costs=is_optimal):
                return last
            if not is_optimal:
                last = Solution(Status.OPTIMAL, flow, np.zeros(network.nodes))

    def settle(self) -> bool:
        """Step until the rows hold well enough. False if that takes too long."""
        iterate = self.iterate
        for _ in range(self.patience):
            self.run.checkpoint()
            gap, allowed, size = iterate.gaps(iterate.flow, iterate.price)
            if self.is_trial:
                self.require_promise(gap)
            if iterate.is_settled(gap, allowed, size):
                return True
            self.step(gap, size)
        self.patience += PATIENCE // 2
        return False

    def require_promise(self, gap: Floats) -> None:
        self.trials_left -= 1
        if self.trials_left < 0 or np.abs(gap).sum() > FAR * np.abs(self.iterate.centre).sum():
            raise PoorStart

    def step(self, gap: Floats, size: Floats) -> None:
        self.run.require_iteration()
        iterate = self.iterate
        gap = np.where(np.abs(gap) > EPSILON * size, gap, 0.0)
        error = np.abs(gap)
        faint = 0.03 * error.mean() if self.patience > PATIENCE else 0.0
        weight = iterate.passes.newton_weights(
            iterate.aim, iterate.weight, np.append(error, 0.0), faint
        )
        # The ground keeps a part that no arc anchors from moving far beyond `radius`.
        ground = (error + 0.1 * error.mean() + 1e5 * EPSILON * size) / (100 * self.radius)
        self.run.checkpoint()
        change = closing_change(iterate, weight, ground, gap, ACCURACY, self.run)
        ascent, damping = (gap * change).sum(), (ground * change**2).sum()
        change = np.append(change, 0.0)
        length = kernel.best_step(iterate, iterate.passes.pull(change), ascent, damping)
        iterate.move(length * change)
        self.adapt_radius(length)
        self.run.checkpoint()
        self.smooth()
        self.run.checkpoint(1, f"the rows are off by {error.sum():.3g}")

    def adapt_radius(self, length: float) -> None:
        widest = 10 * max(self.scales.price, np.abs(self.iterate.price).max())
        radius = self.radius * min(max(1.5 * length, 0.25), 4.0)
        self.radius = min(max(radius, EPSILON * self.scales.price), widest)

    def smooth(self) -> None:
        """One sweep mends what the step broke locally, and moves idle nodes off their kinks."""
        self.sweeps.begin()
        self.sweeps.run()
        self.sweeps.apply()
