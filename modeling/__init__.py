"""A Pyomo solver that recognises network models and solves them with specialised algorithms.

Importing the package registers the solver, so `pyo.SolverFactory("hitchcock").solve(model)` works.
`help(pyo.SolverFactory("hitchcock").solve)` lists its options, results and errors.

- Without Pyomo: `solve_transport`, `solve_assignment`, `solve_flow`, `solve_max_flow`,
  `solve_allocation` and `solve_graph`; `solve_many` for scenarios.
- Looking at a model: `explain` and `plot`.
- Fitting in: `install_as` and `register_backend`.

NumPy and the kernels load on first use.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hitchcock import plugin as _plugin
from hitchcock.plugin import install_as

if TYPE_CHECKING:
    from hitchcock.arrays.functions import (
        solve_allocation,
        solve_assignment,
        solve_flow,
        solve_max_flow,
        solve_transport,
    )
    from hitchcock.arrays.graphs import solve_graph
    from hitchcock.backends.core.errors import (
        NoSolutionError,
        RescueWarning,
        UnsupportedError,
        ValidationError,
    )
    from hitchcock.backends.core.solution import Solution
    from hitchcock.driver.backends import register_backend
    from hitchcock.explanation import explain
    from hitchcock.many import solve_many
    from hitchcock.plots.pictures import plot

__version__ = _plugin.VERSION
__all__ = [
    "NoSolutionError",
    "RescueWarning",
    "Solution",
    "UnsupportedError",
    "ValidationError",
    "explain",
    "install_as",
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
# Where each public name is defined.
_HOMES = {
    "arrays": [name for name in __all__ if name.startswith("solve_") and name != "solve_many"],
    "backends.core.errors": [name for name in __all__ if name.endswith(("Error", "Warning"))],
    "backends.core.solution": ["Solution"],
    "driver.backends": ["register_backend"],
    "explanation": ["explain"],
    "many": ["solve_many"],
    "plots.pictures": ["plot"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"hitchcock.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'hitchcock' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
