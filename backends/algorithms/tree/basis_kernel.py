"""A basis of a generalized network, and its flows and potentials.

It is an augmented forest: each tree has one extra arc, which closes a cycle whose gain is not one.
See Ahuja, Magnanti and Orlin, Network Flows, chapter 15.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.algorithms.tree.pred_arc import (
    BASIC,
    CAN_DECREASE,
    CAN_INCREASE,
    PredArc,
)
from cython.cimports.hitchcock.backends.native.forest_kernel import Forest
from cython.cimports.hitchcock.backends.native.types import (
    Bytes,
    Flag,
    Floats,
    Index,
    ReadLongs,
    Real,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

MOVES = CAN_INCREASE, CAN_DECREASE  # for Python, which cannot see C constants
GENERALIZED_FLOW_NOISE = cython.declare(Real, tolerances.GENERALIZED_FLOW_NOISE)
GENERALIZED_COST_NOISE = cython.declare(Real, tolerances.GENERALIZED_COST_NOISE)
ZERO_POTENTIAL = cython.declare(Real, tolerances.ZERO_POTENTIAL)
CYCLE_RESIDUAL = cython.declare(Real, tolerances.CYCLE_RESIDUAL)
ILL_CONDITIONED_GAIN = cython.declare(Real, tolerances.ILL_CONDITIONED_GAIN)
MOST_REFINEMENTS = cython.declare(Index, 4)  # all but the first only correct rounding


@cython.final
@cython.cclass
class Basis:
    """Node 0 is the outside. Every other node holds one basic arc, `pred`, to its parent.

    The root of a tree is a child of node 0, and holds the tree's extra arc. That leads to
    `cycle_end`, a node of the same tree, or else has one end only and is a cycle by itself.
    `own_coef` and `other_coef` are the arc's coefficients at the node and at its other end.

    Every row sums to zero, and arc v - 1 is node v's slack. `row_scale` is the sum of the sizes of
    each row's terms.
    """

    def __init__(self, nodes: Index) -> None:
        """The basis of all slacks."""
        every_node = np.arange(nodes + 1, dtype=np.int32)
        self.forest = Forest(np.where(every_node, np.int32(0), np.int32(-1)), every_node)
        self.pred, self.cycle_end = every_node - np.int32(1), np.zeros(nodes + 1, np.int32)
        self.own_coef, self.other_coef = np.full(nodes + 1, -1.0), np.zeros(nodes + 1)
        self.potential, self.row_scale = np.zeros((2, nodes + 1))
        self.flow, self.state = np.zeros(nodes), np.full(nodes, BASIC, np.int8)

    def set_arcs(self, tail: Any, head: Any, gain: Any) -> None:
        """Set the list of arcs, which must begin with those that the basis has already."""
        self.tail, self.head, self.gain = tail, head, gain
        added = len(tail) - len(self.flow)
        self.flow = np.append(self.flow, np.zeros(added))
        self.state = np.append(self.state, np.zeros(added, np.int8))

    def crash(self, preferred: ReadLongs, flow: Floats) -> None:
        """From the slack basis, make each `preferred` arc basic in turn, if it can replace a slack.

        A preferred slack is not replaced by a later arc.
        """
        nodes: Index = self.pred.shape[0] - 1
        stays: Bytes = np.zeros(nodes, np.int8)
        for at in range(preferred.shape[0]):
            arc: Index = preferred[at]
            if arc < nodes:
                stays[arc] = True
                continue
            u_in: Index = self.tail[arc]
            v_in: Index = self.head[arc]
            root: Index = self.root_of(u_in)
            other_root: Index = self.root_of(v_in)
            has_slack: Flag = root and self.pred[root] < nodes and not stays[self.pred[root]]
            if other_root and self.pred[other_root] < nodes and not stays[self.pred[other_root]]:
                if not has_slack or self.forest.succ_num[other_root] < self.forest.succ_num[root]:
                    root, other_root, u_in, v_in = other_root, root, v_in, u_in
            elif not has_slack:
                continue
            if root == other_root:
                at_tail: Real = self.path_factor(self.tail[arc])
                at_head: Real = self.gain[arc] * self.path_factor(self.head[arc])
                if fabs(at_tail - at_head) <= ILL_CONDITIONED_GAIN * fabs(at_tail):
                    continue
            self.state[self.pred[root]] = 0
            self.enter(root, arc, u_in, root == other_root)
        self.flow = flow

    def root_of(self, node: Index) -> Index:
        while node and self.forest.parent[node]:
            node = self.forest.parent[node]
        return node

    def path_factor(self, node: Index) -> Real:
        """The change in the node's potential for a unit change in its root's."""
        factor: Real = 1.0
        while self.forest.parent[node]:
            factor *= -self.other_coef[node] / self.own_coef[node]
            node = self.forest.parent[node]
        return factor

    def price_and_set_bounds(
        self, cost: Any, lower: Any, upper: Any, tolerance: Real
    ) -> np.ndarray:
        """Compute the potentials, and put each nonbasic arc on its dual feasible bound.

        A reduced cost within `tolerance` allows either bound. Returns the dual infeasibilities:
        the reduced costs of the arcs whose bound is infinite, and zero for the others.
        """
        self.cost, self.lower, self.upper = cost, lower, upper
        for root in range(1, self.cycle_end.shape[0]):
            if self.cycle_end[root] and fabs(self.cycle_coef(root)) > fabs(self.own_coef[root]):
                self.reverse_cycle(root)  # so that errors shrink round the cycle
        self.compute_potentials()

        infeasibility: Floats = np.zeros(self.flow.shape[0])
        for arc in range(self.flow.shape[0]):
            if self.state[arc] == BASIC:
                continue
            at_tail = self.potential[self.tail[arc]]
            at_head = self.gain[arc] * self.potential[self.head[arc]]
            reduced = self.cost[arc] - (at_tail - at_head)
            low, high, flow = self.lower[arc], self.upper[arc], self.flow[arc]
            if fabs(reduced) > tolerance + GENERALIZED_COST_NOISE * (fabs(at_tail) + fabs(at_head)):
                flow = low if reduced > 0 else high
            if fabs(flow) == INFINITY:
                infeasibility[arc] = reduced
            if fabs(flow) == INFINITY or (flow != low and flow != high):
                flow = min(max(0.0, low), high)
            self.set_nonbasic(arc, flow)
        return np.asarray(infeasibility)

    def compute_potentials(self) -> cython.void:
        """Make the reduced cost of every basic arc zero."""
        node: Index = self.forest.thread[0]
        while node:
            cost: Real = self.cost[self.pred[node]]
            if self.cycle_end[node]:
                below: Index = self.cycle_end[node]
                factor = self.other_coef[node]
                while below != node:
                    cost -= factor * self.cost[self.pred[below]] / self.own_coef[below]
                    factor *= -self.other_coef[below] / self.own_coef[below]
                    below = self.forest.parent[below]
                self.potential[node] = cost / (self.own_coef[node] + factor)
            else:
                rest: Real = cost - self.other_coef[node] * self.potential[self.forest.parent[node]]
                is_noise: Flag = fabs(rest) <= ZERO_POTENTIAL * fabs(cost)
                self.potential[node] = 0.0 if is_noise else rest / self.own_coef[node]
            node = self.forest.thread[node]

    def compute_flows(self) -> np.ndarray:
        """Compute the basic flows from scratch. Returns the nodes whose arcs violate a bound."""
        nodes: Index = self.pred.shape[0]
        on_cycle: Bytes = np.zeros(nodes, np.int8)
        for root in range(1, nodes):
            node: Index = self.cycle_end[root]
            self.flow[self.pred[root]] = 0.0
            while node and node != root:
                on_cycle[node] = True
                node = self.forest.parent[node]
        deficit: Floats = np.empty(nodes)
        self.compute_tree_flows(deficit, on_cycle)
        for _ in range(MOST_REFINEMENTS):
            if not self.correct_cycle_flows(deficit):
                break
            self.compute_tree_flows(deficit, on_cycle)
        for node in range(1, nodes):
            deficit[node] = self.violation(node)
        return np.flatnonzero(deficit[1:]).astype(np.int32) + np.int32(1)

    def compute_tree_flows(self, deficit: Floats, on_cycle: Bytes) -> cython.void:
        """Balance the rows, leaves first, with the flows on the extra arcs as they are.

        What a root's row then misses is left in `deficit`. Off the cycles, a flow within rounding
        of a bound is put on it, so that the noise does not spread.
        """
        for node in range(deficit.shape[0]):
            deficit[node] = self.row_scale[node] = 0.0
            if node and not self.cycle_end[node]:
                self.flow[self.pred[node]] = 0.0
        for arc in range(self.flow.shape[0]):
            if self.flow[arc] != 0:
                arriving = self.gain[arc] * self.flow[arc]
                deficit[self.tail[arc]] -= self.flow[arc]
                deficit[self.head[arc]] += arriving
                self.row_scale[self.tail[arc]] += fabs(self.flow[arc])
                self.row_scale[self.head[arc]] += fabs(arriving)
        node = self.forest.rev_thread[0]
        while node:
            arc = self.pred[node]
            if not self.cycle_end[node]:
                flow = deficit[node] / self.own_coef[node]
                noise: Real = 0.0 if on_cycle[node] else self.row_noise(node)
                if fabs(deficit[node]) <= noise:
                    flow = 0.0
                if fabs(deficit[node] - self.own_coef[node] * self.lower[arc]) <= noise:
                    flow = self.lower[arc]
                elif fabs(deficit[node] - self.own_coef[node] * self.upper[arc]) <= noise:
                    flow = self.upper[arc]
                self.flow[arc] = flow
                deficit[self.forest.parent[node]] -= self.other_coef[node] * flow
                self.row_scale[self.forest.parent[node]] += fabs(self.other_coef[node] * flow)
            node = self.forest.rev_thread[node]

    def correct_cycle_flows(self, deficit: Floats) -> Flag:
        """Cancel each root's deficit by flow round its cycle. Returns whether there was any."""
        corrected: Flag = False
        for root in range(1, deficit.shape[0]):
            if self.cycle_end[root] and fabs(deficit[root]) > CYCLE_RESIDUAL * self.row_scale[root]:
                coef: Real = self.own_coef[root] + self.cycle_coef(root)
                self.flow[self.pred[root]] += deficit[root] / coef
                corrected = True
        return corrected

    def violation(self, node: Index) -> Real:
        """How far the node's arc is above its upper bound, or (negative) below its lower one.

        It is zero if it is only rounding in the rows of both ends.
        """
        arc = self.pred[node]
        flow = self.flow[arc]
        violation: Real = flow - min(max(flow, self.lower[arc]), self.upper[arc])
        if violation == 0 or fabs(violation * self.own_coef[node]) > self.row_noise(node):
            return violation
        end: Index = self.cycle_end[node] or self.forest.parent[node]
        if end and fabs(violation * self.other_coef[node]) > self.row_noise(end):
            return violation
        return 0.0

    def row_noise(self, node: Index) -> Real:
        return GENERALIZED_FLOW_NOISE * self.row_scale[node]

    def set_nonbasic(self, arc: Index, flow: Real) -> cython.void:
        self.flow[arc] = flow
        low, high = self.lower[arc], self.upper[arc]
        self.state[arc] = CAN_INCREASE * (flow < high) + CAN_DECREASE * (flow > low)

    def cycle_coef(self, root: Index) -> Real:
        """What a unit on the extra arc adds to the root's row through the rest of the cycle."""
        factor = self.other_coef[root]
        node: Index = self.cycle_end[root]
        while node != root:
            factor *= -self.other_coef[node] / self.own_coef[node]
            node = self.forest.parent[node]
        return factor

    def rotate_cycle(self, node: Index) -> cython.void:
        """If the node's arc is on the cycle, make the node the root and that arc the extra arc.

        In any case, the node's subtree is then the tree that has no cycle once its arc leaves.
        """
        root: Index = self.root_of(node)
        cycle_end: Index = self.cycle_end[root]
        below = cycle_end
        while below and self.forest.succ_num[below] < self.forest.succ_num[node]:
            below = self.forest.parent[below]
        if below == node and node != root:
            parent = self.forest.parent[node]
            new = PredArc(self.pred[root], 0, self.other_coef[root], self.own_coef[root])
            new = self.rehang(node, cycle_end, root, new)
            new.cycle_end = parent
            self.rehang(root, node, 0, new)

    def reverse_cycle(self, root: Index) -> cython.void:
        """Make the other end of the extra arc the root."""
        new = PredArc(self.pred[root], root, self.other_coef[root], self.own_coef[root])
        self.rehang(root, self.cycle_end[root], 0, new)

    def enter(self, root: Index, arc: Index, u_in: Index, closes_cycle: Flag) -> cython.void:
        """Replace the arc of `root` by `arc`, whose end `u_in` is in the subtree of `root`.

        With `closes_cycle` both its ends are, and it becomes the extra arc of a new tree.
        """
        v_in: Index = self.tail[arc] + self.head[arc] - u_in
        new = PredArc(arc, v_in if closes_cycle else 0, 1.0, -self.gain[arc])
        if u_in == self.head[arc]:
            new.own_coef, new.other_coef = new.other_coef, new.own_coef
        self.rehang(root, u_in, 0 if closes_cycle else v_in, new)
        self.state[arc] = BASIC

    def rehang(self, u_out: Index, u_in: Index, v_in: Index, new: PredArc) -> PredArc:
        """Hang the subtree of `u_out` from `v_in` by a new arc at `u_in`. Returns the old arc.

        The path from `u_in` to `u_out` is reversed: each arc passes to the node above it.
        """
        node = u_in
        while True:
            old = PredArc(
                self.pred[node], self.cycle_end[node], self.own_coef[node], self.other_coef[node]
            )
            self.pred[node], self.cycle_end[node] = new.arc, new.cycle_end
            self.own_coef[node], self.other_coef[node] = new.own_coef, new.other_coef
            if node == u_out:
                break
            new = PredArc(old.arc, 0, old.other_coef, old.own_coef)
            node = self.forest.parent[node]
        self.forest.move_subtree(u_out, u_in, v_in, 0)
        return old
