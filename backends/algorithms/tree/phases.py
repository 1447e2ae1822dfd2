"""The tree algorithm from first basis to proof.

Products of gains drift, so between spells of pivots the flows and prices are worked out again from
the basis alone, and only those figures decide anything.
"""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np

from hitchcock.backends.algorithms.tree.basis_kernel import WAYS, Basis
from hitchcock.backends.algorithms.tree.pivot_kernel import Pivoter
from hitchcock.backends.core.numeric import Floats, reduced_cost_noise, scattered
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.equality_form import with_plain_ends, with_slacks
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.sifting.working_set import WorkingSet

RISES, FALLS = WAYS
WORK_BETWEEN_CHECKPOINTS = 5_000_000
MOST_STALLS, MOST_DEAD_ENDS = 200, 20
MOST_RETURNS = 30  # to a basis that was left, or to a dead end that proves nothing
PIVOTS_AN_ARC = 5  # between two looks for cycling
UNIT_LOOP = (
    1e-12  # the check takes a loop whose gain is this near one for neither gaining nor losing
)
PERTURBATION = 1e-6


class Ending(Enum):
    OPTIMAL = auto()
    STUCK = auto()  # a tree's prices can rise for ever
    NO_DUAL_START = auto()


class TreeAlgorithm:
    def __init__(self, arcs: WorkingSet, run: Run) -> None:
        self.arcs, self.run = arcs, run
        self.nodes = arcs.network.nodes
        self.basis = Basis(self.nodes)
        self.perturbation = PERTURBATION
        self.visited: set[int] = set()
        self.cycling_floor, self.returns = 0.0, 0
        self.take_arcs()
        if arcs.start is not None:
            self.resume(arcs.start)

    def resume(self, start: Solution) -> None:
        """Take the arcs between their bounds for the basis, and then those that were tight."""
        basis, price = self.basis, np.append(0.0, start.duals)
        flow = np.append(self.arcs.network.net_outflow(start.flow), start.flow)
        flow = np.clip(flow, self.lower, self.upper)
        sent, paid = price[basis.tail], price[basis.head] * basis.gain
        is_tight = np.abs(self.cost - sent + paid) <= 1e-11 * (np.abs(sent) + np.abs(paid))
        is_between = (self.lower < flow) & (flow < self.upper)
        is_between[: self.nodes] &= is_tight[: self.nodes]
        others = np.flatnonzero(is_tight & ~is_between)
        basis.plant(np.append(np.flatnonzero(is_between), others), flow)

    def take_arcs(self) -> None:
        form = with_plain_ends(with_slacks(self.arcs.network, np.arange(self.nodes)))
        tail, head = (
            (end + np.int32(1)) % np.int32(self.nodes + 1) for end in (form.tail, form.head)
        )
        self.basis.take_arcs(tail, head, np.ones(form.size) if form.gain is None else form.gain)
        self.run.checkpoint()
        self.pivoter = Pivoter(self.basis, self.run.checkpoint)
        self.cost, self.lower, self.upper = form.cost, form.lower, form.upper
        self.floor = 2.0**-44 * typical_size(form.cost, 0.1)

    def solve(self) -> Solution:
        ray = None
        while True:
            cost = self.cost if ray is None else np.zeros_like(self.cost)
            ending = self.optimise(cost, self.lower, self.upper)
            duals = np.array(self.basis.price[1:])
            if ending is Ending.NO_DUAL_START:
                ray = self.find_dual_start()
            elif ending is Ending.STUCK:
                weights = np.array(self.pivoter.rate[1:])
                if not self.arcs.extend(weights, with_costs=False):
                    return Solution(Status.INFEASIBLE, dual=weights)
                if ray is None:
                    self.arcs.extend(duals)
                self.take_arcs()
            elif ray is None and self.arcs.extend(duals):
                self.take_arcs()
            else:
                flow = np.clip(self.basis.flow, self.lower, self.upper)[self.nodes :]
                if ray is None:
                    return Solution(Status.OPTIMAL, flow, duals)
                return Solution(Status.UNBOUNDED, flow, ray=np.pad(ray, (0, len(flow) - len(ray))))

    def optimise(self, true_cost: Floats, lower: Floats, upper: Floats) -> Ending:
        cost, dead_ends = true_cost, 0
        while True:
            self.run.checkpoint()
            if self.basis.pose(cost, lower, upper, self.least_gain()).any():
                return Ending.NO_DUAL_START
            violated = self.basis.carry_flows()
            if not len(violated):
                if cost is true_cost:
                    return Ending.OPTIMAL
                cost = true_cost
                continue
            if self.is_hopeless(cost, lower):
                return Ending.OPTIMAL  # as far as floats can tell; the check decides
            pivots = self.pivot(violated)
            if self.pivoter.stuck:
                # Drift can fake a dead end, but rounding can also lead back to one for ever.
                dead_ends += 1
                if not pivots or dead_ends > MOST_DEAD_ENDS:
                    if (shifted := self.shifted_past_noise(lower, upper)) is None:
                        return Ending.STUCK
                    lower, upper = shifted
            elif self.pivoter.stalls >= MOST_STALLS:
                cost = self.perturbed(cost)

    def least_gain(self) -> float:
        """The least reduced cost that moves an arc to its other bound."""
        return self.floor + self.cycling_floor + reduced_cost_noise(np.asarray(self.basis.price))

    def is_hopeless(self, cost: Floats, lower: Floats) -> bool:
        """A basis that comes back was left for a reduced cost that is only noise, so the least
        that counts is raised. True once that has not helped."""
        key = hash(
            (np.asarray(self.basis.state).tobytes(), cost.sum(), lower[lower > -np.inf].sum())
        )
        if key in self.visited:
            noise = EPSILON * max(np.abs(self.basis.price).max(), typical_size(cost))
            self.cycling_floor, self.returns = 4 * max(self.cycling_floor, noise), self.returns + 1
        self.visited.add(key)
        return self.returns > MOST_RETURNS

    def shifted_past_noise(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """None if the dead end is a proof. Otherwise its violation is only the rounding of larger
        flows, and the bounds are moved to allow it."""
        basis, rate = self.basis, np.asarray(self.pivoter.rate)
        sent, arriving = rate[basis.tail], rate[basis.head] * basis.gain
        pulled = np.flatnonzero(np.abs(sent - arriving) > UNIT_LOOP * np.abs(sent))
        pull = (sent - arriving)[pulled]
        if not math.fsum(pull * np.where(pull > 0, upper[pulled], lower[pulled])) >= 0:
            return None
        self.returns += 1
        lower, upper, flow = lower.copy(), upper.copy(), np.take(basis.flow, pulled)
        lower[pulled], upper[pulled] = (
            np.minimum(lower[pulled], flow),
            np.maximum(upper[pulled], flow),
        )
        return lower, upper

    def pivot(self, violated: np.ndarray) -> int:
        """One spell, long enough to outweigh the working out that follows. Gives its pivots."""
        pivoter, run, before = self.pivoter, self.run, self.run.route.iterations
        pivoter.begin(violated, self.floor)
        for _ in range(1 + 200 * len(self.cost) // WORK_BETWEEN_CHECKPOINTS):
            run.require_iteration()
            most = min(run.iterations_left, PIVOTS_AN_ARC * len(self.cost))
            pivots = pivoter.pivot(most, WORK_BETWEEN_CHECKPOINTS, MOST_STALLS)
            run.checkpoint(pivots, f"{len(violated):,} arcs out of bounds")
            if pivoter.finished or pivoter.stalls >= MOST_STALLS:
                break
        return run.route.iterations - before

    def perturbed(self, cost: Floats) -> Floats:
        """The paper's cure for ties: each resting arc is held a little more firmly where it is."""
        state, price = np.asarray(self.basis.state), np.abs(self.basis.price)
        size = np.abs(cost) + price[self.basis.tail] + (typical_size(cost) or 1.0)
        size *= self.perturbation * (1 + scattered(len(cost)) / len(cost))
        self.perturbation = max(0.3 * self.perturbation, 1e-11)
        return cost + np.where(state == RISES, size, np.where(state == FALLS, -size, 0.0))

    def find_dual_start(self) -> Floats | None:
        """Find a basis whose reduced costs all point to a bound, or else give a ray.

        This solves for the best direction within a unit box, so no stand-in for infinity is needed.
        """
        lower, upper = -1.0 * np.isinf(self.lower), 1.0 * np.isinf(self.upper)
        self.optimise(self.cost, lower, upper)
        direction = np.clip(self.basis.flow, lower, upper)
        endless = self.basis.pose(self.cost, self.lower, self.upper, self.least_gain())
        terms = self.cost * direction
        if endless.any() and terms.sum() < -1e-14 * np.abs(terms).sum():
            return direction[self.nodes :]
        self.cost = self.cost - endless  # what is left is rounding
        return None
