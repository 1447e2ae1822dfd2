"""The interface of a backend. docs/backends.md shows how to write one."""

from __future__ import annotations

from typing import Any, Protocol

from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution


class Backend(Protocol):
    """The interface of an algorithm. See `register_backend` for an example.

    Attributes
    ----------
    name : str
        Its value of the option `algorithm`.
    problem_types : tuple, optional
        Which of `Network` and `Program` it takes. The default is `(Network,)`. The built-in
        backends also list `Table`, to be spared a list of all its arcs.
    own_options : list of Option, optional
        The options that users can give it.
    """

    name: str

    def refusal(self, problem: Any, /) -> str | None:
        """Why it cannot solve this problem, or None if it can."""

    def solve(self, problem: Any, run: Run, /) -> Solution:
        """The answer with its proof."""
