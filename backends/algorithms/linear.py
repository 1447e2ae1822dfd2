"""The linear solver that other algorithms call on for a part of their work."""

from __future__ import annotations

from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.tree.phases import TreeAlgorithm
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.sifting.working_set import WorkingSet


def solve_linear(arcs: WorkingSet, run: Run) -> Solution:
    """Returns an optimal vertex or a certificate that there is none. Ignores quadratic terms."""
    method = Simplex if arcs.network.gain is None else TreeAlgorithm
    return method(arcs, run).solve()
