"""A Solution in the caller's own terms: labels, sparse matrices, graphs and summaries."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.errors import NoSolutionError
from hitchcock.backends.numeric import Floats, Indices, stored
from hitchcock.backends.solution import Solution, SparseFlow, Status, dense
from hitchcock.layout import Layout
from hitchcock.reports.summary import as_html, as_text

MOST_ARCS_IN_A_SUMMARY = 6


class Plan(NamedTuple):
    """The arcs in use."""

    arc: Indices
    tail: np.ndarray
    head: np.ndarray
    flow: Floats
    saturated: np.ndarray


@dataclass(eq=False, repr=False)
class Result(Solution):
    layout: Layout = field(default_factory=lambda: Layout(0))
    upper: Any = np.inf  # broadcasts to the shape of the costs
    open_arcs: Indices | None = None  # kept for the picture of a conflict

    def _require_flow(self) -> Floats | SparseFlow:
        if self.primal is None or self.status is Status.UNBOUNDED:
            raise self._missing("flow")
        return self.primal

    @cached_property
    def plan(self) -> Plan:
        primal = self._require_flow()
        if isinstance(primal, SparseFlow) and not stored(primal.rest).any():
            shape, (arc, flow) = primal.rest.shape, (each[primal.value != 0] for each in primal[:2])
        else:
            shape, arc = (values := dense(primal)).shape, np.flatnonzero(values)
            flow = values.take(arc)
        upper = np.broadcast_to(self.upper, shape)[np.unravel_index(arc, shape)]
        return Plan(arc, *self.layout.ends(arc), flow, flow >= upper)

    @cached_property
    def flow(self) -> Any:
        """The flow on each arc, in the form in which the costs were given."""
        layout, primal = self.layout, self._require_flow()
        if layout.kind == "sparse":
            from scipy.sparse import csr_array

            return csr_array((self.plan.flow, (self.row_ind, self.col_ind)), layout.shape)
        values = dense(primal)
        if layout.kind == "graph":
            return _nested(values, *layout.labels)
        if layout.kind != "pandas":
            return values
        import pandas as pd

        if layout.shape is None:
            return pd.Series(values, layout.labels[1], name="flow")
        return pd.DataFrame(values, *layout.labels)

    @property
    def duals(self) -> Any:
        """The objective's rate of change with each node's supply or demand."""
        layout, values = self.layout, super().duals
        if layout.kind == "graph":
            return dict(zip(layout.labels[0], values.tolist()))
        if layout.kind != "pandas":
            return values
        import pandas as pd

        first, second = layout.labels
        return pd.Series(
            values, first if layout.shape is None else first.append(second), name="dual"
        )

    @property
    def row_ind(self) -> Indices:
        """The row of each cell in use. With `col_ind`, an assignment as SciPy gives it."""
        return self._cells()[0]

    @property
    def col_ind(self) -> Indices:
        return self._cells()[1]

    def _cells(self) -> tuple[Indices, Indices]:
        if self.layout.shape is None:
            raise NoSolutionError("Only a table has rows and columns. Use `flow`.")
        tail, head = (end.astype(np.int64) for end in (self.plan.tail, self.plan.head))
        return tail, head - self.layout.shape[0]

    def to_frame(self) -> Any:
        """The arcs in use, as a pandas DataFrame."""
        import pandas as pd

        plan, layout = self.plan, self.layout
        ends = ([layout.label(node) for node in end.tolist()] for end in (plan.tail, plan.head))
        columns = dict(zip(("from", "to"), ends)) | {"flow": plan.flow, "saturated": plan.saturated}
        if layout.shape is not None:
            return pd.DataFrame(columns)
        is_labelled = layout.kind == "pandas" and layout.labels[1] is not None
        return pd.DataFrame(columns, layout.labels[1][plan.arc] if is_labelled else plan.arc)

    def _lines(self) -> list[tuple[str, str]]:
        lines = summary_lines(self)
        if self.status is Status.OPTIMAL:
            plan, name = self.plan, self.layout.names().column
            shown = zip(plan.arc[:MOST_ARCS_IN_A_SUMMARY].tolist(), plan.flow)
            text = ", ".join(f"{name(arc)} = {flow:.6g}" for arc, flow in shown)
            more = len(plan.arc) - MOST_ARCS_IN_A_SUMMARY
            lines.append(("In use", text + (f" and {more:,} more" if more > 0 else "")))
        return lines

    def __str__(self) -> str:
        return as_text(self._lines())

    def _repr_html_(self) -> str:
        return as_html(self._lines())


def summary_lines(solution: Solution) -> list[tuple[str, str]]:
    return [
        ("Status", str(solution.status)),
        ("Objective", "" if solution.objective is None else f"{solution.objective:.12g}"),
        ("Structure", solution.structure),
        ("Algorithm", f"{solution.algorithm}, {solution.iterations:,} iterations"),
        ("Validation", solution.validation or ""),
        ("Why", solution.message),
    ]


def _nested(flow: Floats, nodes: list[Any], edges: list[tuple[Any, ...]]) -> dict[Any, Any]:
    """`flow[u][v]`, or for a multigraph `flow[u][v][key]`."""
    nested: dict[Any, Any] = {node: {} for node in nodes}
    for edge, amount in zip(edges, flow.tolist()):
        inner = nested[edge[0]] if len(edge) == 2 else nested[edge[0]].setdefault(edge[1], {})
        inner[edge[-1]] = amount
    return nested
