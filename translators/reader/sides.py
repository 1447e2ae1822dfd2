"""The bounds and bodies of a model's constraints, kept from one reading to the next."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from hitchcock.backends.core.numeric import Ints
from hitchcock.backends.native.sparse_kernel import Numbering
from hitchcock.translators.reader import pyomo_compat
from hitchcock.translators.reader.changes_kernel import are_same, where_same
from hitchcock.translators.reader.components import COMPONENTS_BETWEEN_CHECKPOINTS
from hitchcock.translators.reader.rows_kernel import three_lists


class Sides:
    """`lower`, `bodies` and `upper` have an entry for each of the `constraints`.

    After an update, `previous` has each constraint's earlier number, or -1, and `previous_body`
    the same for those whose body is unchanged. Each is None if all have kept their numbers.
    """

    def __init__(self) -> None:
        self.constraints: list[Any] = []
        self.lower: list[Any] = []
        self.bodies: list[Any] = []
        self.upper: list[Any] = []
        self.previous: Ints | None = None
        self.previous_body: Ints | None = None
        self._definitions: list[Any] = []

    def update(self, constraints: list[Any], checkpoint: Callable[[], None]) -> None:
        self.previous = self.previous_body = None
        if not self.constraints:
            self.previous = self.previous_body = np.full(len(constraints), -1, np.int32)
            self.lower, self.bodies, self.upper = _sides_of(constraints, checkpoint)
            self.constraints, self._definitions = constraints, pyomo_compat.definitions(constraints)
            return
        if not are_same(constraints, self.constraints):
            self._rearrange(constraints)
        definitions = pyomo_compat.definitions(constraints)
        if not are_same(definitions, self._definitions):
            edited = np.flatnonzero(~where_same(definitions, self._definitions)).tolist()
            self._read_again(edited, checkpoint)
            self._definitions = definitions

    def _rearrange(self, constraints: list[Any]) -> None:
        """A new constraint gets placeholders, and so counts as edited."""
        numbering = Numbering()
        numbering.number(self.constraints)
        previous = numbering.number(constraints)
        previous[previous >= len(self.constraints)] = -1
        self.lower, self.bodies, self.upper, self._definitions = (
            list(map([*old, object()].__getitem__, previous.tolist()))
            for old in (self.lower, self.bodies, self.upper, self._definitions)
        )
        self.constraints, self.previous, self.previous_body = constraints, previous, previous.copy()

    def _read_again(self, rows: list[int], checkpoint: Callable[[], None]) -> None:
        sides = _sides_of([self.constraints[row] for row in rows], checkpoint)
        is_same_body = where_same(sides[1], [self.bodies[row] for row in rows])
        if not is_same_body.all():
            if self.previous_body is None:
                self.previous_body = np.arange(len(self.constraints), dtype=np.int32)
            self.previous_body[np.array(rows)[~is_same_body]] = -1
        # New lists, since it is by their identity that the bounds are known to be unchanged.
        self.lower, self.bodies, self.upper = self.lower[:], self.bodies[:], self.upper[:]
        for row, lower, body, upper in zip(rows, *sides):
            self.lower[row], self.bodies[row], self.upper[row] = lower, body, upper


def _sides_of(constraints: list[Any], checkpoint: Callable[[], None]) -> list[list[Any]]:
    """The lower bounds, the bodies and the upper bounds."""
    found: list[list[Any]] = [[], [], []]
    for start in range(0, len(constraints), COMPONENTS_BETWEEN_CHECKPOINTS):
        checkpoint()
        batch = constraints[start : start + COMPONENTS_BETWEEN_CHECKPOINTS]
        for column, more in zip(found, three_lists(pyomo_compat.bounded_expressions(batch))):
            column += more
    found[1] = [0.0 if body is None else body for body in found[1]]
    return found
