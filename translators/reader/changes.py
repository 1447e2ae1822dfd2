"""Noticing what has changed in a model since it was read.

Pyomo's expressions are immutable but for their leaves and named expressions, and Pyomo reports no
edits. So the reader notes what it has read of those, and looks again before the next solve.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hitchcock.backends.core.numeric import Ints
from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.changes_kernel import are_numbers, are_same, have_same_attributes
from hitchcock.translators.reader.leaves import as_number

Result = TypeVar("Result")


class Dependencies:
    """What the expansion of some expressions has read, and the numbers of its variables."""

    def __init__(self) -> None:
        self.variables: list[Ints] = []
        self.is_volatile = False  # something was read that cannot be watched
        self.shared: Dependencies | None = None  # the walker's, whose results are shared too
        self._attributes: dict[str, tuple[list[Any], list[Any]]] = {}
        self._evaluated: list[tuple[Any, float]] = []

    def watch(self, objects: list[Any], attribute: str, values: list[Any]) -> None:
        """Note that this attribute of the objects had these values."""
        watched, recorded = self._attributes.setdefault(attribute, ([], []))
        watched += objects
        recorded += values

    def evaluate(self, leaf: Any) -> float:
        """The value of a leaf of any type, which is noted."""
        self._evaluated.append((leaf, value := as_number(leaf)))
        return value

    def have_changed(self) -> bool:
        """The answer leaves out `shared`, which the caller need ask only once."""
        for attribute, (watched, recorded) in self._attributes.items():
            if not have_same_attributes(watched, (attribute,), (recorded,)):
                return True
            if attribute == pyomo_compat.VALUE and not are_numbers(recorded):
                return True
        return self.is_volatile or any(as_number(leaf) != value for leaf, value in self._evaluated)


class Changes:
    """Which dependencies have changed, during one reading of the model."""

    def __init__(self) -> None:
        self._of_shared: dict[Dependencies, bool] = {}

    def affect(self, dependencies: Dependencies) -> bool:
        if (shared := dependencies.shared) is not None:
            if shared not in self._of_shared:
                self._of_shared[shared] = shared.have_changed()
            if self._of_shared[shared]:
                return True
        return dependencies.have_changed()


class Memo:
    """Remembers each function's last result, for as long as its arguments are the same objects."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[list[Any], Any]] = {}

    def __call__(self, function: Callable[..., Result], *arguments: Any) -> Result:
        last = self._last.get(function.__name__)
        if last is None or not are_same(last[0], list(arguments)):
            last = self._last[function.__name__] = list(arguments), function(*arguments)
        return last[1]


def kept_if_equal(old: Any, new: Any) -> Any:
    """Of two arrays, tuples of arrays or Nones, the old one if they are equal.

    Later stages can then see by identity that nothing has changed.
    """
    if old is new or old is None or new is None:
        return new
    if isinstance(new, tuple):
        return old if all(kept_if_equal(a, b) is a for a, b in zip(old, new)) else new
    return old if old.shape == new.shape and not np.count_nonzero(old != new) else new
