"""`push_relabel`: maximum flows, matchings, and flows that only have to be feasible.

A. V. Goldberg and R. E. Tarjan, "A new approach to the maximum-flow problem", J. ACM 35 (1988).
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.linear import stalled_unless_it_holds
from hitchcock.backends.algorithms.push_relabel.phases import feasible_flow, maximum_flow
from hitchcock.backends.algorithms.push_relabel.terminals_kernel import Terminals
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import sample
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.forms.standard_form_kernel import StandardForm
from hitchcock.backends.native.arrays_kernel import largest_size


class PushRelabel:
    name = "push_relabel"
    problem_types = (Table, Network)

    def refusal(self, network: Problem) -> str | None:
        if reason := why_not_plain(network):
            return reason
        if _terminals_of(network.arcs()) is None:
            return "it takes a maximum flow without lower bounds, or a flow whose costs are zero"
        return None

    def solve(self, network: Problem, run: Run) -> Solution:
        if (terminals := _terminals_of(arcs := network.arcs())) is None:
            return Solution(Status.STALLED)  # its bounds were moved to allow for rounding
        found, is_exact = (maximum_flow if terminals.has_reward else feasible_flow)(terminals, run)
        return (
            found if found is not None and is_exact else stalled_unless_it_holds(arcs, found, run)
        )


@feature
def _terminals_of(network: Network) -> Terminals | None:
    some = np.abs(sample(network.cost))
    if ((some > 0) & (some < some.max(initial=0.0))).any():
        return None
    form = StandardForm(network)
    hubs, unit = form.tail[form.cost < 0][:1].tolist(), largest_size(form.cost)
    if not hubs or (form.tail == form.outside).any() or (form.head == form.outside).any():
        hubs.insert(0, form.outside)
    for hub in hubs:
        terminals = Terminals(form, hub, unit)
        if terminals.find() and not (terminals.has_reward and form.supply.any()):
            return terminals
    return None
