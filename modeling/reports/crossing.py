"""Infeasibility that needs no solve: a lower bound above its upper bound."""

from __future__ import annotations

from hitchcock.backends.program import Program
from hitchcock.backends.solution import Solution, Status
from hitchcock.reports.names import Names


def crossed_bounds(given: Program, program: Program, names: Names) -> Solution | None:
    for name_of, sides in (
        (names.column, ("lower", "upper")),
        (names.row, ("row_lower", "row_upper")),
    ):
        if (crossed := getattr(program, sides[0]) > getattr(program, sides[1])).any():
            at = int(crossed.argmax())
            low, high = (getattr(given, side)[at] for side in sides)
            kind = "value" if low > high else "value that whole numbers allow"
            message = f"{name_of(at)} has no {kind} between its bounds {low:.12g} and {high:.12g}."
            return Solution(Status.INFEASIBLE, message=message, conflict=[name_of(at)])
    return None
