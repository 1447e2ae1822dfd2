"""`long_step`, `short_step` and `interior_point`: interior point methods for dense tables."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.interior_point.mehrotra import Interior
from hitchcock.backends.algorithms.interior_point.mizuno_masuzawa import long_steps, short_steps
from hitchcock.backends.algorithms.interior_point.whole_table import (
    solve_whole_table,
    why_not_whole,
)
from hitchcock.backends.algorithms.linear import solve_linear
from hitchcock.backends.algorithms.newton.steps import solve_by_newton
from hitchcock.backends.algorithms.quadratic.backend import QuadraticBackend
from hitchcock.backends.algorithms.refusals import why_not_without_gains
from hitchcock.backends.core.numeric import unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.candidates import working_set_for

MOST_NODES_FOR_SHORT_STEPS = 100


class LongStep:
    name = "long_step"
    problem_types = (Table,)

    def refusal(self, network: Table) -> str | None:
        return why_not_whole(network, largest=1e7)

    def solve(self, network: Table, run: Run) -> Solution:
        return solve_whole_table(network, long_steps, run)


class ShortStep:
    name = "short_step"
    problem_types = (Table,)

    def refusal(self, network: Table) -> str | None:
        if network.nodes > MOST_NODES_FOR_SHORT_STEPS:
            return (
                f"it takes some 400 steps a node, so it is limited to {MOST_NODES_FOR_SHORT_STEPS} "
                f"supplies and demands in all, and here there are {network.nodes:,}"
            )
        return why_not_whole(network, largest=1e5)

    def solve(self, network: Table, run: Run) -> Solution:
        return solve_whole_table(network, short_steps, run)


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
        """The last point starts a crossover: pivots to a vertex, or Newton steps to exact bounds.

        Where there is no optimum, the same methods find the proof.
        """
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            found = Interior(network, run).solve()
        start, finish = (
            None if found is None else Solution(Status.OPTIMAL, *found),
            run.for_subproblem(),
        )
        if network.quadratic is None:
            arcs = working_set_for(network, finish, start)
            solution = arcs.on_whole_problem(solve_linear(arcs, finish))
        else:
            solution = solve_by_newton(network, finish, start, is_near=start is not None)
        run.log(f"Crossover: {finish.route.iterations - run.route.iterations:,} steps")
        return solution
