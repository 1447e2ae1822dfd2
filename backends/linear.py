"""The linear solver that other algorithms call on for a part of their work."""

from __future__ import annotations

from hitchcock.backends.arcs import Arcs
from hitchcock.backends.run import Run
from hitchcock.backends.simplex.phases import Simplex
from hitchcock.backends.solution import Solution
from hitchcock.backends.tree.phases import TreeAlgorithm


def solve_linear(arcs: Arcs, run: Run) -> Solution:
    """A vertex, or a proof that there is no optimum, ignoring any quadratic terms."""
    method = Simplex if arcs.network.gain is None else TreeAlgorithm
    return method(arcs, run).solve()
