"""The names under which Pyomo's two factories offer the solver."""

from __future__ import annotations

from typing import Any

from hitchcock.plugin.classic import ClassicHitchcock
from hitchcock.plugin.solver import Hitchcock
from hitchcock.translators.reader.pyomo_compat import FACTORIES, registration, set_registration

DESCRIPTION = "Network algorithms where they fit, and otherwise HiGHS"

# For each name, what the factories had before, and the installations that are still in force.
_installed: dict[str, tuple[list[Any], list[Installation]]] = {}


class Installation:
    """What `install_as` returns. It is undone by `undo()`, or at the end of a `with` block."""

    def __init__(self, name: str) -> None:
        self.name = name

    def undo(self) -> None:
        """Give the name back to its earlier owner, unless another installation still holds it."""
        earlier, in_force = _installed.get(self.name, ([], []))
        if self in in_force:
            in_force.remove(self)
            if not in_force:
                del _installed[self.name]
                for factory, entry in zip(FACTORIES, earlier):
                    set_registration(factory, self.name, entry)

    def __enter__(self) -> Installation:
        return self

    def __exit__(self, *_: object) -> None:
        self.undo()


def install_as(name: str) -> Installation:
    """Make `SolverFactory(name)` return Hitchcock in this process, in both of Pyomo's factories.

    This is for programs that accept only the solvers on a fixed list.

    Parameters
    ----------
    name : str
        Another solver's name, such as "glpk". That solver need not be installed.

    Returns
    -------
    Installation
        Call its `undo()`, or use it in a `with` block, to give the name back.

    Raises
    ------
    ValueError
        If `name` is no solver's name.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> with install_as("glpk"):
    ...     print(pyo.SolverFactory("glpk").available())
    True
    """
    if not isinstance(name, str) or not name or ":" in name:
        raise ValueError(f"install_as takes a solver's name, such as 'glpk', not {name!r}.")
    if name != Hitchcock.name:
        import pyomo.environ  # noqa: F401  (its first import would take the name back)
    earlier = [registration(factory, name) for factory in FACTORIES]
    _installed.setdefault(name, (earlier, []))[1].append(installation := Installation(name))
    for factory, solver in zip(FACTORIES, (ClassicHitchcock, Hitchcock)):
        set_registration(factory, name, (solver.named(name), DESCRIPTION))
    return installation
