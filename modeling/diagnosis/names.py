"""Names of rows and columns, and lists of them in a sentence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hitchcock.backends.core.numeric import Indices

MOST_IN_A_SENTENCE = 5


class Names(NamedTuple):
    """The user's names for the rows and columns, by number.

    `sends` takes a row and its Farkas multiplier, and returns whether the row has an excess and not
    a deficit. With `by_number`, a result's `conflict` has numbers in place of names.
    """

    row: Callable[[int], str]
    column: Callable[[int], str]
    sends: Callable[[int, float], bool] | None = None
    by_number: bool = False

    @classmethod
    def of(cls, constraints: Sequence[Any], variables: Sequence[Any]) -> Names:
        return cls(lambda row: constraints[row].name, lambda column: variables[column].name)

    def of_columns(self, columns: Indices) -> Names:
        """Return the names for a problem that has only these columns."""
        return self._replace(column=lambda at: self.column(int(columns[at])))


def listed(
    items: Sequence[Any], name: Callable[[Any], str] = str, most: int = MOST_IN_A_SENTENCE
) -> str:
    """Join names as in "a, b and c", or "a, b and 98 others"."""
    shown = [name(item) for item in items[: most if len(items) <= most else most - 1]]
    if len(items) > most:
        shown.append(f"{len(items) - len(shown):,} others")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
