"""Putting an earlier answer in the order of the problem at hand."""

from __future__ import annotations

from typing import Any

import numpy as np

from hitchcock.arrays.labels.axis import Axis
from hitchcock.arrays.layout import Layout
from hitchcock.backends.core.numeric import Indices
from hitchcock.backends.core.solution import Solution, SparseFlow


def reordered(start: Solution, earlier: Layout, layout: Layout) -> Solution | None:
    """The start with its nodes and arcs where their labels are now, or None if they differ."""
    if earlier.shape != layout.shape or (earlier.tail is None) != (layout.tail is None):
        return start
    sizes = layout.shape or (layout.nodes,)
    sides = [_places(*each) for each in zip(earlier.labels, layout.labels, sizes)]
    if any((places < 0).any() for places in sides):
        return None
    nodes = sides[0] if len(sides) == 1 else np.append(sides[0], sides[1] + sizes[0])
    primal, dual = start.primal, np.empty(layout.nodes)
    assert primal is not None
    dual[nodes] = start.duals
    if layout.tail is not None:
        arcs = _arcs(earlier, layout, nodes)
        if arcs is None or isinstance(primal, SparseFlow):
            return None
        return Solution(start.status, primal[arcs], dual)
    if (np.diff(nodes) > 0).all():
        return start
    back = np.ix_(*map(np.argsort, sides))
    if not isinstance(primal, SparseFlow):
        return Solution(start.status, primal[back], dual)
    row, column = np.divmod(primal.index, sizes[-1])
    index = sides[0][row] * sizes[-1] + sides[1][column]
    order = np.argsort(index)
    rest = primal.rest[back] if any(primal.rest.strides) else primal.rest
    return Solution(start.status, SparseFlow(index[order], primal.value[order], rest), dual)


def _places(earlier: Any, labels: Any, count: int) -> Indices:
    if earlier is None or labels is None:
        return np.arange(count)
    return Axis(labels, "cost").find(earlier)


def _arcs(earlier: Layout, layout: Layout, nodes: Indices) -> Indices | None:
    """The earlier place of each arc: by its ends, and among parallel arcs by label or order."""
    assert earlier.tail is not None and earlier.head is not None
    assert layout.tail is not None and layout.head is not None
    if len(earlier.tail) != len(layout.tail):
        return None
    arcs = np.arange(len(layout.tail))
    if layout.shape is None:
        by_label = _places(layout.labels[1], earlier.labels[1], len(arcs))
        arcs = by_label if np.array_equal(np.sort(by_label), arcs) else arcs
    moved = np.append(nodes, -1)  # an end of -1 stays -1
    before = np.array([moved[earlier.tail[arcs]], moved[earlier.head[arcs]]])
    now = np.array([layout.tail, layout.head])
    if np.array_equal(before, now):
        return arcs
    old, new = np.lexsort(before), np.lexsort(now)
    if not np.array_equal(before[:, old], now[:, new]):
        return None
    return arcs[old][np.argsort(new)]
