"""Each quick check accepts nothing that the full one refuses.

Optima are disturbed by amounts on both sides of the tolerances, in units from tiny to huge.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from hitchcock.backends.check import find_fault
from hitchcock.backends.check.network_kernel import is_clearly_optimal
from hitchcock.backends.check.rows import as_rows
from hitchcock.backends.check.small_table_kernel import proved_cost
from hitchcock.backends.check.tables import passes_quick_test
from hitchcock.backends.core.cost import Quadratic
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, SparseFlow
from hitchcock.backends.core.table import Table

INF, TRIALS = np.inf, 1250


def with_optimum(rng, tail, head, nodes, *, is_plain=False, has_gains=False, is_curved=False):
    """A network that is built around a flow and duals, which are optimal by construction."""
    arcs, (amount, price) = len(tail), 10.0 ** rng.choice([-7, 0, 0, 0, 4, 9], 2)

    def numbers(count):
        return rng.integers(1, 9, count) * (1.0 if rng.random() < 0.5 else rng.random(count) + 0.5)

    gain = numbers(arcs) / 4 if has_gains else None
    quadratic = numbers(arcs) * price / amount if is_curved else None
    side = rng.choice([-1, 0] if is_plain else [-1, 0, 1], arcs)
    x = numbers(arcs) * amount * (side > -1)
    upper = np.where(side == 1, x, INF if is_plain else x + amount)
    duals = numbers(nodes) * rng.choice([-price, 0, price], nodes)
    zeros = np.zeros(arcs)
    network = Network(tail, head, zeros, zeros, upper, duals, duals, quadratic, gain)
    slope = 0 if quadratic is None else 2 * quadratic * x
    cost = -network.reduced_costs(duals) - slope - side * price * rng.integers(0, 3, arcs)
    net = network.net_outflow(x)
    is_ranged = (rng.random(nodes) < 0.5) & (not is_plain)
    low = np.where(is_ranged & (duals <= 0), -INF, net)
    high = np.where(is_ranged & (duals >= 0), net + amount, net)
    return replace(network, cost=cost, node_lower=low, node_upper=high), x, duals


def disturbed(rng, x, duals):
    x, duals = x.copy(), duals.copy()
    for values in [(), (x,), (duals,), (x, duals)][rng.choice(4, p=[0.1, 0.4, 0.4, 0.1])]:
        at, share = rng.integers(len(values)), rng.choice([-1, 1]) * 10.0 ** rng.uniform(-15, -6)
        size = rng.choice([abs(values[at]), np.abs(values).max(), 1.0])
        values[at] += share * size if rng.random() < 0.97 else rng.choice([INF, -INF, np.nan])
    return x, duals


def ends_of_table(rows, columns):
    row, column = np.divmod(np.arange(rows * columns, dtype=np.int32), np.int32(columns))
    return row, column + np.int32(rows), rows + columns


def as_table(network, shape):
    cost, lower, upper = (getattr(network, n).reshape(shape) for n in ("cost", "lower", "upper"))
    curve = network.curve and Quadratic(network.quadratic.reshape(shape))
    return Table(cost, lower, upper, *network.row_bounds, curve)


def on_a_list(rng, settings):
    nodes, arcs = rng.integers(1, 6), rng.integers(1, 10)
    tail, head = rng.integers(-1, nodes, (2, arcs), np.int32)
    has_gains, is_curved = rng.random(2) < 0.3
    network, *optimum = with_optimum(
        rng, tail, head, nodes, has_gains=has_gains, is_curved=is_curved
    )
    x, duals = disturbed(rng, *optimum)
    return network, x, duals, is_clearly_optimal(network, x, duals, settings.tolerance)


def on_a_quadratic_table(rng, settings):
    shape = tuple(rng.integers(1, 5, 2))
    network, *optimum = with_optimum(rng, *ends_of_table(*shape), is_curved=True)
    (x, duals), table = disturbed(rng, *optimum), as_table(network, shape)
    return table, x, duals, passes_quick_test(table, x, duals, settings.tolerance)


def on_a_sparse_flow(rng, settings):
    shape = tuple(rng.integers(1, 5, 2))
    network, *optimum = with_optimum(rng, *ends_of_table(*shape))
    (x, duals), table = disturbed(rng, *optimum), as_table(network, shape)
    flow = SparseFlow(np.flatnonzero(x), x[x != 0], table.lower)
    return table, x, duals, not find_fault(table, Solution("optimal", flow, duals), settings)


def on_a_small_table(rng, settings):
    (rows, columns), may_spare = rng.integers(1, 5, 2), rng.random() < 0.4
    network, x, duals = with_optimum(rng, *ends_of_table(rows, columns), is_plain=True)
    sign, low, high = np.repeat([1.0, -1.0], [rows, columns]), *map(np.copy, network.row_bounds)
    amount = sign * low
    if may_spare:
        is_long = sign < 0 if rows < columns else sign > 0
        amount = amount + is_long * (duals == 0) * rng.integers(0, 2, len(sign))
        low, high = np.sort([sign * amount, np.where(is_long, -sign * INF, sign * amount)], 0)
    table, (x, duals) = (
        as_table(network.with_row_bounds(low, high), (rows, columns)),
        disturbed(rng, x, duals),
    )
    cost = proved_cost(table.cost, amount, np.flatnonzero(x), x[x != 0], sign * duals, may_spare)
    return table, x, duals, not np.isnan(cost)


@pytest.mark.parametrize(
    "quick_check", [on_a_list, on_a_quadratic_table, on_a_sparse_flow, on_a_small_table]
)
def test_a_quick_check_accepts_nothing_that_the_full_one_refuses(quick_check):
    verdicts = Counter()
    for seed in range(TRIALS):
        rng = np.random.default_rng(seed)
        is_default = seed % 4 or quick_check is on_a_small_table
        settings = Settings() if is_default else Settings(tolerance=rng.choice([1e-12, 1e-7]))
        with np.errstate(all="ignore"):
            problem, x, duals, is_accepted = quick_check(rng, settings)
            # A Program has no quick check.
            fault = find_fault(as_rows(problem), Solution("optimal", x, duals), settings)
        # Before any quick check but the short cut's, the gate refuses duals that are not finite.
        is_accepted &= np.isfinite(duals).all() or quick_check is on_a_small_table
        assert not (is_accepted and fault), f"seed {seed}: {fault}"
        verdicts[bool(is_accepted), not fault] += 1
    assert min(verdicts[True, True], verdicts[False, False]) > TRIALS / 10
