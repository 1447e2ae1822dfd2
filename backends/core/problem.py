"""The three types of problem, and what code may ask of any of them.

Every `Model` has `cost`, `lower`, `upper`, `curve`, `integer`, `row_bounds`, `is_linear`,
`has_gains`, `is_remote`, `program()`, `flat()`, `with_row_bounds()`, `with_costs()`,
`linear_part()`, `require_in_memory()` and the members of `HasCurve`. So only code that picks
a method for a table needs to ask which type it has.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.table import Table

Problem = Network | Table  # a network, as a list of arcs or as a table
Model = Program | Network | Table


def least_amounts(problem: Problem) -> Floats:
    """How much each node must send or receive."""
    return np.abs(np.clip(0.0, problem.node_lower, problem.node_upper))
