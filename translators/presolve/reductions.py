"""Steps that make a Program simpler and can be undone."""

from __future__ import annotations

from collections.abc import Callable

from hitchcock.backends.core.program import Program
from hitchcock.translators.presolve.bounds import absorb_bounds, fix_forced_columns
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.groups import nest_groups
from hitchcock.translators.presolve.helpers import substitute_helpers
from hitchcock.translators.presolve.redundant_rows import drop_implied_rows, merge_repeated_rows
from hitchcock.translators.presolve.step import Reduced

Reduction = Callable[[Program, ErrorBounds], Reduced | None]

# The first that applies is taken, and then the list is tried again from its start.
REDUCTIONS: list[Reduction] = [
    absorb_bounds,
    drop_implied_rows,
    fix_forced_columns,
    merge_repeated_rows,
    substitute_helpers,
    nest_groups,
]
