"""Linear networks with awkward numbers, against exact arithmetic or a benign twin."""

from dataclasses import replace
from fractions import Fraction

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from networks import INF, Flow, random_flow, transport_model
from sweeps import sweep

import hitchcock
from hitchcock import Solution, solve_assignment, solve_flow, solve_transport


@pytest.fixture(params=["network_simplex", "shortest_path", "tree", "highs"])
def options(request):
    return {"algorithm": request.param, "fallback": None}


def exact_optimum(flow, cents=1):
    """By NetworkX, in Python's whole numbers. None if there is no feasible flow."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -int(each)}) for node, each in enumerate(flow.supply))
    for tail, head, cost, upper in zip(flow.tail, flow.head, flow.cost, flow.upper):
        graph.add_edge(tail, head, weight=round(Fraction(cost) * cents), capacity=int(upper))
    try:
        return nx.network_simplex(graph)[0]
    except nx.NetworkXUnfeasible:
        return None


def exact_cost(flow, solution, cents=1):
    return sum(round(Fraction(c) * cents) * Fraction(x) for c, x in zip(flow.cost, solution.flow))


def whole_flow(seed):
    rng = np.random.default_rng(seed)
    nodes, arcs = 7, 24
    tail = rng.integers(nodes, size=arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    inside = rng.integers(0, 5, arcs) * (rng.random(arcs) < 0.5)
    upper, cost = 1.0 * inside + rng.integers(0, 4, arcs), 1.0 * rng.integers(1, 1000, arcs)
    flow = Flow(tail, head, cost, np.zeros(nodes), np.zeros(arcs), upper, np.full(nodes, "=="))
    return replace(flow, supply=flow.matrix() @ inside), rng


def cold_and_warm(flow, options):
    start = replace(flow, cost=np.roll(flow.cost, 1)).solve(**options)
    return flow.solve(**options), flow.solve(warm_start=start, **options)


def test_penalties_in_use_beside_decimal_costs(options):
    for seed in range(40):
        flow, rng = whole_flow(seed)
        is_penalty = rng.random(len(flow.cost)) < rng.choice([0.3, 0.9])
        flow = replace(
            flow, cost=np.where(is_penalty, 10.0 ** rng.integers(8, 19), flow.cost / 100)
        )
        for solution in cold_and_warm(flow, options):
            assert exact_cost(flow, solution, 100) == exact_optimum(flow, 100)


def test_large_costs_that_differ_by_one(options):
    for seed in range(40):
        flow, rng = whole_flow(seed)
        flow = replace(flow, cost=10.0 ** rng.integers(11, 16) + flow.cost % 7)
        for solution in cold_and_warm(flow, options):
            assert exact_cost(flow, solution) == exact_optimum(flow)


def test_large_amounts_that_differ_by_one(options):
    for seed in range(40):
        flow, rng = whole_flow(seed)
        flow = flow.in_units(1, 10.0 ** rng.integers(8, 15))
        flow.supply[:2] += 1, -1
        for solution in cold_and_warm(flow, options):
            found = exact_cost(flow, solution) if solution.status == "optimal" else None
            assert found == exact_optimum(flow)


@pytest.mark.parametrize("capacity", [1e9, 1e12 + 0.5, 1e15, 1e16, 1e19])
@pytest.mark.parametrize("reverse_share", [1, INF])
def test_a_full_cycle_hides_no_demand(options, capacity, reverse_share):
    def solve(most):
        upper = [capacity, capacity * reverse_share, most]
        return solve_flow([0, 1, -1], [1, 0, 0], [-1, 0, 5], [-4, 0], upper=upper, **options)

    assert solve(1).status == "infeasible"
    assert solve(9).flow.tolist() == [capacity, capacity, 4]


@pytest.mark.parametrize("algorithm", ["auto", "shortest_path", "tree", "interior_point", "highs"])
@pytest.mark.parametrize(("size", "penalty"), [(4, 1e9), (20, 1e18), (70, 1e12), (70, 1e18)])
def test_a_table_of_penalties(algorithm, size, penalty):
    rng = np.random.default_rng(3)
    is_penalty, small = (
        rng.random((size, size)) < 1 - 1.5 / size,
        rng.integers(1, 999, (size, size)),
    )
    amounts = rng.integers(1, 10, size)
    options = {"supply_sense": "<=", "algorithm": algorithm, "fallback": None}
    huge, mild = (
        solve_transport(
            amounts + 1, amounts[::-1], np.where(is_penalty, each, small / 100), **options
        ).flow
        for each in (penalty, 1e4)
    )
    assert huge[is_penalty].sum() == mild[is_penalty].sum() > 0
    assert (small * huge)[~is_penalty].sum() == (small * mild)[~is_penalty].sum()


def test_a_penalty_in_use_in_an_assignment(no_highs):
    penalty = 1e9
    cost = [
        [5.5, penalty, 0.1, penalty],
        [4.8, penalty, penalty, penalty],
        [9.5, penalty, penalty, 5.2],
        [3.1, *[penalty] * 3],
    ]
    assert solve_assignment(cost).col_ind.tolist() == [2, 1, 3, 0]


def test_costs_that_tie_to_the_last_digits(options):
    for seed in range(sweep(120)):
        flow, rng = random_flow(seed, 8), np.random.default_rng(seed)
        tied = replace(flow, cost=1.0 * rng.integers(-2, 3, len(flow.cost)))
        tied = replace(tied, lower=np.maximum(tied.lower, -9), upper=np.minimum(tied.upper, 9))
        noise = 1e-15 * rng.integers(-3, 4, len(flow.cost))
        for solution in cold_and_warm(replace(tied, cost=tied.cost + noise), options):
            tied.assert_solved(solution)


def test_the_tree_algorithm_notices_a_cycle_of_pivots(no_highs):
    cost = np.array([-1, -1, 2, 1, -1, 0, 0, -1, 2, 0, 0]) + 1e-15 * np.array(
        [-1, 0, -1, 0, -1, 1, -3, -2, 2, 1, -2]
    )
    tail, head = [5, 6, 2, 0, 4, 3, 0, 3, 6, -1, 2], [3, 3, 1, 3, 6, 0, 3, 2, 1, 2, 0]
    supply, upper = [-3, -9, 3, -3, 4, 4, 1], [4, INF, 6, 4, 8, 5, INF, INF, 6, 6, 2]
    sense = [">=", ">=", "==", "==", "==", ">=", "=="]
    flow = Flow(*map(np.array, (tail, head, cost, supply, np.zeros(11), upper, sense)))
    flow.assert_solved(flow.solve(algorithm="tree", iteration_limit=2000))


def test_the_simplex_notices_a_cycle_of_pivots(no_highs):
    from hard_numbers import huge_capacities, twins_of

    flow = replace(twins_of(huge_capacities, 584).hard, quadratic=None)
    found, other = (flow.solve(algorithm=name, iteration_limit=2000) for name in ("auto", "tree"))
    assert found.objective == pytest.approx(other.objective, rel=1e-15)


@pytest.mark.parametrize("excess", [2e-7, 1e-8, 1e-10])
def test_gains_near_one_cause_no_false_ray(no_highs, excess):
    gain = 1 + excess * np.array([1, -1, 1])
    found = solve_flow(
        [1, 1, 0], [0, 2, 1], [0, 3, -1], [0] * 3, gain=gain, sense=[">=", ">=", "=="]
    )
    assert (found.status, found.objective) == ("optimal", 0)


def test_ranges_after_a_rescue_are_those_of_the_right_answer(own_registry):
    class Says:
        name, refusal = "says", staticmethod(lambda _: None)

        def solve(self, network, run):
            return Solution("optimal", [0, 5, 4, 1], [3, 2, -2, 0])

    own_registry(Says())
    model, solver = (
        transport_model([[1, 3], [4, 2]], [5, 5], [4, 6]),
        pyo.SolverFactory("hitchcock"),
    )
    right = solver.solve(model, sensitivity=True).solver.cost_ranges
    with pytest.warns(hitchcock.RescueWarning):
        report = solver.solve(model, algorithm="says", sensitivity=True).solver
    assert (report.algorithm, report.cost_ranges) == ("highs", right)


@pytest.mark.parametrize("algorithm", ["network_simplex", "tree"])
@pytest.mark.parametrize(("size", "penalty"), [(120, 1e13), (120, 1e15), (250, 1e15), (60, 1e18)])
def test_a_block_of_penalties_takes_few_pivots(no_highs, algorithm, size, penalty):
    rng = np.random.default_rng(0)
    cost, supply = rng.integers(100, 10000, (size, size)) / 100, rng.integers(10, 100, size) / 10
    cost[: size // 2, size // 3 :] = penalty
    options = {"algorithm": algorithm, "iteration_limit": 100 * size}
    assert solve_transport(supply, rng.permutation(supply), cost, **options).status == "optimal"


def test_a_dask_table_of_penalties_is_refined_or_refused(monkeypatch):
    import dask.array as da

    rng = np.random.default_rng(0)
    small, amounts = rng.integers(100, 10000, (60, 60)), rng.integers(10, 100, 60)
    is_penalty = np.outer(np.arange(60) < 30, np.arange(60) >= 20)
    mild = solve_transport(amounts, amounts[::-1], np.where(is_penalty, 1e7, small)).flow
    remote = da.from_array(np.where(is_penalty, 1e18, small / 100), chunks=30)
    huge = solve_transport(amounts, amounts[::-1], remote).flow.toarray()
    assert (small * huge)[~is_penalty].sum() == (small * mild)[~is_penalty].sum()
    monkeypatch.setattr("hitchcock.backends.refinement.MOST_CELLS_FETCHED", 100)
    with pytest.raises(hitchcock.UnsupportedError, match="too large to be refined"):
        solve_transport(amounts, amounts[::-1], remote)
