"""Lining up the arguments of a table of supplies by demands."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hitchcock.arrays import inputs
from hitchcock.arrays.cells import Cells
from hitchcock.arrays.labels.axis import Axis, leading
from hitchcock.arrays.labels.forms import Labelled, axis_of, in_order, plain_shape, read, read_list
from hitchcock.arrays.labels.pairs import Pairs, is_backwards
from hitchcock.arrays.layout import Layout

SIDES = ("supply", "demand")
Side = tuple[Any, Any]  # the amounts and their sense


def align_table(
    arcs: dict[str, Any], sides: Sequence[Side] | None
) -> tuple[dict[str, Any], list[Side] | None, Layout]:
    """The arguments without labels and in one order. An assignment has no `sides`.

    Long-form arguments become `Cells`. The layout has the labels, but no shape yet.
    """
    lists = [
        {name: read_list(name, each) for name, each in zip((side, f"{side}_sense"), given)}
        for side, given in zip(SIDES, sides or ((), ()))
    ]
    amounts = [each.get(side) for side, each in zip(SIDES, lists)]
    known = [each.axes[0] if isinstance(each, Labelled) else None for each in amounts]
    layout = Layout(0)
    cost = _read_grid("cost", arcs["cost"], amounts)
    if isinstance(cost, (Labelled, Pairs)):
        if _is_transposed(cost, known):
            cost, layout.is_transposed = cost.transposed(), isinstance(cost, Labelled)
            if isinstance(cost, Pairs):
                _require_no_plain_table(arcs)
        known = [_merged(own, other) for own, other in zip(cost.axes, known)]
    grids = {"cost": cost}
    for name, given in list(arcs.items())[1:]:
        grid = _oriented(name, _read_grid(name, given, amounts), known)
        if layout.is_transposed and not isinstance(grid, (Labelled, Pairs)) and plain_shape(grid):
            grid = _transposed(name, grid)
        grids[name] = grid

    axes = [_axis(dimension, grids, lists[dimension]) for dimension in (0, 1)]
    for axis in filter(None, axes):
        axis.require_unique()
    aligned = {name: _aligned(name, grid, axes, cost) for name, grid in grids.items()}
    _describe(layout, [*grids.values(), *amounts], axes)
    if sides is None:
        return aligned, None, layout
    ordered = [[in_order(each, axis) for each in side.values()] for side, axis in zip(lists, axes)]
    return aligned, [(amount, sense) for amount, sense in ordered], layout


def _read_grid(name: str, given: Any, amounts: list[Any]) -> Any:
    found = read(name, given)
    if not isinstance(found, Labelled):
        return found
    if found.values.shape[1:] == (1,) and found.has_pairs():
        rows = axis_of(amounts[0])
        is_table = plain_shape(amounts[1])[:1] == (1,) and (
            rows.holds(found.axes[0]) if rows else plain_shape(amounts[0]) == (len(found.values),)
        )
        found = found if is_table else found.first_column()
    if found.values.ndim == 1 and found.has_pairs():
        return Pairs.of(found)
    if found.values.ndim == 2 or (found.kind == "xarray" and name != "cost"):
        return found
    raise ValueError(
        f"{name} must be a DataFrame, or be two-dimensional, or have (from, to) pairs as labels."
    )


def _require_no_plain_table(arcs: dict[str, Any]) -> None:
    for name, given in list(arcs.items())[1:]:
        if len(plain_shape(given)) == 2 and not isinstance(read(name, given), Labelled):
            raise ValueError(
                f"{name} has no labels, and the pairs of cost have the demand first, so its rows "
                f"could be either side. Give {name} labels."
            )


def _merged(own: Axis, other: Axis | None) -> Axis:
    """What is known of a dimension. Long-form costs may leave out a label that the amounts have."""
    if other is None or other.labels is None:
        return own
    return Axis(other.labels, other.owner, other.name if own.name is None else own.name)


def _is_transposed(grid: Labelled | Pairs, known: Sequence[Axis | None]) -> bool:
    """The labels decide. Where they fit both ways or neither, the names of the dimensions do."""
    straight, crossed = (
        [(own, other) for own, other in zip(axes, known) if other is not None]
        for axes in (grid.axes, grid.axes[::-1])
    )
    fits = [_share_known(way) for way in (straight, crossed)]
    if fits[0] != fits[1]:
        # Default row numbers fit by chance.
        has_names = any(a.labels is not None and not a.is_numbering() for a, _ in crossed)
        if fits[0] > fits[1] or has_names:
            return fits[1] > fits[0]
    names = [axis.name for axis in grid.axes]
    if None not in names and names[0] != names[1]:
        same, swapped = (sum(a.name == b.name for a, b in way) for way in (straight, crossed))
        if same != swapped:
            return swapped > same
    return isinstance(grid, Pairs) and is_backwards(grid.keys)


def _share_known(way: list[tuple[Axis, Axis]]) -> float:
    """Of the labels of each first axis, the share that the second has, summed."""
    return sum(
        float((other.find(own.with_levels_of(other).labels) >= 0).mean())
        for own, other in way
        if own.labels is not None and other.labels is not None and len(own.labels)
    )


def _oriented(name: str, grid: Any, known: Sequence[Axis | None]) -> Any:
    if isinstance(grid, Labelled) and grid.values.ndim != 2:
        return _spread(name, grid, known)
    is_labelled = isinstance(grid, (Labelled, Pairs))
    return grid.transposed() if is_labelled and _is_transposed(grid, known) else grid


def _spread(name: str, grid: Labelled, known: Sequence[Axis | None]) -> Any:
    """A DataArray of one dimension holds all along the other."""
    own, free = grid.axes[0], Axis(None, name)
    fits = [other is not None and other.name == own.name for other in known]
    if sum(fits) != 1:
        if own.labels is None:
            return grid.values
        fits = [other is not None and _share_known([(own, other)]) > 0 for other in known]
    if sum(fits) != 1 or grid.values.ndim != 1:
        names = [other and other.name for other in known]
        raise ValueError(
            f"{name} has the dimensions {[each.name for each in grid.axes]}, "
            f"but those of the table are {names}."
        )
    column = Labelled(grid.values[:, None], (own, free), grid.kind)
    return column if fits[0] else column.transposed()


def _transposed(name: str, plain: Any) -> Any:
    if inputs.is_sparse(plain):
        return plain.T
    array = plain if isinstance(plain, np.ndarray) else inputs.numbers(name, plain, is_bound=True)
    return np.atleast_2d(array).T


def _axis(dimension: int, grids: dict[str, Any], lists: dict[str, Any]) -> Axis | None:
    """The labels of the rows or the columns, in the order in which the problem has them."""
    cost, side = grids["cost"], SIDES[dimension]
    if own := axis_of(cost, dimension):
        return own
    axes = [axis for each in lists.values() if (axis := axis_of(each))]
    plain = [name for name, each in lists.items() if plain_shape(each) and not axis_of(each)]
    plain_grids = []
    for name, grid in grids.items():
        if axis := axis_of(grid, dimension):
            axes.append(axis)
        elif not isinstance(grid, Pairs):
            shape = plain_shape(grid)
            is_by_pair = isinstance(cost, Pairs) and len(shape) == 1
            if not is_by_pair and (1, 1, *shape)[dimension - 2] > 1:
                plain_grids.append(name)
    plain = plain_grids + plain
    pairs = next((grid for grid in grids.values() if isinstance(grid, Pairs)), None)
    if pairs is None or (axes and not (pairs is cost and plain_grids)):
        return leading(axes, plain)
    if not plain:
        return pairs.axes[dimension]
    count = (plain_shape(lists.get(side)) or (0,))[0]
    return leading([*axes, pairs.axis_for_plain(dimension, count, plain[0])], plain)


def _aligned(name: str, grid: Any, axes: list[Any], cost: Any) -> Any:
    if isinstance(cost, Pairs) and not isinstance(grid, (Pairs, Labelled)):
        shape = plain_shape(grid)
        if len(shape) == 1:
            if shape != cost.values.shape:
                raise ValueError(f"{name} has {shape[0]} entries, but cost has {len(cost.values)}.")
            values = grid if isinstance(grid, np.ndarray) else np.array(grid, object)
            grid = cost._replace(values=values)
    if not isinstance(grid, Pairs):
        return in_order(grid, *axes)
    row, column = (
        axis.places_of(own)[code] for axis, own, code in zip(axes, grid.axes, grid.codes)
    )
    return Cells(row, column, grid.values, (len(axes[0].labels), len(axes[1].labels)))


def _describe(layout: Layout, arguments: list[Any], axes: list[Axis | None]) -> None:
    cost = arguments[0]
    has_own = isinstance(cost, Pairs) or axis_of(cost, 0) or axis_of(cost, 1)
    if not has_own and all(axis is None or axis.is_numbering() for axis in axes):
        return
    rows, columns = (axis and axis.labels for axis in axes)
    layout.labels = rows, columns
    lead = next(each for each in arguments if isinstance(each, (Labelled, Pairs)))
    layout.kind = lead.kind
    if isinstance(cost, Pairs):
        layout.keys = cost.keys.labels
        layout.dimensions = (cost.keys.name,)
    elif isinstance(cost, Labelled):
        layout.dimensions = tuple(axis.name for axis in cost.axes)
    else:
        layout.dimensions = tuple(axis and axis.name for axis in axes)
