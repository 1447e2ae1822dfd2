"""Right answers, with each kind of error that the check must notice."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from networks import INF, flow_of, random_flow, random_table, with_gains, with_quadratic_costs

import hitchcock
from hitchcock.backends import Network, Program, Solution
from hitchcock.backends.check import find_fault
from hitchcock.backends.core.program import CrossTerms
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import SparseFlow
from hitchcock.backends.core.table import Table

VARIANTS = {"plain": lambda flow, _: flow, "gains": with_gains, "quadratic": with_quadratic_costs}


def network_of(flow):
    ends = flow.tail.astype(np.int32), flow.head.astype(np.int32)
    numbers = (np.asarray(each, float) for each in (flow.cost, flow.lower, flow.upper))
    return Network(
        *ends, *numbers, *(1.0 * each for each in flow.ranges()), flow.quadratic, flow.gain
    )


def fault(subject, *answer, **parts):
    return find_fault(subject, Solution(*answer, **parts), Settings())


@cache
def answers(variant):
    flows = (VARIANTS[variant](random_flow(seed), seed) for seed in range(150))
    return [(flow, flow.solve(fallback=None)) for flow in flows]


def solved(variant, status):
    for flow, solution in answers(variant):
        if solution.status == status and not solution.rounding:
            yield flow, network_of(flow), solution


def nudged(values, at, amount):
    return values + amount * (np.arange(len(values)) == at)


def is_optimal(flow, x, y):
    try:
        flow.assert_optimal(x, y, 1e-7)
    except AssertionError:
        return False
    return True


@pytest.mark.parametrize("variant", VARIANTS)
def test_any_changed_flow_or_dual_that_breaks_optimality_is_refused(variant):
    refused = 0
    for flow, network, solution in solved(variant, "optimal"):
        x, y = solution.flow, solution.duals
        assert fault(network, "optimal", x, y) is None
        for amount in (1e-3, -1e-3, 50.0, -50.0):
            spoilt = [(nudged(x, arc, amount), y) for arc in range(min(len(x), 4))]
            spoilt += [(x, nudged(y, node, amount)) for node in range(min(len(y), 4))]
            for pair in spoilt:
                if not is_optimal(flow, *pair):
                    assert fault(network, "optimal", *pair)
                    refused += 1
    assert refused > 1000


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_proof_for_another_problem_is_refused(variant):
    infeasible, unbounded = (list(solved(variant, end)) for end in ("infeasible", "unbounded"))
    assert len(infeasible) > 5 and unbounded
    for flow, network, solution in infeasible:
        assert fault(network, "infeasible", dual=solution.dual) is None
        supply = flow.matrix() @ np.clip(0.0, flow.lower, flow.upper)
        feasible = replace(network, node_lower=supply, node_upper=supply)
        assert fault(feasible, "infeasible", dual=solution.dual)
        assert fault(network, "infeasible", dual=-solution.dual)
    for _, network, solution in unbounded:
        x, ray = solution.primal, solution.ray
        assert fault(network, "unbounded", x, ray=ray) is None
        assert fault(network, "unbounded", x, ray=-ray)
        assert fault(network, "unbounded", x, ray=ray * np.nan)
        assert fault(replace(network, cost=0 * network.cost), "unbounded", x, ray=ray)
        assert fault(replace(network, quadratic=np.full(len(x), 1e-20)), "unbounded", x, ray=ray)
        boxed = replace(network, lower=np.full(len(x), -1e9), upper=np.full(len(x), 1e9))
        assert fault(boxed, "unbounded", x, ray=ray)


def arcs(tail, head, cost, low, high, upper=INF):
    ends = np.array(tail, np.int32), np.array(head, np.int32)
    bounds = np.zeros(len(cost)), upper + np.zeros(len(cost))
    return Network(
        *ends, np.array(cost, float), *bounds, np.array(low, float), np.array(high, float)
    )


@pytest.mark.parametrize("price", [12345, -12345, 1e-6, -1e-6])
def test_a_dual_on_a_slack_row_is_refused(price):
    network = arcs([0, 1], [2, 2], [1, 4], [-INF, -INF, -4], [5, 100, -4])
    x = np.array([4.0, 0.0])
    assert fault(network, "optimal", x, np.array([0, 0, -1.0])) is None
    assert "row 1 has a dual" in fault(network, "optimal", x, np.array([0, price, -1.0]))


@pytest.mark.parametrize("capacity", [1e9, 1e10 + 0.5, 1e13, 1e16, 1e19])
def test_a_full_cycle_hides_no_unmet_demand(capacity):
    network = arcs([0, 1, -1], [1, 0, 0], [-1, 0, 5], [-4, 0], [-4, 0], [capacity, capacity, 1])
    x, y = np.array([capacity, capacity, 1]), np.array([-5.0, -5.0])
    assert "row 0" in fault(network, "optimal", x, y)


def test_whole_costs_are_exact_near_the_largest_whole_float():
    network = arcs([0, 0], [-1, -1], [1e15 + 1, 1e15], [1], [1])
    assert fault(network, "optimal", np.array([0, 1.0]), np.array([1e15])) is None
    assert fault(network, "optimal", np.array([1.0, 0]), np.array([1e15 + 1]))


def test_a_ray_may_run_along_the_flat_of_a_quadratic_cost():
    none, pair = np.zeros(0), np.array([0, 1], np.int32)
    entries = none.astype(np.int32), none.astype(np.int32), none
    cross = CrossTerms(pair[:1], pair[1:], np.array([-2.0]))  # (x - y)**2 - x
    program = Program(
        np.array([-1.0, 0]), np.zeros(2), np.full(2, INF), *entries, none, none, np.ones(2), cross
    )
    assert fault(program, "unbounded", np.zeros(2), ray=np.ones(2)) is None
    assert "quadratic" in fault(program, "unbounded", np.zeros(2), ray=np.array([1, 0.999]))


@pytest.mark.parametrize("cells", [[0, 0, 3], [0, 3, 4], [-1, 0, 3]])
def test_a_sparse_flow_must_list_real_cells_once(cells):
    balance = np.array([1.0, 1, -1, -1])
    table = Table.without_bounds(1 - np.eye(2), balance, balance, 1.0)
    flow = SparseFlow(np.array(cells), np.array([0.5, 0.5, 1]), table.lower)
    assert fault(table, "optimal", flow, np.zeros(4))


@pytest.mark.parametrize("size", [9, 90])
@pytest.mark.parametrize("quadratic", [None, 0.1])
def test_a_fault_in_how_the_algorithms_read_a_table_is_caught(monkeypatch, size, quadratic):
    rng, listed = np.random.default_rng(0), Table._arcs_at

    def misread(table, *cells):
        network = listed(table, *cells)
        return replace(network, cost=network.cost + np.sin(network.tail * network.head) ** 2)

    monkeypatch.setattr(Table, "_arcs_at", misread)
    with pytest.raises(RuntimeError, match="failed the check"):
        amounts, cost = np.ones(size) * 2, rng.random((size, size))
        options = {"quadratic": quadratic, "fallback": None, "threads": 1}  # not by the short cut
        hitchcock.solve_transport(amounts, amounts, cost, **options)


def test_the_check_needs_none_of_the_algorithms_readers(monkeypatch):
    given = random_table(1)
    solution, network = hitchcock.solve_transport(**given), network_of(flow_of(given))
    shape, signs = given["cost"].shape, np.repeat([1, -1], given["cost"].shape)
    bounds = (np.broadcast_to(given.get(*each), shape) for each in (("lower", 0.0), ("upper", INF)))
    table = Table(given["cost"], *bounds, network.node_lower, network.node_upper)
    for name in ("_arcs_at", "program", "source"):
        monkeypatch.setattr(Table, name, None)
    monkeypatch.setattr(Network, "program", None)
    for flow in (solution.primal, solution.flow):
        assert fault(table, "optimal", flow, signs * solution.duals) is None


def test_huge_numbers_in_a_proof_excuse_nothing():
    table = arcs([0, 0, 1, 1], [2, 3, 2, 3], [1, 3, 4, 2], [5, 5, -4, -6], [5, 5, -4, -6])
    assert fault(table, "infeasible", dual=1e12 + np.array([1, 0, 0, 0]))
    assert fault(table, "optimal", np.array([0.0, 5, 4, 1]), np.full(4, 1e16))
    cycle = arcs([0, 1], [1, 0], [1, -1], [0, 0], [0, 0])
    assert fault(cycle, "unbounded", np.zeros(2), ray=np.array([1e13, 1e13 + 1]))
    apart = arcs([0, 2, 3], [1, 3, 2], [1, 0, 0], [5, -5, 0, 0], [5, -5, 0, 0])
    assert fault(apart, "optimal", np.array([0, 1e18, 1e18]), np.zeros(4))
