"""Each route of `auto` on linear networks: that it is taken, and that its answers are right."""

from dataclasses import replace

import numpy as np
import pytest
from networks import INF, Flow, assert_table_optimal, random_flow
from scipy import optimize, sparse
from sweeps import sweep

from hitchcock import solve_assignment, solve_flow, solve_transport
from hitchcock.backends.algorithms import network_simplex, shortest_path
from hitchcock.backends.algorithms.network_simplex import contraction, phases
from hitchcock.backends.algorithms.shortest_path import shared_kernel, sparse_matching, techniques
from hitchcock.backends.core.budget import Budget
from hitchcock.backends.sifting import arcs, folding
from hitchcock.driver.planner import rules

pytestmark = pytest.mark.usefixtures("no_highs")


def plain(tail, head, cost, supply, upper=INF):
    zeros = np.zeros(len(tail))
    return Flow(
        tail, head, cost + zeros, 1.0 * supply, zeros, upper + zeros, np.full(len(supply), "==")
    )


def grid(rows, columns, seed=0):
    at = np.arange(rows * columns).reshape(rows, columns)
    one, other = (
        np.r_[at[:, :-1].ravel(), at[:-1].ravel()],
        np.r_[at[:, 1:].ravel(), at[1:].ravel()],
    )
    cost = np.random.default_rng(seed).integers(1, 1000, 2 * len(one))
    return np.r_[one, other], np.r_[other, one], cost, np.zeros(at.size)


def across_a_strip(unit=1.0):
    tail, head, cost, supply = grid(150, 8)
    supply[:8], supply[-8:] = 400, -400
    upper = np.random.default_rng(0).integers(1, 40, len(tail)) + 500 * (head == tail + 8)
    return plain(tail, head, cost, supply, upper).in_units(unit, unit)


@pytest.mark.parametrize("unit", [1.0, 0.01, np.pi, 1e9 / 7])
def test_flow_that_travels_far_goes_to_cost_scaling(unit):
    flow = across_a_strip(unit)
    flow.assert_optimal((found := flow.solve()).flow, found.duals)
    assert found.algorithm == "cost_scaling+network_simplex"
    named = flow.solve(algorithm="cost_scaling")
    assert named.objective == pytest.approx(found.objective, rel=1e-12)
    assert named.algorithm == "cost_scaling" or unit > 1
    assert flow.solve(warm_start=found).algorithm == "network_simplex"
    short = replace(flow, supply=3 * flow.supply).solve()
    assert (short.status, short.algorithm) == ("infeasible", "cost_scaling")


def test_between_few_ends_half_the_distance_is_far():
    tail, head, cost, supply = grid(31, 30)
    supply[:30], supply[-30:] = 400, -400
    upper = np.random.default_rng(0).integers(1, 40, len(tail)) + 500 * (head == tail + 30)
    assert plain(tail, head, cost, supply, upper).solve().algorithm.startswith("cost_scaling")


def test_a_narrow_chain_stays_with_the_simplex():
    tail, head, cost, supply = grid(1500, 1)
    supply[[0, 1, -2, -1]] = 30, 20, -10, -40
    ends, upper = np.tile([tail, head], 2), np.repeat([7, 60], len(tail))
    found = plain(*ends, np.r_[cost, 2 * cost], supply, upper).solve()
    assert (found.algorithm, found.iterations) == ("network_simplex", 0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("unit", [1.0, 0.1])
def test_one_source_or_sink_needs_one_search(sign, unit, spy):
    paths = spy(techniques.Techniques, "ship_all")
    tail, head, cost, supply = grid(30, 30)
    supply[:] = -np.random.default_rng(0).integers(0, 4, len(supply))
    supply[77] -= supply.sum()
    flow = plain(tail, head, cost, sign * supply).in_units(unit, unit)
    flow.assert_solved(found := flow.solve())
    assert (found.algorithm, found.iterations) == ("shortest_path", np.count_nonzero(supply) - 1)
    assert not paths
    one_way = plain(tail[tail < head], head[tail < head], 1, sign * supply)
    assert one_way.solve(algorithm="shortest_path").status == "infeasible"


def test_a_few_paths_go_to_shortest_paths():
    tail, head, cost, supply = grid(30, 30)
    supply[[40, 500, 77, 800]] = 2, 1, -1, -2
    flow = plain(tail, head, cost, supply, 1)
    flow.assert_solved(found := flow.solve())
    assert found.algorithm == "shortest_path"
    supply[[40, 500, 77, 800]] = 23, 10, -14, -19  # and without equal amounts
    assert plain(tail, head, cost, supply, 20).solve().algorithm == "shortest_path"


def test_poor_progress_changes_the_method(monkeypatch, capsys):
    monkeypatch.setattr(rules, "Budget", lambda _, text: Budget(1.0, text))
    for module in (phases, techniques):
        monkeypatch.setattr(module, "WORK_BETWEEN_CHECKPOINTS", 1000)
    tail, head, cost, supply = grid(30, 30)
    supply[:] = np.random.default_rng(0).permutation(np.repeat([1, -1], 450))
    varied = np.repeat(np.arange(450) % 7 + 1, 2) * np.tile([1, -1], 450)
    for amounts, upper, first, second in (
        (supply, 3, "shortest_path", "cost_scaling"),
        (supply, INF, "shortest_path", "network_simplex"),
        (varied, 30, "network_simplex", "cost_scaling"),
    ):
        flow = plain(tail, head, cost, amounts, upper)
        flow.assert_solved(found := flow.solve(tee=True))
        assert found.algorithm.startswith(second)
        assert f"Changing from {first}" in capsys.readouterr().out


def test_searches_can_be_shared_on_any_network(monkeypatch, spy):
    shared = spy(techniques, "SharedSearches")
    monkeypatch.setattr(techniques, "MANY_NODES", 0)
    monkeypatch.setattr(shared_kernel, "FIRST_SUCCESS", 40.0)
    for seed in range(400):
        flow = random_flow(seed, largest=12 if seed % 4 else 120)
        flow.assert_solved(flow.solve(algorithm="shortest_path"))
    assert len(shared) > 200


def test_shared_searches_scan_fewer_arcs(monkeypatch, spy):
    tail, head, cost, supply = grid(50, 50)
    supply[:] = np.random.default_rng(0).permutation(np.repeat([1, -1], 1250))
    flow, totals = plain(tail, head, cost, supply), spy(shortest_path, "Techniques")
    found = flow.solve(algorithm="shortest_path")
    monkeypatch.setattr(techniques, "MANY_NODES", INF)
    assert flow.solve(algorithm="shortest_path").objective == found.objective
    shared, alone = totals
    assert shared.work < 0.85 * alone.work


def test_equal_demands_from_one_source_stay_with_the_simplex():
    tail, head, cost, supply = grid(30, 30)
    supply[:], supply[465] = -5, 5 * 899
    assert plain(tail, head, cost, supply, 1200).solve().algorithm == "network_simplex"


@pytest.mark.parametrize("unit", [1.0, 0.3])
def test_many_equal_amounts_go_to_shortest_paths(unit):
    tail, head, cost, supply = grid(50, 50)
    supply[np.random.default_rng(0).permutation(2500)[:400]] = np.repeat([5, -5], 200)
    flow = plain(tail, head, cost, supply, 10).in_units(unit, unit)
    flow.assert_solved(found := flow.solve())
    assert found.algorithm == "shortest_path"
    for limit in (1, 150, found.iterations - 1):
        stopped = flow.solve(iteration_limit=limit)
        assert (stopped.status, stopped.iterations) == ("iteration_limit", limit)


@pytest.mark.parametrize("shape", [(60, 60), (40, 70), (70, 40)])
@pytest.mark.parametrize("costs", [3, 10_000, np.pi])
def test_sparse_assignments(shape, costs, spy):
    statuses, matchings = set(), spy(sparse_matching, "SparseMatching")
    for seed in range(40):
        rng = np.random.default_rng(seed)
        is_allowed = rng.random(shape) < rng.choice([0.04, 0.1, 0.3])
        cost = rng.random(shape) * costs if costs == np.pi else rng.integers(1, costs, shape)
        sign = 1 if seed % 2 else -1
        found = solve_assignment(
            sparse.csr_array(cost * is_allowed), maximize=sign < 0, algorithm="shortest_path"
        )
        penalised = np.where(is_allowed, sign * cost, 1e9)
        best = penalised[optimize.linear_sum_assignment(penalised)].sum()
        assert found.status == ("optimal" if best < 1e8 else "infeasible")
        assert best > 1e8 or found.objective == pytest.approx(sign * best, rel=1e-12)
        statuses.add(found.status)
    assert len(statuses) == 2 and len(matchings) >= 20


def test_auctions_shorten_the_searches_of_a_sparse_assignment(spy):
    """Without them the searches visit each pair over 25 times."""
    rng, matchings = np.random.default_rng(0), spy(sparse_matching, "SparseMatching")
    is_allowed = (rng.random((600, 600)) < 0.02) | np.eye(600, dtype=bool)
    cost = sparse.csr_array(is_allowed * rng.integers(1, 10_000, is_allowed.shape))
    assert solve_assignment(cost).algorithm == "shortest_path"
    assert 0 < matchings[-1].work < 8 * cost.nnz


@pytest.mark.parametrize("kind", ["near", "wide", "tall", "ties", "forbidden"])
def test_easy_assignments_go_to_shortest_paths(kind):
    rng = np.random.default_rng(0)
    cost = rng.random({"wide": (200, 400), "tall": (400, 200)}.get(kind, (250, 250)))
    if kind in ("near", "forbidden"):
        cost[range(250), rng.permutation(250)] *= 0.002
    cost = np.ceil(3 * cost) if kind == "ties" else cost
    best = cost[optimize.linear_sum_assignment(cost)].sum()
    if kind == "forbidden":
        found = solve_assignment(-np.where(cost > 0.999, INF, cost), maximize=True)
    else:
        found = solve_assignment(cost)
    assert found.algorithm == "shortest_path" and abs(found.objective) == pytest.approx(best)


@pytest.mark.parametrize("kind", ["small", "spare", "mutual"])
def test_each_sign_of_an_easy_assignment_is_enough_by_itself(kind):
    rng = np.random.default_rng(0)
    cost = rng.random((450, 600) if kind == "spare" else (520, 520))
    if kind == "small":
        cost = np.outer(*rng.random((2, 60))).tolist()
    if kind == "mutual":
        cost[range(520), rng.permutation(520)] *= 0.001
    assert solve_assignment(cost).algorithm == "shortest_path"


def chains_and_trees(seed, nodes):
    """A random tree of long branches with a few more edges, each of a few arcs either way."""
    rng = np.random.default_rng(seed)
    child = np.arange(1, nodes)
    parent = np.where(rng.random(nodes - 1) < 0.8, child - 1, rng.integers(0, child))
    more = rng.integers(0, nodes, (2, seed % 6))
    one, other = (np.tile(np.r_[each, extra], 2) for each, extra in zip((child, parent), more))
    upper = np.repeat([INF, 1.0], len(one) // 2) * rng.integers(1, 9, len(one))
    supply = rng.integers(-5, 6, nodes)
    supply[0] -= supply.sum()
    cost = rng.integers(0, 20, 2 * len(one))
    return plain(np.r_[one, other], np.r_[other, one], cost, supply, np.r_[upper, upper])


@pytest.mark.parametrize("unit", [1.0, 0.1])
def test_chains_and_trees_need_few_pivots(unit):
    for seed in range(12):
        flow = chains_and_trees(seed, 1200).in_units(unit, unit)
        flow.assert_optimal((found := flow.solve()).flow, found.duals)
        assert found.iterations <= 150 * (seed % 6)


def test_any_network_can_be_contracted(monkeypatch, spy):
    starts = spy(network_simplex, "contracted_start")
    monkeypatch.setattr(contraction, "FEWEST_NODES", 0)
    monkeypatch.setattr(contraction, "LEAST_CHAIN_SHARE", 0)
    for seed in range(sweep(500)):
        flow = random_flow(seed) if seed % 4 else chains_and_trees(seed + seed // 4, 25)
        flow.assert_solved(flow.solve(algorithm="network_simplex"))
    assert sum(start is not None for start in starts) > sweep(200)


def test_a_list_of_arcs_can_be_sifted(monkeypatch, spy):
    has_grown = spy(arcs.CandidateArcs, "extend")
    for name in ("FEWEST_ARCS", "FEWEST_ARCS_PER_NODE", "FIRST_GROUPS", "LATER_GROUPS"):
        monkeypatch.setattr(arcs, name, 1)
    for seed in range(300):
        flow = random_flow(seed, largest=12 if seed % 10 else 150)
        flow = replace(flow, cost=np.abs(flow.cost), lower=0 * flow.cost, upper=np.abs(flow.upper))
        flow.assert_solved(flow.solve(algorithm="network_simplex"))
    assert sum(has_grown) > 100


def test_a_low_penalty_saves_pivots_on_a_large_network():
    """With the full penalty from the start it takes about 4,400."""
    tail, head, cost, supply = grid(60, 60)
    supply[[40, 500, 77, 800]] = 20, 10, -10, -20
    flow = plain(tail, head, cost, supply, 9)
    flow.assert_optimal((found := flow.solve(algorithm="network_simplex")).flow, found.duals)
    assert found.iterations < 3950


def test_a_hub_gives_a_start():
    """From no start it takes about 2,600 pivots."""
    rng, period = np.random.default_rng(0), np.arange(1500)
    tail, head = np.r_[[1500] * 3000, period[:-1]], np.r_[period, period, period[1:]]
    cost = np.r_[rng.integers(20, 30, 1500), [500] * 1500, [1] * 1499]
    demand = rng.integers(5, 15, 1500)
    flow = plain(
        tail, head, cost, np.r_[-demand, demand.sum()], np.repeat([11, INF, 80], 1500)[:-1]
    )
    flow.assert_solved(found := flow.solve())
    assert found.algorithm == "network_simplex" and found.iterations < 1800


@pytest.mark.parametrize("seed", range(16))
def test_long_tables_are_folded(seed, monkeypatch, spy):
    """With only three different costs, ties leave too many nodes in doubt."""
    folded = spy(network_simplex, "solve_folded")
    monkeypatch.setattr(folding, "FEWEST_LONG", 1000)
    monkeypatch.setattr(folding, "LEAST_RATIO", 100)
    rng = np.random.default_rng(seed)
    long, shares = rng.integers(0, 9, 3000) * (0.1 if seed % 3 else 1.0), rng.dirichlet([5] * 6)
    short = shares * long.sum() if seed % 3 else rng.multinomial(long.sum(), shares)
    cost = rng.integers(0, [3, 1000, 10**6, 50][seed // 4], (6, 3000)) * 1.0
    cost[1:][rng.random((5, 3000)) < 0.05] = INF
    sense = "<=" if seed % 5 < 2 else "=="
    short = short * (1.2 if sense == "<=" else 1)
    table = {"supply": short, "demand": long, "cost": cost, "supply_sense": sense}
    if seed % 2:
        table = {"supply": long, "demand": short, "cost": cost.T, "demand_sense": sense}
    found = solve_transport(**table)
    assert_table_optimal(table, found)
    assert [each is not None for each in folded] == [seed >= 4]
    assert solve_transport(
        **table | {"cost": -table["cost"]}, maximize=True
    ).objective == pytest.approx(-found.objective)


def test_tied_costs_on_a_line_take_few_pivots():
    """Cycles of |x - y| costs sum to rounding noise, which must not be taken for a saving."""
    rng = np.random.default_rng(0)
    x, y = np.sort(rng.normal(size=(2, 400)))
    found = solve_transport(np.ones(400), np.ones(400), np.abs(x[:, None] - y - 0.5))
    assert found.objective == pytest.approx(np.abs(x - y - 0.5).sum()) and found.iterations < 20_000
    x, y = np.random.default_rng(1).normal(size=(2, 400))
    row, column = np.divmod(np.arange(400**2), 400)
    listed = plain(row, 400 + column, np.abs(x[row] - y[column] - 0.5), np.repeat([1, -1], 400))
    assert listed.solve(algorithm="network_simplex").iterations < 20_000  # or else about 65,000
    tiny = solve_flow([0, 0], [1, 1], [1 + 1e-11, 1], [1, -1])
    assert list(tiny.flow) == [0, 1]
