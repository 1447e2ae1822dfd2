"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hitchcock.backends.core.errors import NoSolutionError
from hitchcock.backends.core.numeric import Floats, Indices, unbroadcast


class Status(str, Enum):
    """How a solve ended. Each member equals its lower-case name.

    Examples
    --------
    >>> Status.OPTIMAL == "optimal"
    True
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    OBJECTIVE_LIMIT = "objective_limit"  # HiGHS's `objective_target` or `objective_bound`
    INTERRUPTED = "interrupted"
    UNPROVED = "unproved"  # no answer passed the check
    STALLED = "stalled"  # only from a backend: the next attempt of the plan takes over

    def __str__(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def is_conclusive(self) -> bool:
        """Whether it says something about the problem, rather than about the run."""
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)

    @property
    def is_limit(self) -> bool:
        """Whether the user's limit, or Ctrl-C, ended the run."""
        return not self.is_conclusive and self not in (Status.UNPROVED, Status.STALLED)


class SparseFlow(NamedTuple):
    """A table's flow: `value` in the cells `index`, numbered row by row, and `rest` elsewhere.

    `nearby` are resting cells that the duals all but raise, which a warm start should begin with.
    """

    index: Indices  # type: ignore[assignment]
    value: Floats
    rest: Floats
    nearby: Indices | None = None

    def dense(self) -> Floats:
        flow = np.array(self.rest, order="C")
        flow.reshape(-1)[self.index] = self.value
        return flow

    def __reduce__(self) -> tuple[Any, ...]:
        """A broadcast `rest` would be pickled in full."""
        rest = unbroadcast(self.rest), self.rest.shape
        return _broadcast_flow, (self.index, self.value, *rest, self.nearby)


def _broadcast_flow(
    index: Indices,
    value: Floats,
    rest: Floats,
    shape: tuple[int, ...],
    nearby: Indices | None = None,
) -> SparseFlow:
    return SparseFlow(index, value, np.broadcast_to(rest, shape), nearby)


def dense(primal: Floats | SparseFlow) -> Floats:
    return primal.dense() if isinstance(primal, SparseFlow) else primal


@dataclass(eq=False, repr=False)
class Solution:
    """An answer with its proof, as a backend returns it. Users get its subclass `Result`.

    With `A` as the matrix of the rows, the reduced costs are `gradient - A.T @ dual`.

    Parameters
    ----------
    status : str or Status
        "optimal", "infeasible" or "unbounded". With "stalled" the next algorithm takes over, and
        may start from `primal` and `dual`. A limit or "unproved" ends the solve.
    primal : ndarray, optional
        The optimal flow on each arc; or, if unbounded, any feasible flow.
    dual : ndarray, optional
        If optimal, the price of each row: at least zero on its lower bound, and at most zero on
        its upper. If infeasible, weights of the rows whose sum cannot reach its lower bound.
    ray : ndarray, optional
        If unbounded, a direction in which the flow stays feasible and its cost falls for ever.
    message : str, optional
        Why there is no answer.
    bound : float, optional
        For a Program with integer variables: no integer point has a lower objective.
    state : object, optional
        Anything that the backend wants back on the next solve, such as a basis.

    Examples
    --------
    >>> Solution("optimal", primal=np.array([2.0]), dual=np.array([3.0, 0.0])).flow
    array([2.])
    """

    status: Status
    primal: Floats | SparseFlow | None = None
    dual: Floats | None = None
    ray: Floats | None = None
    objective: float | None = None
    structure: str = "none"
    algorithm: str = ""
    iterations: int = 0
    message: str = ""
    conflict: list[Any] = field(default_factory=list)
    validation: str | None = None
    cost_ranges: Any = None  # with sensitivity=True
    supply_ranges: Any = None
    amount: float | None = None  # what solve_max_flow sends, or a partial plan ships
    bound: float | None = None  # on the objective, where a search ended short of a proof
    rounding: float = 0.0  # the share by which inexact data were moved to make them agree
    amount_dual: float | None = None  # the objective's rate of change with a partial plan's amount
    state: Any = None  # anything that the backend wants back on the next solve, such as a basis

    def __post_init__(self) -> None:
        self.status = Status(self.status)

    def __getstate__(self) -> dict[str, Any]:
        """A backend's state may be large, or not fit to be pickled."""
        return self.__dict__ | {"state": None}

    @cached_property
    def flow(self) -> Floats:
        """The flow on each arc, shaped like the costs."""
        if self.primal is None or self.status is Status.UNBOUNDED:
            raise self._missing("flow")
        return dense(self.primal)

    @property
    def duals(self) -> Floats:
        """The objective's rate of change with each node's supply or demand."""
        if self.dual is None or self.status is Status.INFEASIBLE:
            raise self._missing("duals")
        return self.dual

    def _missing(self, what: str) -> NoSolutionError:
        detail = f" {self.message}" if self.message else ""
        return NoSolutionError(
            f"This result has no {what}: its status is '{self.status}'.{detail} "
            "Test `status` first."
        )

    def __repr__(self) -> str:
        shown = ("status", "objective", "structure", "algorithm", "iterations")
        return f"Solution({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"
