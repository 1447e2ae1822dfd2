"""Reading Series, DataFrames, DataArrays and dicts as values with labels."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hitchcock.arrays.inputs import is_sparse
from hitchcock.arrays.labels.axis import Axis, is_index
from hitchcock.backends.core.conversion import first_rounded
from hitchcock.backends.core.tolerances import LARGEST_EXACT

PLAIN = frozenset((np.ndarray, list, tuple, int, float, str, type(None), np.float64, np.int64))


class Labelled(NamedTuple):
    """`kind` is the form in which it was given: "pandas", "xarray", "dict", "nested" or "rows".

    A dict of dicts has one axis, of (outer key, inner key) pairs. `outer` has its outer keys, of
    which some may be in no pair.
    """

    values: np.ndarray
    axes: tuple[Axis, ...]
    kind: str
    outer: tuple[Any, ...] = ()

    def in_order(self, *wanted: Axis | None) -> np.ndarray:
        values = self.values
        for dimension, (own, axis) in enumerate(zip(self.axes, wanted)):
            if own.labels is None or axis is None or axis.labels is None:
                continue
            if (order := own.order_of(axis)) is not None:
                values = values.take(order, dimension)
        return values

    def transposed(self) -> Labelled:
        return Labelled(self.values.T, self.axes[::-1], self.kind)

    def first_column(self) -> Labelled:
        return Labelled(self.values[:, 0], self.axes[:1], self.kind)

    def has_pairs(self) -> bool:
        """Whether each label along the first axis is a pair."""
        labels = self.axes[0].labels
        if labels is None or (is_index(labels) and labels.nlevels > 1):
            return labels is not None and labels.nlevels == 2
        if not len(labels):
            return self.kind in ("dict", "nested")
        return all(isinstance(each, tuple) and len(each) == 2 for each in labels)


def are_plain(*arguments: Any) -> bool:
    return PLAIN.issuperset(map(type, arguments))


def read(name: str, given: Any) -> Any:
    """A `Labelled`, or the argument itself if it has no labels."""
    if type(given) in PLAIN or is_sparse(given):  # SciPy's dok is a dict
        return given
    if isinstance(given, Mapping):
        return _from_dict(name, given)
    pandas, xarray = sys.modules.get("pandas"), sys.modules.get("xarray")
    if pandas and isinstance(given, (pandas.Series, pandas.DataFrame)):
        axes = tuple(Axis(axis, name, axis.name) for axis in given.axes)
        return Labelled(_from_pandas(given), axes, "pandas")
    if xarray and isinstance(given, xarray.DataArray):
        axes = tuple(Axis(given.indexes.get(each), name, each) for each in given.dims)
        return Labelled(given.values, axes, "xarray") if axes else given.values
    return given


def read_list(name: str, given: Any) -> Any:
    """As `read`, for an argument with one dimension. A frame of one column is that column."""
    found = read(name, given)
    if not isinstance(found, Labelled):
        return found
    if found.values.shape[1:] == (1,):
        found = found.first_column()
    elif found.values.ndim > 1:
        raise ValueError(
            f"{name} must be a Series or have one column, but its shape is {found.values.shape}."
        )
    return found


def axis_of(found: Any, dimension: int = 0) -> Axis | None:
    has_labels = isinstance(found, Labelled) and found.axes[dimension].labels is not None
    return found.axes[dimension] if has_labels else None


def in_order(found: Any, *wanted: Axis | None) -> Any:
    return found.in_order(*wanted) if isinstance(found, Labelled) else found


def plain_shape(values: Any) -> tuple[int, ...]:
    """Of a nested list, judged by its first entries, or of anything that has a shape."""
    if isinstance(values, Labelled):
        return values.values.shape
    if isinstance(values, Sequence) and not isinstance(values, str):
        return (len(values), *plain_shape(values[0])) if len(values) else (0,)
    return tuple(getattr(values, "shape", ()))


def _from_pandas(given: Any) -> np.ndarray:
    array = given.to_numpy()
    if array.dtype.kind != "f":
        return array
    if array.ndim == 2:
        # Beside a column of floats, whole numbers were rounded. As objects they can be refused.
        whole = (at for at, dtype in enumerate(given.dtypes) if dtype.kind in "iu")
        if any(first_rounded(given.iloc[:, at].to_numpy()) is not None for at in whole):
            return given.astype(object).to_numpy()
    return array


def _from_dict(name: str, given: Mapping[Any, Any]) -> Labelled:
    keys, values, kind = list(given), list(given.values()), "dict"
    # A Series has items too, and may be a row.
    if values and hasattr(values[0], "items"):
        for key, row in given.items():
            if not hasattr(row, "items"):
                raise ValueError(f"{name}[{key}] is {row!r}, but must be a dict as the others are.")
        keys = [(key, inner) for key, row in given.items() for inner, _ in row.items()]
        values, kind = [each for row in values for _, each in row.items()], "nested"
    array = np.fromiter(values, object, len(values))
    if {int, float}.issuperset(map(type, values)):
        numbers = np.array(values)
        is_safe = numbers.dtype.kind == "i" or (
            numbers.dtype.kind == "f"
            and (np.isinf(numbers) | (np.abs(numbers) < LARGEST_EXACT)).all()
        )
        array = numbers if is_safe else array
    return Labelled(array, (Axis(keys, name),), kind, tuple(given) if kind == "nested" else ())
