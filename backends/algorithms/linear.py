"""The linear solver that other algorithms call on for a part of their work."""

from __future__ import annotations

from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.tree.phases import TreeAlgorithm
from hitchcock.backends.check import find_fault
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.sifting.working_set import WorkingSet


def solve_linear(arcs: WorkingSet, run: Run) -> Solution:
    """Returns an optimal vertex or a certificate that there is none. Ignores quadratic terms."""
    method = Simplex if arcs.network.gain is None else TreeAlgorithm
    return method(arcs, run).solve()


def stalled_unless_it_holds(network: Network, found: Solution | None, run: Run) -> Solution:
    """For algorithms that round the data. An optimum that is a little off is still a good start."""
    if found is not None and not find_fault(network, found, run.settings):
        return found
    if found is not None and found.status is Status.OPTIMAL:
        return Solution(Status.STALLED, found.primal, found.dual)
    return Solution(Status.STALLED)


def report_pivots(problem: Problem, run: Run) -> None:
    """Name the algorithm of `solve_linear` in the result, where the answer is its certificate."""
    run.also_report("network_simplex" if problem.gain is None else "tree")
