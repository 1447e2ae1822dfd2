"""Steps that make a Program simpler and can be undone."""

from __future__ import annotations

from collections.abc import Callable

from hitchcock.backends.program import Program
from hitchcock.translators.reductions.bounds import absorb_bounds, fix_forced_columns
from hitchcock.translators.reductions.groups import nest_groups
from hitchcock.translators.reductions.helpers import substitute_helpers
from hitchcock.translators.reductions.needless import drop_implied_rows, merge_repeated_rows
from hitchcock.translators.reductions.step import Reduced
from hitchcock.translators.reductions.tolerances import Tolerances

Reduction = Callable[[Program, Tolerances], Reduced | None]

# The first that applies is taken, and then the list is tried again from its start.
REDUCTIONS: list[Reduction] = [
    absorb_bounds,
    drop_implied_rows,
    fix_forced_columns,
    merge_repeated_rows,
    substitute_helpers,
    nest_groups,
]
