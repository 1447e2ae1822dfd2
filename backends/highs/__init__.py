"""HiGHS, given the same arrays: the fallback, and the second opinion.

Its tolerances are absolute and it drops small numbers, so its answers are checked like any other.
"""

from __future__ import annotations

from dataclasses import replace

from hitchcock.backends.highs.continuous import solve_continuous
from hitchcock.backends.highs.integer import solve_integer
from hitchcock.backends.highs.linear import LinearSolver
from hitchcock.backends.highs.options import has_option, option_names
from hitchcock.backends.highs.session import load
from hitchcock.backends.program import Program
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status

__all__ = ["has_option", "load", "option_names", "proof_by_highs", "solve_with_highs"]


def solve_with_highs(program: Program, run: Run) -> Solution:
    """A checked answer to any LP, MIP or convex QP, in the terms of the minimisation."""
    return (
        solve_continuous(program, run) if program.integer is None else solve_integer(program, run)
    )


def proof_by_highs(program: Program, run: Run) -> Solution:
    """For a continuous problem: a point, a ray, or the row weights of an infeasible subset."""
    quiet = run.aside()
    quiet.streams, quiet.lines, quiet.settings = (), [], replace(quiet.settings, passed_on={})
    solution = LinearSolver(quiet).classify(replace(program, integer=None))
    if solution.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    return solution
