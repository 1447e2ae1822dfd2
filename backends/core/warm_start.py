"""What one solve leaves for the next."""

from __future__ import annotations

from typing import Any, NamedTuple

from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Renumbering
from hitchcock.backends.core.solution import Solution, SparseFlow


class WarmStart(NamedTuple):
    """All parts are hints: the problem may have changed in any way since.

    `optimum` is in the terms of the problem that the backend was given, and any backend may use
    it. `state` is what the backend named `backend` returned as `Solution.state`. For a backend that
    takes the whole Program, `renumbering` relates its rows and columns to those of that state, and
    `point` is a MIP start, with NaN where a value is not known. `stalled` has the flow and duals
    with which the previous attempt at this very problem ended.
    """

    optimum: Solution | None = None
    state: Any = None
    backend: str = ""
    renumbering: Renumbering | None = None
    point: Floats | None = None
    stalled: Solution | None = None

    def for_backend(self, name: str) -> WarmStart:
        """A backend never sees another's state."""
        return self if self.state is None or self.backend == name else self._replace(state=None)

    def optimum_for(self, problem: Model) -> Solution | None:
        """The earlier optimum, if it has this problem's shape."""
        optimum = self.optimum
        if optimum is None or optimum.primal is None or optimum.dual is None:
            return None
        if len(optimum.dual) != len(problem.row_bounds[0]):
            return None
        if isinstance(optimum.primal, SparseFlow):
            return optimum if optimum.primal.rest.shape == problem.cost.shape else None
        return optimum if optimum.primal.size == problem.cost.size else None


COLD_START = WarmStart()
