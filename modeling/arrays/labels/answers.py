"""Returning flows and duals in the form, and with the labels, that the arguments had."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

from hitchcock.arrays.labels.axis import as_list, is_index
from hitchcock.arrays.layout import Layout
from hitchcock.backends.core.numeric import Floats


def labelled_flow(flow: Floats, layout: Layout) -> Any:
    values = layout.as_given(flow)
    if layout.kind == "array":
        return values
    if layout.shape is None:
        axes = [layout.labels[1]]
    elif layout.keys is not None:
        axes = [layout.keys]
    else:
        axes = layout.table_labels()[:: -1 if layout.is_transposed else 1]

    if layout.kind == "pandas":
        import pandas as pd

        if values.ndim == 1:
            return pd.Series(values, axes[0], name="flow")
        return pd.DataFrame(values, *axes)
    if layout.kind == "xarray":
        return _data_array(values, axes, layout)
    if axes[0] is None:
        return values
    keys = as_list(axes[0]) if values.ndim == 1 else list(product(*map(as_list, axes)))
    if layout.kind == "graph":
        return _nested(values, keys, layout.labels[0])
    if layout.kind == "nested":
        return _nested(values.reshape(-1), keys, ())
    return dict(zip(keys, values.reshape(-1).tolist()))


def labelled_duals(duals: Floats, layout: Layout) -> Any:
    """A Series where the labels came from pandas or xarray, and a dict where from dicts."""
    sides = layout.labels if layout.shape else layout.labels[:1]
    if layout.kind in ("pandas", "xarray") or any(map(is_index, sides)):
        import pandas as pd

        return pd.Series(duals, node_index(layout), name="dual")
    if all(labels is None for labels in sides) or layout.kind == "array":
        return duals
    if layout.shape is None:
        return dict(zip(sides[0], duals.tolist()))
    rows, columns = layout.table_labels()
    keys = [*rows, *columns]
    if len(set(keys)) < len(keys):
        keys = [*product(["supply"], rows), *product(["demand"], columns)]
    return dict(zip(keys, duals.tolist()))


def node_index(layout: Layout) -> Any:
    if layout.shape is None:
        return None if layout.labels[0] is None else _index(layout.labels[0])
    rows, columns = map(_index, layout.table_labels())
    return rows.append(columns)


def _index(labels: Any) -> Any:
    import pandas as pd

    return labels if is_index(labels) else pd.Index(labels, tupleize_cols=False)


def _data_array(values: Floats, axes: list[Any], layout: Layout) -> Any:
    import xarray as xr

    names = list(layout.dimensions[:: -1 if layout.is_transposed else 1])
    if len(set(names) - {None}) != values.ndim:
        names = ["arc"] if values.ndim == 1 else ["from", "to"]
    array = xr.DataArray(values, dims=names, name="flow")
    for name, labels in zip(names, axes):
        if is_index(labels) and labels.nlevels > 1:
            array = array.assign_coords(xr.Coordinates.from_pandas_multiindex(labels, name))
        elif labels is not None and not isinstance(labels, range):
            array = array.assign_coords({name: _index(labels).rename(name)})
    return array


def _nested(flow: Floats, edges: list[tuple[Any, ...]], nodes: Sequence[Any]) -> dict[Any, Any]:
    """`flow[u][v]`, or for a multigraph `flow[u][v][key]`."""
    nested: dict[Any, Any] = {node: {} for node in nodes}
    for edge, amount in zip(edges, flow.tolist()):
        inner = nested
        for key in edge[:-1]:
            inner = inner.setdefault(key, {})
        inner[edge[-1]] = amount
    return nested
