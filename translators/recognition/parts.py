"""Independent parts of a Program, grouped by the kind of algorithm that they need."""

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
from hitchcock.translators.recognition.ends import has_gain
from hitchcock.translators.recognition.networks import GivenNetwork, Recognition, recognise

WORTH_SPLITTING = 0.2  # the share of the columns that networks must hold


class Part(NamedTuple):
    """`rows` and `columns` say which of the whole's it has. By default it is the whole."""

    program: Any  # a Program, unless the whole was given as a network
    recognition: Recognition | GivenNetwork | None
    rows: Any = slice(None)
    columns: Any = slice(None)

    @property
    def network(self) -> Problem | None:
        return None if self.recognition is None else self.recognition.problem


def split(program: Program, is_network: bool) -> list[Part] | None:
    """The parts, largest first, or None if nothing is gained by taking them one by one."""
    row, column = program.row, program.column
    if program.cross is not None:  # a product ties its two columns together as a row would
        ties = np.tile(program.rows + np.arange(len(program.cross.first), dtype=np.int32), 2)
        row, column = np.append(row, ties), np.concatenate([column, *program.cross[:2]])
    part = components(row, column, row.max(initial=0) + 1, program.columns)
    if not part.any():
        return None
    kind = _kinds(program, part)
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


def _kinds(program: Program, part: np.ndarray) -> np.ndarray:
    """For each column, a number whose bits are the traits that occur in its part."""

    def anywhere(trait: Bools) -> Bools:
        return (np.bincount(part[trait], minlength=program.columns) > 0)[part]

    nothing = ~program.every_column
    tangled = column_counts(program) > 2
    if program.cross is not None:
        tangled[program.cross.first] = True
    tangled = anywhere(tangled)
    gains = nothing.copy()
    gains[~tangled] = has_gain(program.restricted(np.ones(program.rows, bool), ~tangled))
    integer = nothing if program.integer is None else anywhere(program.integer)
    uneven = is_fractional(program.lower) | is_fractional(program.upper)
    odd_row = is_fractional(program.row_lower) | is_fractional(program.row_upper)
    odd_row |= any_in_row(program, np.abs(program.coefficient) != 1)
    uneven[program.column[odd_row[program.row]]] = True
    squares = nothing if program.quadratic is None else anywhere(program.quadratic != 0)
    traits = (tangled, anywhere(gains), integer, integer & anywhere(uneven), squares)
    return np.sum([trait << bit for bit, trait in enumerate(traits)], axis=0)


def in_solving_order(program: Program, parts: list[Part]) -> list[Part]:
    """The networks, and then the rest as one part, which a limit may leave with an incumbent.

    HiGHS takes no integer and quadratic problem, so such a rest is two parts, the MIP last.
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


def proof_on_whole(part: Part, proof: Solution) -> Solution:
    """A part that is infeasible makes the whole so."""
    if proof.dual is None or isinstance(part.rows, slice):
        return proof
    return replace(proof, dual=spread(proof.dual, part.rows))


def joined(parts: list[Part], solutions: list[Solution]) -> Solution:
    """One answer from those of the parts, which may stop short at one that settles it.

    The last part's bound must count the other parts' costs, and becomes the whole's.
    """
    last = solutions[-1]
    if last.status is Status.INFEASIBLE:
        return proof_on_whole(parts[len(solutions) - 1], last)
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
