"""The base class of the backends that take quadratic costs."""

from __future__ import annotations

from typing import Any

from hitchcock.backends.algorithms.quadratic.unit_steps import in_whole_numbers
from hitchcock.backends.algorithms.refusals import why_not_quadratic
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table


class QuadraticBackend:
    """A subclass solves the continuous problem. Integer flows are then found from its optimum."""

    problem_types: tuple[type, ...] = (Table, Network)

    def refusal(self, network: Problem) -> str | None:
        if network.curve is None:
            return "it needs a quadratic cost, and these are all linear"
        if network.integer is not None and network.curve.is_curved()[~network.integer].any():
            return "it has both integer variables and continuous ones with quadratic costs"
        return why_not_quadratic(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        solution = self.solve_continuous(network, run)
        if network.integer is None or network.is_linear:
            return solution
        return in_whole_numbers(network.arcs(), solution, run)

    def solve_continuous(self, network: Any, run: Run) -> Solution:
        raise NotImplementedError
