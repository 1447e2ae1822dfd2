"""A reduction for rows that are contained in longer rows, such as limits on groups of arcs.

With `x + y <= 4` inside `x + y + z <= 9`, a slack `s <= 4` turns the rows into `x + y - s == 0` and
`s + z <= 9`. The group becomes a node and its total an arc, and x and y each lose an entry.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.core.matrix import column_counts, less_terms, row_units
from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution, dense
from hitchcock.backends.native.arrays_kernel import counting_sort
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.nested_rows_kernel import find_parents
from hitchcock.translators.presolve.row_operations import with_rows_added
from hitchcock.translators.presolve.step import Reduced, Step


def separate_nested_rows(program: Program, error_bounds: ErrorBounds) -> Reduced | None:
    """Make each nested row an equation, and subtract it from the row that contains it."""
    inner, outer, multiple = _nested_rows(program)
    if not len(inner):
        return None
    # An inner row may itself be an outer one. It is subtracted as it was before this step.
    nested, error_bounds = with_rows_added(
        *_with_slacks(program, error_bounds, inner), outer, inner, -multiple
    )
    columns = program.columns

    def undo(solution: Solution) -> Solution:
        x, dual, ray = solution.primal, solution.dual, solution.ray
        if dual is not None:
            dual = less_terms(dual, inner, multiple * dual[outer])
        return replace(
            solution,
            primal=None if x is None else dense(x)[:columns],
            dual=dual,
            ray=None if ray is None else ray[:columns],
        )

    changed = np.bincount(inner, minlength=program.rows) > 0
    kept = np.ones(program.rows, bool), program.every_column
    rule, added = "a group within a longer row, made a node", nested.columns - columns
    step = Step(undo, *kept, rule, changed=changed, mixed_rows=changed, new_columns=added)
    return Reduced(nested, error_bounds, step)


def _nested_rows(program: Program) -> tuple[Indices, Indices, Floats]:
    """Return the nested rows, the rows that contain them, and the multiples that those hold.

    A singleton column, such as a slack or a subtotal, need not be in the longer row.
    """
    shared = np.flatnonzero(column_counts(program)[program.column] > 1)
    by_length = np.argsort(np.bincount(program.row[shared], minlength=program.rows), kind="stable")
    rank = np.argsort(by_length).astype(np.int32)[program.row[shared]]
    order = counting_sort(rank, program.rows)[1]
    entries = rank[order], program.column[shared[order]], program.coefficient[shared[order]]
    parent, multiple = find_parents(*entries, program.rows, program.columns)
    inner = np.flatnonzero(parent >= 0)
    return by_length[inner], by_length[parent[inner]], multiple[inner]


def _with_slacks(
    program: Program, error_bounds: ErrorBounds, rows: Indices
) -> tuple[Program, ErrorBounds]:
    """Make these rows equations, by moving each one's range to a new slack column."""
    rows = rows[program.row_lower[rows] != program.row_upper[rows]]
    unit, added = row_units(program)[0][rows], (0, len(rows))
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[rows] = row_upper[rows] = 0.0
    sizes = np.append(error_bounds.column, error_bounds.row[rows] / unit)
    wider = replace(
        program,
        cost=np.pad(program.cost, added),
        lower=np.append(program.lower, program.row_lower[rows] / unit),
        upper=np.append(program.upper, program.row_upper[rows] / unit),
        row=np.append(program.row, rows.astype(np.int32)),
        column=np.append(program.column, program.columns + np.arange(len(rows), dtype=np.int32)),
        coefficient=np.append(program.coefficient, -unit),
        row_lower=row_lower,
        row_upper=row_upper,
        curve=program.curve and program.curve.map(lambda values: np.pad(values, added)),
        integer=None if program.integer is None else np.pad(program.integer, added),
    )
    return wider, error_bounds._replace(column=sizes)
