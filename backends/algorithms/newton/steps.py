"""Semismooth Newton steps on Ohuchi and Kaji's dual, inside a proximal point loop.

The proximal terms start strong, which makes a nearly linear problem smooth, and weaken each round.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hitchcock.backends.algorithms.linear import report_pivots, solve_linear
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.quadratic.certificates import (
    find_certificate,
    find_hidden_shortage,
)
from hitchcock.backends.algorithms.quadratic.iterate import Iterate, Residuals, Scales
from hitchcock.backends.algorithms.quadratic.laplacian import solve_laplacian
from hitchcock.backends.algorithms.quadratic.sweeps import Sweeps, kernel
from hitchcock.backends.algorithms.quadratic.warm_start import is_in_scale
from hitchcock.backends.algorithms.tree import Tree
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, sample, unbroadcast
from hitchcock.backends.core.problem import Problem, least_amounts
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import (
    EPSILON,
    LARGEST_PROXIMAL_WEIGHT,
    NEWTON_ACCURACY,
    NEWTON_REGULARISATION,
)
from hitchcock.backends.forms.equality_form import with_slacks
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.sifting.candidates import working_set_for
from hitchcock.backends.sifting.coarse import first_start
from hitchcock.backends.sifting.working_set import WorkingSet, all_arcs

WEIGHT_GROWTH = 4.0  # Each round multiplies the proximal weights by this.
PATIENCE = 20  # After so many steps, a round is tried again with lower weights and more patience.
MOST_PATIENCE = 80  # When failed rounds have raised the patience to this, the steps have stalled.
MOST_ROUNDS = 60  # After so many on the same arcs, the weights are larger than any data call for.
WARM_START_STEPS = 3 * PATIENCE  # a warm start that needs more is dropped
WARM_START_IMBALANCE = 0.25  # of the total flow: beyond this, a cold start by pivots is quicker
STEP_WORK_PER_ARC = 15  # in visits to an arc
STEPS_ON_CHAINS = 150  # Along a chain, only a few of the active arcs change in each step.
USUAL_STEPS = 40  # A solve that has taken more is likely to need three times as many again.
# After a failed round, idle nodes are tied in by a flow of this share of the mean imbalance.
COUPLING_SHARE = 0.03
SPARSE_SHARE = 0.05  # Sifting is quicker if a smaller share of a table's cells is in use.
REMOTE_SPARSE_SHARE = 0.5  # The same for a Dask table.


def solve_by_newton(problem: Problem, run: Run) -> Solution:
    """Try the warm start, if any. Otherwise the linear problem decides whether there is an optimum.

    If the quadratic terms are slight, its optimum is a better start than the last attempt's point.
    """
    is_sparse, start = uses_few_cells(problem), run.warm_start.stalled
    if (earlier := run.warm_start.optimum_for(problem)) is not None:
        arcs = working_set_for(problem, run, earlier) if is_sparse else all_arcs(problem, earlier)
        with suppress(PoorStart):
            return arcs.on_whole_problem(Newton(arcs, run, is_warm=True).solve())
    if run.budget.is_exceeded_by(likely_work(problem)):
        return Solution(Status.STALLED)
    if is_sparse:
        coarse = first_start(problem, run, (Tree if problem.has_gains else NetworkSimplex)().solve)
        arcs = working_set_for(problem, run, coarse)
    else:
        arcs = WorkingSet(problem.arcs())
    linear = solve_linear(arcs, run.for_subproblem())
    if linear.status is Status.INFEASIBLE:
        report_pivots(problem, run)
        return linear
    if linear.status is Status.UNBOUNDED:  # the quadratic terms may still bound it
        arcs = WorkingSet(problem.arcs())
        if (certificate := find_certificate(arcs.network, run)) is not None:
            return certificate
    elif is_sparse or is_nearly_linear(arcs.network, linear.flow):
        start = linear
    arcs.start = start
    return arcs.on_whole_problem(Newton(arcs, run).solve())


def likely_work(problem: Problem) -> float:
    """From a cold start on a list of arcs that has long chains, as any with a small factor has."""
    return 0.0 if isinstance(problem, Table) else STEPS_ON_CHAINS * STEP_WORK_PER_ARC * problem.size


def is_nearly_linear(network: Network, flow: Floats) -> bool:
    assert network.curve is not None
    return network.curve.total(flow) <= np.abs(network.cost * flow).sum()


@feature
def uses_few_cells(table: Problem) -> bool:
    """An estimate: flow spreads over cells until its quadratic cost matches their extra cost."""
    if not isinstance(table, Table) or not isinstance(table.curve, Quadratic) or not table.size:
        return False
    if not (table.starts_at_zero and unbroadcast(table.curve.weights).min() > 0):
        return False
    cost = table.sign * table.some_costs()
    cost = np.sort(cost[np.isfinite(cost)])
    spread = cost[len(cost) // 2] - cost[0] if len(cost) else 0.0
    shipped = least_amounts(table).sum() / 2
    even_cost = 2 * typical_size(sample(table.curve.weights)) * shipped / table.size
    share = REMOTE_SPARSE_SHARE if table.is_remote else SPARSE_SHARE
    return 0 < 2 * even_cost < share**2 * spread


class PoorStart(Exception):
    """Ends the attempt from a warm start: the optimum is far from it, or there is none."""


class Newton:
    """The method on a working set, from its start. Ranged nodes get slack arcs, numbered first.

    The problem must have an optimum, unless `is_warm`: then failure raises `PoorStart`.
    """

    def __init__(self, arcs: WorkingSet, run: Run, is_warm: bool = False) -> None:
        self.arcs, self.run = arcs, run
        self.is_warm, self.warm_steps_left = is_warm, WARM_START_STEPS
        network, start = arcs.network, arcs.start
        flow = np.clip(0.0 if start is None else start.flow, network.lower, network.upper)
        duals = np.zeros(network.nodes) if start is None else start.duals
        self.scales = Scales.of(arcs.network)
        if is_warm and start is not None and not is_in_scale(start, self.scales):
            raise PoorStart
        self.typical_weight = self.weight = self.scales.flow / self.scales.price
        if is_warm or is_nearly_linear(arcs.network, flow):  # a good start skips the first rounds
            self.weight *= WEIGHT_GROWTH ** (5 if is_warm else 2)
        self.radius = self.scales.price  # of the trust region for the prices
        self.patience, self.steps = PATIENCE, 0
        self.load_arcs(flow, duals)

    def load_arcs(self, flow: Floats, duals: Floats) -> None:
        """Build the iterate on the working set. Arcs beyond the end of `flow` start at zero."""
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
            if not self.solve_round():
                if self.run.budget.is_spent:
                    return Solution(Status.STALLED)
                self.lower_weights()
                continue
            self.weight = min(
                WEIGHT_GROWTH * self.weight, LARGEST_PROXIMAL_WEIGHT * self.typical_weight
            )
            optimum = iterate.optimum()
            duals = iterate.price[:-1] if optimum is None else optimum.duals
            if self.arcs.extend(duals):
                self.load_arcs(iterate.flow[self.slacks :], duals)
            elif optimum is None:
                iterate.recentre(WEIGHT_GROWTH, self.weight)
            elif self.is_warm and self.hides_shortage():
                raise PoorStart
            else:
                return Solution(Status.OPTIMAL, dense(optimum.flow)[self.slacks :], duals)
        if self.is_warm:
            raise PoorStart
        return self.stalled()

    def solve_round(self) -> bool:
        """Step until the rows hold well enough. Returns False if that takes too long."""
        iterate = self.iterate
        for _ in range(self.patience):
            self.run.checkpoint()
            residuals = iterate.residuals(iterate.flow, iterate.price)
            if self.is_warm:
                self.require_good_start(residuals.imbalance)
            if iterate.ends_round(residuals):
                return True
            self.step(residuals)
            if self.is_over_budget():
                return False
        self.patience += PATIENCE // 2
        return False

    def lower_weights(self) -> None:
        """Strengthen the proximal terms, which makes the round easier."""
        iterate = self.iterate
        self.weight /= WEIGHT_GROWTH
        lowered = np.maximum(iterate.weight / WEIGHT_GROWTH, self.weight)
        iterate.centre_on(iterate.centre, np.minimum(iterate.weight, lowered))

    def step(self, residuals: Residuals) -> None:
        """One Newton direction, an exact line search along it, and one sweep."""
        self.run.require_iteration()
        iterate, (imbalance, _, throughput) = self.iterate, residuals
        imbalance = np.where(np.abs(imbalance) > EPSILON * throughput, imbalance, 0.0)
        error = np.abs(imbalance)
        coupling = COUPLING_SHARE * error.mean() if self.patience > PATIENCE else 0.0
        weight = iterate.passes.newton_weights(
            iterate.unclipped, iterate.weight, np.append(error, 0.0), coupling
        )
        # This regularisation bounds the step of a component that has no free arc to the outside.
        ground = error + 0.1 * error.mean() + NEWTON_REGULARISATION * throughput
        ground /= 100 * self.radius
        self.run.checkpoint()
        change = solve_laplacian(iterate, weight, ground, imbalance, NEWTON_ACCURACY, self.run)
        ascent, damping = (imbalance * change).sum(), (ground * change**2).sum()
        change = np.append(change, 0.0)
        differences = iterate.passes.price_differences(change)
        length = kernel.line_search(iterate, differences, ascent, damping)
        iterate.move(length * change)
        self.adapt_radius(length)
        self.run.checkpoint()
        self.smooth()
        self.run.checkpoint(1, f"the rows are off by {error.sum():.3g}")
        self.steps += 1

    def is_over_budget(self) -> bool:
        forecast = 3 * self.steps * STEP_WORK_PER_ARC * self.iterate.network.size
        return self.steps > USUAL_STEPS and self.run.budget.is_exceeded_by(forecast)

    def adapt_radius(self, length: float) -> None:
        """Widen the trust region after a long step, and narrow it after a short one."""
        widest = 10 * max(self.scales.price, np.abs(self.iterate.price).max())
        radius = self.radius * min(max(1.5 * length, 0.25), 4.0)
        self.radius = min(max(radius, EPSILON * self.scales.price), widest)

    def smooth(self) -> None:
        """One sweep repairs the step's local errors, and moves idle nodes off their breakpoints."""
        self.sweeps.begin()
        self.sweeps.run()
        self.sweeps.apply()

    def require_good_start(self, imbalance: Floats) -> None:
        self.warm_steps_left -= 1
        most = WARM_START_IMBALANCE * np.abs(self.iterate.centre).sum()
        if self.warm_steps_left < 0 or np.abs(imbalance).sum() > most:
            raise PoorStart

    def hides_shortage(self) -> bool:
        """A certificate on the working set is not the answer, so the result must not report it."""
        run = self.run.for_subproblem(is_quiet=True)
        imbalance = self.iterate.final_imbalance
        return find_hidden_shortage(self.arcs.network, imbalance, run) is not None

    def stalled(self) -> Solution:
        """With the last point, or with zero if the steps have diverged."""
        network, message = self.arcs.network, "Newton's steps have stalled."
        flow, duals = self.iterate.flow[self.slacks :], self.iterate.price[:-1]
        if not is_in_scale(Solution(Status.STALLED, flow, duals), self.scales):
            flow, duals = np.zeros(network.size), np.zeros(network.nodes)
        flow = np.clip(flow, network.lower, network.upper)
        return Solution(Status.STALLED, flow, duals, message=message)
