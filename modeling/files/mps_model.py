"""From the sections of an MPS file to its model, with the defaults that the format implies."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hitchcock.backends.core.conversion import INFINITE_FROM
from hitchcock.backends.core.numeric import Bools, Floats, Ints
from hitchcock.backends.core.program import CrossTerms, Program, none_if_zero
from hitchcock.diagnosis.names import Names
from hitchcock.files.fields import LineError, near_match, shown
from hitchcock.files.model import FileModel
from hitchcock.files.mps_sections import Entries, Sections
from hitchcock.translators.reader.definitions import squares_and_cross_terms


def as_model(sections: Sections, checkpoint: Callable[[], object]) -> FileModel:
    if not sections.columns:
        raise LineError("the file has no variables")
    rows, columns = list(sections.rows), list(sections.columns)
    objective, sign = _objective_row(sections), -1.0 if _maximizes(sections) else 1.0
    row, column, value = _arrays(sections.matrix)
    if (at := _first_repeat(row, column, checkpoint)) is not None:
        problem = f"{shown(columns[column[at]])} has two entries in the row {shown(rows[row[at]])}"
        raise LineError(problem, sections.matrix.line[at])
    cost, is_cost = np.zeros(len(columns)), row == objective
    cost[column[is_cost]] = sign * value[is_cost]
    is_constraint = np.frombuffer(sections.row_types, np.uint8) != ord("N")
    kept = is_constraint[row] & (value != 0)
    renumbered = np.cumsum(is_constraint, dtype=np.int32) - np.int32(1)
    checkpoint()
    program = Program(
        cost, *_column_bounds(sections, columns), renumbered[row[kept]], column[kept], value[kept],
        *_row_bounds(sections, rows, is_constraint),
        *_quadratic(sections, columns, objective, sign, checkpoint),
        none_if_zero(np.array(sections.integer, bool)), sign * _constant(sections, objective),
        sign < 0,
    )  # fmt: skip
    constraints = [rows[at] for at in np.flatnonzero(is_constraint).tolist()]
    names = Names(constraints.__getitem__, columns.__getitem__)
    return FileModel(program, names, none_if_zero(np.array(sections.semi_continuous, bool)))


def _objective_row(sections: Sections) -> int:
    """-1 if there is none."""
    if sections.objective is None:
        return sections.row_types.find(b"N")
    name, line = sections.objective
    if name not in sections.rows:
        hint = near_match(name, sections.rows)
        raise LineError(f"the objective {shown(name)} is not in ROWS{hint}", line)
    if sections.row_types[row := sections.rows[name]] != ord("N"):
        raise LineError(f"the objective {shown(name)} must be a row of type N", line)
    return row


def _maximizes(sections: Sections) -> bool:
    commented, line = sections.commented_sense or (False, 0)
    if sections.sense is None:
        return commented
    if line and commented != sections.sense:
        sections.warn_once("sense", line, "OBJSENSE contradicts this comment, and counts instead")
    return sections.sense


def _constant(sections: Sections, objective: int) -> float:
    """The objective's right-hand side is minus its constant, but GLPK writes the constant."""
    if objective < 0 or np.isnan(value := sections.rhs[objective]) or not value:
        return 0.0
    line = sections.rhs_line[objective]
    if np.isinf(value):
        raise LineError(f"the objective's constant must be finite, and {INFINITE_FROM}", line)
    if not sections.is_from_glpk:
        return -value
    warning = f"GLPK wrote this file, so the objective's constant is {value:g}, not {-value:g}"
    sections.warn_once("constant", line, warning)
    return value


def _column_bounds(sections: Sections, columns: list[str]) -> tuple[Floats, Floats]:
    lower, upper = np.array(sections.lower), np.array(sections.upper)
    upper[np.array(sections.integer, bool) & np.isnan(lower) & np.isnan(upper)] = 1.0
    for column in np.flatnonzero(np.isnan(lower) & (upper < 0))[:1].tolist():
        warning = (
            f"{shown(columns[column])} has a negative upper bound and no lower bound, "
            "so its lower bound is minus infinity, not 0"
        )
        sections.warn_once("negative", sections.negative_upper[column], warning)
    lower = np.where(np.isnan(lower), np.where(upper < 0, -np.inf, 0.0), lower)
    return lower, np.where(np.isnan(upper), np.inf, upper)


def _row_bounds(sections: Sections, rows: list[str], kept: Bools) -> tuple[Floats, Floats]:
    types, rhs = np.frombuffer(sections.row_types, np.uint8), np.array(sections.rhs)
    rhs[np.isnan(rhs)] = 0.0
    ranges = np.array(sections.ranges)
    width = np.where(np.isnan(ranges), np.inf, np.abs(ranges))
    is_equation = types == ord("E")
    below = np.where((types == ord("L")) | (is_equation & (ranges < 0)), width, 0.0)
    above = np.where((types == ord("G")) | (is_equation & (ranges > 0)), width, 0.0)
    with np.errstate(invalid="ignore"):
        lower = np.where(np.isinf(below), -np.inf, rhs - below)
        upper = np.where(np.isinf(above), np.inf, rhs + above)
    for row in np.flatnonzero(kept & ((lower == np.inf) | (upper == -np.inf)))[:1].tolist():
        problem = f"the row {shown(rows[row])} cannot be met, since {INFINITE_FROM}"
        raise LineError(problem, sections.rhs_line[row])
    return lower[kept], upper[kept]


def _quadratic(
    sections: Sections,
    columns: list[str],
    objective: int,
    sign: float,
    checkpoint: Callable[[], object],
) -> tuple[Floats | None, CrossTerms | None]:
    """The objective has x'Qx / 2. QMATRIX lists all of Q, and the others one triangle."""
    for name, line in sections.quadratic_rows:
        if sections.rows.get(name) != objective:
            problem = f"{shown(name)} is not the objective, and quadratic constraints"
            raise LineError(f"{problem} are not supported", line)
    given = [(name, entries) for name, entries in sections.quadratic.items() if any(entries.value)]
    if not given:
        return None, None
    (name, entries), *others = given
    if others:
        raise LineError(f"both {name} and {others[0][0]} state the objective", others[0][1].line[0])
    one, other, value = _arrays(entries)
    lines = np.asarray(entries.line)

    def refuse(at: int, problem: str) -> LineError:
        pair = f"{shown(columns[other[at]])} and {shown(columns[one[at]])}"
        return LineError(f"the entry of {pair} {problem}", int(lines[at]))

    if (at := _first_repeat(one, other, checkpoint)) is not None:
        raise refuse(at, "is given twice")
    one, other, lines, value = (each[value != 0] for each in (one, other, lines, value))
    if name == "QMATRIX":
        is_mirrored = np.isin(_positions(one, other), _positions(other, one))
        if not is_mirrored.all():
            raise refuse(int(is_mirrored.argmin()), "has no mirror image; one triangle is QUADOBJ")
        weight = value / 2
    else:
        at = _first_repeat(np.minimum(one, other), np.maximum(one, other), checkpoint)
        if at is not None:
            raise refuse(at, f"is in both triangles, but {name} lists one; both are QMATRIX")
        weight = np.where(one == other, value / 2, value)
    return squares_and_cross_terms((one, one, other, weight), len(columns), sign)


def _arrays(entries: Entries) -> tuple[Ints, Ints, Floats]:
    row, column = (np.asarray(each, np.int32) for each in (entries.row, entries.column))
    return row, column, np.asarray(entries.value, np.float64)


def _positions(row: Ints, column: Ints) -> np.ndarray:
    return column.astype(np.int64) << 32 | row


def _first_repeat(row: Ints, column: Ints, checkpoint: Callable[[], object]) -> int | None:
    """The first entry whose position an earlier one has."""
    positions = _positions(row, column)
    positions.sort()
    checkpoint()
    if not (positions[1:] == positions[:-1]).any():
        return None
    order = np.argsort(_positions(row, column), kind="stable")
    return int(order[1:][positions[1:] == positions[:-1]].min())
