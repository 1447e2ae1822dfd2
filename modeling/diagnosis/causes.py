"""Filling in `message` and `conflict` for an infeasible or unbounded answer."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.shortest_path import ShortestPath
from hitchcock.backends.algorithms.tree import Tree
from hitchcock.backends.analysis.conflicts import conflict_of_totals, least_conflict, without_costs
from hitchcock.backends.check import cells_in_proof, shortfall
from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import CANCELLATION
from hitchcock.backends.refinement.rounding import StatedModel, solve_despite_rounding
from hitchcock.diagnosis.names import Names
from hitchcock.diagnosis.sentences import ray_columns, why_infeasible, why_unbounded
from hitchcock.translators.presolve.integers import as_given, rounded_one_by_one
from hitchcock.translators.translation import translate

LARGEST_TABLE_SEARCHED = 2_000_000  # cells; the search needs the table as a Program
# Shortest paths find the cut nearest the sources, but are slow on large problems without costs.
MOST_ARCS_FOR_PATHS = 2_500
PIVOTS_WORTH_HIGHS = 3_000  # what the search's budget is charged for a solve by HiGHS
MOST_ENTRIES_FOR_HIGHS = 50_000  # beyond this, the search would take longer than the solve
MAY_BE_REDUCIBLE = " Some of these constraints may not be needed for the conflict."
NO_WHOLE_VALUES = "No values of the integer variables meet all the constraints."


def diagnose(subject: Model, solution: Solution, names: Names, run: Run) -> None:
    """Set `conflict` to an infeasible subset of the rows, or to the columns on a ray."""
    is_infeasible = solution.status is Status.INFEASIBLE
    with run.clock.stage("diagnose"), suppress(LimitReached):
        find = _find_conflict if is_infeasible else _find_ray
        find(subject, solution, names, run.for_subproblem())
    if not names.by_number:
        solution.conflict = list(
            map(names.row if is_infeasible else names.column, solution.conflict)
        )


def _find_ray(subject: Model, solution: Solution, names: Names, run: Run) -> None:
    program = subject.program()
    ray = _by_highs(program, run).ray if solution.ray is None else solution.ray
    if ray is not None:
        columns = ray_columns(program, ray.reshape(-1))
        solution.message, solution.conflict = why_unbounded(columns, names), columns.tolist()


def _find_conflict(subject: Model, solution: Solution, names: Names, run: Run) -> None:
    """Shrink the certificate to an irreducible infeasible subset (IIS), where that is cheap."""
    weights, is_irreducible = solution.dual, False
    if isinstance(subject, Program) and subject.integer is not None:
        # Rounding that rests on other rows would not hold within a conflict that leaves them out.
        subject = rounded_one_by_one(as_given(subject))
        if weights is None or not _proves(subject, weights):
            relaxed = _solve_for_feasibility(
                without_costs(subject), Allowance.of(subject, run.settings), run
            )
            is_infeasible = relaxed is not None and relaxed.status is Status.INFEASIBLE
            weights = relaxed.dual if relaxed is not None and is_infeasible else None
    elif weights is None:
        weights = _by_highs(subject.program(), run).dual
    if weights is None:
        solution.message = solution.message if subject.integer is None else NO_WHOLE_VALUES
        return
    table = subject if isinstance(subject, Table) else None
    if table is not None and (totals := _conflict_of_totals(table)) is not None:
        weights, is_irreducible = totals, True
    elif table is None or table.fits(LARGEST_TABLE_SEARCHED):
        allowance = Allowance.of(subject, run.settings)
        with suppress(LimitReached):
            weights, is_irreducible = least_conflict(
                subject.program(),
                weights,
                lambda each: _solve_for_feasibility(each, allowance, run),
            )
    if table is not None and (cells := cells_in_proof(table, weights)) is not None:
        subject, names = table.cells(cells), names.of_columns(cells)
    solution.conflict = np.flatnonzero(weights).tolist()
    solution.message = why_infeasible(subject.program(), weights, names)
    solution.message += "" if is_irreducible else MAY_BE_REDUCIBLE


def _proves(program: Program, weights: Floats) -> bool:
    """Return whether the certificate's shortfall is more than rounding noise."""
    amount, inexact, doubt = shortfall(program, weights)
    return amount > doubt + CANCELLATION * inexact


def _conflict_of_totals(table: Table) -> Floats | None:
    """In a complete uncapacitated table, only total supply and total demand can conflict."""
    is_uncapacitated = table.gain is None and table.is_open and np.isinf(table.upper[0, 0])
    return conflict_of_totals(table) if is_uncapacitated and table.is_complete() else None


def _solve_for_feasibility(program: Program, allowance: Allowance, run: Run) -> Solution | None:
    """Return a point or a certificate for a Program without costs, or None if undecided.

    It uses the allowance of a normal solve, so that rounded data do not count as a conflict.
    """
    run.checkpoint()
    translation = translate(
        program, run.checkpoint, may_guess=False, may_split=False, allowance=allowance
    )
    if proof := translation.contradiction():
        return proof if _proves(program, np.asarray(proof.dual)) else None
    if not translation.networks:
        if run.settings.fallback != "highs":
            return None
        is_small = len(program.row) <= MOST_ENTRIES_FOR_HIGHS
        answer = _by_highs(program, run) if is_small else Solution(Status.UNPROVED)
        return replace(answer, iterations=PIVOTS_WORTH_HIGHS)
    found = translation.networks[0]
    has_gains, before = found.problem.gain is not None, run.route.iterations
    is_small = found.problem.size <= MOST_ARCS_FOR_PATHS
    backend = Tree() if has_gains else ShortestPath() if is_small else NetworkSimplex()
    # Without costs, nothing marks out candidate arcs for the dual method.
    problem = found.problem.arcs() if has_gains else found.problem
    solution = solve_despite_rounding(
        lambda variant: backend.solve(variant, run), problem, StatedModel(problem, run.settings)
    )
    solution = translation.undo(found.undo(solution))
    if solution.status is Status.INFEASIBLE and not _proves(program, np.asarray(solution.dual)):
        return None
    return replace(solution, iterations=run.route.iterations - before if has_gains else 0)


def _by_highs(program: Program, run: Run) -> Solution:
    from hitchcock.backends.highs import proof_by_highs

    return proof_by_highs(replace(program, integer=None), run.for_subproblem())
