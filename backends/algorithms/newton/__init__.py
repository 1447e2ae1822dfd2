"""`newton`: semismooth Newton steps on the dual of a network with quadratic costs."""

from __future__ import annotations

from hitchcock.backends.algorithms.newton.piecewise_linear import solve_by_pivots
from hitchcock.backends.algorithms.newton.steps import solve_by_newton
from hitchcock.backends.algorithms.quadratic.backend import QuadraticBackend
from hitchcock.backends.algorithms.quadratic.equilibration import solve_equilibrated
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution


class SemismoothNewton(QuadraticBackend):
    name = "newton"

    def solve_continuous(self, network: Problem, run: Run) -> Solution:
        return solve_equilibrated(solve_by_newton, network, run)


class PiecewiseLinear(QuadraticBackend):
    """It finishes for Newton's method, under the `name` of the algorithm that makes its pivots."""

    def __init__(self, name: str) -> None:
        self.name = name

    def solve_continuous(self, network: Problem, run: Run) -> Solution:
        return solve_equilibrated(solve_by_pivots, network, run)
