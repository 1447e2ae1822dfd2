"""The range over which each cost keeps a plan, and each supply keeps the prices.

Both come from a basis tree. Where several bases fit the answer, the true ranges may be wider.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hitchcock.backends.algorithms.network_simplex.basis_kernel import SpanningTree
from hitchcock.backends.analysis.potentials import exact_reduced_costs
from hitchcock.backends.analysis.sensitivity_kernel import (
    least_leaving,
    least_on_way_up,
    sum_on_way_up,
)
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, inexact_size
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.tolerances import CANCELLATION
from hitchcock.backends.forms.equality_form import with_plain_ends, with_slacks
from hitchcock.backends.native.forest_kernel import Forest, spanning_arcs


class Changes(NamedTuple):
    """The least and the greatest change of each arc's cost, and of each node's `limit`.

    `cost_range` is the cost after such a change, which keeps its digits beside a huge penalty.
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
    is_plain = problem.quadratic is None and problem.gain is None
    return None if is_plain else "sensitivity=True needs a linear network without gains"


def allowed_changes(
    network: Network, flow: Floats, duals: Floats, side_rows: Sequence[SideRow] = ()
) -> Changes:
    low, high = network.node_lower, network.node_upper
    ranged, net = low != high, np.clip(network.net_outflow(flow), low, high)
    is_low = np.where(duals == 0, net - low < high - net, duals > 0)
    limit = np.where(is_low, low, high)
    noise = CANCELLATION * np.maximum(inexact_size(net), inexact_size(limit))
    is_held = (duals != 0) | (np.abs(net - limit) <= noise)
    form = with_plain_ends(with_slacks(network))
    flow = np.append(np.where(is_held, limit, net)[ranged], flow)
    rise, fall = form.upper - flow, flow - form.lower
    reduced, break_even = exact_reduced_costs(form, duals, rise > 0, fall > 0)

    basis = _Basis(form, np.flatnonzero((rise > 0) & (fall > 0)), np.flatnonzero(reduced == 0))
    is_limited = np.column_stack([rise > 0, fall > 0])
    cost = np.where(is_limited, -reduced[:, None], [-np.inf, np.inf])
    cost_range = np.where(is_limited, break_even[:, None], [-np.inf, np.inf])
    in_tree = basis.arc[basis.linked]
    cost[in_tree] = basis.cost_changes(reduced, rise > 0, fall > 0)
    cost_range[in_tree] = form.cost[in_tree, None] + cost[in_tree]
    # Added to a penalty, a change is rounded. That must not carry it past the end of its range.
    for end, inward in ((0, np.inf), (1, -np.inf)):
        reached = form.cost + cost[:, end]
        passes = reached < cost_range[:, end] if inward > 0 else reached > cost_range[:, end]
        passes[passes] = np.abs(reached[passes] - cost_range[passes, end]) > CANCELLATION * np.abs(
            reached[passes]
        )
        cost[passes, end] = np.nextafter(cost[passes, end], inward)
    supply = basis.supply_changes(rise, fall)
    for side in side_rows:
        slope = basis.potentials(np.pad(side.weight, (ranged.sum(), 0)))
        at = np.flatnonzero(slope)
        ends = np.sort(np.array([-side.fall, side.rise]) / slope[at, None])
        supply[at] = np.clip(supply[at], ends[:, :1], ends[:, 1:])

    # A limit may pass neither the other one nor, if the row is slack, the row's value.
    is_slack = np.zeros(network.nodes, bool)
    is_slack[ranged] = basis.has[: ranged.sum()]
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
    """A forest of the arcs between their bounds, and then of the tight ones, in preorder."""

    def __init__(self, form: Network, between: np.ndarray, tight: np.ndarray) -> None:
        nodes = form.nodes + 1
        self.has = spanning_arcs(form.tail, form.head, np.append(between, tight), nodes)
        outside = np.array([form.nodes], np.int32)
        tree = SpanningTree(form.tail, form.head, (~self.has).astype(np.int8), nodes, outside)
        forest, node, self.place = Forest(tree.parent, tree.order).in_preorder()
        self.parent, self.size = np.asarray(forest.parent), np.asarray(forest.size)
        self.tail, self.head = self.place[form.tail], self.place[form.head]
        self.arc = np.take(tree.arc, node)
        self.linked = np.flatnonzero(self.arc >= 0)
        self.points_up = self.tail[self.arc[self.linked]] == self.linked

    def cost_changes(self, reduced: Floats, rises: np.ndarray, falls: np.ndarray) -> Floats:
        """A tree arc's cost shifts its subtree's potentials, until an arc across would pay."""
        rises, falls = rises & ~self.has, falls & ~self.has
        value = np.abs(np.append(reduced[rises], reduced[falls]))
        order = np.argsort(value)
        start = np.append(self.tail[rises], self.head[falls])[order]
        end = np.append(self.head[rises], self.tail[falls])[order]
        up, down = (
            least_leaving(self.parent, self.size, *ends, value[order])[self.linked]
            for ends in ((start, end), (end, start))
        )
        return np.where(self.points_up, np.array([-down, up]), np.array([-up, down])).T

    def potentials(self, weight: Floats) -> Floats:
        """How fast `weight @ flow` changes with each node's supply."""
        step = np.zeros(len(self.parent))
        step[self.linked] = np.where(self.points_up, 1, -1) * weight[self.arc[self.linked]]
        size = sum_on_way_up(self.parent, inexact_size(step))
        total = sum_on_way_up(self.parent, step)
        return np.where(np.abs(total) > CANCELLATION * size, total, 0.0)[self.place[:-2]]

    def supply_changes(self, rise: Floats, fall: Floats) -> Floats:
        """More supply goes up the tree to the outside. A tree without that link can take none."""
        rooms = []
        for along, against in ((fall, rise), (rise, fall)):
            room, arc = np.zeros(len(self.parent)), self.arc[self.linked]
            room[self.linked] = np.where(self.points_up, along[arc], against[arc])
            room[[0, self.place[-2]]] = np.inf
            rooms.append(least_on_way_up(self.parent, room)[self.place[:-2]])
        return np.column_stack([-rooms[0], rooms[1]])
