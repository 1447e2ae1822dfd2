"""A standard form as a residual network with whole amounts."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import LARGEST_EXACT
from hitchcock.backends.forms.residual_graph_kernel import ResidualGraph
from hitchcock.backends.forms.standard_form_kernel import StandardForm
from hitchcock.backends.forms.whole_numbers_kernel import whole_scale

LARGEST_TOTAL = 2.0**60  # of all excesses, which leaves a 64-bit integer room to spare


def with_supplies(form: StandardForm, most_flow: float) -> tuple[ResidualGraph, bool]:
    """The graph, and whether its amounts are exact. Some optimum has `most_flow` on no arc."""
    most = 2 * most_flow or 1.0
    total = np.minimum(form.capacity, most).sum() + most
    factor, is_exact = whole_scale((form.supply[:-1], form.capacity), total, LARGEST_TOTAL)
    graph = ResidualGraph(form.tail, form.head, form.capacity, form.nodes, factor, most)
    excess = np.asarray(graph.excess)
    excess[:] = np.rint(form.supply * factor)
    # The outside has what the others leave. If that is only rounding, the largest supply takes it.
    is_closed = abs(form.supply[-1]) <= form.noise[-1]
    if is_closed:
        excess[-1] = 0
    surplus = excess.sum()
    excess[np.abs(excess).argmax() if is_closed else -1] -= surplus
    return graph, is_exact and most * factor < LARGEST_EXACT and not (is_closed and surplus)


def shortage(form: StandardForm, graph: ResidualGraph, stuck: int | None = None) -> Solution:
    """The cut around a node whose excess reaches no deficit; by default, around all excesses."""
    first = np.flatnonzero(np.asarray(graph.excess) > 0) if stuck is None else [stuck]
    inside = graph.reached_from(np.array(first, np.int32))
    return Solution(Status.INFEASIBLE, dual=form.network_duals(inside.astype(float)))
