"""Solving a network that came as arrays, and giving the answer in the caller's signs."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any, cast

import numpy as np

from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.network import Problem, Table
from hitchcock.backends.numeric import stored
from hitchcock.backends.rounding import StatedModel
from hitchcock.backends.run import Run
from hitchcock.backends.sensitivity import allowed_changes, why_no_sensitivity
from hitchcock.backends.solution import Solution, SparseFlow, Status, dense
from hitchcock.backends.tables.remote import RemoteGrid
from hitchcock.keywords import find_problem_keyword, refuse_problem_keywords
from hitchcock.labels.warm_start import reordered
from hitchcock.layout import Layout
from hitchcock.options import parse_settings
from hitchcock.pipeline import (
    proven,
    require_fallback,
    solve_general,
    solve_specialised,
    until_stopped,
)
from hitchcock.reports.shortages import report_shortages
from hitchcock.result import Result

MOST_ARCS_KEPT_FOR_A_PICTURE = 1_000_000


def require_applicable(options: dict[str, Any], function: Callable[..., Any]) -> None:
    """Refuse the options that would change the problem, which `function` did not take."""
    given = [name for name, value in options.items() if value is not None]
    if any(map(find_problem_keyword, given)):
        refuse_problem_keywords(given, function.__name__, inspect.signature(function).parameters)


def begin(options: dict[str, Any]) -> Run:
    streams = [sys.stdout] if options.pop("tee", False) else []
    earlier = options.pop("warm_start", None)
    if earlier is not None and not isinstance(earlier, Solution):
        raise ValueError(f"warm_start must be an earlier Solution, not a {type(earlier).__name__}.")
    run = Run(parse_settings(options), streams)
    run.warm_start = earlier
    return run


def solve(problem: Problem, layout: Layout, structure: str, maximize: bool, run: Run) -> Result:
    """`structure` is the name for linear costs without gains."""
    sign = -1.0 if maximize else 1.0
    run.structure = _structure(problem, layout, structure)
    run.warm_start = run.warm_start and _as_start(run.warm_start, layout, sign)
    run.log(f"Structure: {run.structure}, with {problem.nodes:,} nodes and {problem.size:,} arcs")
    if isinstance(problem, Table) and (run.settings.validate or run.settings.sensitivity):
        problem.require_in_memory()
    if problem.is_remote:
        remote = cast("RemoteGrid", problem.cost)
        remote.checkpoint = run.checkpoint
    if run.settings.sensitivity and (reason := why_no_sensitivity(problem)):
        raise UnsupportedError(f"{reason}. Leave that option out.")

    def work() -> Solution:
        attempt = partial(solve_specialised, problem, StatedModel(problem, run.settings), run)
        if (solution := attempt()) is not None:
            solution = proven(problem, solution, run, partial(attempt, is_second_try=True))
        else:
            require_fallback(run, "none takes these data")
            solution = solve_general(problem.program(), run)
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            from hitchcock.reports.diagnosis import diagnose

            diagnose(problem, solution, layout.names(), run)
        elif run.settings.sensitivity and solution.status is Status.OPTIMAL:
            solution = _with_ranges(problem, layout, solution, sign)
        report_shortages(problem, solution, layout.names(), run.algorithm)
        return solution

    result = _in_callers_terms(problem, layout, until_stopped(work, run), sign)
    if problem.is_remote:
        run.log(f"Blocks: {remote.passes:.1f} passes, {remote.bytes_received:,} bytes received")
    run.log_ending(result)
    return result


def _structure(problem: Problem, layout: Layout, if_plain: str) -> str:
    if problem.quadratic is None:
        return if_plain if problem.gain is None else "generalized"
    if problem.nodes == 1:
        return "quadratic_allocation"
    is_table = layout.shape is not None and problem.gain is None
    return "quadratic_transportation" if is_table else "quadratic_flow"


def _as_start(earlier: Solution, layout: Layout, sign: float) -> Solution | None:
    """A start that is no optimum with as many nodes is of no use, and is left out."""
    if earlier.status is not Status.OPTIMAL:
        return None
    primal, dual = earlier.primal, earlier.dual
    if primal is None or dual is None or dual.shape != (layout.nodes,):
        return None
    values = primal.value if isinstance(primal, SparseFlow) else primal
    if not np.isfinite(values.sum() + dual.sum()):
        return None
    start = Solution(Status.OPTIMAL, primal, sign * layout.signs() * dual)
    has_labels = any(labels is not None for labels in layout.labels)
    if has_labels and isinstance(earlier, Result):
        return reordered(start, earlier.layout, layout)
    return start


def _in_callers_terms(problem: Problem, layout: Layout, solution: Solution, sign: float) -> Result:
    given = {each.name: getattr(solution, each.name) for each in fields(Solution)}
    result = Result(**given, layout=layout, upper=stored(problem.upper))
    if solution.primal is not None and solution.status is not Status.UNBOUNDED:
        result.objective = sign * _objective(problem, solution.primal) + 0.0
    if isinstance(solution.primal, np.ndarray):
        result.primal = solution.primal.reshape(problem.cost.shape) + 0.0
    if solution.dual is not None:
        is_proof = solution.status is Status.INFEASIBLE
        result.dual = solution.dual * layout.signs() * (1.0 if is_proof else sign) + 0.0
    is_small = not problem.is_remote and problem.size <= MOST_ARCS_KEPT_FOR_A_PICTURE
    if solution.status is Status.INFEASIBLE and is_small:
        arcs = problem.arcs()
        result.open_arcs = np.flatnonzero((arcs.lower != 0) | (arcs.upper != 0))
    return result


def _with_ranges(problem: Problem, layout: Layout, solution: Solution, sign: float) -> Solution:
    network = problem.arcs()
    changes = allowed_changes(network, solution.flow.reshape(-1), solution.duals)
    costs = np.sort(sign * changes.cost_range).reshape(*problem.cost.shape, 2)
    if isinstance(problem, Table):
        costs[np.isinf(problem.cost)] = sign * np.inf  # a forbidden cell is outside the problem
    with np.errstate(invalid="ignore"):
        supplies = np.sort(layout.signs()[:, None] * (changes.limit[:, None] + changes.supply))
    return replace(solution, cost_ranges=layout.as_given(costs) + 0.0, supply_ranges=supplies + 0.0)


def _objective(problem: Problem, primal: np.ndarray | SparseFlow) -> float:
    if isinstance(problem, Table) and isinstance(primal, SparseFlow) and problem.starts_at_zero:
        return problem.cells(primal.index).objective(primal.value)
    return problem.arcs().objective(dense(primal).reshape(-1))
