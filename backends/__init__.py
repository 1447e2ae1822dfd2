"""Problems as arrays, the algorithms that solve them, and the check of their answers.

Nothing here imports Pyomo. `__all__` is what the author of a backend needs.
"""

from hitchcock.backends.network import Network
from hitchcock.backends.program import Program
from hitchcock.backends.registry import Backend
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution, Status

__all__ = ["Backend", "Network", "Program", "Run", "Solution", "Status"]
