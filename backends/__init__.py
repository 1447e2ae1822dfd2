"""Problems as arrays, the algorithms that solve them, and the check of their answers.

Nothing here imports Pyomo. `__all__` is what the author of a backend needs.
"""

from hitchcock.backends.core.backend import Backend
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status

__all__ = ["Backend", "Network", "Option", "Program", "Run", "Solution", "Status"]
