"""Maximum flows, against SciPy and their own minimum cuts."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import INF, Flow, assert_model_optimal, random_flow
from remembering import remembered
from scipy import sparse
from scipy.sparse import csgraph
from sweeps import sweep

from hitchcock import UnsupportedError, solve_assignment, solve_flow, solve_max_flow

pytestmark = pytest.mark.usefixtures("no_highs")


def random_graph(seed, largest=40):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, largest))
    tail, head = rng.integers(0, nodes, (2, rng.integers(1, 6) * nodes))
    tail[0], head[1] = 0, nodes - 1
    return tail, head, rng.integers(0, rng.choice([2, 5, 1000]), len(tail)), nodes


@remembered
def largest_flow(tail, head, capacity, nodes):
    entries = capacity.astype(np.int32), (tail.astype(np.int32), head.astype(np.int32))
    return csgraph.maximum_flow(sparse.csr_matrix(entries, (nodes, nodes)), 0, nodes - 1).flow_value


def assert_cut_proves(found, tail, head, capacity, sink):
    assert 0 in found.cut and sink not in found.cut
    leaves = np.isin(tail, found.cut) & ~np.isin(head, found.cut)
    assert capacity[leaves].sum() == pytest.approx(found.amount, rel=1e-12)
    net = np.bincount(tail, found.flow, sink + 1) - np.bincount(head, found.flow, sink + 1)
    assert net == pytest.approx(
        np.r_[1, np.zeros(sink - 1), -1] * found.amount, abs=1e-12 * found.amount
    )
    assert (found.flow >= 0).all() and (found.flow <= capacity).all()


@pytest.mark.parametrize("unit", [1, 0.01, 1 / 3, 1e-13, 1e13, np.pi * 1e12, np.pi * 1e16])
def test_random_graphs(unit):
    for seed in range(sweep(150)):
        tail, head, capacity, nodes = random_graph(seed, 40 if seed % 10 else 600)
        found = solve_max_flow(tail, head, None, 0, nodes - 1, upper=unit * capacity, fallback=None)
        assert found.amount == pytest.approx(
            unit * largest_flow(tail, head, capacity, nodes), rel=1e-12
        )
        assert found.algorithm.startswith("push_relabel")
        assert found.algorithm == "push_relabel" or unit not in (1, 0.01)
        assert_cut_proves(found, tail, head, unit * capacity, nodes - 1)


def test_capacities_of_very_different_sizes():
    for seed in range(150):
        tail, head, capacity, nodes = random_graph(seed)
        rng = np.random.default_rng(seed)
        capacity = capacity * rng.random(len(tail)) * 10.0 ** rng.choice([-6, 0, 0, 15], len(tail))
        capacity[rng.random(len(tail)) < 0.1] = INF
        found, expected = (
            solve_max_flow(tail, head, None, 0, nodes - 1, upper=capacity, algorithm=name)
            for name in ("push_relabel", "network_simplex")
        )
        assert found.status == expected.status
        assert (found.amount or 0) == pytest.approx(expected.amount or 0, rel=1e-9, abs=0)


def test_the_cheapest_of_the_largest_flows():
    for seed in range(12):
        tail, head, capacity, nodes = random_graph(seed, 1500)
        cost = np.random.default_rng(seed).integers(0, 50, len(tail))
        tail[2:300], head[300:600] = 0, nodes - 1
        found = solve_max_flow(tail, head, cost, 0, nodes - 1, upper=capacity, maximize=seed % 2)
        supply = np.r_[1, np.zeros(nodes - 2), -1] * largest_flow(tail, head, capacity, nodes)
        expected = solve_flow(tail, head, cost, supply, upper=capacity, maximize=seed % 2)
        assert found.objective == expected.objective and found.algorithm.startswith("push_relabel+")


def test_flows_that_only_have_to_be_feasible():
    statuses = set()
    for seed in range(400):
        flow = random_flow(seed, largest=12 if seed % 10 else 150)
        flow = replace(flow, cost=0 * flow.cost)
        flow.assert_solved(found := flow.solve(algorithm="push_relabel", fallback=None))
        statuses.add(found.status)
    assert statuses == {"optimal", "infeasible"}


def test_whatever_it_accepts_it_solves():
    accepted = 0
    for seed in range(sweep(1500)):
        flow, rng = random_flow(seed, largest=6), np.random.default_rng(seed)
        cost = 2.5 * rng.choice([-1, 0, 1], len(flow.cost), p=[0.15, 0.8, 0.05])
        lower, upper = np.minimum(flow.lower, 0), np.maximum(flow.upper, 0)
        flow = Flow(
            flow.tail, flow.head, cost, flow.supply * (seed % 4 == 0), lower, upper, flow.sense
        )
        try:
            found = flow.solve(algorithm="push_relabel", fallback=None)
        except UnsupportedError:
            continue
        flow.assert_solved(found)
        accepted += cost.any()
    assert accepted > 100


@pytest.mark.parametrize("form", ["out of the source", "into the sink", "a variable", "matching"])
def test_pyomo_models_reach_it(form):
    tail, head, capacity, nodes = random_graph(3)
    model, arcs = pyo.ConcreteModel(), range(len(tail))
    x = model.x = pyo.Var(arcs, bounds=lambda _, a: (0, float(capacity[a])))
    out, into = (
        [sum(x[a] for a in arcs if end[a] == v) + 0 * x[0] for v in range(nodes)]
        for end in (tail, head)
    )
    model.rows, expected = pyo.ConstraintList(), largest_flow(tail, head, capacity, nodes)
    if form == "matching":
        x.setub(None)
        for total in out + into:
            model.rows.add(total <= 1)
        pairs = sparse.csr_matrix((np.ones(len(tail)), (tail, head)))
        amount, expected = sum(x.values()), (csgraph.maximum_bipartite_matching(pairs) >= 0).sum()
    else:
        for v in range(1, nodes - 1):
            model.rows.add(out[v] == into[v])
        amount = into[-1] - out[-1] if form == "into the sink" else out[0] - into[0]
    if form == "a variable":
        model.amount = pyo.Var(domain=pyo.NonNegativeReals)
        model.rows.add(amount == model.amount)
        model.rows.add(into[-1] - out[-1] == model.amount)
        amount = model.amount
    model.goal = pyo.Objective(expr=amount, sense=pyo.maximize)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    results = pyo.SolverFactory("hitchcock").solve(model, fallback=None)
    assert (results.solver.algorithm, pyo.value(model.goal)) == ("push_relabel", expected)
    assert_model_optimal(model)


def test_limits_and_refusals():
    tail, head, capacity, nodes = random_graph(10, 600)
    graph, upper = (tail, head, None, 0, nodes - 1), capacity + 1
    stopped = solve_max_flow(*graph, upper=upper, iteration_limit=1)
    assert (stopped.status, stopped.iterations) == ("iteration_limit", 1)
    assert solve_max_flow(*graph, upper=upper, time_limit=0).status == "time_limit"
    with pytest.raises(UnsupportedError, match="it takes a maximum flow"):
        solve_assignment([[1, 2], [3, 7]], algorithm="push_relabel")
