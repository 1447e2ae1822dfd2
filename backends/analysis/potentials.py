"""Reduced costs that keep their digits when paid penalties make the potentials huge."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.core.network import OUTSIDE, Network
from hitchcock.backends.core.numeric import Bools, Floats, inexact_size
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Status
from hitchcock.backends.core.tolerances import CANCELLATION
from hitchcock.backends.native.arrays_kernel import typical_size

MOST_NOISE = 1e-9  # as a share of the smaller costs, beyond which the potentials are corrected


def exact_reduced_costs(
    form: Network, duals: Floats, rises: Bools, falls: Bools
) -> tuple[Floats, Floats]:
    """Each arc's reduced cost, exactly zero where it is tight, and the cost that would make it so.

    `form` has the outside as its last node. `rises` and `falls` say how each arc's flow can move.
    """
    price = np.append(duals, 0.0)
    sent, paid = price[form.tail], price[form.head]
    break_even = sent - paid
    noise = CANCELLATION * (inexact_size(sent) + inexact_size(paid) + inexact_size(form.cost))
    reduced = form.cost - break_even
    is_wrong = (rises & (reduced < 0)) | (falls & (reduced > 0))
    noise = np.maximum(noise, is_wrong * np.abs(reduced))
    worst = noise[np.abs(reduced) <= noise].max(initial=0.0)
    if worst > MOST_NOISE * typical_size(form.cost, 0.1):
        received = break_even - sent
        reduced -= (sent - (break_even - received)) - (paid + received)  # Knuth's two-sum
        # An arc further from tight than all the errors on a path together cannot become tight.
        near = np.flatnonzero((np.abs(reduced) <= form.nodes * worst) & (rises | falls))
        if (change := _correction(form, reduced, near, rises, falls)) is not None:
            sent, paid = change[form.tail], change[form.head]
            noise = CANCELLATION * (np.abs(sent) + np.abs(paid) + np.abs(reduced))
            reduced, break_even = reduced - (sent - paid), break_even + (sent - paid)
    is_tight = (np.abs(reduced) <= noise) | (rises & (reduced < 0)) | (falls & (reduced > 0))
    return np.where(is_tight, 0.0, reduced), np.where(is_tight, form.cost, break_even)


def _correction(
    form: Network, reduced: Floats, arcs: np.ndarray, rises: Bools, falls: Bools
) -> Floats | None:
    """What to add to the potentials: the duals of a cheapest circulation in the residual network,
    whose costs are the small reduced costs."""
    tail, head = (
        np.where(end[arcs] == form.nodes, OUTSIDE, end[arcs]).astype(np.int32)
        for end in (form.tail, form.head)
    )
    balance = np.zeros(form.nodes)
    residual = Network(
        tail, head, reduced[arcs], -1.0 * falls[arcs], 1.0 * rises[arcs], balance, balance
    )
    found = NetworkSimplex().solve(residual, Run())
    return np.append(found.duals, 0.0) if found.status is Status.OPTIMAL else None
