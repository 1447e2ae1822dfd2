"""Sensitivity ranges under a model's own names."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.sensitivity import allowed_changes, why_no_sensitivity
from hitchcock.backends.solution import Solution
from hitchcock.reports.names import Names
from hitchcock.translators.translation import Translation

Ranges = dict[str, list[float]]


def require_ranges(translation: Translation) -> None:
    if len(translation.parts) > 1 or not translation.networks:
        reason: str | None = "sensitivity=True needs a model that is one linear network"
    else:
        reason = why_no_sensitivity(translation.networks[0].problem)
    if reason:
        raise UnsupportedError(f"{reason}. hitchcock.explain(model) says what this one is.")


def named_ranges(
    translation: Translation, optimum: Solution, names: Names
) -> tuple[Ranges, Ranges]:
    """Of the variables that are arcs, and of the constraints that are nodes as written."""
    found, original = translation.networks[0], translation.original
    changes = allowed_changes(found.problem.arcs(), optimum.flow.reshape(-1), optimum.duals)
    cost = changes.cost if found.cell is None else changes.cost[found.cell]
    cost = cost if found.scale is None else cost * found.scale[:, None]
    node = slice(None) if found.node is None else found.node
    supply = changes.supply[node] * found.divisor[:, None]
    is_lower = (changes.limit == found.problem.node_lower)[node] == (found.divisor > 0)

    rows, columns = translation.origins()[-1]
    costs = original.cost[columns, None] + cost
    costs = np.sort(-costs if original.maximize else costs) + 0.0
    limit = np.where(is_lower, original.row_lower[rows], original.row_upper[rows])
    with np.errstate(invalid="ignore"):
        supplies = np.sort(limit[:, None] + supply) + 0.0
    is_as_written = ~translation.entangled_rows()[rows] & np.isfinite(limit)
    return (
        {names.column(at): pair for at, pair in zip(columns.tolist(), costs.tolist()) if at >= 0},
        dict(zip(map(names.row, rows[is_as_written].tolist()), supplies[is_as_written].tolist())),
    )
