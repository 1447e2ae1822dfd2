"""Long-form data: a value for each (from, to) pair."""

from __future__ import annotations

from numbers import Integral
from typing import NamedTuple

import numpy as np

from hitchcock.arrays.labels.axis import Axis, is_index
from hitchcock.arrays.labels.forms import Labelled
from hitchcock.backends.core.numeric import Indices


class Pairs(NamedTuple):
    """`axes` have each first and each second label once, in order of appearance.

    `codes` has each key's position on the first axis and on the second.
    """

    values: np.ndarray
    axes: tuple[Axis, ...]
    kind: str
    codes: tuple[Indices, ...]
    keys: Axis

    @classmethod
    def of(cls, given: Labelled) -> Pairs:
        keys = given.axes[0]
        keys.require_unique()
        (rows, row), (columns, column) = _level(keys, 0, given.outer), _level(keys, 1)
        return cls(given.values, (rows, columns), given.kind, (row, column), keys)

    def transposed(self) -> Pairs:
        return self._replace(axes=self.axes[::-1], codes=self.codes[::-1])

    def axis_for_plain(self, dimension: int, count: int, plain: str) -> Axis:
        """The labels of the `count` entries of an argument that has none."""
        axis, code = self.axes[dimension], self.codes[dimension]
        if all(isinstance(each, Integral) and 0 <= int(each) < count for each in axis.listed):
            return Axis(list(range(count)), axis.owner, axis.name)
        by_other = np.argsort(self.codes[1 - dimension], kind="stable")
        is_same = np.diff(self.codes[1 - dimension][by_other]) == 0
        if (is_descending := is_same & (np.diff(code[by_other]) < 0)).any():
            at = is_descending.argmax()
            first, second = (axis.listed[each] for each in code[by_other[at : at + 2]])
            raise ValueError(
                f"{plain} has no labels, and {axis.owner} lists {first!r} and {second!r} in both "
                f"orders. Give {plain} labels."
            )
        return axis


def _level(keys: Axis, level: int, known: tuple[object, ...] = ()) -> tuple[Axis, Indices]:
    if is_index(keys.labels) and keys.labels.nlevels == 2:
        codes, labels = keys.labels.get_level_values(level).factorize(use_na_sentinel=False)
        name = keys.levels[level]
        return Axis(labels.set_names(name), keys.owner, name), codes
    places = {label: at for at, label in enumerate(known)}
    found = [places.setdefault(key[level], len(places)) for key in keys.listed]
    return Axis(list(places), keys.owner), np.array(found, np.int64)
