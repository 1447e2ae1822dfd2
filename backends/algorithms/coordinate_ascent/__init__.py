"""`coordinate_ascent`: Ohuchi and Kaji's method for quadratic costs."""

from __future__ import annotations

from hitchcock.backends.algorithms.coordinate_ascent.allocation import solve_allocation
from hitchcock.backends.algorithms.coordinate_ascent.ascent import (
    START,
    STOP,
    solve_by_ascent,
)
from hitchcock.backends.algorithms.quadratic.backend import QuadraticBackend
from hitchcock.backends.algorithms.quadratic.equilibration import solve_equilibrated
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution


class CoordinateAscent(QuadraticBackend):
    name = "coordinate_ascent"
    own_options = (START, STOP)

    def solve_continuous(self, network: Problem, run: Run) -> Solution:
        if network.nodes == 1 and (found := solve_allocation(network.arcs(), run)) is not None:
            return found
        return solve_equilibrated(solve_by_ascent, network, run)
