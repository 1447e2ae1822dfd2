"""Making sure that a quadratic objective is convex."""

from __future__ import annotations

from hitchcock.backends.convexity import nonconvex_column
from hitchcock.backends.program import Program
from hitchcock.reports.names import Names
from hitchcock.translators.components import UnsupportedModelError


def as_convex(program: Program, names: Names) -> Program:
    """The Program with a convex objective. One that has none is refused."""
    if not program.is_linear and (column := nonconvex_column(program)) is not None:
        shape, name = "concave" if program.maximize else "convex", names.column(column)
        raise UnsupportedModelError(f"The objective is not {shape} in '{name}'", name)
    return program
