"""Branch and bound: the queue, the incumbent, the bound, the limits and the progress lines.

What a node is, and how it is bounded and branched, is up to the caller.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hitchcock.backends.check.gap import gap_fault
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status


class Bounded(NamedTuple):
    """What a bounding method has found out about a node."""

    bound: float  # infinite if the node has no feasible point
    children: Sequence[Any] = ()  # the last is searched first
    ending: Solution | None = None  # a limit or a ray, which ends the whole search


class Search:
    """A depth-first search for the minimum of `program`, to within the two gaps."""

    def __init__(self, program: Program, run: Run, relative: float, absolute: float) -> None:
        self.program, self.run, self.gaps = program, run, (relative, absolute)
        self.incumbent, self.objective = Solution(Status.OPTIMAL), math.inf

    def offer(self, point: Solution) -> None:
        """Keep this feasible point if it is the best so far."""
        if (objective := self.program.objective(point.flow)) < self.objective:
            self.incumbent, self.objective = point, objective
            self.run.report_incumbent(point.flow)

    def can_prune(self, bound: float) -> bool:
        if bound >= self.objective:
            return True
        return self.objective < math.inf and not gap_fault(
            self.program, self.incumbent.flow, bound, *self.gaps
        )

    def solve(
        self, root: Any, root_bound: float, bound_of: Callable[[Any], Bounded], most_nodes: int
    ) -> Solution:
        """`bound_of` offers the points that it finds. If a gap is left, the status is "stalled"."""
        queue, least_closed, nodes = [(root_bound, root)], math.inf, 0

        def bound() -> float:
            return min([least_closed, *(each for each, _ in queue)])

        while queue:
            inherited, node = queue[-1]
            found = Bounded(inherited)
            if not self.can_prune(inherited):
                if nodes == most_nodes:
                    break
                try:
                    self.run.checkpoint(0, self._progress(nodes, bound()))
                    found, nodes = bound_of(node), nodes + 1
                except LimitReached as limit:
                    return self.ended(Solution(limit.status), bound())
                if found.ending is not None:
                    return self.ended(found.ending, bound())
            queue.pop()
            least = max(inherited, found.bound)
            if found.children and not self.can_prune(least):
                queue += [(least, child) for child in found.children]
            else:
                least_closed = min(least_closed, least)
        if not self.can_prune(bound()):
            return self.ended(Solution(Status.STALLED), bound())
        status = Status.OPTIMAL if self.objective < math.inf else Status.INFEASIBLE
        return self.ended(Solution(status), bound())

    def ended(self, ending: Solution, bound: float | None) -> Solution:
        """The ending, with the incumbent and the bound."""
        if ending.status is Status.UNBOUNDED:
            return ending
        bound = None if bound is None else min(bound, self.objective)
        point = self.incumbent
        return replace(ending, primal=point.primal, dual=None, rounding=point.rounding, bound=bound)

    def _progress(self, nodes: int, bound: float) -> str:
        sign = -1.0 if self.program.maximize else 1.0
        return f"{nodes:,} nodes, incumbent {sign * self.objective:.9g}, bound {sign * bound:.9g}"
