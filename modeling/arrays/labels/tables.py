"""Aligning the arguments of a table of supplies by demands."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from hitchcock.arrays import inputs
from hitchcock.arrays.cells import Cells
from hitchcock.arrays.labels.axis import Axis, leading
from hitchcock.arrays.labels.direction import DESTINATION, ORIGIN, direction_of
from hitchcock.arrays.labels.forms import Labelled, axis_of, in_order, plain_shape, read, read_list
from hitchcock.arrays.labels.orientation import Known, along_one_side, is_cost_transposed, oriented
from hitchcock.arrays.labels.pairs import Pairs
from hitchcock.arrays.labels.rows import (
    ROWS,
    is_dict_of_lists,
    may_have_labelled_rows,
    read_dict_of_lists,
    read_rows,
)
from hitchcock.arrays.layout import Layout

logger = logging.getLogger("pyomo.hitchcock")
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
    cost = _read_grid("cost", arcs["cost"], amounts, known)
    is_transposed = False
    if isinstance(cost, (Labelled, Pairs)):
        shape = tuple(size for each in amounts for size in plain_shape(each))
        if is_transposed := is_cost_transposed(cost, known, shape):
            cost, layout.is_transposed = cost.transposed(), isinstance(cost, Labelled)
            if isinstance(cost, Pairs):
                _require_no_plain_table(arcs)
        known = [_merged(own, other) for own, other in zip(cost.axes, known)]
    grids = {"cost": cost}
    for name, given in list(arcs.items())[1:]:
        grid = _read_grid(name, given, amounts, known)
        if isinstance(grid, Labelled) and grid.values.ndim != 2:
            is_bare = grid.axes[0].labels is None and not _names_one_side(grid.axes[0], known)
            grid = grid.values if is_bare else along_one_side(name, grid, known)
        elif isinstance(grid, (Labelled, Pairs)):
            grid = oriented(name, grid, known, is_transposed)
        if layout.is_transposed and not isinstance(grid, (Labelled, Pairs)) and plain_shape(grid):
            grid = _transposed(name, grid)
        grids[name] = grid

    axes = [_axis(dimension, grids, lists[dimension]) for dimension in (0, 1)]
    for axis in filter(None, axes):
        axis.require_unique()
    aligned = {name: _aligned(name, grid, axes, cost) for name, grid in grids.items()}
    _label_layout(layout, [*grids.values(), *amounts], axes)
    if sides is None:
        return aligned, None, layout
    ordered = [[in_order(each, axis) for each in side.values()] for side, axis in zip(lists, axes)]
    return aligned, [(amount, sense) for amount, sense in ordered], layout


def _read_grid(name: str, given: Any, amounts: list[Any], known: Known) -> Any:
    """An argument with a value for each cell, as a `Labelled`, as `Pairs`, or unchanged."""
    if may_have_labelled_rows(given):
        found = read_rows(name, given, known)
    else:
        found = read_dict_of_lists(name, given) if is_dict_of_lists(given) else read(name, given)
    if not isinstance(found, Labelled):
        return found
    if found.values.ndim == 2:
        _require_no_edge_list(
            name, found.transposed() if isinstance(given, Mapping) else found, amounts, known
        )
    if found.values.shape[1:] == (1,) and found.has_pairs():
        rows = axis_of(amounts[0])
        is_table = plain_shape(amounts[1])[:1] == (1,) and (
            rows.holds(found.axes[0]) if rows else plain_shape(amounts[0]) == (len(found.values),)
        )
        found = found if is_table else found.first_column()
    if found.values.ndim == 1 and found.has_pairs():
        return Pairs.of(found)
    if found.values.ndim == 2 or name != "cost":
        return found
    raise ValueError(
        f"{name} must be a DataFrame, or be two-dimensional, or have (from, to) pairs as labels."
    )


def _require_no_edge_list(name: str, table: Labelled, amounts: list[Any], known: Known) -> None:
    """Refuse a frame with a row for each pair, such as one with the columns from, to and cost.

    Numbers in the shape that the amounts call for may be a table after all, and get a warning.
    """
    columns, sides = axis_of(table, 1), [side for side in known if side and side.labels is not None]
    if not columns or len(columns.labels) < 3 or any(side.holds(columns) for side in sides):
        return
    directions = list(map(direction_of, columns.listed))
    if ORIGIN in directions and DESTINATION in directions:
        ends = [directions.index(ORIGIN), directions.index(DESTINATION)]
    elif len(directions) == 3 and _begins_with_pairs(table.values, sides):
        ends = [0, 1]
    else:
        return
    others = [label for at, label in enumerate(columns.listed) if at not in ends]
    values = name if name in others else others[-1]
    advice = f"give it as frame.set_index({[columns.listed[at] for at in ends]})[{values!r}]."
    shape = tuple(size for each in amounts for size in plain_shape(each))
    fits = table.values.shape == shape if shape else name not in others
    if not (fits and table.values.dtype.kind in "iuf"):
        raise ValueError(
            f"{name} has a row for each pair, so it is not a table of supplies by demands. As a "
            f"DataFrame, {advice}"
        )
    logger.warning(f"{name} is taken as a table. If it has a row for each pair, {advice}")


def _begins_with_pairs(values: np.ndarray, sides: list[Axis]) -> bool:
    """Whether the first two columns hold the labels of the two sides, or else hold words."""
    first, second = (Axis(values[:, at].tolist(), "") for at in (0, 1))
    ends = first.labels + second.labels
    if not ends or not all(isinstance(each, Hashable) for each in ends):
        return False
    if len(sides) == 2 and sides[0].holds(first) and sides[1].holds(second):
        return True
    return all(isinstance(each, str) and any(map(str.isalpha, each[:1])) for each in ends)


def _names_one_side(axis: Axis, known: Known) -> bool:
    return sum(side is not None and side.name == axis.name for side in known) == 1


def _require_no_plain_table(arcs: dict[str, Any]) -> None:
    for name, given in list(arcs.items())[1:]:
        is_plain = not (may_have_labelled_rows(given) or isinstance(read(name, given), Labelled))
        if is_plain and len(plain_shape(given)) == 2:
            raise ValueError(
                f"{name} has no labels, and the pairs of cost have the demand first, so its rows "
                f"could be either side. Give {name} labels."
            )


def _merged(own: Axis, other: Axis | None) -> Axis:
    """What is known of a dimension. Long-form costs may leave out a label that the amounts have."""
    if other is None or other.labels is None:
        return own
    return Axis(other.labels, other.owner, other.name if own.name is None else own.name)


def _transposed(name: str, plain: Any) -> Any:
    if inputs.is_sparse(plain):
        return plain.T
    array = plain if isinstance(plain, np.ndarray) else inputs.numbers(name, plain, is_bound=True)
    return np.atleast_2d(array).T


def _axis(dimension: int, grids: dict[str, Any], lists: dict[str, Any]) -> Axis | None:
    """The labels of the rows or the columns, in the order in which the problem has them."""
    cost, side = grids["cost"], SIDES[dimension]
    if (own := axis_of(cost, dimension)) and own.is_ordered:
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
    """The argument in the order of `axes`. Beside long-form costs, a plain list goes by pair."""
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


def _label_layout(layout: Layout, arguments: list[Any], axes: list[Axis | None]) -> None:
    """Record the labels and the form of the result. `arguments` go from cost to the amounts."""
    cost = arguments[0]
    labelled = [each for each in arguments if isinstance(each, (Labelled, Pairs))]
    leads = [each for each in labelled if each.kind != ROWS]
    has_own = isinstance(cost, Pairs) or axis_of(cost, 0) or axis_of(cost, 1)
    if not has_own or cost.kind == ROWS:
        deciding = axes
        if len(leads) < len(labelled):
            # The labels of a list's rows show only where other labels were aligned with them.
            deciding = [axis for axis, amount in zip(axes, arguments[-2:]) if axis_of(amount)]
            deciding += [axis for each in leads for axis in each.axes]
        if all(axis is None or axis.labels is None or axis.is_numbering() for axis in deciding):
            return
    rows, columns = (axis and axis.labels for axis in axes)
    layout.labels = rows, columns
    layout.kind = leads[0].kind
    if isinstance(cost, Pairs):
        layout.keys = cost.keys.labels
        layout.dimensions = (cost.keys.name,)
    elif isinstance(cost, Labelled):
        layout.dimensions = tuple(axis.name for axis in cost.axes)
    else:
        layout.dimensions = tuple(axis and axis.name for axis in axes)
