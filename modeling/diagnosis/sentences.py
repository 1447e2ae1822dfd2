"""Certificates of infeasibility and unboundedness, as sentences that a planner can act on."""

from __future__ import annotations

import math

import numpy as np

from hitchcock.backends.check.proofs import farkas_terms
from hitchcock.backends.core.numeric import Bools, Floats, Indices, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import CANCELLATION, SAME_MULTIPLIER
from hitchcock.diagnosis.names import Names, listed

LONG_ROW = 3  # Outside a network, a row this many times the median length is taken for a side row.


def why_infeasible(program: Program, weights: Floats, names: Names) -> str:
    """Put a Farkas certificate into words.

    An example is "demand[a] and demand[b] need 120, but supply[c], the only one that reaches them,
    has 100."
    """
    bounds, multipliers, rows, columns = farkas_terms(program, weights)
    terms = bounds * multipliers
    if not len(rows) or not np.isfinite(terms).all():
        return f"{listed(rows.tolist(), names.row)} cannot all hold."
    if (is_side := _are_side_rows(program, rows)).any():
        return _blaming_side_rows(rows, is_side, bounds, multipliers, names)
    largest = terms[: len(rows)].argmax()
    terms = terms / abs(multipliers[largest])
    # A positive term is a requirement, and a negative one limits how far that can be met.
    of_rows, of_columns = terms[: len(rows)], terms[len(rows) :]
    requiring, limiting, transshipping = (
        rows[test].tolist() for test in (of_rows > 0, of_rows < 0, of_rows == 0)
    )
    forced, capped = (columns[test].tolist() for test in (of_columns > 0, of_columns < 0))
    need, have = _distinguished(math.fsum(terms[terms > 0]), -math.fsum(terms[terms < 0]))
    if not requiring and not forced:
        return f"{listed(rows.tolist(), names.row)} cannot all hold."

    subjects = [listed(requiring, names.row)] if requiring else []
    subjects += [f"the bounds of {listed(forced, names.column)}"] if forced else []
    is_one = len(requiring) == 1 and not forced
    first = int(rows[largest])
    sends = (
        names.sends(first, weights[first]) if names.sends else "suppl" in names.row(first).lower()
    )
    sends = sends and bool(requiring)
    verb = "must send" if sends else "needs" if is_one else "need"
    if limiting and not capped:
        limit_clause = (
            _only_ones(listed(limiting, names.row), len(limiting) == 1, is_one, sends) + f" {have}"
        )
    elif limiting or capped:
        limits = [listed(limiting, names.row)] if limiting else []
        limits += [f"the bounds of {listed(capped, names.column)}"]
        limit_clause = f"{' and '.join(limits)} allow only {have}"
    else:
        limit_clause = "nothing can take it" if sends else "nothing can provide it"
    notes = [f"by way of {listed(transshipping, names.row)}"] if transshipping else []
    if np.ptp(np.abs(multipliers[: len(rows)])) > SAME_MULTIPLIER * abs(multipliers[largest]):
        notes.append(f"counted in the units of {names.row(first)}")
    note = f" ({'; '.join(notes)})" if notes else ""
    return f"{' and '.join(subjects)} {verb} {need}, but {limit_clause}{note}."


def _are_side_rows(program: Program, rows: Indices) -> Bools:
    """Mark the far longer rows, such as a budget, unless these rows could be a network's."""
    is_entry = np.isin(program.row, rows)
    length = np.bincount(program.row, minlength=program.rows)[rows]
    is_network = np.bincount(program.column[is_entry], minlength=1).max() <= 2
    return (length > LONG_ROW * np.median(length)) & (not is_network)


def _blaming_side_rows(
    rows: Indices, is_side: Bools, bounds: Floats, multipliers: Floats, names: Names
) -> str:
    side, others = (listed(rows[each].tolist(), names.row) for each in (is_side, ~is_side))
    if np.count_nonzero(is_side) > 1:
        return f"{side} cannot all hold together with {others}."
    at = is_side.argmax()
    reached = bounds[at] - math.fsum(bounds * multipliers) / multipliers[at]
    bound, forced = _distinguished(bounds[at], reached)
    wanted, given = ("most", "least") if multipliers[at] < 0 else ("least", "most")
    return f"{side} must be at {wanted} {bound}, but {others} make it at {given} {forced}."


def _only_ones(limits: str, is_one_limit: bool, is_one_subject: bool, sends: bool) -> str:
    ones = "the only one" if is_one_limit else "the only ones"
    if sends:
        return f"{limits}, {ones} that {'it reaches' if is_one_subject else 'they reach'}, can take"
    reach, have = ("reaches", "has") if is_one_limit else ("reach", "have")
    return f"{limits}, {ones} that {reach} {'it' if is_one_subject else 'them'}, {have}"


def _distinguished(one: float, other: float) -> tuple[str, str]:
    """Format both numbers, with as many digits as it takes to tell them apart."""
    digits = next((d for d in range(9, 17) if f"{one:.{d}g}" != f"{other:.{d}g}"), 17)
    return f"{one + 0.0:.{digits}g}", f"{other + 0.0:.{digits}g}"


def _moving(program: Program, ray: Floats) -> Bools:
    """Mark the ray's columns. A tiny entry is noise, unless its coefficient makes it count."""
    moves = np.abs(ray) > CANCELLATION * np.abs(ray).max(initial=0.0)
    terms = np.abs(program.coefficient * ray[program.column])
    size = totals(program.row, terms * moves[program.column], program.rows)[program.row]
    counts = (size > 0) & (terms > CANCELLATION * size) & ~moves[program.column]
    return ray != 0 if counts.any() else moves


def ray_columns(program: Program, ray: Floats) -> Indices:
    """Return the ray's columns, in order around the cycle as far as they form one."""
    moves = _moving(program, ray)
    entry = np.flatnonzero(moves[program.column])
    rows_of: dict[int, list[int]] = {column: [] for column in np.flatnonzero(moves).tolist()}
    columns_of: dict[int, list[int]] = {}
    for row, column in zip(program.row[entry].tolist(), program.column[entry].tolist()):
        rows_of[column].append(row)
        columns_of.setdefault(row, []).append(column)
    stack, order = sorted(rows_of, key=lambda column: (-len(rows_of[column]), -column)), []
    while stack:
        if (rows := rows_of.pop(column := stack.pop(), None)) is not None:
            order.append(column)
            for row in rows:
                stack += columns_of.pop(row, [])
    return np.array(order, np.int64)


def why_unbounded(columns: Indices, names: Names) -> str:
    moving = listed(columns.tolist(), names.column, most=8)
    if len(columns) == 1:
        return f"The objective improves without limit along {moving}. Give it a bound."
    return (
        f"The objective improves without limit around the cycle {moving}. "
        "Give one of them a bound, or check their costs."
    )
