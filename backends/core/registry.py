"""The backends that a user can name. It knows no algorithm itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hitchcock.backends.core.backend import Backend
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.table import Table


@dataclass(frozen=True)
class Entry:
    """A registered backend. `auto` says for which problems one from outside precedes the rules."""

    backend: Backend
    auto: bool | Callable[[Any], bool]
    problem_types: tuple[type, ...]
    options: tuple[Option, ...]
    is_built_in: bool

    @classmethod
    def of(cls, backend: Any, auto: bool | Callable[[Any], bool], is_built_in: bool) -> Entry:
        """Checks that `backend`, an object or its class, has the interface."""
        backend = backend() if isinstance(backend, type) else backend
        for member in ("name", "refusal", "solve"):
            if not hasattr(backend, member):
                raise TypeError(
                    f"A backend needs name, refusal and solve; {backend!r} lacks {member}."
                )
        types = getattr(backend, "problem_types", (Network,))
        if not (_is_list(types, lambda each: each in (Network, Table, Program)) and types):
            raise TypeError("problem_types must be (Network,), (Program,) or (Network, Program).")
        options = getattr(backend, "own_options", ())
        if not _is_list(options, lambda each: isinstance(each, Option)):
            raise TypeError("own_options must be a list of hitchcock.backends.Option.")
        return cls(backend, auto, tuple(types), tuple(options), is_built_in)

    @property
    def takes_networks(self) -> bool:
        return Network in self.problem_types or Table in self.problem_types

    def as_taken(self, problem: Model) -> Model | None:
        """The problem as a type that the backend takes, short of making a network a Program."""
        if isinstance(problem, self.problem_types):
            return problem
        return problem.flat() if Network in self.problem_types and type(problem) is Table else None


def _is_list(values: Any, is_valid: Callable[[Any], bool]) -> bool:
    return isinstance(values, (list, tuple)) and all(map(is_valid, values))


class Registry:
    def __init__(self) -> None:
        self.entries: dict[str, Entry] = {}

    def add(self, entry: Entry) -> None:
        self.entries.pop(entry.backend.name, None)
        self.entries[entry.backend.name] = entry

    def for_auto(self) -> list[Entry]:
        """The backends from outside that `auto` may take, the latest first."""
        found = []
        for entry in reversed(self.entries.values()):
            if entry.is_built_in:  # these were added first
                break
            if entry.auto:
                found.append(entry)
        return found

    def options_named(self, name: str) -> dict[str, Option]:
        """By the name of the backend that declares each."""
        return {
            backend: option
            for backend, entry in self.entries.items()
            for option in entry.options
            if option.name == name
        }
