"""Optima that lie far out, only because a huge bound stands in for infinity."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import FAR_BEYOND_DATA
from hitchcock.backends.refinement.corrections import Solver, is_usable


def near_the_data(problem: Model, solution: Solution, solve: Solver) -> Solution:
    """Solve again without such bounds. An optimum that keeps within them is the problem's own.

    Products of variables can cancel along a line of optima. A solver may stop anywhere on it, and
    far out the rounding of the point alone costs more than the optimum.
    """
    if not isinstance(problem, Program) or problem.cross is None:
        return solution
    if not is_usable(problem, solution):
        return solution
    amounts = np.abs(np.clip(0.0, *problem.row_bounds))
    far = FAR_BEYOND_DATA * max(amounts.max(initial=0.0), FAR_BEYOND_DATA)
    lower = np.where(problem.lower <= -far, -np.inf, problem.lower)
    upper = np.where(problem.upper >= far, np.inf, problem.upper)
    is_widened = (lower != problem.lower) | (upper != problem.upper)
    if not (np.abs(solution.flow) >= far)[is_widened].any():
        return solution
    found = solve(wide := replace(problem, lower=lower, upper=upper), None)
    if not is_usable(wide, found):
        return solution
    x = found.flow
    return found if ((problem.lower <= x) & (x <= problem.upper))[is_widened].all() else solution
