"""The ranges of the costs over which the flow stays optimal, and of the supplies for the duals.

Both come from a basis tree. Where several bases fit the answer, the true ranges may be wider.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.network_simplex.basis_kernel import SpanningTree
from hitchcock.backends.analysis.potentials import exact_reduced_costs
from hitchcock.backends.analysis.sensitivity_kernel import (
    least_leaving,
    least_to_root,
    sum_to_root,
)
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, inexact_size
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.tolerances import CANCELLATION
from hitchcock.backends.forms.equality_form import with_plain_ends, with_slacks
from hitchcock.backends.native.forest_kernel import Forest, spanning_arcs

ARCS_AT_ONCE = 250_000  # They are sorted in blocks, so that a limit need not wait.


class Changes(NamedTuple):
    """The least and the greatest change of each arc's cost, and of each node's `limit`.

    `limit` is the row bound that is binding or nearer. `cost_range` is the cost after such a
    change, which keeps its digits beside a huge penalty.
    """

    cost: Floats
    supply: Floats
    limit: Floats
    cost_range: Floats


class SideRow(NamedTuple):
    """A sum `weight @ flow` that is no part of the network, and how far it may fall and rise."""

    weight: Floats
    fall: float
    rise: float


def why_no_sensitivity(problem: Problem) -> str | None:
    is_plain = problem.is_linear and problem.gain is None
    return None if is_plain else "sensitivity=True needs a linear network without gains"


def allowed_changes(
    network: Network,
    flow: Floats,
    duals: Floats,
    side_rows: Sequence[SideRow] = (),
    checkpoint: Callable[[], None] = lambda: None,
) -> Changes:
    """The ranges at this optimum. Supply changes also keep the `side_rows` within their bounds."""
    low, high = network.node_lower, network.node_upper
    ranged, net = low != high, np.clip(network.net_outflow(flow), low, high)
    is_low = np.where(duals == 0, net - low < high - net, duals > 0)
    limit = np.where(is_low, low, high)
    noise = CANCELLATION * np.maximum(inexact_size(net), inexact_size(limit))
    is_binding = (duals != 0) | (np.abs(net - limit) <= noise)
    checkpoint()
    form = with_plain_ends(with_slacks(network))
    checkpoint()
    flow = np.append(np.where(is_binding, limit, net)[ranged], flow)
    rise, fall = form.upper - flow, flow - form.lower
    checkpoint()
    reduced, break_even = exact_reduced_costs(form, duals, rise > 0, fall > 0)

    checkpoint()
    basis = _Basis(form, np.flatnonzero((rise > 0) & (fall > 0)), np.flatnonzero(reduced == 0))
    checkpoint()
    is_limited = np.column_stack([rise > 0, fall > 0])
    cost = np.where(is_limited, -reduced[:, None], [-np.inf, np.inf])
    cost_range = np.where(is_limited, break_even[:, None], [-np.inf, np.inf])
    checkpoint()
    in_tree = basis.pred[basis.children]
    cost[in_tree] = basis.cost_changes(reduced, rise > 0, fall > 0, checkpoint)
    cost_range[in_tree] = form.cost[in_tree, None] + cost[in_tree]
    # Added to a penalty, a change is rounded. That must not carry it past the end of its range.
    for end, inward in ((0, np.inf), (1, -np.inf)):
        checkpoint()
        reached = form.cost + cost[:, end]
        passes = reached < cost_range[:, end] if inward > 0 else reached > cost_range[:, end]
        overshoot = np.abs(reached[passes] - cost_range[passes, end])
        passes[passes] = overshoot > CANCELLATION * np.abs(reached[passes])
        cost[passes, end] = np.nextafter(cost[passes, end], inward)
    supply = basis.supply_changes(rise, fall)
    for side in side_rows:
        checkpoint()
        slope = basis.potentials(np.pad(side.weight, (ranged.sum(), 0)))
        at = np.flatnonzero(slope)
        ends = np.sort(np.array([-side.fall, side.rise]) / slope[at, None])
        supply[at] = np.clip(supply[at], ends[:, :1], ends[:, 1:])

    # A limit may pass neither the other one nor, if the row is slack, the row's value.
    is_slack = np.zeros(network.nodes, bool)
    is_slack[ranged] = basis.is_basic[: ranged.sum()]
    supply[is_slack] = -np.inf, np.inf
    with np.errstate(invalid="ignore"):
        stop = np.nan_to_num(
            np.where(is_slack, net, np.where(is_low, high, low)) - limit,
            posinf=np.inf,
            neginf=-np.inf,
        )
    supply[:, 1] = np.where(ranged & is_low, np.minimum(supply[:, 1], stop), supply[:, 1])
    supply[:, 0] = np.where(ranged & ~is_low, np.maximum(supply[:, 0], stop), supply[:, 0])
    return Changes(cost[ranged.sum() :], supply, limit, cost_range[ranged.sum() :])


class _Basis:
    """A forest of the arcs between their bounds, and then of the tight ones, in preorder.

    `position` is each node's number in that order. `children` are the nodes with a `pred` arc.
    """

    def __init__(self, form: Network, between: np.ndarray, tight: np.ndarray) -> None:
        nodes = form.nodes + 1
        self.is_basic = spanning_arcs(form.tail, form.head, np.append(between, tight), nodes)
        outside = np.array([form.nodes], np.int32)
        tree = SpanningTree(form.tail, form.head, (~self.is_basic).astype(np.int8), nodes, outside)
        forest, node, self.position = Forest(tree.parent, tree.order).in_preorder()
        self.parent, self.succ_num = np.asarray(forest.parent), np.asarray(forest.succ_num)
        self.tail, self.head = self.position[form.tail], self.position[form.head]
        self.pred = np.take(tree.pred, node)
        self.children = np.flatnonzero(self.pred >= 0)
        self.points_up = self.tail[self.pred[self.children]] == self.children

    def cost_changes(
        self,
        reduced: Floats,
        can_rise: np.ndarray,
        can_fall: np.ndarray,
        checkpoint: Callable[[], None],
    ) -> Floats:
        """A tree arc's cost shifts its subtree's potentials, until an arc across is eligible."""
        can_rise, can_fall = can_rise & ~self.is_basic, can_fall & ~self.is_basic
        least = np.full((2, len(self.parent)), np.inf)
        at_once = max(ARCS_AT_ONCE, len(self.parent))  # a block also passes over the nodes
        for first in range(0, len(reduced), at_once):
            checkpoint()
            rising, falling = (
                first + np.flatnonzero(can[first : first + at_once]) for can in (can_rise, can_fall)
            )
            value = np.abs(np.append(reduced[rising], reduced[falling]))
            order = np.argsort(value)
            start = np.append(self.tail[rising], self.head[falling])[order]
            end = np.append(self.head[rising], self.tail[falling])[order]
            for side, ends in zip(least, ((start, end), (end, start))):
                found = least_leaving(self.parent, self.succ_num, *ends, value[order])
                np.minimum(side, found, out=side)
        up, down = least[:, self.children]
        return np.where(self.points_up, np.array([-down, up]), np.array([-up, down])).T

    def potentials(self, weight: Floats) -> Floats:
        """How fast `weight @ flow` changes with each node's supply."""
        step = np.zeros(len(self.parent))
        step[self.children] = np.where(self.points_up, 1, -1) * weight[self.pred[self.children]]
        size = sum_to_root(self.parent, inexact_size(step))
        total = sum_to_root(self.parent, step)
        return np.where(np.abs(total) > CANCELLATION * size, total, 0.0)[self.position[:-2]]

    def supply_changes(self, rise: Floats, fall: Floats) -> Floats:
        """More supply goes up the tree to the outside. A tree without the outside can take none."""
        least = []
        for along, against in ((fall, rise), (rise, fall)):
            residual, arc = np.zeros(len(self.parent)), self.pred[self.children]
            residual[self.children] = np.where(self.points_up, along[arc], against[arc])
            residual[[0, self.position[-2]]] = np.inf
            least.append(least_to_root(self.parent, residual)[self.position[:-2]])
        return np.column_stack([-least[0], least[1]])
