"""The tree algorithm, from the first basis to an optimum or a certificate.

Products of gains drift, so between batches of pivots the flows and potentials are recomputed from
the basis alone, and only those figures decide anything.
"""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np

from hitchcock.backends.algorithms.tree.basis_kernel import MOVES, Basis
from hitchcock.backends.algorithms.tree.pivot_kernel import Pivoter
from hitchcock.backends.core.numeric import Floats, reduced_cost_noise, scattered
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    BREAKEVEN_GAIN,
    EPSILON,
    FIRST_PERTURBATION,
    GENERALIZED_START_TIGHTNESS,
    LEAST_PERTURBATION,
    LEAST_RAY_COST,
    LEAST_REDUCED_COST,
)
from hitchcock.backends.forms.equality_form import with_plain_ends, with_slacks
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.sifting.working_set import WorkingSet

CAN_INCREASE, CAN_DECREASE = MOVES
WORK_BETWEEN_CHECKPOINTS = 5_000_000
BATCH_WORK_PER_ARC = 200  # A batch of this much work outweighs the recomputation that follows it.
FORECAST_WORK_PER_ARC = 10  # A forecast counts the violated arcs, so this much work comes between.
LEAST_FORECAST_WORK = 100_000  # With less between them, the calls from Python would dominate.
PIVOTS_PER_VIOLATION = 2.75  # A forecast expects so many: each mends one, and causes others.
FORECAST_ERROR = 1.5  # A few long pivots raise a forecast by this factor, so it is divided by it.
PIVOTS_PER_ARC = 5  # A batch ends after so many, so that a small network's cycling is soon seen.
MOST_STALLS = 200  # After so many degenerate pivots in a row, the costs are perturbed.
PERTURBATION_DECAY = 0.3  # Each perturbation is this share of the last, so that less is undone.
MOST_DUAL_RAYS = 20  # So many are set aside as possible drift before one is examined.
MOST_REPEATS = 30  # After so many repeated bases or false rays, the check judges the point.


class Outcome(Enum):
    """How a run of the dual simplex method ended."""

    OPTIMAL = auto()
    DUAL_UNBOUNDED = auto()  # so the arcs at hand have no feasible flow
    DUAL_INFEASIBLE = auto()  # a reduced cost calls for a bound that is infinite
    OVER_BUDGET = auto()


class TreeAlgorithm:
    """One solve. Its arcs are a slack for each node, and then those of the working set."""

    def __init__(self, arcs: WorkingSet, run: Run, work_scale: float = 1.0) -> None:
        """Forecasts of work are multiplied by `work_scale`."""
        self.arcs, self.run, self.work_scale = arcs, run, work_scale
        self.nodes = arcs.network.nodes
        self.basis = Basis(self.nodes)
        self.perturbation = FIRST_PERTURBATION
        self.visited: set[int] = set()
        self.cycling_tolerance, self.repeats, self.work = 0.0, 0, 0
        self.load_arcs()
        if arcs.start is not None:
            self.warm_start(arcs.start)

    def warm_start(self, start: Solution) -> None:
        """Make a basis of the start's arcs between their bounds, and then of its tight arcs."""
        basis, potential = self.basis, np.append(0.0, start.duals)
        flow = np.append(self.arcs.network.net_outflow(start.flow), start.flow)
        flow = np.clip(flow, self.lower, self.upper)
        at_tail, at_head = potential[basis.tail], potential[basis.head] * basis.gain
        noise = GENERALIZED_START_TIGHTNESS * (np.abs(at_tail) + np.abs(at_head))
        is_tight = np.abs(self.cost - at_tail + at_head) <= noise
        is_between = (self.lower < flow) & (flow < self.upper)
        is_between[: self.nodes] &= is_tight[: self.nodes]
        others = np.flatnonzero(is_tight & ~is_between)
        basis.crash(np.append(np.flatnonzero(is_between), others), flow)

    def load_arcs(self) -> None:
        """Pass the working set to the basis, in which the outside is node 0."""
        form = with_plain_ends(with_slacks(self.arcs.network, np.arange(self.nodes)))
        tail, head = (
            (end + np.int32(1)) % np.int32(self.nodes + 1) for end in (form.tail, form.head)
        )
        self.basis.set_arcs(tail, head, np.ones(form.size) if form.gain is None else form.gain)
        self.run.checkpoint()
        self.pivoter = Pivoter(self.basis, self.run.checkpoint)
        self.cost, self.lower, self.upper = form.cost, form.lower, form.upper
        self.tolerance = LEAST_REDUCED_COST * typical_size(form.cost, 0.1)

    def solve(self) -> Solution:
        ray = None  # once there is one, all that is left to find is a feasible flow
        while not self.run.budget.is_spent:
            cost = self.cost if ray is None else np.zeros_like(self.cost)
            outcome = self.optimise(cost, self.lower, self.upper)
            duals = np.array(self.basis.potential[1:])
            if outcome is Outcome.OVER_BUDGET:
                break
            if outcome is Outcome.DUAL_INFEASIBLE:
                ray = self.dual_phase_one()
            elif outcome is Outcome.DUAL_UNBOUNDED:
                weights = np.array(self.pivoter.direction[1:])
                if not self.arcs.extend(weights, with_costs=False):
                    return Solution(Status.INFEASIBLE, dual=weights)
                if ray is None:
                    self.arcs.extend(duals)
                self.load_arcs()
            elif ray is None and self.arcs.extend(duals):
                self.load_arcs()
            else:
                flow = np.clip(self.basis.flow, self.lower, self.upper)[self.nodes :]
                if ray is None:
                    return Solution(Status.OPTIMAL, flow, duals)
                return Solution(Status.UNBOUNDED, flow, ray=np.pad(ray, (0, len(flow) - len(ray))))
        return Solution(Status.STALLED)

    def optimise(self, true_cost: Floats, lower: Floats, upper: Floats) -> Outcome:
        """Run the dual simplex method from the current basis. Perturbations are removed last."""
        cost, dual_rays = true_cost, 0
        while True:
            self.run.checkpoint()
            if self.basis.price_and_set_bounds(cost, lower, upper, self.dual_tolerance()).any():
                return Outcome.DUAL_INFEASIBLE
            violated = self.basis.compute_flows()
            if not len(violated):
                if cost is true_cost:
                    return Outcome.OPTIMAL
                cost = true_cost
                continue
            if self.keeps_cycling(cost, lower):
                return Outcome.OPTIMAL  # as far as floats can tell; the check decides
            pivots = self.pivot(violated)
            if self.run.budget.is_spent:
                return Outcome.OVER_BUDGET
            if self.pivoter.is_dual_unbounded:
                # Drift can fake a dual ray, so one counts only if it is found straight after a
                # recomputation, or if rays keep coming.
                dual_rays += 1
                if not pivots or dual_rays > MOST_DUAL_RAYS:
                    if (shifted := self.shifted_bounds(lower, upper)) is None:
                        return Outcome.DUAL_UNBOUNDED
                    lower, upper = shifted
            elif self.pivoter.stalls >= MOST_STALLS:
                cost = self.perturbed(cost)

    def dual_tolerance(self) -> float:
        """The least reduced cost that moves an arc to its other bound."""
        noise = reduced_cost_noise(np.asarray(self.basis.potential))
        return self.tolerance + self.cycling_tolerance + noise

    def keeps_cycling(self, cost: Floats, lower: Floats) -> bool:
        """Raise the dual tolerance if this basis has come back, since noise made it leave.

        Returns whether that has happened too often to go on.
        """
        key = hash(
            (np.asarray(self.basis.state).tobytes(), cost.sum(), lower[lower > -np.inf].sum())
        )
        if key in self.visited:
            noise = EPSILON * max(np.abs(self.basis.potential).max(), typical_size(cost))
            self.cycling_tolerance = 4 * max(self.cycling_tolerance, noise)
            self.repeats += 1
        self.visited.add(key)
        return self.repeats > MOST_REPEATS

    def shifted_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """Returns None if the dual ray proves infeasibility.

        Otherwise the violation is only the rounding of larger flows, and this returns bounds that
        are shifted to allow it.
        """
        basis, direction = self.basis, np.asarray(self.pivoter.direction)
        at_tail, at_head = direction[basis.tail], direction[basis.head] * basis.gain
        nonzero = np.flatnonzero(np.abs(at_tail - at_head) > BREAKEVEN_GAIN * np.abs(at_tail))
        alpha = (at_tail - at_head)[nonzero]
        if not math.fsum(alpha * np.where(alpha > 0, upper[nonzero], lower[nonzero])) >= 0:
            return None
        self.repeats += 1
        lower, upper, flow = lower.copy(), upper.copy(), np.take(basis.flow, nonzero)
        lower[nonzero] = np.minimum(lower[nonzero], flow)
        upper[nonzero] = np.maximum(upper[nonzero], flow)
        return lower, upper

    def pivot(self, violated: np.ndarray) -> int:
        """Make one batch of pivots. Returns their number."""
        pivoter, run, before = self.pivoter, self.run, self.run.route.iterations
        pivoter.begin(violated, self.tolerance)
        arcs = len(self.cost)
        step = min(max(FORECAST_WORK_PER_ARC * arcs, LEAST_FORECAST_WORK), WORK_BETWEEN_CHECKPOINTS)
        for _ in range(1 + max(BATCH_WORK_PER_ARC * arcs, WORK_BETWEEN_CHECKPOINTS) // step):
            run.require_iteration()
            most = min(run.iterations_left, PIVOTS_PER_ARC * arcs)
            pivots = pivoter.pivot(most, step, MOST_STALLS)
            left = pivoter.count_violated()
            run.checkpoint(pivots, f"{left:,} arcs out of bounds")
            self.work += pivoter.work
            if pivoter.finished or pivoter.stalls >= MOST_STALLS:
                break
            if pivots == PIVOTS_PER_ARC * arcs:
                break
            likely = max(PIVOTS_PER_VIOLATION * left * pivoter.work / (pivots or 1), self.work)
            if run.budget.is_exceeded_by(self.work_scale * likely / FORECAST_ERROR):
                break
        return run.route.iterations - before

    def perturbed(self, cost: Floats) -> Floats:
        """The costs, with each nonbasic arc's moved a little further into dual feasibility.

        This breaks the ties that stall pivots. The paper perturbs symbolically instead.
        """
        state, potential = np.asarray(self.basis.state), np.abs(self.basis.potential)
        size = np.abs(cost) + potential[self.basis.tail] + (typical_size(cost) or 1.0)
        size *= self.perturbation * (1 + scattered(len(cost)) / len(cost))
        self.perturbation = max(PERTURBATION_DECAY * self.perturbation, LEAST_PERTURBATION)
        return cost + np.where(
            state == CAN_INCREASE, size, np.where(state == CAN_DECREASE, -size, 0.0)
        )

    def dual_phase_one(self) -> Floats | None:
        """Find a dual feasible basis and return None, or else return a primal ray.

        This solves for the best direction within a unit box, so it needs no big-M.
        """
        lower, upper = -1.0 * np.isinf(self.lower), 1.0 * np.isinf(self.upper)
        self.optimise(self.cost, lower, upper)
        direction = np.clip(self.basis.flow, lower, upper)
        infeasibility = self.basis.price_and_set_bounds(
            self.cost, self.lower, self.upper, self.dual_tolerance()
        )
        terms = self.cost * direction
        if infeasibility.any() and terms.sum() < -LEAST_RAY_COST * np.abs(terms).sum():
            return direction[self.nodes :]
        self.cost = self.cost - infeasibility  # what is left is rounding
        return None
