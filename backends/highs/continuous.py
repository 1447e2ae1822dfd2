"""LPs and convex QPs on HiGHS, with the allowance for rounded data and the final check."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from hitchcock.backends.check import find_fault
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.highs.kept_lp import KeptLp
from hitchcock.backends.highs.linear import LinearSolver, unproved
from hitchcock.backends.highs.quadratic import QpMethod, by_highs, solve_quadratic
from hitchcock.backends.refinement.rounding import StatedModel, solve_despite_rounding


def solve_continuous(
    program: Program,
    run: Run,
    options: Mapping[str, Any] | None = None,
    stated: StatedModel | None = None,
    kept: KeptLp | None = None,
    qp_method: QpMethod = by_highs,
) -> Solution:
    """Solve an LP or a convex QP.

    For an LP, `options` replace the user's HiGHS options. `stated` is the model that sets the
    allowance and that the answer is checked against, if that is not `program` itself.
    """
    given = run.settings.passed_on if options is None else options

    def solve(variant: Program) -> Solution:
        if variant.is_linear:
            return LinearSolver(run, kept if variant is program else None).solve(variant, given)
        return solve_quadratic(variant, run, qp_method)

    stated = stated or StatedModel(program, run.settings, is_for_highs=True)
    solution = solve_despite_rounding(solve, program, stated)
    if solution.rounding and isinstance(solution.primal, np.ndarray):
        solution.primal = np.clip(solution.primal, program.lower, program.upper)
    # Any other answer has passed the check on this very Program.
    is_unchecked = solution.status.is_conclusive and (solution.rounding or solution.primal is None)
    if is_unchecked and (fault := find_fault(stated.subject, solution, run.settings)):
        return unproved(solution, fault)
    return solution
