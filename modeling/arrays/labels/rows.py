"""Tables given row by row: a list of Series, DataArrays or dicts, or a dict of lists."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.arrays.inputs import is_sparse
from hitchcock.arrays.labels.axis import Axis, leading
from hitchcock.arrays.labels.forms import (
    PLAIN,
    Labelled,
    axis_of,
    in_order,
    plain_shape,
    read_list,
)

# The kind of a list of Series or DataArrays in one order. Alone, it leaves the result unlabelled.
ROWS = "rows"


def may_have_labelled_rows(given: Any) -> bool:
    """A quick test, which spares lists of lists any further reading."""
    return (
        type(given) in (list, tuple)
        and len(given) > 0
        and hasattr(given[0], "__len__")
        and not PLAIN.issuperset(map(type, given))
    )


def is_dict_of_lists(given: Any) -> bool:
    if not isinstance(given, Mapping) or is_sparse(given):
        return False
    first = next(iter(given.values()), None)
    return not hasattr(first, "items") and len(plain_shape(first)) == 1


def read_dict_of_lists(name: str, given: Mapping[Any, Any]) -> Labelled:
    """The keys label the rows."""
    values, columns = _stacked(name, given)
    return Labelled(values, (Axis(list(given), name), columns), "nested")


def read_rows(name: str, given: Sequence[Any], known: Sequence[Axis | None]) -> Any:
    """A `Labelled`, or the list itself if its rows have no labels that count.

    `known` has the axes of the supplies and the demands, as far as they are labelled.
    """
    if not any(hasattr(row, "items") or hasattr(row, "coords") for row in given):
        return given
    values, columns = _stacked(name, dict(enumerate(given)))
    rows = Axis(_row_labels(given, [axis for axis in known if axis]), name)
    if columns.is_ordered and not any(isinstance(row, Mapping) for row in given):
        # Beside default row numbers that they do not match, the rows go by position.
        is_numbered = known[1] and known[1].labels is not None and known[1].is_numbering()
        if is_numbered and not any(side and side.has_labels_of(columns) for side in known):
            columns = Axis(None, name, columns.name)
        return Labelled(values, (rows, columns), ROWS)
    kind = "nested" if isinstance(columns.labels, list) else "pandas"
    return Labelled(values, (rows, columns), kind)


def _stacked(name: str, given: Mapping[Any, Any]) -> tuple[np.ndarray, Axis]:
    """The rows as one array, in the order of the first that has labels, and that row's axis."""
    rows = {f"{name}[{key}]": read_list(f"{name}[{key}]", row) for key, row in given.items()}
    axes = [axis for row in rows.values() if (axis := axis_of(row))]
    first = leading(axes, [key for key, row in rows.items() if not axis_of(row)], is_strict=True)
    arrays = []
    for key, row in rows.items():
        values = in_order(row, first)
        arrays.append(values if isinstance(values, np.ndarray) else np.array(values, object))
        if arrays[-1].ndim != 1 or arrays[-1].shape != arrays[0].shape:
            raise ValueError(
                f"{key} has shape {arrays[-1].shape}, but must be a row as the first is."
            )
    if len({array.dtype for array in arrays}) > 1:  # a common type might round whole numbers
        arrays = [array.astype(object) for array in arrays]
    values = (np.ma.stack if any(map(np.ma.isMaskedArray, arrays)) else np.stack)(arrays)
    if first is None:
        return values, Axis(None, name)
    return values, replace(first, owner=name, is_ordered=all(map(first.equals, axes)))


def _row_labels(rows: Sequence[Any], known: list[Axis]) -> list[Any] | None:
    """The rows' own names, as `frame.loc[label]` leaves them, if they are those of a side."""
    names = [_name_of(row) for row in rows]
    if None in names or len(set(names)) < len(names):
        return None
    own = Axis(names, "")
    for side in known:
        if side.labels is None:
            continue
        # A partial match of real labels is a mistake, which aligning will name.
        are_real = not (own.is_numbering() or side.is_numbering())
        if own.has_labels_of(side) or (are_real and (side.find(names) >= 0).any()):
            return names
    return None


def _name_of(row: Any) -> Hashable:
    """A Series has its row's label as its name, and a DataArray as its one scalar coordinate."""
    if hasattr(row, "dims"):
        scalars = [each.values[()] for each in row.coords.values() if not each.ndim]
        return scalars[0] if len(scalars) == 1 else None
    return getattr(row, "name", None)
