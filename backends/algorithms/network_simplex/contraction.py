"""A start for networks that are mostly chains and trees, on which each pivot would be long.

A leaf's flow is known at once. A chain has one unknown flow, whose cost is convex and piecewise
linear, so it becomes a few parallel arcs. The optimum of what is left extends to the whole.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.network_simplex.chains_kernel import (
    Chains,
    count_chain_nodes,
    list_edges,
)
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, totals
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import CANCELLATION
from hitchcock.backends.forms.standard_form_kernel import StandardForm
from hitchcock.backends.sifting.coarse import Solver

FEWEST_NODES = 1_000  # On a smaller network, even long pivots are quick.
LEAST_CHAIN_SHARE = 0.49  # Every tree passes, since half its nodes have one or two neighbours.
MOST_ARCS_PER_NODE = 20  # A denser network is seldom chains, so its neighbours are not counted.


@feature
def is_mostly_chains(network: Problem) -> bool:
    if not isinstance(network, Network) or network.nodes < FEWEST_NODES:
        return False
    if network.size > MOST_ARCS_PER_NODE * network.nodes:
        return False
    count = count_chain_nodes(network.tail, network.head, network.nodes)
    return count >= LEAST_CHAIN_SHARE * network.nodes


def contracted_start(network: Network, run: Run, solve: Solver) -> Solution | None:
    """The optimum but for rounding, or None if the contracted network has none."""
    contraction = _Contraction(StandardForm(network))
    run.checkpoint()
    found = solve(contraction.network(), run)
    return contraction.undo(found) if found.status is Status.OPTIMAL else None


class _Contraction:
    def __init__(self, form: StandardForm) -> None:
        self.form = form
        self.first_piece, self.arc, self.slope, self.low, self.high = list_edges(form)
        self.edge = np.repeat(
            np.arange(len(self.first_piece)), np.diff(self.first_piece, append=len(self.arc))
        )
        ends = form.tail[self.arc[self.first_piece]], form.head[self.arc[self.first_piece]]
        self.chains = Chains(np.minimum(*ends), np.maximum(*ends), form.supply)
        self.chain = np.asarray(self.chains.chain)
        self.direction, self.offset = map(np.asarray, (self.chains.direction, self.chains.offset))

    def network(self) -> Network:
        """Of the junctions, with an arc for each linear piece of each chain's cost."""
        tail, head = np.asarray(self.chains.tail), np.asarray(self.chains.head)
        self.piece_chain, cost, low, high = self._chain_pieces(len(tail))
        is_first = np.diff(self.piece_chain, prepend=-1) != 0
        is_last = np.roll(is_first, -1)
        self.resting = np.clip(0.0, low[is_first], high[is_last])
        origin = np.clip(self.resting[self.piece_chain], low, high)
        self.junctions, number = np.unique(np.append(tail, head), return_inverse=True)
        ends, count = number.astype(np.int32).reshape(2, -1), len(self.junctions)
        supply = np.take(self.chains.supply, self.junctions)
        supply += totals(ends[1], self.resting, count) - totals(ends[0], self.resting, count)
        # The sums along the chains are rounded, so the rows get as much play.
        self.noise = CANCELLATION * np.abs(self.offset).max(initial=0.0)
        play = 0.0 if not supply.sum() else self.noise * (np.arange(count) == 0)
        return Network(
            ends[0].take(self.piece_chain),
            ends[1].take(self.piece_chain),
            cost,
            low - origin,
            high - origin,
            supply - play,
            supply + play,
        )

    def _chain_pieces(self, count: int) -> tuple[np.ndarray, Floats, Floats, Floats]:
        """Each piece's chain, slope and interval, in the order of the chains and the slopes."""
        piece = np.flatnonzero((self.direction[self.edge] != 0) & (self.low < self.high))
        edge, on_chain = self.edge[piece], np.flatnonzero(self.direction)
        sign, chain = self.direction[edge], self.chain[edge]
        # A chain's flow must suit each of its edges.
        last_piece = np.append(self.first_piece[1:], len(self.arc)) - 1
        limits = np.array([self.low[self.first_piece], self.high[last_piece]])[:, on_chain]
        limits = (limits - self.offset[on_chain]) * self.direction[on_chain]
        least, most = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(least, self.chain[on_chain], limits.min(axis=0))
        np.minimum.at(most, self.chain[on_chain], limits.max(axis=0))
        most = np.maximum(least, most)
        # Its slope rises wherever that of an edge does.
        is_first = np.diff(edge, prepend=-1) != 0
        is_lowest = np.where(sign > 0, is_first, np.roll(is_first, -1))
        first_slope = totals(chain, sign * self.slope[piece] * is_lowest, count)
        later = np.flatnonzero(~is_first)
        place = sign[later] * (self.low[piece[later]] - self.offset[edge[later]])
        rise = np.append(np.zeros(count), np.diff(self.slope[piece])[later - 1])
        chain = np.append(np.arange(count), chain[later])
        low = np.clip(np.append(least, place), least[chain], most[chain])
        order = np.lexsort((low, chain))
        chain, low, risen = chain[order], low[order], np.cumsum(rise[order])
        is_first = np.diff(chain, prepend=-1) != 0
        high = np.where(np.roll(is_first, -1), most[chain], np.roll(low, -1))
        return chain, (first_slope - risen[is_first])[chain] + risen, low, high

    def undo(self, found: Solution) -> Solution:
        form, count = self.form, len(self.resting)
        into_chain = np.append(self.resting + totals(self.piece_chain, found.flow, count), 0.0)
        x = (self.offset + self.direction * into_chain[self.chain])[self.edge]
        noise = self.noise + CANCELLATION * np.abs(x)
        has_begun, has_room = x > self.low + noise, x < self.high - noise
        is_backward, capacity = form.tail[self.arc] > form.head[self.arc], form.capacity[self.arc]
        amount = np.where(is_backward, self.high - x, x - self.low)
        amount = np.where(
            amount > noise, np.where(amount < capacity - noise, amount, capacity), 0.0
        )
        flow = np.empty(len(amount))
        flow[self.arc] = amount
        potential = np.zeros(form.nodes)
        potential[self.junctions] = found.duals
        is_real = self.low < self.high
        least = np.where(has_begun & is_real, self.slope, -np.inf)
        most = np.where(has_room & is_real, self.slope, np.inf)
        self.chains.extend_potentials(
            potential,
            np.maximum.reduceat(least, self.first_piece),
            np.minimum.reduceat(most, self.first_piece),
        )
        return Solution(Status.OPTIMAL, form.network_flow(flow), form.network_duals(potential))
