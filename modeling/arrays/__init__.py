"""The solver on arrays, frames and graphs, without a Pyomo model. `functions.py` has the API."""

from hitchcock.arrays.functions import (
    solve_allocation,
    solve_assignment,
    solve_flow,
    solve_max_flow,
    solve_transport,
)
from hitchcock.arrays.graphs import solve_graph

__all__ = [
    "solve_allocation",
    "solve_assignment",
    "solve_flow",
    "solve_graph",
    "solve_max_flow",
    "solve_transport",
]
