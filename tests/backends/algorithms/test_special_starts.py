"""A small change to a problem must not switch its special start off. Iterations tell if it has."""

from dataclasses import replace

import numpy as np
import pytest
from networks import INF, Flow, assert_table_optimal, random_flow

from hitchcock import solve_transport
from hitchcock.backends.algorithms import network_simplex
from hitchcock.backends.sifting import arcs, folding

pytestmark = pytest.mark.usefixtures("no_highs")

FLOW_CHANGES = ["moved unit", "inequality", "negative cost", "lower bound", "capacity", "thirds"]


def plain_flow(tail, head, cost, supply):
    zeros = np.zeros(len(tail))
    return Flow(tail, head, cost + zeros, supply, zeros, zeros + INF, np.full(len(supply), "=="))


def changed_flow(flow, change, arc):
    """Node 0 is a source, and node 1 may become another."""
    cost, supply, lower, upper, sense = (
        getattr(flow, name).copy() for name in ("cost", "supply", "lower", "upper", "sense")
    )
    if change == "moved unit":
        supply[:2] += np.sign(supply[0]) * np.array([-1, 1])
    elif change == "inequality":
        sense[0] = "<=" if supply[0] > 0 else ">="
    elif change == "negative cost":
        cost[arc] = -1
    elif change == "lower bound":
        lower[arc] = 1
    elif change == "capacity":
        upper[arc] = 0
    else:
        supply /= 3
    return replace(flow, cost=cost, supply=supply, lower=lower, upper=upper, sense=sense)


def random_table(rows, columns, is_tall=False):
    rng = np.random.default_rng(0)
    demand = rng.integers(50, 150, columns)
    supply = rng.multinomial(demand.sum(), np.full(rows, 1 / rows))
    cost = rng.integers(1, 10_000, (rows, columns)) * 1.0
    if is_tall:
        return {"supply": 1.0 * demand, "demand": 1.0 * supply, "cost": cost.T}
    return {"supply": 1.0 * supply, "demand": 1.0 * demand, "cost": cost}


def changed_table(table, change):
    """Each change binds: it is on the cheapest or the dearest cell, or frees a long side's node."""
    cost = table["cost"]
    if change == "lower bound":
        return table | {"lower": 7.0 * (cost == cost.max())}
    if change == "capacity":
        return table | {"upper": np.where(cost == cost.min(), 7.0, INF)}
    short, long = sorted(("supply", "demand"), key=lambda side: len(table[side]))
    senses = {f"{long}_sense": ["<="] + ["=="] * (len(table[long]) - 1), f"{short}_sense": "<="}
    return table | senses


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("change", FLOW_CHANGES)
def test_one_main_source_or_sink_starts_from_its_shortest_paths(change, sign):
    at = np.arange(1600).reshape(40, 40)
    one, other = np.r_[at[:, :-1].flat, at[:-1].flat], np.r_[at[:, 1:].flat, at[1:].flat]
    cost = np.random.default_rng(0).integers(2, 1000, 2 * len(one))
    supply = sign * np.r_[1598.0, 0.0, -np.ones(1598)]
    flow = changed_flow(plain_flow(np.r_[one, other], np.r_[other, one], cost, supply), change, 700)
    flow.assert_solved(found := flow.solve(algorithm="network_simplex"))
    assert found.iterations < 160  # a cold start needs a pivot for each node


@pytest.mark.parametrize("change", FLOW_CHANGES)
def test_nearly_an_assignment_starts_from_that_assignment(change):
    rng, row = np.random.default_rng(0), np.repeat(np.arange(500), 8)
    column = rng.integers(0, 500, len(row))
    column[::8], column[1::8] = np.arange(500), np.roll(np.arange(500), 1)
    cost, supply = rng.integers(1, 10_000, len(row)), np.repeat([1.0, -1.0], 500)
    flow = changed_flow(plain_flow(row, 500 + column, cost, supply), change, 800)
    flow = flow.in_units(2.0, 2.0)  # so that none is an assignment itself
    flow.assert_solved(found := flow.solve(algorithm="shortest_path"))
    assert found.iterations < 50  # a cold start needs a path for each row


@pytest.mark.parametrize("is_tall", [False, True])
@pytest.mark.parametrize("change", ["lower bound", "capacity"])
def test_a_wide_table_keeps_its_coarse_start(change, is_tall):
    table = random_table(20, 2000, is_tall)
    found = solve_transport(**(changed := changed_table(table, change)))
    assert_table_optimal(changed, found)
    assert found.iterations < 2 * solve_transport(**table).iterations


@pytest.mark.parametrize("is_tall", [False, True])
@pytest.mark.parametrize("change", ["lower bound", "capacity", "inequality"])
def test_a_long_table_is_still_folded(change, is_tall, monkeypatch):
    changed = changed_table(random_table(20, 12_000, is_tall), change)
    found = solve_transport(**changed)
    monkeypatch.setattr(folding, "FEWEST_LONG", INF)
    whole = solve_transport(**changed)
    assert (found.status, found.objective) == ("optimal", whole.objective)
    assert found.iterations < 0.7 * whole.iterations


def test_lower_bounds_keep_sinkhorns_start():
    table = random_table(300, 300)
    found = solve_transport(**(changed := changed_table(table, "lower bound")))
    assert_table_optimal(changed, found)
    assert found.iterations < 1.5 * solve_transport(**table).iterations


@pytest.mark.parametrize("change", ["negative cost", "lower bound"])
def test_a_long_list_is_still_solved_on_candidates(change, monkeypatch):
    monkeypatch.setattr(arcs, "FEWEST_ARCS", 1000)
    table = random_table(300, 300)
    row, column = np.divmod(np.arange(90_000), 300)
    supply = np.r_[table["supply"], -table["demand"]]
    flow = changed_flow(plain_flow(row, 300 + column, table["cost"].ravel(), supply), change, 700)
    flow.assert_solved(found := flow.solve())
    monkeypatch.setattr(arcs, "FEWEST_ARCS", INF)
    assert found.iterations < 0.8 * flow.solve().iterations


def test_candidates_serve_any_list(monkeypatch):
    monkeypatch.setattr(network_simplex, "has_many_arcs", lambda network: network.size > 0)
    for seed in range(200):
        flow = random_flow(seed)
        flow.assert_solved(flow.solve(algorithm="network_simplex"))
