"""Sensitivity ranges of the original model, from an optimum of its network."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hitchcock.backends.analysis.sensitivity import SideRow, allowed_changes, why_no_sensitivity
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.diagnosis.names import Names
from hitchcock.driver.attempts import Answer
from hitchcock.driver.gate import gate
from hitchcock.driver.parts import attempt, undo
from hitchcock.driver.planner.plan import Form, Plan, on_network
from hitchcock.translators.presolve.integers import as_given
from hitchcock.translators.translation import Translation, postsolve

Ranges = dict[str, list[float]]
NAMES_AT_ONCE = 10_000  # Pyomo takes long to make a name, and a limit must not wait


def require_ranges(translation: Translation) -> None:
    if len(translation.parts) > 1 or not translation.networks:
        reason: str | None = "sensitivity=True needs a model that is one linear network"
    else:
        reason = why_no_sensitivity(translation.networks[0].problem)
    if reason:
        raise UnsupportedError(
            f"{reason}. Leave that option out. hitchcock.explain(model) says what a model is."
        )


def with_ranges(
    solution: Solution, translation: Translation, answer: Answer, names: Names, run: Run
) -> Solution:
    """They belong to an optimum of the network, which after a rescue is yet to be found."""
    if answer.attempt.form is not Form.NETWORK:
        plan = Plan(translation, [[on_network(answer.attempt, translation.networks[0].problem)]])
        (answer,) = attempt(plan, run, {})
        other, fault = gate(translation.original, undo(plan, [answer]), run)
        if fault or other.status is not Status.OPTIMAL:
            return solution
        solution = other
    try:
        run.checkpoint()
        costs, supplies = _ranges_of(translation, answer.solution, names, run)
    except LimitReached as limit:
        message = (
            "The plan is optimal, but the time limit was reached before its ranges were found."
        )
        original = translation.original
        bound = original.objective(solution.flow) if isinstance(original, Program) else None
        return replace(solution, status=limit.status, message=message, bound=bound)
    return replace(solution, cost_ranges=costs, supply_ranges=supplies)


def _ranges_of(
    translation: Translation, optimum: Solution, names: Names, run: Run
) -> tuple[Any, Any]:
    """Of the costs and of the supplies: by name for a Program, and as arrays for a network."""
    if isinstance(translation.original, Program):
        return _named_ranges(translation, optimum, names, run)
    changes = allowed_changes(
        translation.original.arcs(), optimum.flow.reshape(-1), optimum.duals, (), run.checkpoint
    )
    with np.errstate(invalid="ignore"):
        return changes.cost_range, changes.limit[:, None] + changes.supply


def _named_ranges(
    translation: Translation, optimum: Solution, names: Names, run: Run
) -> tuple[Ranges, Ranges]:
    """Of the variables that are arcs, and of the constraints that are nodes as written."""
    found, original = translation.recognitions[0], translation.original.program()
    flow, side_rows = optimum.flow.reshape(-1), _dropped_bounds(translation, optimum)
    changes = allowed_changes(found.problem.arcs(), flow, optimum.duals, side_rows, run.checkpoint)
    cost = changes.cost_range if found.cell is None else changes.cost_range[found.cell]
    cost = cost if found.scale is None else cost * found.scale[:, None]
    node = slice(None) if found.node is None else found.node
    supply = changes.supply[node] * found.divisor[:, None]
    is_lower = (changes.limit == found.problem.node_lower)[node] == (found.divisor > 0)

    rows, columns = translation.origins()[-1]
    own = original.cost[columns, None]
    costs = (own - translation.presolved.cost[:, None]) + cost  # less the defined columns' costs
    costs = np.column_stack([np.minimum(costs[:, :1], own), np.maximum(costs[:, 1:], own)])
    costs = np.sort(-costs if original.maximize else costs) + 0.0
    limit = np.where(is_lower, original.row_lower[rows], original.row_upper[rows])
    with np.errstate(invalid="ignore"):
        supplies = np.sort(limit[:, None] + supply) + 0.0
    # A rounded bound has the same whole points as the bound that was written.
    given = as_given(original)
    written = np.where(is_lower, given.row_lower[rows], given.row_upper[rows])
    supplies = np.column_stack([np.fmin(supplies[:, 0], written), np.fmax(supplies[:, 1], written)])
    is_as_written = ~translation.mixed_rows()[rows] & np.isfinite(limit)
    return (
        _by_name(names.column, columns[columns >= 0], costs[columns >= 0], run),
        _by_name(names.row, rows[is_as_written], supplies[is_as_written], run),
    )


def _by_name(name: Callable[[int], str], at: np.ndarray, ranges: np.ndarray, run: Run) -> Ranges:
    found: Ranges = {}
    for first in range(0, len(at), NAMES_AT_ONCE):
        run.checkpoint()
        block = slice(first, first + NAMES_AT_ONCE)
        found.update(zip(map(name, at[block].tolist()), ranges[block].tolist()))
    return found


def _dropped_bounds(translation: Translation, optimum: Solution) -> list[SideRow]:
    """Each defined column whose bounds a guess left out, as a sum over the arcs."""
    found, steps, side_rows = translation.recognitions[0], translation.steps, []
    for count, step in enumerate(steps):
        if step.dropped_bounds is None:
            continue
        column, lower, upper = step.dropped_bounds
        value = postsolve(steps[count:], found.undo(optimum)).flow[column]
        function = 1.0 * (np.arange(len(step.columns)) == column)
        for later in steps[count:]:
            function = later.reduce_function(function)
        weight = np.zeros(found.problem.size)
        weight[slice(None) if found.cell is None else found.cell] = (
            function if found.scale is None else function / found.scale
        )
        side_rows.append(SideRow(weight, value - lower, upper - value))
    return side_rows
