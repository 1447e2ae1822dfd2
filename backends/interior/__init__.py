"""`long_step`, `short_step` and `interior_point`: interior point methods for dense tables."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.interior.practical import Interior
from hitchcock.backends.interior.published import long_steps, short_steps
from hitchcock.backends.interior.whole_table import solve_whole_table, why_not_whole
from hitchcock.backends.linear import solve_linear
from hitchcock.backends.network import Problem, Table
from hitchcock.backends.numeric import stored
from hitchcock.backends.quadratic import QuadraticBackend
from hitchcock.backends.quadratic.newton import solve_by_newton
from hitchcock.backends.refusals import why_not_without_gains
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status
from hitchcock.backends.tables.candidates import arcs_of

MOST_NODES_FOR_SHORT_STEPS = 100


class LongStep:
    name = "long_step"
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        return why_not_whole(network, largest=1e7)

    def solve(self, network: Problem, run: Run) -> Solution:
        assert isinstance(network, Table)
        return solve_whole_table(network, long_steps, run)


class ShortStep:
    name = "short_step"
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        if network.nodes > MOST_NODES_FOR_SHORT_STEPS:
            return (
                f"it takes some 400 steps a node, so it is limited to {MOST_NODES_FOR_SHORT_STEPS} "
                f"supplies and demands in all, and here there are {network.nodes:,}"
            )
        return why_not_whole(network, largest=1e5)

    def solve(self, network: Problem, run: Run) -> Solution:
        assert isinstance(network, Table)
        return solve_whole_table(network, short_steps, run)


class InteriorPoint(QuadraticBackend):
    name = "interior_point"

    def refusal(self, network: Problem) -> str | None:
        if not isinstance(network, Table):
            return "it takes only a table of supplies by demands"
        if reason := why_not_without_gains(network):
            return reason
        if np.isinf(stored(network.lower)).any():
            return "it needs a lower bound on every cell"
        return None if network.quadratic is None else super().refusal(network)

    def solve_continuous(self, network: Problem, run: Run) -> Solution:
        """The last point starts a crossover: pivots to a vertex, or Newton steps to exact bounds.

        Where there is no optimum, the same methods find the proof.
        """
        assert isinstance(network, Table)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            found = Interior(network, run).solve()
        start, finish = None if found is None else Solution(Status.OPTIMAL, *found), run.aside()
        if network.quadratic is None:
            arcs = arcs_of(network, finish, start)
            solution = arcs.on_whole_problem(solve_linear(arcs, finish))
        else:
            solution = solve_by_newton(network, finish, start, is_near=start is not None)
        run.log(f"Crossover: {finish.iterations - run.iterations:,} steps")
        return solution
