"""From the terminals to a flow and its proof, which is a minimum cut."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.push_relabel.preflow_kernel import Preflow
from hitchcock.backends.algorithms.push_relabel.terminals_kernel import Terminals
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import LARGEST_EXACT
from hitchcock.backends.forms.residual_graph_kernel import ResidualGraph, opposite_arcs
from hitchcock.backends.forms.whole_flows import LARGEST_TOTAL, shortage, with_supplies
from hitchcock.backends.forms.whole_numbers_kernel import whole_scale

WORK_BETWEEN_CHECKPOINTS = 3_000_000


def maximum_flow(terminals: Terminals, run: Run) -> tuple[Solution | None, bool]:
    """None if the flow may be unbounded. Also returns whether no amount had to be rounded."""
    form, tail, head = terminals.form, terminals.tail, terminals.head
    source, sink, capacity = terminals.source, terminals.sink, form.capacity
    # A lone arc without a limit, such as a return arc, only names the real source.
    feeder = np.flatnonzero(tail == source)
    if len(feeder) == 1 and capacity[feeder[0]] == np.inf and head[feeder[0]] != sink:
        source = head[feeder[0]]
    leaving = capacity[tail == source]
    bound = min(leaving.sum(), capacity[head == sink].sum())
    if bound == np.inf:
        bound = capacity.sum(where=capacity < np.inf)
    most = 2 * bound or 1.0  # so no arc that is cut off at this is in a minimum cut
    offered = max(np.minimum(leaving, most).sum(), most)
    factor, is_exact = whole_scale((capacity,), offered, LARGEST_TOTAL)
    arcs = tail, head, capacity, form.nodes + 1
    graph = ResidualGraph(*arcs, factor, most, opposite_arcs(*arcs))
    excess = np.asarray(graph.excess)

    preflow = Preflow(graph, source)
    preflow.saturate_arcs_from(source)
    excess[sink] -= (room := 2 * int(LARGEST_TOTAL))
    _discharge_all(preflow, run, "sending flow")
    amount, excess[sink] = (int(excess[sink]) + room) / factor, 0
    if amount > 0.75 * most:
        return None, False
    _discharge_all(Preflow(graph, sink), run, "returning the excess")

    flow, is_exact = graph.flow(), is_exact and amount * factor < LARGEST_EXACT
    if source != terminals.source:
        flow[feeder] = amount
    is_on_source_side = graph.reached_from(np.array([source], np.int32))
    duals = form.network_duals(terminals.potentials(is_on_source_side))
    return Solution(Status.OPTIMAL, form.network_flow(flow), duals), is_exact


def feasible_flow(terminals: Terminals, run: Run) -> tuple[Solution, bool]:
    form = terminals.form
    graph, is_exact = with_supplies(form, form.supply.sum(where=form.supply > 0))
    _discharge_all(Preflow(graph), run, "sending flow")
    if np.any(graph.excess):
        return shortage(form, graph), False
    duals = form.network_duals(terminals.potentials(np.zeros(form.nodes + 1, bool)))
    return Solution(Status.OPTIMAL, form.network_flow(graph.flow()), duals), is_exact


def _discharge_all(preflow: Preflow, run: Run, progress: str) -> None:
    while True:
        run.checkpoint(preflow.advance(run.iterations_left, WORK_BETWEEN_CHECKPOINTS), progress)
        if preflow.is_finished:
            return
        run.require_iteration()
