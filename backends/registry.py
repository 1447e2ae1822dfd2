"""The algorithms on offer, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, Protocol

from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.network import Network, Problem
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution

ENTRY_POINT_GROUP = "hitchcock.backends"
RESERVED_NAMES = ("auto", "highs")


class Backend(Protocol):
    """An algorithm for networks. docs/backends.md shows how to write one."""

    name: str

    def refusal(self, network: Network) -> str | None:
        """Why it cannot solve this network, or None if it can."""

    def solve(self, network: Network, run: Run) -> Solution:
        """The answer with its proof."""


class _Entry(NamedTuple):
    backend: Backend
    auto: bool | Callable[[Any], bool]


_entries: dict[str, _Entry] = {}


def register_backend(backend: Backend, *, auto: bool | Callable[[Network], bool] = False) -> None:
    """Offer `backend` as `algorithm=backend.name`.

    With `auto` true, or a function that is true of the network, `algorithm="auto"` takes it
    ahead of the backends registered before it. A name registered again is replaced.
    """
    _register_built_in()
    _add(backend, auto)


def _add(backend: Any, auto: bool | Callable[[Any], bool]) -> None:
    if isinstance(backend, type):
        backend = backend()
    for member in ("name", "refusal", "solve"):
        if not hasattr(backend, member):
            raise TypeError(f"A backend needs name, refusal and solve; {backend!r} lacks {member}.")
    if backend.name in RESERVED_NAMES:
        raise ValueError(f"The name {backend.name!r} is reserved. Give the backend another.")
    _entries.pop(backend.name, None)
    _entries[backend.name] = _Entry(backend, auto)


@cache
def _register_built_in() -> None:
    from hitchcock.backends.built_in import BUILT_IN

    for backend, auto in reversed(BUILT_IN):
        _add(backend, auto)


@cache
def _register_installed() -> None:
    """Reading every package's metadata is slow, so it waits for a name that is not known."""
    from importlib.metadata import entry_points

    for entry_point in entry_points(group=ENTRY_POINT_GROUP):
        if entry_point.name not in _entries:
            register_backend(entry_point.load())


def is_algorithm(name: str) -> bool:
    _register_built_in()
    if name not in _entries and name not in RESERVED_NAMES:
        _register_installed()
    return name in _entries or name in RESERVED_NAMES


def algorithm_names() -> list[str]:
    _register_built_in()
    return [*RESERVED_NAMES, *sorted(_entries)]


def is_built_in(backend: Backend) -> bool:
    return type(backend).__module__.startswith("hitchcock.backends.")


def as_taken_by(backend: Backend, problem: Problem) -> Any:
    """A table stays a table only for a backend that says it reads them."""
    return problem if getattr(backend, "takes_tables", False) else problem.arcs()


def choose_backend(problem: Problem, algorithm: str) -> Backend | None:
    """The named backend, or under `auto` the first that wants the problem, if any does."""
    _register_built_in()
    if algorithm != "auto":
        backend = _entries[algorithm].backend
        if reason := backend.refusal(as_taken_by(backend, problem)):
            raise UnsupportedError(
                f"algorithm={algorithm!r} cannot solve this problem: {reason}. "
                "Use algorithm='auto'."
            )
        return backend
    for backend, auto in reversed(list(_entries.values())):
        if auto:
            taken = as_taken_by(backend, problem)
            if (not callable(auto) or auto(taken)) and not backend.refusal(taken):
                return backend
    return None
