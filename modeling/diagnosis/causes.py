"""Filling in `message` and `conflict` for an infeasible or unbounded answer."""

from __future__ import annotations

import sys
from contextlib import suppress

import numpy as np

from hitchcock.backends.analysis.conflicts import conflict_of_totals, least_conflict, without_costs
from hitchcock.backends.check import cells_in_proof
from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.diagnosis.feasibility import Feasibility, proves
from hitchcock.diagnosis.names import Names, listed
from hitchcock.diagnosis.sentences import ray_columns, why_infeasible, why_unbounded
from hitchcock.translators.presolve.integers import as_given, rounded_one_by_one

LARGEST_TABLE_SEARCHED = 2_000_000  # cells, by default; the search needs the table as a Program
MOST_ENTRIES_SOLVED_AFRESH = 5_000  # with more, that would take much of the search's work
MAY_BE_REDUCIBLE = " Some of these constraints may not be needed for the conflict."
NO_WHOLE_VALUES = "No values of the integer variables meet all the constraints."
SEARCH_LONGER = " Pass diagnose=True to search for longer."


def diagnose(subject: Model, solution: Solution, names: Names, run: Run) -> None:
    """Set `conflict` to an infeasible subset of the rows, or to the columns on a ray."""
    if run.settings.diagnose is False:
        return
    is_infeasible = solution.status is Status.INFEASIBLE
    with run.clock.stage("diagnose"), suppress(LimitReached):
        find = _find_conflict if is_infeasible else _find_ray
        find(subject, solution, names, Feasibility(subject, run))
    if not names.by_number:
        solution.conflict = list(
            map(names.row if is_infeasible else names.column, solution.conflict)
        )


def _find_ray(subject: Model, solution: Solution, names: Names, test: Feasibility) -> None:
    program = subject.program()
    ray = test.by_highs(program).ray if solution.ray is None else solution.ray
    if ray is not None:
        columns = ray_columns(program, ray.reshape(-1))
        solution.message, solution.conflict = why_unbounded(columns, names), columns.tolist()


def _find_conflict(subject: Model, solution: Solution, names: Names, test: Feasibility) -> None:
    """Shrink the certificate to an irreducible infeasible subset (IIS), while the work lasts."""
    weights, is_irreducible, is_fresh = solution.dual, False, False
    if isinstance(subject, Program) and subject.integer is not None:
        # Rounding that rests on other rows would not hold within a conflict that leaves them out.
        subject = rounded_one_by_one(as_given(subject))
        if weights is None or not proves(subject, weights):
            weights, is_fresh = _certificate(subject, test), True
    elif weights is None:
        weights = test.by_highs(subject.program()).dual
    if weights is None:
        if subject.integer is not None:
            solution.message = NO_WHOLE_VALUES + SEARCH_LONGER * test.is_cut_short
        return
    table = subject if isinstance(subject, Table) else None
    most_cells = sys.maxsize if test.run.settings.diagnose is True else LARGEST_TABLE_SEARCHED
    if table is not None and (totals := _conflict_of_totals(table)) is not None:
        weights, is_irreducible = totals, True
    elif table is None or table.fits(most_cells):
        program = subject.program()
        # Whichever algorithm found the first certificate, a fresh one names the same rows.
        if not is_fresh and len(program.row) <= MOST_ENTRIES_SOLVED_AFRESH:
            weights = weights if (fresh := _certificate(program, test)) is None else fresh
        weights, is_irreducible = least_conflict(program, weights, test, test.effort)
    if table is not None and (cells := cells_in_proof(table, weights)) is not None:
        subject, names = table.cells(cells), names.of_columns(cells)
    solution.conflict = np.flatnonzero(weights).tolist()
    solution.message = why_infeasible(subject.program(), weights, names)
    is_mip = isinstance(subject, Program) and subject.integer is not None
    if is_mip and not is_irreducible and test.run.settings.fallback == "highs":
        rows = weights != 0
        is_irreducible = _drop_spare_rows(subject.program(), rows, test)
        if np.count_nonzero(rows) < len(solution.conflict):
            solution.conflict = np.flatnonzero(rows).tolist()
            solution.message = f"No whole values meet {listed(solution.conflict, names.row)}."
    if not is_irreducible:
        solution.message += MAY_BE_REDUCIBLE + SEARCH_LONGER * test.is_cut_short


def _drop_spare_rows(program: Program, rows: Bools, test: Feasibility) -> bool:
    """Unmark those that only the relaxation needs. Return whether the rest are all needed."""
    is_decided = True
    for row in np.flatnonzero(rows):
        try:
            status = test.with_whole_numbers(program, rows & (np.arange(len(rows)) != row))
        except LimitReached:
            return False
        rows[row] = status is not Status.INFEASIBLE
        is_decided = is_decided and status.is_conclusive
    return is_decided


def _certificate(program: Program, test: Feasibility) -> Floats | None:
    """Of the relaxation, if it is infeasible and the work suffices."""
    with suppress(LimitReached):
        found = test(without_costs(program), np.ones(program.rows, bool))
        if found is not None and found.status is Status.INFEASIBLE:
            return found.dual
    return None


def _conflict_of_totals(table: Table) -> Floats | None:
    """In a complete uncapacitated table, only total supply and total demand can conflict."""
    is_uncapacitated = table.gain is None and table.is_open and np.isinf(table.upper[0, 0])
    return conflict_of_totals(table) if is_uncapacitated and table.is_complete() else None
