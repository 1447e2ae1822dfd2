"""How the caller's arrays, and their labels, map onto a network's nodes and arcs."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices, Ints
from hitchcock.diagnosis.names import Names


@dataclass(eq=False)
class Layout:
    """`shape` is that of a table of supplies by demands. If that is dense, it has no arc ends.

    `labels` are those of a table's rows and columns, or of a network's nodes and arcs, or None.
    `kind` is what the flow is given as: "array", "pandas", "xarray", "dict", "nested", "sparse"
    or "graph". `keys` are the (from, to) pairs of a table's long-form costs. If they fill the
    table, it is dense, and `cells` has the number of each one's cell.
    """

    nodes: int
    shape: tuple[int, int] | None = None
    tail: Ints | None = None
    head: Ints | None = None
    labels: tuple[Any, Any] = (None, None)
    kind: str = "array"
    keys: Any = None
    cells: Indices | None = None
    dimensions: tuple[Any, ...] = ()  # xarray's names for those of the flow
    is_transposed: bool = False  # the costs were given with a row for each demand

    def as_given(self, by_arc: np.ndarray) -> np.ndarray:
        """Values for each arc, arranged as the costs were."""
        if self.cells is not None:
            return by_arc.reshape(-1, *by_arc.shape[2:])[self.cells]
        return by_arc.swapaxes(0, 1) if self.is_transposed else by_arc

    def table_labels(self) -> list[Any]:
        """A side without labels is numbered."""
        sides = zip(self.labels, self.shape or ())
        return [range(count) if labels is None else labels for labels, count in sides]

    def arc_label(self, arc: int) -> Any:
        if self.shape is None:
            return arc if self.labels[1] is None else self.labels[1][arc]
        return tuple(self.label(int(end[0])) for end in self.ends(np.array([arc])))

    def signs(self) -> Floats:
        """The sign of each node's row as the caller states it. A demand is a negative supply."""
        if self.shape is not None:
            return np.repeat([1.0, -1.0], self.shape)
        return np.full(self.nodes, -1.0 if self.kind == "graph" else 1.0)

    def ends(self, arcs: Indices) -> tuple[np.ndarray, np.ndarray]:
        if self.tail is not None and self.head is not None:
            return self.tail[arcs], self.head[arcs]
        assert self.shape is not None
        row, column = np.divmod(arcs, max(self.shape[1], 1))
        return row, column + self.shape[0]

    def label(self, node: int) -> Any:
        """The node's label, or None for an end outside the network."""
        is_column = self.shape is not None and node >= self.shape[0]
        labels, at = self.labels[is_column], node - (self.shape or (0,))[0] * is_column
        return None if node < 0 else at if labels is None else labels[at]

    def names(self) -> Names:
        def of_node(node: int) -> str:
            if self.shape is None:
                return f"node {self.label(node)}"
            return f"{'supply' if node < self.shape[0] else 'demand'}[{self.label(node)}]"

        def ends_of(arc: int) -> str:
            """An arc's number says little where the nodes have names."""
            if self.labels[0] is None or not isinstance(self.arc_label(arc), Integral):
                return ""
            tail, head = (self.label(int(end[0])) for end in self.ends(np.array([arc])))
            return "" if tail is None or head is None else f" ({tail} to {head})"

        def of_arc(arc: int) -> str:
            if self.shape is None:
                return f"arc {self.arc_label(arc)}{ends_of(arc)}"
            row, column = self.arc_label(arc)
            return f"flow[{row}, {column}]"

        return Names(of_node, of_arc, lambda _, weight: weight > 0, by_number=True)
