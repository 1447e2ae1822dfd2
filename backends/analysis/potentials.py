"""Reduced costs that keep their digits when huge costs on used arcs make the potentials huge."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.core.network import OUTSIDE, Network
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Status
from hitchcock.backends.core.tolerances import CANCELLATION, RANGING_NOISE
from hitchcock.backends.native.arrays_kernel import typical_size


def exact_reduced_costs(
    form: Network, duals: Floats, can_rise: Bools, can_fall: Bools
) -> tuple[Floats, Floats]:
    """Each arc's reduced cost, exactly zero where it is tight, and the cost that would make it so.

    `form` has the outside as its last node. The masks say how each arc's flow can move.
    """
    potential = np.append(duals, 0.0)
    at_tail, at_head = potential[form.tail], potential[form.head]
    break_even = at_tail - at_head
    noise = CANCELLATION * (inexact_size(at_tail) + inexact_size(at_head) + inexact_size(form.cost))
    reduced = form.cost - break_even
    is_wrong = (can_rise & (reduced < 0)) | (can_fall & (reduced > 0))
    noise = np.maximum(noise, is_wrong * np.abs(reduced))
    worst = noise[np.abs(reduced) <= noise].max(initial=0.0)
    if worst > RANGING_NOISE * typical_size(form.cost, 0.1):
        head_part = break_even - at_tail
        reduced -= (at_tail - (break_even - head_part)) - (at_head + head_part)  # Knuth's two-sum
        # An arc further from tight than all the errors on a path together cannot become tight.
        near = np.flatnonzero((np.abs(reduced) <= form.nodes * worst) & (can_rise | can_fall))
        if (change := _correction(form, reduced, near, can_rise, can_fall)) is not None:
            at_tail, at_head = change[form.tail], change[form.head]
            noise = CANCELLATION * (np.abs(at_tail) + np.abs(at_head) + np.abs(reduced))
            reduced, break_even = reduced - (at_tail - at_head), break_even + (at_tail - at_head)
    is_tight = (np.abs(reduced) <= noise) | (can_rise & (reduced < 0)) | (can_fall & (reduced > 0))
    return np.where(is_tight, 0.0, reduced), np.where(is_tight, form.cost, break_even)


def _correction(
    form: Network, reduced: Floats, arcs: np.ndarray, can_rise: Bools, can_fall: Bools
) -> Floats | None:
    """What to add to the potentials, or None if that cannot be found.

    It is the duals of a min-cost circulation on these residual arcs, at their reduced costs.
    """
    tail, head = (
        np.where(end[arcs] == form.nodes, OUTSIDE, end[arcs]).astype(np.int32)
        for end in (form.tail, form.head)
    )
    balance = np.zeros(form.nodes)
    residual = Network(
        tail, head, reduced[arcs], -1.0 * can_fall[arcs], 1.0 * can_rise[arcs], balance, balance
    )
    found = NetworkSimplex().solve(residual, Run())
    return np.append(found.duals, 0.0) if found.status is Status.OPTIMAL else None
