"""The labels along one dimension of an argument, and finding other labels among them."""

from __future__ import annotations

import difflib
import logging
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, repeat
from typing import Any

import numpy as np

from hitchcock.backends.core.numeric import Indices

logger = logging.getLogger("pyomo.hitchcock")
MOST_LABELS_SEARCHED_FOR_A_HINT = 100_000


def is_index(labels: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(labels, pandas.Index)


def as_list(labels: Any) -> list[Any]:
    """NumPy would turn dates into whole numbers."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "mM":
        return list(labels)
    return labels.tolist() if hasattr(labels, "tolist") else list(labels)


@dataclass(eq=False)
class Axis:
    """`labels` is a pandas Index or a list, and `owner` the argument that has them.

    A dimension of xarray's without coordinates has a `name` but no labels. The columns of a list
    of rows are not `is_ordered` if the rows have their labels in different orders.
    """

    labels: Any
    owner: str
    name: Any = None
    is_ordered: bool = True

    @cached_property
    def listed(self) -> list[Any]:
        return as_list(self.labels)

    @cached_property
    def _places(self) -> dict[Any, int]:
        return {label: at for at, label in enumerate(self.listed)}

    @property
    def levels(self) -> list[Any]:
        return list(self.labels.names) if is_index(self.labels) else [None]

    def is_numbering(self) -> bool:
        """Whether the labels are 0, 1, 2 and so on, as pandas gives to data that have none."""
        count = len(self.labels)
        if is_index(self.labels):
            return self.labels.dtype.kind in "iu" and np.array_equal(self.labels, np.arange(count))
        return self.listed == list(range(count))

    def require_unique(self) -> None:
        if (
            self.labels.is_unique
            if is_index(self.labels)
            else len(self._places) == len(self.labels)
        ):
            return
        label = Counter(self.listed).most_common(1)[0][0]
        raise ValueError(
            f"{self.owner} has the label {label!r} more than once. "
            "Add those entries up, or label them apart."
        )

    def with_levels_of(self, other: Axis) -> Axis:
        """The levels of a MultiIndex go by name, where both name the same ones."""
        mine, theirs = self.levels, other.levels
        if mine == theirs or set(mine) != set(theirs) or len(set(mine)) < len(mine):
            return self
        return Axis(self.labels.reorder_levels([mine.index(each) for each in theirs]), self.owner)

    def equals(self, other: Axis) -> bool:
        other = other.with_levels_of(self)
        if is_index(self.labels) and is_index(other.labels):
            return self.labels.equals(other.labels)
        return self.listed == other.listed

    def find(self, labels: Any) -> Indices:
        """The place of each of these labels, or -1."""
        if is_index(self.labels) and self.labels.is_unique:
            levels = self.labels.nlevels
            if levels == getattr(labels, "nlevels", 1):
                return self.labels.get_indexer(labels)
        return np.fromiter(map(self._places.get, as_list(labels), repeat(-1)), np.int64)

    def holds(self, other: Axis) -> bool:
        return bool((self.find(other.with_levels_of(self).labels) >= 0).all())

    def has_labels_of(self, other: Axis) -> bool:
        """Whether both have the same labels, in any order."""
        if self.labels is None or other.labels is None:
            return False
        return len(self.labels) == len(other.labels) and self.holds(other)

    def places_of(self, other: Axis) -> Indices:
        """The place here of each of the other's labels, which must all be known."""
        self.require_unique()
        other = other.with_levels_of(self)
        places = self.find(other.labels)
        if (places < 0).any():
            label, unused = other.listed[places.argmin()], np.ones(len(self.labels), bool)
            unused[places[places >= 0]] = False
            unmatched = [self.listed[at] for at in np.flatnonzero(unused).tolist()]
            raise ValueError(
                f"{other.owner} has the label {label!r}, but {self.owner} has not. Labels must "
                f"match exactly.{hint(label, unmatched, self.owner) or self.hint(label)}"
            )
        return places

    def order_of(self, wanted: Axis) -> Indices | None:
        """Where each wanted label is here, or None if in the same place. The sets must be equal."""
        if wanted is self or self.equals(wanted):
            return None
        wanted.require_unique()
        places = self.with_levels_of(wanted).places_of(wanted)
        if len(places) < len(self.labels):
            wanted.places_of(self)
        return places

    def hint(self, label: Any) -> str:
        return hint(label, self.listed, self.owner)


def hint(label: Any, known: Iterable[Any], owner: str) -> str:
    """A sentence about the known label that is most like this one, if any is."""
    texts = {folded(each): each for each in islice(known, MOST_LABELS_SEARCHED_FOR_A_HINT)}
    text = folded(label)
    matches = [text] if text in texts else difflib.get_close_matches(text, texts, n=1)
    return f" The nearest in {owner} is {texts[matches[0]]!r}." if matches else ""


def folded(label: Any) -> str:
    return str(label).strip().casefold()


def leading(axes: Sequence[Axis], plain: Sequence[str], is_strict: bool = False) -> Axis | None:
    """The order to work in: that of the costs if they have labels, or else of the first that has.

    The arguments named in `plain` go by that order, so all the `axes` must agree on it. Unless
    `is_strict`, they need not where it is the costs' order or that of default row numbers.
    If it is, the costs' order is taken with a warning.
    """
    if not axes:
        return None
    first = axes[0]
    if not plain:
        return first
    if not first.is_ordered:
        raise ValueError(
            f"{plain[0]} has no labels, and the rows of {first.owner} have theirs in different "
            f"orders. Give {plain[0]} labels, or put the rows in one order."
        )
    is_settled = first.owner == "cost" or first.is_numbering()
    if is_settled and not is_strict:
        return first
    # A frame's rows may have been sorted with the plain array, but a dict's order says little.
    are_keys = (isinstance(each.labels, list) or each.is_numbering() for each in axes)
    if not is_settled and _is_shuffled_numbering(first) and all(are_keys):
        logger.warning(
            f"{plain[0]} has no labels, and the keys of {first.owner} are its places out of order. "
            f"They are taken as places. Sort the keys, or give {plain[0]} labels."
        )
        return Axis(sorted(first.labels), first.owner, first.name)
    for other in axes[1:]:
        if other.order_of(first) is not None:
            if first.owner != "cost":
                raise orders_differ(plain[0], first.owner, other.owner)
            logger.warning(f"{orders_differ(plain[0], 'cost', other.owner)} That of cost is taken.")
            break
    return first


def orders_differ(plain: str, one: str, other: str) -> ValueError:
    return ValueError(
        f"{plain} has no labels, and {one} and {other} have theirs in different orders. "
        f"Give {plain} labels, or put the others in one order."
    )


def _is_shuffled_numbering(axis: Axis) -> bool:
    return set(axis.listed) == set(range(len(axis.listed))) and not axis.is_numbering()
