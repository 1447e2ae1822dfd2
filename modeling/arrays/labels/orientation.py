"""Which axis of a labelled table belongs to the supplies, and which to the demands.

Throughout, `known` has what is known so far of the supplies' axis and of the demands'.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence

from hitchcock.arrays.labels.axis import Axis
from hitchcock.arrays.labels.direction import is_destination_first
from hitchcock.arrays.labels.forms import Labelled
from hitchcock.arrays.labels.pairs import Pairs

logger = logging.getLogger("pyomo.hitchcock")
Known = Sequence[Axis | None]


def is_cost_transposed(cost: Labelled | Pairs, known: Known, shape: tuple[int, ...]) -> bool:
    """Whether the costs have the demands first. `shape` counts the supplies and the demands."""
    if (by_labels := _is_transposed_by_labels(cost, known)) is not None:
        return by_labels
    could_be = isinstance(cost, Pairs) or cost.values.shape[::-1] == shape
    if not (could_be and _is_transposed_by_words(cost)):
        return False
    if isinstance(cost, Labelled) and any(side is None for side in known):
        first, second = (axis.name for axis in cost.axes)
        logger.warning(
            f"cost has the axes {first!r} and {second!r}, so its rows are taken as the demands. "
            "To go by position, pass its plain array. To keep this reading, transpose it."
        )
    return True


def oriented(
    name: str, table: Labelled | Pairs, known: Known, is_cost_transposed: bool
) -> Labelled | Pairs:
    """A bound, gain or quadratic cost with the supplies first."""
    is_transposed = _is_transposed_by_labels(table, known)
    if is_transposed is None:
        is_transposed = _is_transposed_by_words(table)
    # A dict cannot name its levels, and always has the supply first.
    is_undecided = is_transposed is None and table.kind not in ("dict", "nested")
    if is_undecided and is_cost_transposed and not _has_only_unknown_labels(table, known):
        raise ValueError(
            f"cost has the demands first, and the labels of {name} fit either side. Name the axes "
            f"of {name} as those of cost, or put the supplies first in both."
        )
    return table.transposed() if is_transposed else table


def along_one_side(name: str, given: Labelled, known: Known) -> Labelled:
    """Values for the rows or for the columns, as a table of one column or one row."""
    own, sides = given.axes[0], [other or Axis(None, name) for other in known]
    fits = [own.name is not None and side.name == own.name for side in sides]
    # Default row numbers fit by chance, so they count only where both sides have labels.
    may_match = own.labels is not None and not (
        own.is_numbering() and any(side.labels is None for side in sides)
    )
    if sum(fits) != 1 and may_match:
        fits = [own.has_labels_of(side) for side in sides]
        if not any(fits):  # aligning will name the label that is wrong
            fits = [_known_share([(own, side)]) > 0 for side in sides]
    if sum(fits) == 1 and given.values.ndim == 1:
        column = Labelled(given.values[:, None], (own, Axis(None, name)), given.kind)
        return column if fits[0] else column.transposed()
    if given.kind == "xarray":
        raise ValueError(
            f"{name} has the dimensions {[each.name for each in given.axes]}, "
            f"but those of the table are {[side.name for side in sides]}."
        )
    raise ValueError(
        f"The labels of {name} do not tell whether it is for the supplies or for the demands. "
        "Give it as a DataFrame, or with (from, to) pairs as labels."
    )


def _is_transposed_by_labels(table: Labelled | Pairs, known: Known) -> bool | None:
    """The labels decide, or else axes named as the known ones. Returns None if neither does."""
    straight, crossed = _paired(table.axes, known), _paired(table.axes[::-1], known)
    straight_fit, crossed_fit = _known_share(straight), _known_share(crossed)
    if straight_fit > crossed_fit:
        return False
    # Default row numbers fit by chance.
    has_own_labels = any(own.labels is not None and not own.is_numbering() for own, _ in crossed)
    if crossed_fit > straight_fit and has_own_labels:
        return True
    names = [axis.name for axis in table.axes]
    if None in names or names[0] == names[1]:
        return None
    same, swapped = (sum(a.name == b.name for a, b in pairs) for pairs in (straight, crossed))
    return None if same == swapped else swapped > same


def _is_transposed_by_words(table: Labelled | Pairs) -> bool | None:
    return is_destination_first([axis.name for axis in table.axes])


def _has_only_unknown_labels(table: Labelled | Pairs, known: Known) -> bool:
    is_labelled = all(axis.labels is not None for axis in table.axes)
    return is_labelled and not _known_share(_paired(table.axes, known))


def _paired(axes: Sequence[Axis], known: Known) -> list[tuple[Axis, Axis]]:
    return [(own, other) for own, other in zip(axes, known) if other is not None]


def _known_share(pairs: list[tuple[Axis, Axis]]) -> float:
    """The share of each first axis's labels that the second has, summed over the pairs."""
    return sum(
        float((other.find(own.with_levels_of(other).labels) >= 0).mean())
        for own, other in pairs
        if own.labels is not None and other.labels is not None and len(own.labels)
    )
