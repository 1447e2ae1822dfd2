"""The backends on offer, and the choice among them. It knows no algorithm itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from hitchcock.backends.core.backend import Backend
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.problem import Model, Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.table import Table


@dataclass(frozen=True)
class Entry:
    """A registered backend. `auto` says whether, or for which problems, `auto` takes it."""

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
        if type(problem) in self.problem_types:
            return problem
        return problem.flat() if Network in self.problem_types and type(problem) is Table else None

    def offers(self, network: Problem | None, model: Model) -> Iterator[Choice]:
        """The network, if the backend takes that, and then the model as a Program."""
        if network is not None and (taken := self.as_taken(network)) is not None:
            yield Choice(self, taken, is_network=True)
        if Program in self.problem_types:
            yield Choice(self, model.program(), is_network=False)


def _is_list(values: Any, is_valid: Callable[[Any], bool]) -> bool:
    return isinstance(values, (list, tuple)) and all(map(is_valid, values))


class Choice(NamedTuple):
    """A backend, and what it is to solve: the recognised network, or else the whole Program."""

    entry: Entry
    problem: Model
    is_network: bool


class Registry:
    """`auto` tries the backends in the reverse of the order in which they were added."""

    def __init__(self) -> None:
        self.entries: dict[str, Entry] = {}

    def add(self, entry: Entry) -> None:
        self.entries.pop(entry.backend.name, None)
        self.entries[entry.backend.name] = entry

    @property
    def has_outside_choice(self) -> bool:
        """Whether `auto` may take a backend from outside, all of which were added last."""
        for entry in reversed(self.entries.values()):
            if entry.is_built_in or entry.auto:
                return not entry.is_built_in
        return False

    def options_named(self, name: str) -> dict[str, Option]:
        """By the name of the backend that declares each."""
        return {
            backend: option
            for backend, entry in self.entries.items()
            for option in entry.options
            if option.name == name
        }

    def choose(self, algorithm: str, network: Problem | None, model: Model) -> Choice | None:
        """`network` is what was recognised in `model`, if anything.

        A named backend that does not fit is an error. Under `auto`, None means that none fits.
        """
        if algorithm == "auto":
            return self._first_that_fits(network, model)
        entry = self.entries[algorithm]
        reason = "the model is no network" if network is None else _ONLY_TABLES
        for choice in entry.offers(network, model):
            if not (reason := entry.backend.refusal(choice.problem) or ""):
                return choice
        raise UnsupportedError(
            f"algorithm={algorithm!r} cannot solve this problem: {reason}. Use algorithm='auto'."
        )

    def _first_that_fits(self, network: Problem | None, model: Model) -> Choice | None:
        for entry in reversed(list(self.entries.values())):
            if not entry.auto or (model.is_remote and Table not in entry.problem_types):
                continue
            for choice in entry.offers(network, model):
                is_wanted = not callable(entry.auto) or entry.auto(choice.problem)
                if is_wanted and not entry.backend.refusal(choice.problem):
                    return choice
        return None


_ONLY_TABLES = "it takes only a full table of supplies by demands"
