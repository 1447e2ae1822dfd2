"""The network simplex method from first tree to proof.

Pivots are quick and a little inexact. Between spells of them the flows and potentials are worked
out again from the basis alone, and only those figures decide anything.
"""

from __future__ import annotations

from enum import Enum

import numpy as np

from hitchcock.backends.algorithms.network_simplex.basis_kernel import STATES, SpanningTree
from hitchcock.backends.algorithms.network_simplex.pivot_kernel import Pivoter
from hitchcock.backends.core.numeric import Floats, Ints, is_whole, reduced_cost_noise
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.standard_form import StandardForm
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.native.forest_kernel import spanning_arcs
from hitchcock.backends.sifting.candidates import Candidates
from hitchcock.backends.sifting.working_set import WorkingSet

AT_UPPER, IN_TREE, AT_LOWER = STATES
WORK_BETWEEN_CHECKPOINTS = 20_000_000
TIE = 2.0**-46
OUTLIER = 1e3
MANY_NODES = 3_000
PATIENCE = 20  # spells of pivots
LEEWAY = 10.0  # times a usual reduced cost at first, and times that at each widening


class Phase(Enum):
    """What is minimised. The first phase is a shortcut and proves nothing, so no answer depends
    on the size of its penalty."""

    PENALTY = "cost, with a penalty on unplaced flow"
    FEASIBILITY = "unplaced flow"
    COST = "cost"


class Simplex:
    def __init__(self, arcs: WorkingSet, run: Run) -> None:
        self.arcs, self.run = arcs, run
        self.form = StandardForm(arcs.network)
        self.state = np.full(len(self.form.cost), AT_LOWER, np.int8)
        self.tops = np.array([self.form.outside], np.int32)
        self.phase = Phase.PENALTY
        self.penalty = self.form.nodes * (typical_size(self.form.cost, 0.9) or 1.0)
        self.outliers_dropped, self.spells = False, 0
        self.visited: set[int] = set()
        self.cycling_floor = 0.0
        self.guide, self.leeway, self.widening = np.zeros(self.form.nodes), self.penalty, LEEWAY
        if arcs.start is not None:
            self.resume(arcs.start)
        elif self.form.nodes > MANY_NODES and not isinstance(arcs, Candidates):
            # A low penalty lets flow travel short ways only, so the trees stay small and quick.
            self.leeway, self.widening = 4 * typical_size(self.form.cost) or self.penalty, 1.5

    def resume(self, start: Solution) -> None:
        """Take the start's arcs between their bounds for the basis, and then its tight ones.

        Its duals guide the trees' prices, which may stray only a little at first, so that a few
        unplaced units do not undo the rest.
        """
        form = self.form
        flow = form.flow_like(self.arcs.network, start.flow, start.duals)
        self.guide = np.clip(np.append(start.duals, 0.0), -self.penalty, self.penalty)
        reduced = form.cost - self.guide.take(form.tail) + self.guide.take(form.head)
        used = np.flatnonzero(flow > 0)
        is_full = flow[used] >= form.capacity[used]
        self.state[used[is_full]] = AT_UPPER
        usual = typical_size(np.where(np.abs(reduced) > 1e-9 * np.abs(form.cost), reduced, 0.0))
        tight = np.flatnonzero(np.abs(reduced) <= 1e-9 * usual)
        wanted = np.append(used[~is_full], tight)
        self.state[spanning_arcs(form.tail, form.head, wanted, form.nodes)] = IN_TREE
        self.leeway = min(LEEWAY * usual or self.penalty, self.penalty)

    def solve(self) -> Solution:
        while True:
            self.run.checkpoint()
            tree = self.plant()
            cost = self.form.cost
            if self.phase is Phase.FEASIBILITY:
                cost = np.zeros_like(cost)
            duals, reduced, gain = self.price(tree, cost)
            if gain > 0:
                endless_arc = self.pivot(tree, cost, reduced, gain)
                if endless_arc < 0:
                    continue
                if self.phase is Phase.COST:
                    return self.unbounded(endless_arc)
                self.phase = Phase.FEASIBILITY
            elif self.drop_idle_outliers(tree) or self.take_more_arcs(duals):
                continue
            elif self.phase is Phase.PENALTY and self.leeway < self.penalty:
                self.widen(duals)
            elif self.phase is Phase.PENALTY:
                self.phase = Phase.FEASIBILITY
            elif self.phase is Phase.FEASIBILITY and not duals.any():
                self.form.noise += 2 * np.abs(tree.excess)  # no cut is short, so it is rounding
            elif self.phase is Phase.FEASIBILITY:
                return Solution(Status.INFEASIBLE, dual=duals)
            else:
                return Solution(Status.OPTIMAL, self.final_flow(tree), duals)

    def widen(self, duals: Floats) -> None:
        if self.arcs.start is not None:
            self.guide = np.append(duals, 0.0)
        self.leeway, self.widening = self.widening * self.leeway, 1.05 * self.widening

    def span(self, first: Ints) -> SpanningTree:
        """The basis as a tree, with the nodes `first` as tops where they can be."""
        return SpanningTree(self.form.tail, self.form.head, self.state, self.form.nodes, first)

    def plant(self) -> SpanningTree:
        """Make the basis a strongly feasible tree, and enter the phase that its flow calls for."""
        tree = self.span(self.tops)
        # Tidying tiny flows away can unplace them, and pivots place them again, for ever.
        form, tidy = self.form, self.spells < PATIENCE
        tree.carry_flows(form.supply, form.noise, form.capacity, strong=True, tidy=tidy)
        self.tops = tree.tops()
        if not np.asarray(tree.excess).any():
            self.phase = Phase.COST
        elif self.phase is Phase.COST:
            self.phase = Phase.PENALTY
        return tree

    def price(self, tree: SpanningTree, cost: Floats) -> tuple[Floats, Floats, float]:
        """The nodes' duals, the reduced costs, and the largest gain that an arc offers."""
        weight = {Phase.PENALTY: self.leeway, Phase.FEASIBILITY: 0.5, Phase.COST: 0.0}[self.phase]
        wants = np.asarray(tree.excess) < 0
        if self.phase is Phase.FEASIBILITY and not wants.any():
            wants = np.asarray(tree.excess) == 0  # the shortage is in some tree's rounding
        top_price = np.where(wants, -weight, weight)
        if self.phase is not Phase.FEASIBILITY:
            top_price = self.guide + top_price
        costs, used_costs = tree.costs(cost)
        # A cycle of tied costs sums to the rounding of its larger ones. Idle arcs do not count.
        larger = typical_size(used_costs, 0.9)
        floor = max(2.0**-44 * typical_size(costs, 0.1), TIE * larger) + self.cycling_floor
        high, low, reduced, gain = tree.price(cost, top_price, floor)
        duals = self.form.network_duals(high) + self.form.network_duals(low)
        return duals, reduced, gain if gain and gain > reduced_cost_noise(duals) else 0.0

    def pivot(self, tree: SpanningTree, cost: Floats, reduced: Floats, gain: float) -> int:
        """Pivot while arcs gain. Gives an arc whose cycle has no limit, or -1."""
        self.spells += 1
        if self.spells > PATIENCE:
            self.break_cycle(tree, gain)
        pivoter = Pivoter(tree, self.form, self.state, cost, reduced, gain)
        self.run.require_iteration()
        while not pivoter.finished and self.run.iterations_left:
            pivots = pivoter.pivot(self.run.iterations_left, WORK_BETWEEN_CHECKPOINTS)
            self.run.checkpoint(pivots, f"minimising {self.phase.value}")
        self.tops = pivoter.tops()
        return pivoter.endless_arc

    def break_cycle(self, tree: SpanningTree, gain: float) -> None:
        """Pivots lose an amount or a cost that is below the rounding of the others, and could find
        and lose it for ever. So if a basis comes back, that much is taken for noise. Refinement
        restores what matters of it."""
        key = hash((self.state.tobytes(), self.phase, self.leeway))
        if key not in self.visited:
            self.visited.add(key)
            return
        excess = np.abs(tree.excess)
        is_lost = excess <= 16 * EPSILON * np.abs(tree.flow).sum()
        self.form.noise += 2 * excess * is_lost
        if not excess[is_lost].any() and self.phase is not Phase.FEASIBILITY:
            self.cycling_floor = max(2 * self.cycling_floor, min(gain, EPSILON * self.penalty))

    def take_more_arcs(self, duals: Floats) -> bool:
        if not self.arcs.extend(duals, with_costs=self.phase is not Phase.FEASIBILITY):
            return False
        cost, self.form = self.form.cost, StandardForm(self.arcs.network)
        self.form.cost[: len(cost)] = cost
        added = np.full(len(self.form.cost) - len(cost), AT_LOWER, np.int8)
        self.state = np.concatenate([self.state, added])
        return True

    def drop_idle_outliers(self, tree: SpanningTree) -> bool:
        """Take arcs of huge cost and no flow out of the tree, where they would swamp the duals."""
        if self.phase is not Phase.COST or self.outliers_dropped:
            return False
        node = (np.asarray(tree.arc) >= 0).nonzero()[0]
        arc = np.asarray(tree.arc).take(node)
        size, idle = np.abs(self.form.cost.take(arc)), np.asarray(tree.flow).take(arc) == 0
        if not (outlier := idle & (size > OUTLIER * size[~idle].max(initial=0.0))).any():
            return False
        self.state[arc[outlier]] = AT_LOWER
        self.tops = np.concatenate([self.tops, node[outlier]], dtype=np.int32)
        self.outliers_dropped = True
        return True

    def final_flow(self, tree: SpanningTree) -> Floats:
        """The basis's flow, with each tree's rounding left where it matters least."""
        form = self.form
        if form.noise.any() or not is_whole(np.asarray(tree.flow)):
            tree = self.span(np.argsort(form.noise, kind="stable")[::-1].astype(np.int32))
            tree.carry_flows(form.supply, form.noise, form.capacity, strong=False, tidy=True)
        return form.network_flow(np.asarray(tree.flow))

    def unbounded(self, endless_arc: int) -> Solution:
        """Every arc of an endless cycle points along it; the shared way to the top cancels."""
        tree = self.span(self.tops)
        parent, arc = np.asarray(tree.parent).tolist(), np.asarray(tree.arc).tolist()
        on_cycle = np.zeros(len(self.state), bool)
        on_cycle[endless_arc] = True
        for node in (self.form.tail[endless_arc], self.form.head[endless_arc]):
            while arc[node] >= 0:
                on_cycle[arc[node]] ^= True
                node = parent[node]
        ray = self.form.network_ray(on_cycle.astype(float))
        return Solution(Status.UNBOUNDED, self.final_flow(self.plant()), ray=ray)
