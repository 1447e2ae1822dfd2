"""Restating a network without ranged rows, self-loops or zero gains, to keep kernels simple."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.network import OUTSIDE, Network
from hitchcock.backends.core.numeric import Ints


def with_outside_last(end: Ints, nodes: int) -> Ints:
    """The arc ends, with the outside numbered `nodes`."""
    return np.where(end == OUTSIDE, np.int32(nodes), end) if end.min(initial=0) < 0 else end


def with_plain_ends(network: Network) -> Network:
    """The same arcs, with no self-loop and no zero gain, and the outside as the last node."""
    tail, head, gain = network.tail, network.head, network.gain
    if (loop := tail == head).any():
        tail = np.where(loop, np.int32(OUTSIDE), tail)
        if gain is None:
            head = np.where(loop, np.int32(OUTSIDE), head)
        else:
            gain = gain - loop
    if gain is not None and not gain.all():
        head, gain = np.where(gain == 0, np.int32(OUTSIDE), head), np.where(gain == 0, 1.0, gain)
    tail, head = (with_outside_last(end, network.nodes) for end in (tail, head))
    return replace(network, tail=tail, head=head, gain=gain)


def with_slacks(network: Network, nodes: np.ndarray | None = None) -> Network:
    """Replace the range of each of `nodes` (by default, all ranged ones) by a slack arc.

    Slack arcs run from the outside. They come first, so appending arcs renumbers none.
    """
    low, high = network.node_lower, network.node_upper
    nodes = np.flatnonzero(low != high) if nodes is None else nodes
    if not len(nodes):
        return network

    def prepend(slack: np.ndarray | float, values: np.ndarray) -> np.ndarray:
        return np.concatenate([np.broadcast_to(slack, len(nodes)).astype(values.dtype), values])

    supply = low.copy()
    supply[nodes] = 0.0
    return Network(
        prepend(OUTSIDE, network.tail),
        prepend(nodes, network.head),
        prepend(0.0, network.cost),
        prepend(low[nodes], network.lower),
        prepend(high[nodes], network.upper),
        supply,
        supply,
        curve=network.curve and network.curve.map(lambda values: prepend(0.0, values)),
        gain=None if network.gain is None else prepend(1.0, network.gain),
    )
