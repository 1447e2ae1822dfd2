"""The network simplex method, from the first tree to an optimum or a certificate.

Pivots are quick and a little inexact. Between batches of them the flows and potentials are
recomputed from the basis alone, and only those figures decide anything.
"""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.network_simplex.basis_kernel import STATES, SpanningTree
from hitchcock.backends.algorithms.network_simplex.pivot_kernel import Pivoter
from hitchcock.backends.core.numeric import Floats, Ints, is_whole, reduced_cost_noise
from hitchcock.backends.core.program import are_equal
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    EPSILON,
    LEAST_REDUCED_COST,
    LOST_FLOW,
    OUTLIER_COST,
    START_TIGHTNESS,
    TIED_COST_NOISE,
)
from hitchcock.backends.forms.standard_form_kernel import StandardForm
from hitchcock.backends.native.arrays_kernel import largest_size, typical_size
from hitchcock.backends.native.forest_kernel import spanning_arcs
from hitchcock.backends.sifting.working_set import WorkingSet

AT_UPPER, IN_TREE, AT_LOWER = STATES
WORK_BETWEEN_CHECKPOINTS = 20_000_000
BATCHES_BEFORE_CYCLING = 20  # After so many batches of pivots, rounding may be causing cycling.
# After a warm start the penalty is this many typical reduced costs, and grows by this factor.
WARM_PENALTY = 10.0
# From this size the penalty starts low. That keeps paths short, subtrees small and pivots quick.
MANY_NODES = 3_000
LOW_PENALTY = 4  # It starts at this many typical costs, so only short paths are worth using.
LOW_PENALTY_GROWTH = 1.5  # It grows by this factor whenever no pivot is left.
GROWTH_ACCELERATION = 1.05  # The factor itself grows by this, which bounds the number of rounds.


class Phase(Enum):
    """What is minimised. Unplaced flow is the flow on the artificial arcs.

    PENALTY is like the big-M method, but it is only a shortcut and proves nothing, so no answer
    depends on the size of its penalty. The others are the textbook's phases 1 and 2.
    """

    PENALTY = "cost, with a penalty on unplaced flow"
    FEASIBILITY = "unplaced flow"
    COST = "cost"


class Basis(NamedTuple):
    """An optimal basis, on the arcs of a standard form, and its duals."""

    tail: Ints
    head: Ints
    state: np.ndarray
    subroots: Ints
    duals: Floats


class Simplex:
    """One solve. The basis is `state` and `subroots`; a tree is built from them for each batch.

    In the penalty phase, a subroot's potential is its `reference` plus or minus `penalty`.
    """

    def __init__(self, arcs: WorkingSet, run: Run, basis: object = None) -> None:
        """`basis` is the state of an earlier solve, which is used if it fits."""
        self.arcs, self.run, self.work = arcs, run, 0
        self.form = StandardForm(arcs.network)
        self.state = np.empty(len(self.form.cost), np.int8)
        self.state.fill(AT_LOWER)
        self.subroots = np.array([self.form.outside], np.int32)
        self.phase = Phase.PENALTY
        self.outliers_dropped, self.is_penalty_due, self.batches = False, False, 0
        self.visited: set[int] = set()
        self.cycling_tolerance = 0.0
        self.reference = np.zeros(self.form.nodes)
        self.full_penalty = self.form.nodes * (typical_size(self.form.cost, 0.9) or 1.0)
        self.penalty, self.penalty_growth = self.full_penalty, WARM_PENALTY
        if isinstance(basis, Basis) and self.fits(basis):
            self.resume(basis)
        elif arcs.start is not None:
            self.warm_start(arcs.start)
        elif self.form.nodes > MANY_NODES and not arcs.is_sifted:
            self.penalty = LOW_PENALTY * typical_size(self.form.cost) or self.full_penalty
            self.penalty_growth = LOW_PENALTY_GROWTH

    def fits(self, basis: Basis) -> bool:
        """Whether it is on the same arcs, and is the basis of the working set's start."""
        form, start = self.form, self.arcs.start
        is_of_start = start is not None and are_equal(start.dual, basis.duals)
        return is_of_start and are_equal(form.tail, basis.tail) and are_equal(form.head, basis.head)

    def resume(self, basis: Basis) -> None:
        """Start from the last basis. One made from a degenerate flow would need pivots."""
        self.state, self.subroots = basis.state.copy(), basis.subroots
        if len(full := (self.state == AT_UPPER).nonzero()[0]):
            self.state[full[self.form.capacity[full] == np.inf]] = AT_LOWER
        self.reference[:-1], self.is_penalty_due = basis.duals, True

    def stay_near_reference(self) -> tuple[Floats, float]:
        """Lower the penalty, so that a few unplaced units do not undo the rest of a warm start.

        Returns the reduced costs at the reference, and their typical size.
        """
        form, self.is_penalty_due = self.form, False
        self.reference = self.reference.clip(-self.full_penalty, self.full_penalty)
        reduced = form.cost - self.reference.take(form.tail) + self.reference.take(form.head)
        is_nonzero = np.abs(reduced) > START_TIGHTNESS * np.abs(form.cost)
        typical = typical_size(np.where(is_nonzero, reduced, 0.0))
        self.penalty = min(WARM_PENALTY * typical or self.full_penalty, self.full_penalty)
        return reduced, typical

    def warm_start(self, start: Solution) -> None:
        """Make a basis of the start's arcs between their bounds, and then of its tight arcs."""
        form = self.form
        flow = form.flow_like(self.arcs.network, start.flow, start.duals)
        self.reference[:-1] = start.duals
        reduced, typical = self.stay_near_reference()
        used = np.flatnonzero(flow > 0)
        is_saturated = flow[used] >= form.capacity[used]
        self.state[used[is_saturated]] = AT_UPPER
        tight = np.flatnonzero(np.abs(reduced) <= START_TIGHTNESS * typical)
        preferred = np.append(used[~is_saturated], tight)
        self.state[spanning_arcs(form.tail, form.head, preferred, form.nodes)] = IN_TREE

    def solve(self) -> Solution:
        while True:
            self.run.checkpoint()
            tree = self.build_tree()
            cost = self.form.cost
            if self.phase is Phase.FEASIBILITY:
                cost = np.zeros_like(cost)
            tolerance = self.tolerance(tree, cost)
            duals, reduced, violation = self.price(tree, cost, tolerance)
            if violation > 0:
                unbounded_arc = self.pivot(tree, cost, reduced, violation)
                if self.run.budget.is_spent:
                    return Solution(Status.STALLED)
                if unbounded_arc < 0:
                    continue
                if self.phase is Phase.COST:
                    return self.unbounded(unbounded_arc)
                if self.has_low_penalty:  # the cycle may be one through the root
                    self.penalty *= WARM_PENALTY
                else:
                    self.phase = Phase.FEASIBILITY
            elif self.has_low_penalty:
                self.add_arcs(duals, tolerance)
                self.raise_penalty(duals)
            elif self.drop_unused_outliers(tree) or self.add_arcs(duals, tolerance):
                continue
            elif self.phase is Phase.PENALTY:
                self.phase = Phase.FEASIBILITY
            elif self.phase is Phase.FEASIBILITY and not duals.any():
                self.form.noise += 2 * np.abs(tree.excess)  # no cut is violated, so it is rounding
            elif self.phase is Phase.FEASIBILITY:
                return Solution(Status.INFEASIBLE, dual=duals)
            else:
                basis = Basis(
                    self.form.tail, self.form.head, self.state.copy(), self.subroots, duals
                )
                return Solution(Status.OPTIMAL, self.final_flow(tree), duals, state=basis)

    @property
    def has_low_penalty(self) -> bool:
        return self.phase is Phase.PENALTY and self.penalty < self.full_penalty

    def raise_penalty(self, duals: Floats) -> None:
        if self.arcs.start is not None:
            self.reference = np.append(duals, 0.0)
        self.penalty *= self.penalty_growth
        self.penalty_growth *= GROWTH_ACCELERATION

    def spanning_tree(self, subroots: Ints) -> SpanningTree:
        """The basis as a tree, with these nodes as its subroots where they can be."""
        return SpanningTree(self.form.tail, self.form.head, self.state, self.form.nodes, subroots)

    def build_tree(self) -> SpanningTree:
        """Make the basis a strongly feasible tree, and enter the phase that its flow calls for."""
        tree = self.spanning_tree(self.subroots)
        # Snapping tiny flows to zero can unplace them, and pivots would place them again for ever.
        form, snap = self.form, self.batches < BATCHES_BEFORE_CYCLING
        tree.compute_flows(form.supply, form.noise, form.capacity, strong=True, snap=snap)
        self.subroots = tree.subroots()
        if not tree.has_excess:
            self.phase = Phase.COST
        elif self.phase is Phase.COST:
            self.phase = Phase.PENALTY
        if self.phase is Phase.PENALTY and self.is_penalty_due:
            self.stay_near_reference()
        return tree

    def tolerance(self, tree: SpanningTree, cost: Floats) -> float:
        """The violation below which a reduced cost is taken for rounding."""
        tree_costs, used_costs = tree.costs(cost)
        return self.cycling_tolerance + max(
            LEAST_REDUCED_COST * typical_size(tree_costs, 0.1),
            TIED_COST_NOISE * typical_size(used_costs, 0.9),
        )

    def price(
        self, tree: SpanningTree, cost: Floats, tolerance: float
    ) -> tuple[Floats, Floats, float]:
        """Returns the duals, the reduced costs, and the largest violation of their signs."""
        subroot_potential = self.reference
        if self.phase is not Phase.COST:
            has_deficit = np.asarray(tree.excess) < 0
            if self.phase is Phase.PENALTY:
                subroot_potential = self.reference + np.where(
                    has_deficit, -self.penalty, self.penalty
                )
            else:  # with no deficit in sight, some subtree's rounding hides it
                has_deficit = has_deficit if has_deficit.any() else np.asarray(tree.excess) == 0
                subroot_potential = np.where(has_deficit, -0.5, 0.5)
        high, low, reduced, violation = tree.compute_potentials(cost, subroot_potential, tolerance)
        duals = self.form.network_duals(high) + self.form.network_duals(low)
        is_significant = violation and violation > reduced_cost_noise(duals)
        return duals, reduced, violation if is_significant else 0.0

    def pivot(self, tree: SpanningTree, cost: Floats, reduced: Floats, violation: float) -> int:
        """Make one batch of pivots. Returns an arc that closes an unbounded cycle, or -1."""
        self.batches += 1
        if self.batches > BATCHES_BEFORE_CYCLING:
            self.prevent_cycling(tree, violation)
        pivoter = Pivoter(tree, self.form, self.state, cost, reduced, violation)
        self.run.require_iteration()
        while not pivoter.finished and self.run.iterations_left:
            pivots = pivoter.pivot(self.run.iterations_left, WORK_BETWEEN_CHECKPOINTS)
            self.run.checkpoint(pivots, f"minimising {self.phase.value}")
            self.work += pivoter.work
            # What is left cannot be told, so the forecast is as much again.
            if not pivoter.finished and self.run.budget.is_exceeded_by(self.work):
                break
        self.subroots = pivoter.subroots()
        return pivoter.unbounded_arc

    def prevent_cycling(self, tree: SpanningTree, violation: float) -> None:
        """If a basis comes back, raise the tolerances.

        Pivots lose an amount or a cost that is below the rounding of the others, and recomputing
        finds it again, for ever. Refinement later restores what matters of it.
        """
        excess = np.abs(tree.excess)
        is_lost = excess <= LOST_FLOW * np.abs(tree.flow).sum()
        # Placing lost flow may end at another degenerate basis each time, so those count as one.
        is_all_lost = excess.any() and is_lost.all()
        key = hash((None if is_all_lost else self.state.tobytes(), self.phase, self.penalty))
        if key not in self.visited:
            self.visited.add(key)
            return
        self.form.noise += 2 * excess * is_lost
        if not excess[is_lost].any() and self.phase is not Phase.FEASIBILITY:
            noise = min(violation, EPSILON * self.full_penalty)
            self.cycling_tolerance = max(2 * self.cycling_tolerance, noise)

    def add_arcs(self, duals: Floats, tolerance: float) -> bool:
        """Let the working set add eligible arcs. Returns whether there were any."""
        if not self.arcs.extend(duals, self.phase is not Phase.FEASIBILITY, tolerance):
            return False
        cost, self.form = self.form.cost, StandardForm(self.arcs.network)
        self.form.cost[: len(cost)] = cost
        added = np.full(len(self.form.cost) - len(cost), AT_LOWER, np.int8)
        self.state = np.concatenate([self.state, added])
        return True

    def drop_unused_outliers(self, tree: SpanningTree) -> bool:
        """Take arcs of huge cost and no flow out of the tree, where they would swamp the duals.

        This is done once. Returns whether the basis changed.
        """
        if self.phase is not Phase.COST or self.outliers_dropped:
            return False
        every, used = tree.costs(self.form.cost)
        if largest_size(every) <= OUTLIER_COST * largest_size(used):
            return False
        node = (np.asarray(tree.pred) >= 0).nonzero()[0]
        arc = np.asarray(tree.pred).take(node)
        size, unused = np.abs(self.form.cost.take(arc)), np.asarray(tree.flow).take(arc) == 0
        if not (outlier := unused & (size > OUTLIER_COST * size[~unused].max(initial=0.0))).any():
            return False
        self.state[arc[outlier]] = AT_LOWER
        self.subroots = np.concatenate([self.subroots, node[outlier]], dtype=np.int32)
        self.outliers_dropped = True
        return True

    def final_flow(self, tree: SpanningTree) -> Floats:
        """The basis's flow, with each subtree's rounding left at its least exact supply."""
        form = self.form
        if np.count_nonzero(form.noise) or not is_whole(np.asarray(tree.flow)):
            tree = self.spanning_tree(form.noise.argsort(kind="stable")[::-1].astype(np.int32))
            tree.compute_flows(form.supply, form.noise, form.capacity, strong=False, snap=True)
        return form.network_flow(np.asarray(tree.flow))

    def unbounded(self, unbounded_arc: int) -> Solution:
        """The ray is the cycle that this arc closes. All its arcs point along it."""
        tree = self.spanning_tree(self.subroots)
        parent, pred = np.asarray(tree.parent).tolist(), np.asarray(tree.pred).tolist()
        on_cycle = np.zeros(len(self.state), bool)
        on_cycle[unbounded_arc] = True
        for node in (self.form.tail[unbounded_arc], self.form.head[unbounded_arc]):
            while pred[node] >= 0:
                on_cycle[pred[node]] ^= True  # above the join, the two paths cancel
                node = parent[node]
        ray = self.form.network_ray(on_cycle.astype(float))
        return Solution(Status.UNBOUNDED, self.final_flow(self.build_tree()), ray=ray)
