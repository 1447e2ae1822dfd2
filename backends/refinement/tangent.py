"""New duals for a quadratic optimum whose own have drifted, as those of idle nodes can."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.check.proofs import Point
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import DEFAULT_TOLERANCE, LARGEST_DUAL_RATIO
from hitchcock.backends.native.arrays_kernel import largest_size
from hitchcock.backends.refinement.corrections import Solver, is_usable


def with_tangent_duals(problem: Model, solution: Solution, solve: Solver) -> Solution:
    """At an optimum no feasible direction lowers the tangent, and that LP has the same duals."""
    if problem.integer is not None or not is_usable(problem, solution):
        return solution
    program, x = problem.program(), solution.flow.reshape(-1)
    slope = program.gradient(x)
    if largest_size(solution.duals) <= LARGEST_DUAL_RATIO * largest_size(slope):
        return solution
    point = Point(program, x, DEFAULT_TOLERANCE, solution.rounding)
    low = np.where(point.activity - program.row_lower <= 2 * point.allowed, 0.0, -np.inf)
    high = np.where(program.row_upper - point.activity <= 2 * point.allowed, 0.0, np.inf)
    lower, upper = -1.0 * (x > program.lower), 1.0 * (x < program.upper)
    directions = replace(problem.flat().linear_part(), cost=slope, lower=lower, upper=upper)
    found = solve(directions.with_row_bounds(low, high), None)
    return replace(solution, dual=found.dual) if is_usable(directions, found) else solution
