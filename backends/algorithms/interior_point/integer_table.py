"""Bringing a table to the form that Algorithms A and B take, and their last point to an optimum."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from hitchcock.backends.algorithms.interior_point.mizuno_masuzawa import Point
from hitchcock.backends.algorithms.interior_point.normal_equations import Checkpoint
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.algorithms.shortest_path.successive import SuccessivePaths
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats, is_whole
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.working_set import WorkingSet

Method = Callable[[Floats, Floats, Floats, Checkpoint], Iterator[Point]]
PATIENCE = 100  # The steps have lost their accuracy if so many hardly reduce the gap,
STALLED_GAP_SHARE = 0.99  # which is to say that they leave this share of it.


class AccuracyLost(ArithmeticError):
    """Rounding error has made the iterate infeasible, or stalled the steps."""


def why_not_integer_table(table: Table, largest: float) -> str | None:
    if reason := why_not_plain(table):
        return reason
    table.require_in_memory()
    if not table.is_complete():
        return "it takes no forbidden or missing cells"
    if (sides := _amounts(table)) is None:
        return "it takes equalities, or upper limits on one side and amounts to meet on the other"
    if not table.starts_at_zero or (table.upper < np.minimum.outer(*sides[:2])).any():
        return "it takes no bounds on the cells"
    numbers = np.concatenate([*sides[:2], np.ravel(table.cost)], dtype=np.float64)
    if not is_whole(numbers):
        return "its stopping rule needs whole numbers"
    if np.abs(numbers).max(initial=0) > largest:
        return (
            f"its stopping rule needs more digits than floats have, with numbers over {largest:g}"
        )
    return None


def _amounts(table: Table) -> tuple[Floats, Floats, int] | None:
    """Supplies, demands, and the side that may have slack: 1 the rows, -1 the columns, or 0.

    None if the table's ranges are of no such form.
    """
    rows, low, high = table.shape[0], table.node_lower, table.node_upper
    sides = [(low[:rows], high[:rows]), (-high[rows:], -low[rows:])]
    for slack_side in (1, -1):
        (least, most), (needed, allowed) = sides[::slack_side]
        is_limit = (least <= 0).all() and np.isfinite(most).all()
        # Without negative costs, an optimum delivers no more than is needed.
        is_met = (needed == allowed).all() or (table.sign * table.cost >= 0).all()
        if (least == most).all() and (needed == allowed).all():
            return sides[0][1], sides[1][1], 0
        if is_limit and is_met and (needed >= 0).all():
            return (most, needed, 1) if slack_side > 0 else (needed, most, -1)
    return None


def solve_integer_table(table: Table, method: Method, run: Run) -> Solution:
    """Solve by `method`, or stall if its rounding error exceeds a unit.

    That can happen with numbers near the largest that are accepted.
    """
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            return _solve_by_steps(table, method, run)
    except (AccuracyLost, FloatingPointError, np.linalg.LinAlgError):
        return Solution(Status.STALLED, message="The steps have run out of digits.")


def _solve_by_steps(table: Table, method: Method, run: Run) -> Solution:
    rows, columns = table.shape
    sides = _amounts(table)
    assert sides is not None
    supply, demand, slack_side = sides
    if (certificate := _find_certificate(supply, demand, slack_side)) is not None:
        return Solution(Status.INFEASIBLE, dual=certificate)
    # A dummy row or column of zero cost balances the table.
    surplus = supply.sum() - demand.sum()
    supply, demand = np.append(supply, max(-surplus, 0)), np.append(demand, max(surplus, 0))
    cost = np.pad(table.sign * table.cost.astype(np.float64), (0, 1))
    sends, receives = supply > 0, demand > 0
    flow, u, v = np.zeros(cost.shape), np.zeros(rows + 1), np.zeros(columns + 1)
    if sends.any():
        inner = np.ix_(sends, receives)
        positive = cost[inner] - cost.min() + 1
        point = _iterate(method(supply[sends], demand[receives], positive, run.checkpoint), run)
        flow[inner] = _flow_on_used_arcs(point, supply[sends], demand[receives], run)
        u[sends], v[receives] = _whole_prices(point, sends.sum(), receives.sum())
        u[sends] += cost.min() - 1
    u, v = _with_empty_nodes(cost, u, v, sends, receives, slack_side)
    return Solution(
        Status.OPTIMAL, flow[:rows, :columns].ravel(), np.append(u[:rows], -v[:columns])
    )


def _find_certificate(supply: Floats, demand: Floats, slack_side: int) -> Floats | None:
    """The certificate of infeasibility, if an amount is negative or the totals cannot agree."""
    amounts, sign = np.append(supply, demand), np.repeat([1.0, -1.0], [len(supply), len(demand)])
    if (amounts < 0).any():
        return -sign * (np.arange(len(amounts)) == amounts.argmin())
    surplus = np.sign(supply.sum() - demand.sum())
    return None if surplus in (0, slack_side) else np.full(len(amounts), surplus)


def _iterate(points: Iterator[Point], run: Run) -> Point:
    point, gaps = next(points), []
    while not point.may_stop():
        run.require_iteration()
        point = next(points)
        gaps.append((point.x * point.z).sum())
        run.checkpoint(1, f"the gap is {gaps[-1]:.3g}")
        if len(gaps) > PATIENCE and not gaps[-1] < STALLED_GAP_SHARE * gaps[-1 - PATIENCE]:
            raise AccuracyLost
    return point


def _flow_on_used_arcs(point: Point, supply: Floats, demand: Floats, run: Run) -> Floats:
    """The paper's Step 5: any flow that avoids the unused arcs is optimal, whatever its cost."""
    row, column = np.nonzero(~point.is_unused()[: len(supply), : len(demand)])
    ends = row.astype(np.int32), (len(supply) + column).astype(np.int32)
    zero, balance = np.zeros(len(row)), np.append(supply, -demand)
    network = Network(*ends, zero, zero, zero + np.inf, balance, balance)
    placed = SuccessivePaths(WorkingSet(network), run.for_subproblem()).solve()
    if placed.status is not Status.OPTIMAL:
        raise AccuracyLost
    flow = np.zeros((len(supply), len(demand)))
    flow[row, column] = placed.flow
    return flow


def _whole_prices(point: Point, rows: int, columns: int) -> tuple[Floats, Floats]:
    """Round all potentials down from the middle of the widest gap between their fractions.

    That gap is at least 1 / (m + n), so no arc with a smaller reduced cost lies across it.
    """
    potential = np.append(point.u[:rows], -point.v[:columns])
    fractions = np.sort(potential % 1)
    gaps = np.diff(fractions, append=fractions[0] + 1)
    whole = np.floor(potential - fractions[gaps.argmax()] - gaps.max() / 2)
    return whole[:rows], -whole[rows:]


def _with_empty_nodes(
    cost: Floats, u: Floats, v: Floats, sends: np.ndarray, receives: np.ndarray, slack_side: int
) -> tuple[Floats, Floats]:
    """Add the highest feasible prices for empty rows and columns, and shift the dummy's to zero."""
    if slack_side < 0:
        return _with_empty_nodes(cost.T, v, u, receives, sends, 1)[::-1]
    if not sends.any():
        return u, cost[:-1].min(axis=0, initial=0.0)
    v[~receives] = (cost[sends] - u[sends, None]).min(axis=0)[~receives]
    u[~sends] = (cost - v)[:, : None if slack_side else -1].min(axis=1)[~sends]
    shift = v[-1] if slack_side else 0.0
    return u + shift, v - shift
