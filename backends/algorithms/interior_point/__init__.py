"""`long_step`, `short_step` and `interior_point`: interior point methods."""

from __future__ import annotations

import math
from typing import Any

from hitchcock.backends.algorithms.interior_point.integer_table import (
    solve_integer_table,
    why_not_integer_table,
)
from hitchcock.backends.algorithms.interior_point.mizuno_masuzawa import long_steps, short_steps
from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt, factor_of
from hitchcock.backends.algorithms.interior_point.sparse.networks import solve_network
from hitchcock.backends.algorithms.interior_point.sparse.programs import solve_program
from hitchcock.backends.algorithms.quadratic.backend import QuadraticBackend
from hitchcock.backends.algorithms.refusals import why_not_quadratic
from hitchcock.backends.core.budget import UNLIMITED
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import LARGEST_FOR_LONG_STEPS, LARGEST_FOR_SHORT_STEPS

MOST_NODES_FOR_SHORT_STEPS = 100
TOO_LONG = "One factorisation of the interior point method would take longer than the time left."
TOO_LARGE = (
    "The interior point method's factor would not fit in memory, since this problem's rows are "
    "too widely connected."
)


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
    """A factor that does not fit in memory is an error, or with `may_decline` a stall.

    Its budget is of the operations in one factorisation. With a budget, a Program gets one try.
    """

    name = "interior_point"
    problem_types = (Table, Network, Program)

    def __init__(self, may_decline: bool = False) -> None:
        self.may_decline = may_decline

    def refusal(self, problem: Any) -> str | None:
        if not isinstance(problem, Program):
            return None if problem.is_linear else super().refusal(problem)
        if problem.integer is not None:
            return "it takes no integer variables outside a network"
        return why_not_quadratic(problem)

    def solve(self, problem: Any, run: Run) -> Solution:
        run.checkpoint()
        factor = factor_of(problem)
        if not factor.fits(run.budget.work, run.checkpoint):
            if run.budget.is_exceeded_by(math.inf):
                return Solution(Status.STALLED)
            if self.may_decline:
                return Solution(Status.STALLED, message=TOO_LARGE)
            raise UnsupportedError(f"{TOO_LARGE} Name another algorithm.")
        if not factor.can_end_in(run.clock.seconds_left):
            has_next = run.settings.fallback == "highs" or run.budget is not UNLIMITED
            status = Status.STALLED if self.may_decline and has_next else Status.TIME_LIMIT
            return Solution(status, message=TOO_LONG)
        run.log(f"Factor: about {factor.entries:,.0f} entries")
        if isinstance(problem, Program):
            return solve_program(Kkt(factor, run), run, tries_once=run.budget is not UNLIMITED)
        return super().solve(problem, run)

    def solve_continuous(self, problem: Problem, run: Run) -> Solution:
        return solve_network(problem.arcs(), Kkt(factor_of(problem), run), run)
