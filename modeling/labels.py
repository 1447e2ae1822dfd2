"""Lining up pandas arguments by their labels. pandas is used only if the caller has loaded it."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from hitchcock.backends.conversion import first_rounded, is_rounded


def axes(values: Any, name: str) -> list[Any] | None:
    """The labels of a Series or a DataFrame, or None for anything else."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(values, (pandas.Series, pandas.DataFrame)):
        return None
    for axis in values.axes:
        if not axis.is_unique:
            raise ValueError(
                f"{name} has the label {axis[axis.duplicated()].tolist()[0]!r} more than once. "
                "Add those entries up, or label them apart."
            )
    return list(values.axes)


def aligned(name: str, values: Any, wanted: list[Any], owner: str = "cost") -> Any:
    """The values in the order of the `wanted` labels. Those that have no labels are left alone."""
    if isinstance(values, Mapping) and "pandas" in sys.modules:
        values = sys.modules["pandas"].Series(
            values, dtype=object if any(map(is_rounded, values.values())) else None
        )
    if (own := axes(values, name)) is None:
        return values
    if len(own) != len(wanted):
        raise ValueError(f"{name} must be a {('Series', 'DataFrame')[len(wanted) - 1]}.")
    index = sys.modules["pandas"].Index
    wanted = [axis if isinstance(axis, index) else index(axis) for axis in wanted]
    for given, axis in zip(own, wanted):
        for labels, others, has, lacks in ((axis, given, owner, name), (given, axis, name, owner)):
            if (absent := others.get_indexer(labels) < 0).any():
                raise ValueError(
                    f"{has} has the label {labels[absent].tolist()[0]!r}, but {lacks} has not. "
                    "Labels must match exactly."
                )
    if not all(given.equals(axis) for given, axis in zip(own, wanted)):
        values = values.reindex(**dict(zip(("index", "columns"), wanted)))
    if (missing := values.isna().to_numpy()).any():
        at = np.unravel_index(missing.argmax(), missing.shape)
        place = ", ".join(str(axis[k]) for axis, k in zip(wanted, at))
        advice = " An infinite cost forbids an arc." if name == "cost" else ""
        raise ValueError(f"{name}[{place}] is missing, but must have a value.{advice}")
    array = values.to_numpy()
    if array.ndim == 2 and array.dtype.kind == "f":
        # Beside a column of floats, whole numbers were rounded. As objects they can be refused.
        whole = (at for at, dtype in enumerate(values.dtypes) if dtype.kind in "iu")
        if any(first_rounded(values.iloc[:, at].to_numpy()) is not None for at in whole):
            return values.astype(object).to_numpy()
    return array


def node_numbers(name: str, ends: Any, nodes: Any) -> np.ndarray:
    """Arc ends given as the labels of `nodes`. A -1 that is no label is the outside."""
    ends = list(ends)
    numbers = nodes.get_indexer(ends)
    for at in np.flatnonzero(numbers < 0):
        if ends[at] != -1:
            raise ValueError(f"{name} has the node {ends[at]!r}, but supply has no such label.")
    return numbers
