"""The one problem that every specialised algorithm solves a case of, as a list of arcs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from types import EllipsisType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from hitchcock.backends.core.cost import Curve, HasCurve, Quadratic
from hitchcock.backends.core.numeric import Bools, Floats, Indices, Ints, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.solution import SparseFlow, dense
from hitchcock.backends.native.arrays_kernel import reduced_costs

OUTSIDE = -1

Same = TypeVar("Same", bound="NodeRows")


class NodeRows(HasCurve):
    """What a list of arcs and a table have in common."""

    cost: Any
    node_lower: Floats
    node_upper: Floats
    gain: Floats | None

    @property
    def is_remote(self) -> bool:
        """Whether the costs stay on Dask's workers, as only a table's can."""
        return not isinstance(self.cost, np.ndarray)

    @property
    def nodes(self) -> int:
        return len(self.node_lower)

    @property
    def size(self) -> int:
        """The number of arcs."""
        return self.cost.size

    @property
    def row_bounds(self) -> tuple[Floats, Floats]:
        return self.node_lower, self.node_upper

    @property
    def is_linear(self) -> bool:
        return self.curve is None

    @property
    def has_gains(self) -> bool:
        return self.gain is not None

    def fits(self, most_arcs: int) -> bool:
        """Whether it is in memory, and has no more arcs than this."""
        return self.size <= most_arcs and not self.is_remote

    def with_row_bounds(self: Same, lower: Floats, upper: Floats) -> Same:
        return replace(self, node_lower=lower, node_upper=upper)

    def linear_part(self: Same) -> Same:
        """With the linear costs alone, whatever the kind of curve."""
        return replace(self, curve=None)


@dataclass(frozen=True, eq=False, init=False)
class Network(NodeRows):
    """A list of arcs: the problem that every specialised algorithm solves a case of.

    Minimise `sum(cost * x + quadratic * x**2)` with `lower <= x <= upper` and, at each node,
    `node_lower <= outflow - sum(gain * inflow) <= node_upper`. Do not write to the arrays.

    Parameters
    ----------
    tail, head : ndarray of int32
        The ends of each arc. An end of -1 is outside the network.
    cost : ndarray
        The finite cost of a unit on each arc.
    lower, upper : ndarray
        The arcs' bounds, which may be infinite and never cross.
    node_lower, node_upper : ndarray
        The nodes' bounds.
    quadratic, gain : ndarray or None
        None where they would be all 0, or all 1.
    integer : ndarray of bool, or None
        It is set only if there are no gains and all bounds are whole, so any vertex will do.
    curve : Curve or None
        How the squares are stored. `quadratic`, if it is given, takes its place.

    Examples
    --------
    >>> tail, head, one, supply = np.int32([0]), np.int32([1]), np.ones(1), np.array([1.0, -1.0])
    >>> network = Network(tail, head, 3 * one, 0 * one, 5 * one, supply, supply)
    >>> network.nodes, network.size, network.objective(one)
    (2, 1, 3.0)
    """

    tail: Ints
    head: Ints
    cost: Floats
    lower: Floats
    upper: Floats
    node_lower: Floats
    node_upper: Floats
    curve: Curve | None = None
    gain: Floats | None = None
    integer: Bools | None = None
    sign: ClassVar[float] = 1.0  # a table may store its costs negated
    if TYPE_CHECKING:  # `dataclasses.replace` takes it, as `__init__` does
        quadratic: Floats | None = None

    def __init__(
        self, tail: Ints, head: Ints, cost: Floats, lower: Floats, upper: Floats,
        node_lower: Floats, node_upper: Floats, quadratic: Floats | EllipsisType | None = ...,
        gain: Floats | None = None, integer: Bools | None = None, *, curve: Curve | None = None,
    ) -> None:  # fmt: skip
        # `dataclasses.replace` passes the old curve too, so `quadratic` overrides it, even if None.
        curve = curve if quadratic is ... else Quadratic.of(quadratic)
        vars(self).update(
            tail=tail, head=head, cost=cost, lower=lower, upper=upper, node_lower=node_lower,
            node_upper=node_upper, curve=curve, gain=gain, integer=integer,
        )  # fmt: skip

    @property
    def has_open_ends(self) -> bool:
        """Whether flow can enter or leave the network along an arc."""
        return bool(((self.tail == OUTSIDE) != (self.head == OUTSIDE)).any())

    def arcs(self) -> Network:
        return self

    flat = arcs

    def require_in_memory(self) -> None:
        """It always is."""

    def with_costs(self, cost: Floats) -> Network:
        return replace(self, cost=cost)

    def with_forbidden(self, is_forbidden: Bools) -> Network:
        return replace(self, upper=np.where(is_forbidden, 0.0, self.upper))

    def only(self, arcs: Indices, checkpoint: Callable[[], None] = lambda: None) -> Network:
        """With these arcs, in this order."""
        taken = {}
        for name, values in self._by_arc().items():
            checkpoint()
            taken[name] = values.take(arcs)
        curve = self.curve and self.curve.map(lambda values: values.take(arcs))
        return replace(self, curve=curve, **taken)

    def with_arcs_of(self, other: Network) -> Network:
        """They come after its own, and have the same kind of cost."""
        assert type(self.curve) is type(other.curve)
        curve = self.curve and other.curve and self.curve.map(np.append, other.curve)
        own, added = self._by_arc(), other._by_arc()
        joined = {name: np.concatenate((own[name], added[name])) for name in own}
        return replace(self, curve=curve, **joined)

    def _by_arc(self) -> dict[str, Any]:
        names = ("tail", "head", "cost", "lower", "upper", "gain", "integer")
        return {name: values for name in names if (values := getattr(self, name)) is not None}

    def net_outflow(self, flow: Floats) -> Floats:
        arriving = flow if self.gain is None else self.gain * flow
        ends = self.nodes + 1  # the outside is counted first
        return (totals(self.tail + 1, flow, ends) - totals(self.head + 1, arriving, ends))[1:]

    def reduced_costs(self, duals: Floats) -> Floats:
        """At no flow."""
        if self.gain is None:
            return reduced_costs(self.tail, self.head, self.cost, np.concatenate(([0.0], duals)))
        price = np.append(duals, 0.0)
        return self.cost - price.take(self.tail) + self.gain * price.take(self.head)

    def objective(self, primal: Floats | SparseFlow) -> float:
        flow = dense(primal)
        total = np.einsum("a,a->", self.cost, flow)
        if self.curve is not None:
            total += self.curve.total(flow)
        return float(total)

    def program(self) -> Program:
        at_tail = np.ones(self.size)
        at_head = -at_tail if self.gain is None else -self.gain
        if (loop := self.tail == self.head).any():
            at_tail[loop] += at_head[loop]
            at_head[loop] = 0.0
        arc = np.arange(self.size, dtype=np.int32)
        row, column = np.concatenate([self.tail, self.head]), np.concatenate([arc, arc])
        coefficient = np.concatenate([at_tail, at_head])
        if not (kept := (row != OUTSIDE) & (coefficient != 0)).all():
            row, column, coefficient = row[kept], column[kept], coefficient[kept]
        return Program(
            self.cost,
            self.lower,
            self.upper,
            row,
            column,
            coefficient,
            self.node_lower,
            self.node_upper,
            curve=self.curve,
            integer=self.integer,
        )
