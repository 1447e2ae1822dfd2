"""Infeasibility that needs no solve: a lower bound above its upper bound."""

from __future__ import annotations

from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.diagnosis.names import Names
from hitchcock.translators.presolve.integers import as_given, rounded_one_by_one


def crossed_bounds(
    given: Program, program: Program, names: Names, run: Run | None = None
) -> Solution | None:
    """Return an infeasible solution if bounds cross in `program`, and otherwise None.

    `program` is `given` with its bounds rounded. The message quotes the bounds of `given`.
    """
    if not program.has_crossed_bounds:
        return None
    alone = rounded_one_by_one(as_given(program))
    for name_of, sides in (
        (names.column, ("lower", "upper")),
        (names.row, ("row_lower", "row_upper")),
    ):
        if (crossed := getattr(alone, sides[0]) > getattr(alone, sides[1])).any():
            at = int(crossed.argmax())
            low, high = (getattr(given, side)[at] for side in sides)
            kind = "value" if low > high else "value that whole numbers allow"
            message = f"{name_of(at)} has no {kind} between its bounds {low:.12g} and {high:.12g}."
            return Solution(Status.INFEASIBLE, message=message, conflict=[name_of(at)])

    # The rounding used other rows, so the crossed bounds are not a conflict by themselves.
    from hitchcock.diagnosis.causes import diagnose

    solution = Solution(Status.INFEASIBLE)
    diagnose(program, solution, names, run or Run())
    return solution
