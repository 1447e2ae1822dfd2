"""Splitting a Program into independent parts, and joining their solutions.

A part is made of all the connected components that need the same kind of algorithm.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.matrix import any_in_row, column_counts
from hitchcock.backends.core.numeric import Bools, Floats, is_fractional, spread
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.native.sparse_kernel import components
from hitchcock.translators.recognition.borders import structure_of
from hitchcock.translators.recognition.ends import has_gain
from hitchcock.translators.recognition.networks import GivenNetwork, Recognition, recognise

WORTH_SPLITTING = 0.2  # the share of the columns that networks must hold


class Part(NamedTuple):
    """`rows` and `columns` select the part from the whole Program. The default is all of it."""

    program: Any  # a Program, unless the whole was given as a network
    recognition: Recognition | GivenNetwork | None
    rows: Any = slice(None)
    columns: Any = slice(None)
    known_structure: str = ""  # from an earlier solve, which spares the search for a border

    @property
    def structure(self) -> str:
        if self.recognition is not None:
            return self.recognition.structure
        return self.known_structure or structure_of(self.program)

    @property
    def is_loose(self) -> bool:
        """Whether it was split off as a network, but has only columns that are in no row."""
        return bool(self.recognition) and not (isinstance(self.rows, slice) or self.tied_columns)

    @property
    def tied_columns(self) -> int:
        """How many columns count for the structure: in a network, only those that are in a row."""
        if self.recognition is None:
            return self.program.columns
        return int(np.count_nonzero(column_counts(self.program)))

    @property
    def network(self) -> Problem | None:
        return None if self.recognition is None else self.recognition.problem


def split(program: Program, is_network: bool) -> list[Part] | None:
    """Return the parts, largest first, or None if solving them separately would not help."""
    row, column = program.row, program.column
    if program.cross is not None:  # a product ties its two columns together as a row would
        ties = np.tile(program.rows + np.arange(len(program.cross.first), dtype=np.int32), 2)
        row, column = np.append(row, ties), np.concatenate([column, *program.cross[:2]])
    component = components(row, column, row.max(initial=0) + 1, program.columns)
    if not component.any():
        return None
    kind = _kinds(program, component)
    needs_split = program.integer is not None and not program.is_linear
    # A column in no row is no reason to split a network.
    counted = kind[program.column] if is_network and not needs_split else kind
    if not len(program.row) or np.ptp(counted) == 0:
        return None
    of_row = np.full(program.rows, kind[program.column[0]])
    of_row[program.row] = kind[program.column]
    parts = []
    for each in np.unique(kind):
        rows, columns = of_row == each, kind == each
        smaller = program.restricted(rows, columns)
        parts.append(Part(smaller, recognise(smaller), rows, columns))
    in_networks = sum(each.program.columns for each in parts if each.recognition)
    if in_networks < WORTH_SPLITTING * program.columns and not needs_split:
        return None
    return sorted(parts, key=lambda each: -each.program.columns)


def _kinds(program: Program, component: np.ndarray) -> np.ndarray:
    """Return for each column a bit mask of the traits that occur in its component."""

    def anywhere(trait: Bools) -> Bools:
        return (np.bincount(component[trait], minlength=program.columns) > 0)[component]

    nothing = ~program.every_column
    is_general = column_counts(program) > 2
    if program.cross is not None:
        is_general[program.cross.first] = True
    is_general = anywhere(is_general)
    gains = nothing.copy()
    gains[~is_general] = has_gain(program.restricted(np.ones(program.rows, bool), ~is_general))
    integer = nothing if program.integer is None else anywhere(program.integer)
    non_integral = is_fractional(program.lower) | is_fractional(program.upper)
    non_integral_row = is_fractional(program.row_lower) | is_fractional(program.row_upper)
    non_integral_row |= any_in_row(program, np.abs(program.coefficient) != 1)
    non_integral[program.column[non_integral_row[program.row]]] = True
    curved = nothing if program.curve is None else anywhere(program.is_curved())
    traits = (is_general, anywhere(gains), integer, integer & anywhere(non_integral), curved)
    return np.sum([trait << bit for bit, trait in enumerate(traits)], axis=0)


def in_solving_order(program: Program, parts: list[Part]) -> list[Part]:
    """Return the networks, and then the rest as one part.

    The rest comes last because a limit may still leave it with an incumbent. HiGHS cannot solve a
    problem that is both integer and quadratic, so such a rest is two parts, the MIP last.
    """
    ordered, rest = [p for p in parts if p.recognition], [p for p in parts if not p.recognition]
    groups = [rest]
    if not all(part.program.is_linear for part in rest):
        groups = [
            [p for p in rest if (p.program.integer is None) == kind] for kind in (True, False)
        ]
    for group in filter(None, groups):
        rows = np.logical_or.reduce([part.rows for part in group])
        columns = np.logical_or.reduce([part.columns for part in group])
        ordered.append(Part(program.restricted(rows, columns), None, rows, columns))
    return ordered


def extend_certificate(part: Part, proof: Solution) -> Solution:
    """Extend a part's certificate of infeasibility to the whole Program."""
    if proof.dual is None or isinstance(part.rows, slice):
        return proof
    return replace(proof, dual=spread(proof.dual, part.rows))


def joined(parts: list[Part], solutions: list[Solution]) -> Solution:
    """Join the parts' solutions. The list may end early, at an infeasible part or a limit.

    The last solution's `bound` must include the other parts' costs, and becomes the whole's.
    """
    last = solutions[-1]
    if last.status is Status.INFEASIBLE:
        return extend_certificate(parts[len(solutions) - 1], last)
    is_unbounded = any(each.status is Status.UNBOUNDED for each in solutions)
    if len(solutions) < len(parts) or (is_unbounded and not last.status.is_conclusive):
        return Solution(last.status, message=last.message)

    def gathered(name: str, by_rows: bool = False) -> Floats | None:
        values = np.zeros(len(parts[0].rows if by_rows else parts[0].columns))
        for part, solution in zip(parts, solutions):
            if (found := getattr(solution, name)) is not None:
                values[part.rows if by_rows else part.columns] = dense(found)
            elif name != "ray":
                return None
        return values

    rounding = max(each.rounding for each in solutions)
    if is_unbounded:
        return Solution(
            Status.UNBOUNDED, gathered("primal"), ray=gathered("ray"), rounding=rounding
        )
    return replace(last, primal=gathered("primal"), dual=gathered("dual", True), rounding=rounding)
