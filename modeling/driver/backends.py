"""The registered backends: the package's own, and those from outside."""

from __future__ import annotations

import logging
import os
import pickle
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from typing import Any, ClassVar
from uuid import uuid4

from hitchcock.backends.algorithms.coordinate_ascent import CoordinateAscent
from hitchcock.backends.algorithms.cost_scaling import CostScaling
from hitchcock.backends.algorithms.interior_point import (
    InteriorPoint,
    LongStep,
    ShortStep,
)
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.newton import SemismoothNewton
from hitchcock.backends.algorithms.partitioning import Partitioning
from hitchcock.backends.algorithms.push_relabel import PushRelabel
from hitchcock.backends.algorithms.shortest_path import ShortestPath
from hitchcock.backends.algorithms.tree import Tree
from hitchcock.backends.core.backend import Backend
from hitchcock.backends.core.registry import Entry, Registry
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.highs import Highs
from hitchcock.driver.keywords import find_problem_keyword

logger = logging.getLogger("pyomo.hitchcock")

ENTRY_POINT_GROUP = "hitchcock.backends"
RESERVED_NAMES = ("auto", Highs.name)
# Keywords that the Pyomo solver and the array functions take out before they parse options.
_KEYWORDS_OF_SOLVE = (
    "tee", "warm_start", "warmstart", "options", "solver_options", "load_solutions", "timelimit",
    "logfile", "rel_gap", "abs_gap",
)  # fmt: skip

BUILT_IN: list[Backend] = [
    PushRelabel(),
    ShortestPath(),
    CostScaling(),
    NetworkSimplex(),
    Tree(),
    SemismoothNewton(),
    CoordinateAscent(),
    InteriorPoint(),
    Partitioning(),
    LongStep(),
    ShortStep(),
    Highs(),
]


def _built_in_registry() -> Registry:
    registry = Registry()
    for backend in BUILT_IN:
        registry.add(Entry.of(backend, auto=False, is_built_in=True))
    return registry


REGISTRY = _built_in_registry()


def register_backend(backend: Backend, *, auto: bool | Callable[[Any], bool] = False) -> None:
    """Offer an algorithm of your own as `algorithm=backend.name`.

    A name that is registered again is replaced.

    Parameters
    ----------
    backend : Backend
        An object, or a class, with `name`, `refusal` and `solve`.
    auto : bool or callable, default False
        With True, or a function that is true of the problem, `algorithm="auto"` takes this backend
        ahead of those registered before it, and of its own rules.

    Raises
    ------
    TypeError
        If `backend` lacks a part of the interface.
    ValueError
        If its name is reserved, or one of its `own_options` would hide another option.

    Examples
    --------
    >>> import hitchcock
    >>> class OneArc:
    ...     name = "one_arc"
    ...
    ...     def refusal(self, network):
    ...         return None if network.size == 1 else "it takes one arc"
    ...
    ...     def solve(self, network, run):
    ...         return hitchcock.Solution("optimal", [network.node_lower[0]], [network.cost[0], 0])
    >>> register_backend(OneArc())
    >>> hitchcock.solve_flow([0], [1], [3], [2, -2], algorithm="one_arc").objective
    6.0
    """
    entry = Entry.of(backend, auto, is_built_in=False)
    if (name := entry.backend.name) in RESERVED_NAMES:
        raise ValueError(f"The name {name!r} is reserved. Give the backend another.")
    for option in entry.options:
        if owner := _owner_of(option.name):
            raise ValueError(
                f"The option {option.name!r} would hide {owner}. Give it another name."
            )
    REGISTRY.add(entry)


def _owner_of(option: str) -> str | None:
    from hitchcock.backends.highs.options import has_option

    if option == "diagnose":  # backends could have it before we did, so it is shared
        return None
    if option in (*(each.name for each in fields(Settings)), *_KEYWORDS_OF_SOLVE):
        return "one of Hitchcock's own"
    if keyword := find_problem_keyword(option):
        return f"a mistyped or misplaced {keyword}="
    return "one of HiGHS's" if has_option(option) else None


@cache
def _register_installed() -> None:
    """Reading every package's metadata is slow, so it waits for a name that is not known."""
    from importlib.metadata import entry_points

    for entry_point in entry_points(group=ENTRY_POINT_GROUP):
        if entry_point.name not in REGISTRY.entries:
            register_backend(entry_point.load())


def is_algorithm(name: str) -> bool:
    if name != "auto" and name not in REGISTRY.entries:
        _register_installed()
    return name == "auto" or name in REGISTRY.entries


def algorithm_names() -> list[str]:
    return [*RESERVED_NAMES, *sorted(REGISTRY.entries.keys() - RESERVED_NAMES)]


class OutsideBackends:
    """Those that this process has registered, in a form that can go to a worker."""

    _process = uuid4()  # with the process number, since a fork inherits it
    _received: ClassVar[dict[bytes, Entry]] = {}

    def __init__(self) -> None:
        self.origin, self.pickles = (self._process, os.getpid()), list[bytes]()
        for name, entry in REGISTRY.entries.items():
            if not entry.is_built_in:
                import cloudpickle

                try:
                    self.pickles.append(cloudpickle.dumps(entry))
                except Exception as error:
                    logger.warning(f"The backend {name!r} cannot go to other processes: {error}")

    def register(self) -> None:
        """On a worker, in place of those that an earlier task brought."""
        received = OutsideBackends._received
        if self.origin == (self._process, os.getpid()) or self.pickles == list(received):
            return
        registry, arriving = _built_in_registry(), {p: pickle.loads(p) for p in self.pickles}
        for entry in list(REGISTRY.entries.values()):
            if not entry.is_built_in and all(entry is not each for each in received.values()):
                registry.add(entry)
        for entry in arriving.values():
            registry.add(entry)
        REGISTRY.entries, OutsideBackends._received = registry.entries, arriving
