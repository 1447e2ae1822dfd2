"""The linear solver that other algorithms call on for a part of their work."""

from __future__ import annotations

from hitchcock.backends.run import Run
from hitchcock.backends.simplex.phases import Simplex
from hitchcock.backends.solution import Solution
from hitchcock.backends.tables.candidates import Arcs


def solve_linear(arcs: Arcs, run: Run) -> Solution:
    """A vertex, or a proof that there is no optimum, ignoring any quadratic terms."""
    return Simplex(arcs, run).solve()
