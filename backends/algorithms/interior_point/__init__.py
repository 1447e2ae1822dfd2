"""`long_step`, `short_step` and `interior_point`: interior point methods for dense tables."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.interior_point.finish import finish_from
from hitchcock.backends.algorithms.interior_point.integer_table import (
    solve_integer_table,
    why_not_integer_table,
)
from hitchcock.backends.algorithms.interior_point.mehrotra import PredictorCorrector
from hitchcock.backends.algorithms.interior_point.mizuno_masuzawa import long_steps, short_steps
from hitchcock.backends.algorithms.quadratic.backend import QuadraticBackend
from hitchcock.backends.algorithms.refusals import why_not_without_gains
from hitchcock.backends.core.numeric import unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import LARGEST_FOR_LONG_STEPS, LARGEST_FOR_SHORT_STEPS

MOST_NODES_FOR_SHORT_STEPS = 100


class LongStep:
    name = "long_step"
    problem_types = (Table,)

    def refusal(self, network: Table) -> str | None:
        return why_not_integer_table(network, largest=LARGEST_FOR_LONG_STEPS)

    def solve(self, network: Table, run: Run) -> Solution:
        return solve_integer_table(network, long_steps, run)


class ShortStep:
    name = "short_step"
    problem_types = (Table,)

    def refusal(self, network: Table) -> str | None:
        if network.nodes > MOST_NODES_FOR_SHORT_STEPS:
            return (
                f"it takes some 400 steps a node, so it is limited to {MOST_NODES_FOR_SHORT_STEPS} "
                f"supplies and demands in all, and here there are {network.nodes:,}"
            )
        return why_not_integer_table(network, largest=LARGEST_FOR_SHORT_STEPS)

    def solve(self, network: Table, run: Run) -> Solution:
        return solve_integer_table(network, short_steps, run)


class InteriorPoint(QuadraticBackend):
    name = "interior_point"
    problem_types = (Table,)

    def refusal(self, network: Problem) -> str | None:
        if reason := why_not_without_gains(network):
            return reason
        if np.isinf(unbroadcast(network.lower)).any():
            return "it needs a lower bound on every cell"
        return None if network.quadratic is None else super().refusal(network)

    def solve_continuous(self, network: Table, run: Run) -> Solution:
        # Steps that diverge may overflow, which `solve` detects.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            converged = PredictorCorrector(network, run).solve()
        return finish_from(converged, network, run)
