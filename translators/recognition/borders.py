"""Recognising a Program that is nearly a network: but for a few linking columns and side rows.

With the linking columns fixed, a row such as `flow <= profile * size` is only a bound. With the
side rows priced as well, no column has more than two entries.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hitchcock.backends.core.matrix import column_counts, row_units
from hitchcock.backends.core.numeric import Bools, Indices
from hitchcock.backends.core.program import Border, Program, PureArcs
from hitchcock.backends.core.records import replace
from hitchcock.backends.native.arrays_kernel import counting_sort
from hitchcock.translators.recognition.cover_kernel import covering_rows
from hitchcock.translators.recognition.ends import balanced_ends

COLUMN_WEIGHT = 1.5  # A linking column counts as so many side rows, which are a likelier cause.
SMALL_BORDER = 32  # A border with no more members is small,
SMALL_BORDER_SHARE = 0.1  # and so is one with no more than this share of the rows.


def with_border(program: Program, checkpoint: Callable[[], None]) -> Program:
    """Return the Program with its border, if it is continuous and has a small one."""
    if program.border is not None or program.integer is not None or program.cross is not None:
        return program
    most = min(max(SMALL_BORDER, SMALL_BORDER_SHARE * program.rows), program.rows / 2 + 1)
    if (border := smallest_border(program, checkpoint, most)) is None:
        return program
    if not len(border.columns):
        border = border._replace(arcs=_pure_arcs(program, border.rows))
    return replace(program, border=border)


def has_only_limits(program: Program) -> bool:
    """Return whether the border is of limits on a pure network's arcs, which define no column."""
    if (border := program.border) is None or (arcs := border.arcs) is None:
        return False
    is_equation = program.row_lower[border.rows] == program.row_upper[border.rows]
    return not is_equation.any() and min(arcs.tail.min(), arcs.head.min()) >= 0


def structure_of(program: Program) -> str:
    """Return the `structure` of a Program that is no network."""
    if (border := program.border) is None:
        return "none"
    if not len(border.columns):
        return "network_with_side_rows"
    return (
        "network_with_linking_and_side_rows"
        if len(border.rows)
        else "network_with_linking_variables"
    )


def smallest_border(
    program: Program, checkpoint: Callable[[], None], most: float = np.inf
) -> Border | None:
    """Return the smallest that is found, if it has some members and no more than `most`.

    The longest columns are tried as linking ones, with the threshold halved each time, and side
    rows are chosen greedily for the rest.
    """
    count = column_counts(program)
    if count.max(initial=0) <= 2:
        return None
    cover, best, least, tried = _Cover(program), None, np.inf, -1
    for longest in 2 ** np.arange(int(count.max()).bit_length(), 0, -1):
        is_linking = count > longest
        linking = int(np.count_nonzero(is_linking))
        if linking > most or COLUMN_WEIGHT * linking >= least:
            break
        if linking == tried:
            continue
        checkpoint()
        tried, spare = linking, min(most - linking, least - COLUMN_WEIGHT * linking, program.rows)
        if (rows := cover.side_rows(is_linking, int(spare))) is None:
            continue
        if (size := len(rows) + COLUMN_WEIGHT * linking) < least:
            best, least = Border(rows, np.flatnonzero(is_linking)), size
    return best


class _Cover:
    """It prefers rows that look like side rows: inequalities, rows with unequal coefficients, and
    rows in which most columns have too many entries."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.start, by_row = counting_sort(program.row, program.rows)
        self.column = program.column[by_row]

    def side_rows(self, is_linking: Bools, most: int) -> Indices | None:
        program = self.program
        is_arc = ~is_linking[program.column]
        arcs = replace(program, row=program.row[is_arc], coefficient=program.coefficient[is_arc])
        length = np.bincount(arcs.row, minlength=program.rows)
        # Without linking columns presolve has made such rows bounds, or has run out of budget.
        is_node = length > (1 if is_linking.any() else 0)
        count = np.bincount(
            program.column[is_arc & is_node[program.row]], minlength=program.columns
        )
        preference = (1 + 3 * row_units(arcs)[1]) * (
            1 + 2 * (program.row_lower != program.row_upper)
        )
        weight = is_node * preference / np.maximum(length, 1)
        return covering_rows(self.start, self.column, weight, (count - 2).astype(np.int32), most)


def _pure_arcs(program: Program, side_rows: Indices) -> PureArcs | None:
    is_node = np.ones(program.rows, bool)
    is_node[side_rows] = False
    kept = is_node[program.row]
    entries = {name: getattr(program, name)[kept] for name in ("row", "column", "coefficient")}
    ends, divisor = balanced_ends(replace(program, **entries))
    if not ends.cancel_under(divisor):
        return None
    return PureArcs(*ends.as_pure_arcs(divisor)[:3], divisor[:-1])
