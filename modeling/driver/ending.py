"""How a solve ends: with an answer, at a limit or at Ctrl-C."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hitchcock.backends.check.dual_bound import dual_bound
from hitchcock.backends.core.memory import raising_shortages
from hitchcock.backends.core.run import LimitReached, Route, Run
from hitchcock.backends.core.solution import Solution, Status

_MESSAGES = {
    Status.INFEASIBLE: "The constraints cannot all hold.",
    Status.UNBOUNDED: "The objective can be improved without limit.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.ITERATION_LIMIT: "The iteration limit was reached.",
    Status.OBJECTIVE_LIMIT: "The limit on the objective was reached.",
    Status.INTERRUPTED: "The solve was interrupted.",
}
_ADVICE_IF_UNPROVED = (
    " Solving again did not mend it. State the model in units that bring its numbers nearer to "
    "one, raise tolerance=, or name another solver in fallback=."
)


def until_stopped(work: Callable[[], Solution], run: Run) -> Solution:
    """The result of `work`, or of the limit or Ctrl-C that ends it, with the route filled in."""
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # huge costs do so, and the gate decides
            solution = raising_shortages(work)
    except LimitReached as limit:
        solution = Solution(limit.status)
    except KeyboardInterrupt:
        solution = Solution(Status.INTERRUPTED)
    if run.settings.diagnose is False:  # even one that needed no search
        solution.conflict = []
    route = run.route
    solution.structure, solution.algorithm = route.structure, route.algorithm
    solution.iterations = route.iterations
    if solution.status.is_limit and solution.bound is None:
        solution.bound = _best_bound(route)
    solution.message = solution.message or _MESSAGES.get(solution.status, "")
    if solution.status is Status.UNPROVED and "highs" in route.algorithm.split("+"):
        solution.message += _ADVICE_IF_UNPROVED
    return solution


def _best_bound(route: Route) -> float | None:
    if (program := route.presolved) is None:
        return None
    bound = dual_bound(program, np.zeros(program.rows))
    if route.duals is not None and len(route.duals) == program.rows:
        bound = max(bound, dual_bound(program, route.duals))
    return bound if bound > -np.inf else None


def log_ending(solution: Solution, run: Run) -> None:
    objective = "" if solution.objective is None else f", objective {solution.objective:.12g}"
    run.log(f"Status: {solution.status}{objective}, {run.route.iterations:,} iterations")
    if solution.message:
        run.log(solution.message)
    if solution.validation:
        run.log(f"Validation by HiGHS: {solution.validation}")
    run.log(run.clock.summary())
