"""A Solution in the caller's own terms: labels, sparse matrices, graphs and summaries."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hitchcock.arrays.labels.answers import labelled_duals, labelled_flow, node_index
from hitchcock.arrays.labels.axis import is_index
from hitchcock.arrays.layout import Layout
from hitchcock.backends.core.errors import NoSolutionError
from hitchcock.backends.core.numeric import Floats, Indices, unbroadcast
from hitchcock.backends.core.solution import Solution, SparseFlow, Status, dense
from hitchcock.diagnosis.summary import as_html, as_text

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
    """What the array functions return. It is a `Solution`, and prints as a short summary.

    Attributes
    ----------
    status : str
        "optimal", "infeasible", "unbounded", "time_limit", "iteration_limit", "interrupted", or
        "unproved" if no answer passed the check.
    objective : float or None
        The total cost, or None without a flow.
    flow : array_like
        The flow on each arc, in the form in which the costs were given. Without one it raises
        `NoSolutionError`.
    duals : array_like
        The objective's rate of change with each supply or demand. A table's supplies come first.
    row_ind : ndarray
        The row of each cell of a table that is in use.
    col_ind : ndarray
        The column of each such cell.
    message : str
        Why there is no optimum, or which constraint a plan misses by rounding.
    conflict : list of int
        The nodes that cannot all be served, or the arcs of an unbounded cycle.
    conflict_labels : list
        The same, by label.
    amount : float or None
        What a maximum flow or a partial plan ships.
    amount_dual : float or None
        The price of one more unit in a partial plan.
    cut : list or None
        The nodes on the source's side of a minimum cut. The arcs that leave them limit the flow.
    cost_ranges : ndarray or None
        With `sensitivity=True`, the lowest and highest value of each cost that keeps the plan.
    supply_ranges : ndarray or None
        The same for each supply or demand, within which the duals hold.
    structure : str
        The kind of problem, such as "transportation".
    algorithm : str
        What ran. Names joined by "+" mean that one algorithm finished for another.
    iterations : int
        Their pivots, paths or steps.
    validation : str or None
        With `validate=True`, "agrees" or "inconclusive".

    Examples
    --------
    >>> import hitchcock
    >>> result = hitchcock.solve_transport({"Turin": 4}, {"Lyon": 4}, {("Turin", "Lyon"): 2})
    >>> result.status, result.objective
    ('optimal', 8.0)
    >>> result.to_frame()
        from    to  flow  saturated
    0  Turin  Lyon   4.0      False
    """

    layout: Layout = field(default_factory=lambda: Layout(0))
    upper: Any = np.inf  # broadcasts to the shape of the costs
    open_arcs: Indices | None = None  # kept for the picture of a conflict
    backend: str = ""  # whose `state` this is
    cut: list[Any] | None = None

    def _require_flow(self) -> Floats | SparseFlow:
        if self.primal is None or self.status is Status.UNBOUNDED:
            raise self._missing("flow")
        return self.primal

    @cached_property
    def plan(self) -> Plan:
        primal = self._require_flow()
        if isinstance(primal, SparseFlow) and not unbroadcast(primal.rest).any():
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
        return labelled_flow(dense(primal), layout)

    @property
    def duals(self) -> Any:
        """The objective's rate of change with each node's supply or demand."""
        return labelled_duals(super().duals, self.layout)

    @property
    def conflict_labels(self) -> list[Any]:
        """`conflict` by label: of the nodes that clash, or of the arcs of an unbounded cycle."""
        label = self.layout.arc_label if self.status is Status.UNBOUNDED else self.layout.label
        return [label(each) for each in self.conflict]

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
        """The arcs in use, as a pandas DataFrame. `saturated` marks those at their `upper`."""
        plan = self.plan
        return self._by_arc(plan.arc, {"flow": plan.flow, "saturated": plan.saturated})

    def ranges_to_frames(self) -> tuple[Any, Any]:
        """`cost_ranges` and `supply_ranges`, as pandas DataFrames with the caller's labels."""
        import pandas as pd

        if self.cost_ranges is None:
            raise NoSolutionError("Only an optimum found with sensitivity=True has ranges.")
        layout, names = self.layout, ["lowest", "highest"]
        costs = self.cost_ranges.reshape(-1, 2)
        arcs = np.arange(len(costs))
        if layout.shape is not None and layout.tail is None:
            arcs = layout.as_given(arcs.reshape(layout.shape)).reshape(-1)
        by_node = pd.DataFrame(self.supply_ranges, node_index(layout), names)
        return self._by_arc(arcs, dict(zip(names, costs.T))), by_node

    def _by_arc(self, arcs: Indices, values: dict[str, np.ndarray]) -> Any:
        import pandas as pd

        layout, labels = self.layout, self.layout.labels[1]
        ends = ([layout.label(node) for node in end.tolist()] for end in layout.ends(arcs))
        columns = dict(zip(("from", "to"), ends)) | values
        if layout.shape is not None:
            return pd.DataFrame(columns)
        if labels is None or layout.kind == "graph":
            return pd.DataFrame(columns, arcs)
        return pd.DataFrame(columns, (labels if is_index(labels) else pd.Index(labels))[arcs])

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
