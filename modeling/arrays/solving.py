"""Passing a network from arrays to the driver, and restating its answer in the caller's terms."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from hitchcock.arrays.labels.warm_start import reordered
from hitchcock.arrays.layout import Layout
from hitchcock.arrays.result import Result
from hitchcock.backends.core.numeric import unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, SparseFlow, Status
from hitchcock.backends.core.tolerances import LARGEST_EXACT
from hitchcock.backends.core.warm_start import COLD_START, WarmStart
from hitchcock.backends.refinement.whole_numbers import Taken
from hitchcock.backends.sifting.remote import watching_traffic
from hitchcock.driver.ending import log_ending, until_stopped
from hitchcock.driver.history import WarmStarts
from hitchcock.driver.keywords import (
    FOREIGN_KEYWORDS,
    find_problem_keyword,
    refuse_data_keyword,
    refuse_problem_keywords,
)
from hitchcock.driver.options import is_known, parse_settings
from hitchcock.driver.solving import solve_network

MOST_ARCS_KEPT_FOR_A_PICTURE = 1_000_000


def require_applicable(options: Mapping[str, Any], function: Callable[..., Any]) -> None:
    """Refuse the options that would change the problem, which `function` did not take."""
    given = {
        name: value
        for name, value in options.items()
        if value is not None and name not in ("tee", "warm_start") and not is_known(name)
    }
    for name in given:
        if name in FOREIGN_KEYWORDS:
            raise ValueError(f"{function.__name__} takes no {name}=. {FOREIGN_KEYWORDS[name]}")
    own = inspect.signature(function).parameters if given else {}
    refuse_problem_keywords(given, function.__name__, own)
    for name, value in given.items():
        if not find_problem_keyword(name):
            refuse_data_keyword(name, value, function.__name__, own)


def begin(options: Mapping[str, Any]) -> tuple[Run, Solution | None]:
    """The run, and the earlier result to start from."""
    options = dict(options)
    streams = [sys.stdout] if options.pop("tee", False) else []
    earlier = options.pop("warm_start", None)
    if earlier is not None and not isinstance(earlier, Solution):
        raise ValueError(f"warm_start must be an earlier Solution, not a {type(earlier).__name__}.")
    return Run(parse_settings(options), streams), earlier


def solve(
    problem: Problem,
    layout: Layout,
    structure: str,
    maximize: bool,
    run: Run,
    earlier: Solution | None = None,
) -> Result:
    """Solve a problem. `structure` is reported if it has linear costs and no gains."""
    sign, structure = -1.0 if maximize else 1.0, _structure(problem, layout, structure)
    starts: WarmStarts = {}
    if earlier is not None:
        backend = earlier.backend if isinstance(earlier, Result) else ""
        starts[0] = WarmStart(_as_start(earlier, layout, sign), earlier.state, backend)
    with watching_traffic(problem.cost, run):
        work = partial(solve_network, problem, structure, layout.names(), run, starts)
        result = _in_callers_terms(problem, layout, until_stopped(work, run), sign)
    kept = starts.get(0, COLD_START)
    result.state, result.backend = kept.state, kept.backend
    log_ending(result, run)
    return result


def judged(result: Result, taken: Taken[Any], maximize: bool) -> Result:
    """The result, unless rounding could have changed it. `taken` has the problem first."""
    problem, is_optimal = taken.value[0], result.status is Status.OPTIMAL
    if problem.is_remote and problem.cost.is_whole and is_optimal:
        problem.cost.require_exact_beside(problem.cells(result.plan.arc).cost)
    if not taken.is_rounded:
        return result
    if is_optimal and problem.is_linear and problem.gain is None:
        # No flow comes near such a bound, and no price near such a cost.
        sizes = np.abs(result.plan.flow).sum(), np.abs(np.asarray(result.dual)).max(initial=0.0)
        if max(*sizes, abs(result.amount_dual or 0.0)) < LARGEST_EXACT / 4:
            return result
    dual = None  # those of a partial plan are not this problem's
    if result.dual is not None and result.amount_dual is None:
        dual = result.dual * result.layout.signs() * (-1.0 if maximize and is_optimal else 1.0)
    solution = Solution(result.status, result.primal, dual, ray=result.ray)
    taken.require_harmless(solution, lambda read: read[0].program())
    return result


def _structure(problem: Problem, layout: Layout, if_plain: str) -> str:
    if problem.is_linear:
        return if_plain if problem.gain is None else "generalized"
    if problem.nodes == 1:
        return "quadratic_allocation"
    is_table = layout.shape is not None and problem.gain is None
    return "quadratic_transportation" if is_table else "quadratic_flow"


def _as_start(earlier: Solution, layout: Layout, sign: float) -> Solution | None:
    """The earlier result as a warm start, or None unless it is an optimum with as many nodes."""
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
    result = Result(**given, layout=layout, upper=unbroadcast(problem.upper))
    if solution.primal is not None and solution.status is not Status.UNBOUNDED:
        with np.errstate(over="ignore"):  # costs near the largest float add up to infinity
            result.objective = sign * problem.objective(solution.primal) + 0.0
    if isinstance(solution.primal, np.ndarray):
        result.primal = solution.primal.reshape(problem.cost.shape) + 0.0
    if solution.dual is not None:
        is_proof = solution.status is Status.INFEASIBLE
        result.dual = solution.dual * layout.signs() * (1.0 if is_proof else sign) + 0.0
    if solution.cost_ranges is not None:
        _restate_ranges(result, problem, layout, sign)
    if solution.status is Status.INFEASIBLE and problem.fits(MOST_ARCS_KEPT_FOR_A_PICTURE):
        arcs = problem.arcs()
        result.open_arcs = np.flatnonzero((arcs.lower != 0) | (arcs.upper != 0))
    return result


def _restate_ranges(result: Result, problem: Problem, layout: Layout, sign: float) -> None:
    costs = np.sort(sign * result.cost_ranges).reshape(*problem.cost.shape, 2)
    costs[np.isinf(problem.cost)] = sign * np.inf  # a forbidden cell is outside the problem
    result.cost_ranges = layout.as_given(costs) + 0.0
    result.supply_ranges = np.sort(layout.signs()[:, None] * result.supply_ranges) + 0.0
