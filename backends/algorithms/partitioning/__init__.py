"""`partitioning`: the primal simplex method for a network with a few side rows.

A basis is a spanning tree and one more column for each side row. Only a small dense matrix, of the
side rows' totals around those columns' cycles, is ever factored. This is known as primal
partitioning.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.partitioning.phases import SideSimplex
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status

MOST_SIDE_ROWS = 200


class Partitioning:
    name = "partitioning"
    problem_types = (Program,)

    def refusal(self, program: Program) -> str | None:
        border = program.border
        if not program.is_linear:
            return "it takes linear costs only"
        if border is None or border.arcs is None or len(border.arcs.tail) != program.columns:
            return "it takes a network without gains or integer variables, with a few side rows"
        if len(border.rows) > MOST_SIDE_ROWS:
            return f"it takes at most {MOST_SIDE_ROWS} side rows, and here are {len(border.rows):,}"
        return None

    def solve(self, program: Program, run: Run) -> Solution:
        return SideSimplex(program, run).solve() or Solution(Status.STALLED)
