"""The list of reductions. Each returns None if it does not apply."""

from __future__ import annotations

from collections.abc import Callable

from hitchcock.backends.core.program import Program
from hitchcock.translators.presolve.bounds import remove_forcing_rows, remove_singleton_rows
from hitchcock.translators.presolve.defined_columns import substitute_defined_columns
from hitchcock.translators.presolve.error_bounds import ErrorBounds
from hitchcock.translators.presolve.nested_rows import separate_nested_rows
from hitchcock.translators.presolve.parallel_rows import merge_parallel_rows
from hitchcock.translators.presolve.redundant_rows import remove_redundant_rows
from hitchcock.translators.presolve.step import Reduced

Reduction = Callable[[Program, ErrorBounds], Reduced | None]

# The first that applies is taken, and then the list is tried again from its start.
REDUCTIONS: list[Reduction] = [
    remove_singleton_rows,
    remove_redundant_rows,
    remove_forcing_rows,
    merge_parallel_rows,
    substitute_defined_columns,
    separate_nested_rows,
]
