"""Reporting that a linear algorithm has taken over the work of a quadratic one."""

from __future__ import annotations

from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.tree import Tree
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run


def linear_backend_for(problem: Problem) -> NetworkSimplex | Tree:
    """The backend whose algorithm `solve_linear` runs on this problem."""
    return NetworkSimplex() if problem.gain is None else Tree()


def hand_over_to_pivots(problem: Problem, run: Run) -> None:
    """Report that `solve_linear` produces the answer."""
    run.hand_over(linear_backend_for(problem).name)
