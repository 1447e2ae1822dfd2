"""The check: verifying an answer by code that shares nothing with the algorithms.

An optimum must be feasible and meet the complementary slackness conditions with its duals. An
infeasible problem needs a Farkas certificate, and an unbounded one a feasible point and a ray.
With integer variables, a bound on the objective may stand for the duals or the certificate.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hitchcock.backends.check.gap import gap_fault
from hitchcock.backends.check.network_kernel import is_clearly_optimal
from hitchcock.backends.check.proofs import Point, Shortfall, farkas_fault, ray_fault, shortfall_of
from hitchcock.backends.check.rows import arcs_of_cells, as_rows, of_cells
from hitchcock.backends.check.tables import largest_cost, passes_quick_test, price_cells
from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, unbroadcast
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, SparseFlow, Status, dense
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import (
    EXACT_ROW_TOLERANCE,
    HUGE_ROW_NOISE,
    LAST_DIGITS,
    VISIBLE_AMOUNT,
)


def find_fault(subject: Model, solution: Solution, settings: Settings) -> str | None:
    """Return why the solution fails to prove its status, or None if it passes."""
    if fault := malformed(subject, solution):
        return fault
    primal, dual = solution.primal, solution.dual
    bound = solution.bound if isinstance(subject, Program) and subject.integer is not None else None
    if solution.status is Status.INFEASIBLE and dual is None and bound == np.inf:
        return None
    if solution.status is Status.INFEASIBLE:
        return (
            "no proof was given"
            if dual is None
            else farkas_fault(_program_for_certificate(subject, dual), dual)
        )
    if primal is None:
        return "no flow was given"
    point, optimal_duals = None, dual if solution.status is Status.OPTIMAL else None
    if optimal_duals is not None and (sparse := _as_sparse_answer(subject, primal)):
        table, flow = sparse
        arcs, x = _priced(table, flow, optimal_duals, settings)
        if _passes_quickly(arcs, x, optimal_duals, settings):
            return None
        point = _sparse_point(table, arcs, x, solution, settings)
        if point is None and table.is_remote:
            return "a row has a dual but is not on the bound of that sign"
    if point is None:
        x = dense(primal).reshape(-1)
        if optimal_duals is not None and _passes_quickly(subject, x, optimal_duals, settings):
            return None
        point = _point(subject, as_rows(subject), x, solution, settings)
    if fault := point.infeasibility():
        return fault
    if solution.status is Status.UNBOUNDED:
        ray = solution.ray
        return "no ray was given" if ray is None else ray_fault(point.program, ray.reshape(-1))
    if dual is None and bound is not None:
        return gap_fault(point.program, point.x, bound, settings.mip_rel_gap, settings.mip_abs_gap)
    if dual is None:
        return "no duals were given" + ", and no bound" * (subject.integer is not None)
    return point.suboptimality(dual, settings.optimality_tolerance)


def find_infeasibility(subject: Model, solution: Solution, settings: Settings) -> str | None:
    """Return what the point violates, or None."""
    if solution.primal is None:
        return "no flow was given"
    if fault := malformed(subject, replace(solution, dual=None, ray=None)):
        return fault
    x = dense(solution.primal).reshape(-1)
    return _point(subject, as_rows(subject), x, solution, settings).infeasibility()


def is_exact(program: Program, solution: Solution, settings: Settings) -> bool:
    """Return whether the point is feasible to working precision, or to a looser user tolerance.

    A violation within the default tolerance may be a real shortage, or allow a far lower cost.
    """
    tolerance = (
        settings.tolerance if settings.tolerance > Settings.tolerance else EXACT_ROW_TOLERANCE
    )
    return not find_infeasibility(program, solution, replace(settings, tolerance=tolerance))


class Violations(NamedTuple):
    """A point's violation of each row, and of the bounds of the listed `columns`."""

    of_rows: Floats
    columns: Indices
    of_columns: Floats


def violations(subject: Model, primal: Floats | SparseFlow) -> Violations:
    """Return the violations of a point. Those that are only rounding noise are zero."""
    if sparse := _as_sparse_answer(subject, primal):
        table, (columns, x, *_) = sparse
        program = of_cells(table, columns, np.zeros(len(x)))
    else:
        program, x = as_rows(subject), dense(primal).reshape(-1)
        columns = np.arange(len(x))

    def beyond_noise(violation: Floats, size: Floats) -> Floats:
        noise = np.minimum(LAST_DIGITS * size, VISIBLE_AMOUNT + HUGE_ROW_NOISE * size)
        return np.where(violation > noise, violation, 0.0)

    point = Point(program, x, 0.0, 0.0)
    of_rows = point.row_violations()
    of_rows[of_rows <= point.floor] = 0.0
    return Violations(
        beyond_noise(of_rows, point.size),
        columns,
        beyond_noise(np.maximum(program.lower - x, x - program.upper), np.abs(x)),
    )


def shortfall(subject: Model, weights: Floats) -> Shortfall:
    return shortfall_of(_program_for_certificate(subject, weights), weights)


def cells_in_proof(subject: Model, weights: Floats) -> Indices | None:
    """Return the table cells that a Farkas certificate depends on, or None for all columns."""
    table = _as_table_from_zero(subject)
    return None if table is None else price_cells(table, weights, 0.0)[0]


def _passes_quickly(subject: Model, x: Floats, duals: Floats, settings: Settings) -> bool:
    """False means only that the full test is needed."""
    if isinstance(subject, Network) and subject.integer is None:
        return is_clearly_optimal(subject, x, duals, settings.tolerance)
    return passes_quick_test(subject, x, duals, settings.tolerance)


def malformed(subject: Model, solution: Solution) -> str | None:
    """Return why the arrays are no answer to this problem at all, or None."""
    primal, dual = solution.primal, solution.dual
    rows, columns = len(subject.row_bounds[0]), subject.cost.size
    for part, size in ((primal, columns), (dual, rows), (solution.ray, columns)):
        if isinstance(part, np.ndarray) and part.size != size:
            return f"an array has {part.size} entries, not {size}"
    if dual is not None and not np.isfinite(dual).all():
        return "a dual is not finite"
    if isinstance(primal, SparseFlow):
        cells = np.sort(primal.index)
        is_listed_once = (np.diff(cells, prepend=-1, append=columns) > 0).all()
        if not is_listed_once or primal.rest.size != columns or len(cells) != len(primal.value):
            return "the cells of a sparse flow do not fit the table"
    return None


def _as_table_from_zero(subject: Model) -> Table | None:
    """Return the subject if it is a table whose lower bounds are zero.

    A proof then depends on few of its cells.
    """
    if isinstance(subject, Table) and subject.size and not unbroadcast(subject.lower).any():
        return subject
    return None


def _as_sparse_answer(
    subject: Model, primal: Floats | SparseFlow
) -> tuple[Table, SparseFlow] | None:
    """Return the table and flow, if every cell that the flow omits is at a lower bound of zero."""
    if not isinstance(primal, SparseFlow) or unbroadcast(primal.rest).any():
        return None
    table = _as_table_from_zero(subject) if subject.is_at_most_quadratic else None
    return None if table is None else (table, primal)


def _program_for_certificate(subject: Model, weights: Floats) -> Program:
    if (table := _as_table_from_zero(subject)) is not None:
        return of_cells(table, *price_cells(table, weights, 0.0))
    return as_rows(subject)


def _point(
    subject: Model, program: Program, x: Floats, solution: Solution, settings: Settings
) -> Point:
    shortage = 0.0
    if solution.rounding >= LAST_DIGITS:
        shortage = Allowance.of(subject, settings, is_for_highs=True).absolute  # the larger one
    return Point(program, x, settings.tolerance, solution.rounding, shortage)


def _priced(
    table: Table, flow: SparseFlow, duals: Floats, settings: Settings
) -> tuple[Network, Floats]:
    """Return the flow's cells and those with a negative reduced cost, and the flow on them."""
    cells, costs = price_cells(table, duals, table.sign, flow.index, settings.threads)
    x = np.append(flow.value, np.zeros(len(cells) - len(flow.value)))
    return arcs_of_cells(table, cells, costs), x


def _sparse_point(
    table: Table, arcs: Network, x: Floats, solution: Solution, settings: Settings
) -> Point | None:
    """None if a dual is on a slack row. Only all of that row's cells can show that it is noise."""
    duals, point = np.asarray(solution.dual), _point(table, as_rows(arcs), x, solution, settings)
    if not point.infeasibility() and (point.complementary_duals(duals) != duals).any():
        return None
    if np.abs(duals).max() > table.nodes * np.abs(point.program.cost).max(initial=0.0):
        point.largest_cost = largest_cost(table)
    return point
