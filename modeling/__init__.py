"""A Pyomo solver that recognises network models and solves them with specialised algorithms.

Importing the package registers the solver as "hitchcock". NumPy and the kernels load on first use.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hitchcock import plugin as _plugin

if TYPE_CHECKING:
    from hitchcock.arrays import (
        solve_allocation,
        solve_assignment,
        solve_flow,
        solve_max_flow,
        solve_transport,
    )
    from hitchcock.backends.errors import (
        NoSolutionError,
        RescueWarning,
        UnsupportedError,
        ValidationError,
    )
    from hitchcock.backends.registry import register_backend
    from hitchcock.backends.solution import Solution
    from hitchcock.graphs import solve_graph
    from hitchcock.many import solve_many
    from hitchcock.reports.explanation import explain
    from hitchcock.reports.pictures import plot

__version__ = _plugin.VERSION
__all__ = [
    "NoSolutionError",
    "RescueWarning",
    "Solution",
    "UnsupportedError",
    "ValidationError",
    "explain",
    "plot",
    "register_backend",
    "solve_allocation",
    "solve_assignment",
    "solve_flow",
    "solve_graph",
    "solve_many",
    "solve_max_flow",
    "solve_transport",
]
_HOMES = (
    "arrays",
    "backends.errors",
    "backends.registry",
    "backends.solution",
    "graphs",
    "many",
    "reports.explanation",
    "reports.pictures",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = importlib.import_module(f"hitchcock.{home}")
            if hasattr(module, name):
                globals()[name] = getattr(module, name)
                return globals()[name]
    raise AttributeError(f"module 'hitchcock' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
