"""Tables that need not be served in full: `partial`, `cost_limit` and `amount`.

Supplies and demands become limits. A slack column, or dummy demand, takes what each supply does
not ship, so the usual algorithms solve the problem and the usual check proves it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hitchcock.arrays import inputs
from hitchcock.arrays.layout import Layout
from hitchcock.arrays.result import Result
from hitchcock.arrays.solving import solve
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, Indices, totals, unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, SparseFlow, Status
from hitchcock.backends.core.table import Table
from hitchcock.diagnosis.names import Names


class Partial(NamedTuple):
    """The three keywords, as the caller gave them."""

    partial: Any = False
    cost_limit: Any = None
    amount: Any = None

    def solve(
        self,
        problem: Problem,
        layout: Layout,
        structure: str,
        maximize: bool,
        run: Run,
        earlier: Solution | None,
    ) -> Result:
        if self.partial not in (True, False):
            raise ValueError(f"partial must be True or False, not {self.partial!r}.")
        if not self.partial and self.cost_limit is None and self.amount is None:
            return solve(problem, layout, structure, maximize, run, earlier)
        limit, amount = _number("cost_limit", self.cost_limit), _number("amount", self.amount)
        _require_supported(problem, self.partial, amount, structure, run)
        sign = -1.0 if maximize else 1.0
        if limit is not None and not math.isinf(limit) and not self.partial and amount is None:
            return _WithSlackColumn(problem, layout, structure, run).at_price(limit, maximize)
        if limit is not None:
            problem = _without_costly_arcs(problem, sign * limit)
        extended = _WithSlackColumn(problem, layout, structure, run, amount)
        return extended.most(maximize) if amount is None else extended.exactly(amount, maximize)


def _number(name: str, value: Any) -> float | None:
    if isinstance(value, (bool, np.bool_)) or getattr(value, "dtype", None) == np.bool_:
        raise ValueError(f"{name} must be a number or None, not {value}.")
    return None if value is None else float(inputs.numbers(name, value, 0))


def _require_supported(
    problem: Problem, partial: bool, amount: float | None, structure: str, run: Run
) -> None:
    if partial and amount is not None:
        raise ValueError("partial=True ships the most that it can, so it takes no amount=.")
    if amount is not None and not 0 <= amount < np.inf:
        raise ValueError(f"amount is {amount:g}, but must be finite and zero or more.")
    if amount is not None and structure == "assignment" and not amount.is_integer():
        raise ValueError(f"amount is {amount:g}, but must be a whole number of pairs.")
    problem.require_in_memory()
    if run.settings.sensitivity:
        raise UnsupportedError("partial=, cost_limit= and amount= take no sensitivity=True.")


def _without_costly_arcs(problem: Problem, limit: float) -> Problem:
    """Forbid the arcs that cost more than `limit`, which has the sign of the minimised costs."""
    is_costly = problem.sign * problem.cost > limit
    if (problem.lower[is_costly] != 0).any():
        raise ValueError("A pair that cost_limit rules out has a lower bound. Raise the limit.")
    return problem.with_forbidden(is_costly)


class _WithSlackColumn:
    """The problem with one more column, which takes what the supplies do not ship."""

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        structure: str,
        run: Run,
        amount: float | None = None,
    ) -> None:
        assert layout.shape is not None
        self.problem, self.layout, self.structure, self.run = problem, layout, structure, run
        self.rows, self.columns = layout.shape
        low, high = problem.node_lower, problem.node_upper
        supply, self.demand = high[: self.rows], -low[self.rows :]
        least = np.append(low[: self.rows], -high[self.rows :])
        if (np.isfinite(least) & np.isinf(np.append(supply, self.demand))).any():
            raise ValueError(
                "With partial=, cost_limit= or amount=, supplies and demands are upper limits. "
                "Leave out the sense '>='."
            )
        # A supply far above what can be shipped is clipped, since its slack would lose precision.
        enough = np.inf if amount is None else amount
        if problem.gain is None:
            enough = min(enough, self.demand.sum())
        may_clip = not (unbroadcast(problem.lower) < 0).any() and enough < np.inf
        self.supply = np.minimum(supply, math.ceil(2 * abs(enough)) or 1.0) if may_clip else supply
        if np.isinf(self.supply).any():
            raise ValueError("Nothing limits an infinite supply here. Give it a finite size.")

    def at_price(self, limit: float, maximize: bool) -> Result:
        """A unit that is not shipped costs the limit, so none is shipped at more than that."""
        result = self._solve(self.problem, limit, None, maximize)
        return self._restated(result, maximize, limit)

    def exactly(self, amount: float, maximize: bool) -> Result:
        left_over = math.fsum([*self.supply, -amount])
        result = self._restated(self._solve(self.problem, 0.0, left_over, maximize), maximize)
        if result.status is not Status.INFEASIBLE:
            return result if result.amount is None else replace(result, amount=amount)
        largest = self._restated(self._largest(), False, 1.0)
        if (
            largest.status is not Status.OPTIMAL
            or largest.amount is None
            or largest.amount >= amount
        ):
            return result
        assert largest.dual is not None
        message = f"amount={amount:.15g} cannot be shipped: the most is {largest.amount:.15g}."
        return replace(result, message=message, conflict=np.flatnonzero(largest.dual).tolist())

    def most(self, maximize: bool) -> Result:
        if (largest := self._largest()).status is not Status.OPTIMAL:
            return self._restated(largest, False)
        return self._restated(self._solve(self.problem, 0.0, largest.objective, maximize), maximize)

    def _largest(self) -> Result:
        """Ship as much as possible. The objective is the total slack."""
        free = self.problem.with_costs(np.zeros(self.problem.size)).linear_part()
        # A quadratic method would refuse these linear costs.
        run = self.run if self.problem.is_linear else self.run.with_settings(algorithm="auto")
        return self._solve(free, 1.0, None, False, run)

    def _solve(
        self,
        problem: Problem,
        cost: float,
        left_over: float | None,
        maximize: bool,
        run: Run | None = None,
    ) -> Result:
        """Solve with a slack column of this unit `cost`, whose total is `left_over` or is free."""
        rows, nodes = self.rows, self.layout.nodes
        most, least = (np.inf, -np.inf) if left_over is None else (left_over, left_over)
        low = np.concatenate([self.supply, -self.demand, [-most]])
        high = np.concatenate([self.supply, np.full(self.columns, np.inf), [-least]])
        layout = _LayoutWithSlack(nodes + 1, (rows, self.columns + 1))
        layout.given = self.layout
        last = {"lower": 0.0, "upper": np.inf, "gain": 1.0}
        last["cost"] = -cost if maximize and isinstance(problem, Network) else cost
        wider: dict[str, Any] = {
            name: _appended(values, value, rows)
            for name, value in last.items()
            if (values := getattr(problem, name)) is not None
        }
        wider["curve"] = problem.curve and problem.curve.map(
            lambda each: _appended(each, 0.0, rows)
        )
        if isinstance(problem, Network):
            layout.tail = wider["tail"] = np.append(problem.tail, np.arange(rows, dtype=np.int32))
            layout.head = wider["head"] = np.append(problem.head, np.full(rows, nodes, np.int32))
        extended = replace(problem, node_lower=low, node_upper=high, **wider)
        return solve(extended, layout, self.structure, maximize, run or self.run)

    def _restated(self, result: Result, maximize: bool, price: float | None = None) -> Result:
        """The result without the slack column, whose dual or `price` becomes `amount_dual`."""
        problem, nodes = self.problem, self.layout.nodes
        restated = replace(result, layout=self.layout, upper=unbroadcast(problem.upper), ray=None)
        if result.status is Status.UNBOUNDED:
            return replace(
                restated, primal=None, conflict=self._given_arcs(result.conflict)[0].tolist()
            )
        restated.conflict = [node for node in result.conflict if node < nodes]
        if result.open_arcs is not None:
            restated.open_arcs = self._given_arcs(result.open_arcs)[0]
        if result.primal is not None:
            arcs, is_given = self._given_arcs(result.plan.arc)
            self._set_flow(restated, arcs, result.plan.flow[is_given], maximize)
        if result.dual is not None:
            restated.dual = result.dual[:nodes].copy()
            if result.status is not Status.INFEASIBLE:
                restated.amount_dual = float(-result.dual[nodes] if price is None else price) + 0.0
                restated.dual[: self.rows] -= restated.amount_dual
        return restated

    def _set_flow(self, result: Result, arcs: Indices, flow: Floats, maximize: bool) -> None:
        problem = self.problem
        if isinstance(problem, Table):
            result.primal = SparseFlow(arcs, flow, np.broadcast_to(0.0, problem.shape))
            used = problem.cells(arcs)
        else:
            result.primal, used = totals(arcs, flow, problem.size), problem.only(arcs)
        result.objective = (-1.0 if maximize else 1.0) * used.objective(flow) + 0.0
        result.amount = math.fsum(flow)

    def _given_arcs(self, arcs: Any) -> tuple[Indices, np.ndarray]:
        """The arcs that are not slack arcs, in the caller's numbering, and a mask of them."""
        arcs = np.asarray(arcs, np.int64)
        if isinstance(self.problem, Network):
            return arcs[arcs < self.problem.size], arcs < self.problem.size
        row, column = np.divmod(arcs, self.columns + 1)
        return (row * self.columns + column)[column < self.columns], column < self.columns


def _appended(values: np.ndarray, last: float, rows: int) -> Floats:
    if values.ndim == 1:
        return np.append(values, np.full(rows, last))
    if values.size and not any(values.strides) and values[0, 0] == last:
        return np.broadcast_to(last, (rows, values.shape[1] + 1))
    return np.column_stack([values, np.full(rows, last)])


class _LayoutWithSlack(Layout):
    given: Layout

    def names(self) -> Names:
        names, (_, columns) = self.given.names(), self.given.shape or (0, 0)

        def of_node(node: int) -> str:
            return names.row(node) if node < self.given.nodes else "what may be left over"

        def of_arc(arc: int) -> str:
            row, head = (int(end[0]) for end in self.ends(np.array([arc])))
            if head == self.given.nodes:
                return f"what {names.row(row)} leaves over"
            return names.column(
                arc if self.tail is not None else row * columns + arc % (columns + 1)
            )

        return names._replace(row=of_node, column=of_arc)
