"""`coordinate_ascent` and `newton`: separable convex quadratic costs on any network."""

from __future__ import annotations

from hitchcock.backends.network import Problem
from hitchcock.backends.quadratic.ascent import solve_by_ascent
from hitchcock.backends.quadratic.equilibration import solve_equilibrated
from hitchcock.backends.quadratic.newton import solve_by_newton
from hitchcock.backends.quadratic.unit_steps import in_whole_numbers
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution


class QuadraticBackend:
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        if network.quadratic is None:
            return "it needs a quadratic cost, and these are all linear"
        if network.integer is not None and network.quadratic[~network.integer].any():
            return "it has both integer variables and continuous ones with quadratic costs"
        return None

    def solve(self, network: Problem, run: Run) -> Solution:
        solution = self.solve_continuous(network, run)
        if network.integer is None or network.quadratic is None:
            return solution
        return in_whole_numbers(network.arcs(), solution, run)

    def solve_continuous(self, network: Problem, run: Run) -> Solution:
        raise NotImplementedError


class CoordinateAscent(QuadraticBackend):
    name = "coordinate_ascent"

    def solve_continuous(self, network: Problem, run: Run) -> Solution:
        return solve_equilibrated(solve_by_ascent, network, run)


class SemismoothNewton(QuadraticBackend):
    name = "newton"

    def solve_continuous(self, network: Problem, run: Run) -> Solution:
        return solve_equilibrated(solve_by_newton, network, run)
