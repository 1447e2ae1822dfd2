"""Any network, restated so that kernels meet no special cases."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.network import OUTSIDE, Network
from hitchcock.backends.core.numeric import Ints


def with_outside_last(end: Ints, nodes: int) -> Ints:
    return np.where(end == OUTSIDE, np.int32(nodes), end) if end.min(initial=0) < 0 else end


def with_plain_ends(network: Network) -> Network:
    """The same arcs, with no loop and no zero gain, and the outside numbered after the nodes."""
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
    """With the range of each of `nodes` (by default, all that have one) as an arc from outside.

    Those arcs come first, so arcs added to the end of a network keep the others' numbers.
    """
    low, high = network.node_lower, network.node_upper
    nodes = np.flatnonzero(low != high) if nodes is None else nodes
    if not len(nodes):
        return network

    def before(slack: np.ndarray | float, values: np.ndarray) -> np.ndarray:
        return np.concatenate([np.broadcast_to(slack, len(nodes)).astype(values.dtype), values])

    supply = low.copy()
    supply[nodes] = 0.0
    return Network(
        before(OUTSIDE, network.tail),
        before(nodes, network.head),
        before(0.0, network.cost),
        before(low[nodes], network.lower),
        before(high[nodes], network.upper),
        supply,
        supply,
        None if network.quadratic is None else before(0.0, network.quadratic),
        None if network.gain is None else before(1.0, network.gain),
    )
