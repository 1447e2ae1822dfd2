"""Assignment problems in which only the listed pairs are allowed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.shortest_path.matching import MOST_SPREAD, STEP_DIVISOR
from hitchcock.backends.algorithms.shortest_path.sparse_matching_kernel import SparseMatching
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import FEW_EXCEPTIONS, sample, totals
from hitchcock.backends.core.problem import Problem, least_amounts
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.native.arrays_kernel import largest_size, typical_size

WORK_BETWEEN_CHECKPOINTS = 1_000_000
FEWEST_NODES_FOR_START = 500  # On a smaller network, searches are short without a start.
BIDS_PER_ROW = 50  # An auction is cut off after so many, since it only has to improve the prices.
# The last step is the costs' spread over this. A smaller one costs what it saves the searches.
SPREAD_PER_LAST_STEP = 500


@feature
def matched_side(network: Problem) -> float:
    """1 if each tail must take one arc and each head at most one, -1 for the reverse, or else 0."""
    if not isinstance(network, Network) or not network.size:
        return 0.0
    for sign, row, column in (
        (1.0, network.tail, network.head),
        (-1.0, network.head, network.tail),
    ):
        if row[0] < 0 or network.node_lower[row[0]] != sign:
            continue
        least, most = (sign * bound for bound in network.row_bounds[:: int(sign)])
        is_row = np.append((least == 1) & (most == 1), False)  # the outside is neither
        is_column = np.append((least == -1) & ((most == -1) | (most >= 0)), False)
        is_square = np.count_nonzero(is_row) == np.count_nonzero(is_column)
        if (
            (is_row | is_column)[:-1].all()
            and (is_square or (most[is_column[:-1]] >= 0).all())
            and is_row.take(row).all()
            and is_column.take(column).all()
            and network.upper.min() >= 1
            and not network.lower.any()
        ):
            return sign
    return 0.0


def start_from_assignment(network: Problem, run: Run) -> Solution | None:
    """For a square list of pairs in which nearly all amounts are equal: the best assignment."""
    if not isinstance(network, Network) or network.nodes < FEWEST_NODES_FOR_START:
        return None
    unit = typical_size(amounts := least_amounts(network))
    if not unit or np.mean(amounts != unit) > FEW_EXCEPTIONS:
        return None
    supply = np.full(network.nodes, -1.0)
    supply[network.tail] = 1.0
    arcs = np.flatnonzero(network.upper >= unit)
    zeros = np.zeros(len(arcs))
    nearest = network.only(arcs).with_row_bounds(supply, supply)
    nearest = replace(nearest, lower=zeros, upper=zeros + 1)
    if supply.sum() or matched_side(nearest) <= 0:
        return None
    found = solve_sparse_matching(nearest, 1.0, run.for_subproblem().within(run.budget))
    if found.status is not Status.OPTIMAL:
        return None
    return replace(found, primal=totals(arcs, unit * found.flow, network.size))


def solve_sparse_matching(network: Network, sign: float, run: Run) -> Solution:
    """The optimal assignment, or a set of rows with too few columns (Hall's condition)."""
    row, column = (network.tail, network.head)[:: int(sign)]
    is_row = (network.node_lower if sign > 0 else -network.node_upper) == 1
    rows = np.flatnonzero(is_row).astype(np.int32)
    matching = SparseMatching(row, column, network.cost, rows, network.nodes)
    # Unless every column is taken, the prices of those left over must stay zero.
    if is_square := 2 * len(rows) == network.nodes:
        _find_first_prices(matching, network, run)
    while matching.unmatched and matching.unmatchable_row < 0:
        run.require_iteration()
        if run.budget.is_exceeded_by(matching.work):
            return Solution(Status.STALLED)
        paths = matching.augment(run.iterations_left, WORK_BETWEEN_CHECKPOINTS)
        run.checkpoint(paths, f"{matching.unmatched:,} rows to match")

    if matching.unmatchable_row >= 0:
        neighbours, weights = np.asarray(matching.reached)[: matching.reached_count], 0.0 * is_row
        weights[neighbours] = weights[np.take(matching.row_of, neighbours)] = sign
        weights[matching.unmatchable_row] = sign
        return Solution(Status.INFEASIBLE, dual=weights)
    arcs, flow, price = matching.matched_arcs(), np.zeros(network.size), np.asarray(matching.price)
    if is_square:  # a column that may stay free needs a price of at most zero
        price -= price[~is_row].max()
    flow[arcs], duals = 1.0, -price
    duals[rows] = network.cost[arcs] - price[column[arcs]]
    return Solution(Status.OPTIMAL, flow, sign * duals)


def _find_first_prices(matching: SparseMatching, network: Network, run: Run) -> None:
    """Auctions with ever smaller steps. Only their prices are kept."""
    some = sample(network.cost)
    differences, rows = some - some[::-1], matching.unmatched
    if not (spread := typical_size(differences, 0.3)):
        return
    # A few costly pairs may be needed, and then prices have far to go.
    widest = min(largest_size(differences), MOST_SPREAD * spread)
    step = 2.0 ** np.floor(np.log2(widest / STEP_DIVISOR**2))
    while step * SPREAD_PER_LAST_STEP > spread:
        for _ in range(BIDS_PER_ROW):
            matching.bid(step, rows)
            run.checkpoint(0, "finding first prices")
        matching.unmatch_all()
        step /= STEP_DIVISOR
