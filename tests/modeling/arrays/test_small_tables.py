"""The short cut for small tables gives what the general route gives."""

import pickle
from dataclasses import fields

import numpy as np
import pytest
from networks import INF, assert_table_optimal

from hitchcock import solve_assignment, solve_transport
from hitchcock.arrays import functions
from hitchcock.arrays.small_tables import solve_small_assignment, solve_small_transport
from hitchcock.backends.check.small_table_kernel import proved_cost

GENERAL = {"tolerance": 1e-9}  # the default, but the short cut takes no such option


def random_costs(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 25, 2) if seed % 2 else (rng.integers(1, 90),) * 2
    whole = rng.integers(-3, rng.choice([3, 1000]), shape)
    return rng, [whole, whole.astype(np.float32), rng.random(shape), rng.random(shape[::-1]).T][
        seed // 2 % 4
    ]


def assert_alike(quick, general):
    assert quick.objective == pytest.approx(general.objective, rel=1e-12, abs=1e-12)
    for name in ("status", "structure", "algorithm"):
        assert getattr(quick, name) == getattr(general, name)
    assert all(hasattr(quick, each.name) for each in fields(general))
    assert quick.flow.shape == general.flow.shape and (np.diff(quick.row_ind) >= 0).all()
    assert len(quick.to_frame()) == np.count_nonzero(quick.flow)
    assert (pickle.loads(pickle.dumps(quick)).flow == quick.flow).all()


def test_assignments():
    for seed in range(200):
        _, cost = random_costs(seed)
        assert_alike(quick := solve_small_assignment(cost), solve_assignment(cost, **GENERAL))
        table = {"supply": np.ones(len(cost)), "demand": np.ones(cost.shape[1]), "cost": 1.0 * cost}
        longer = "supply_sense" if len(cost) > cost.shape[1] else "demand_sense"
        assert_table_optimal(table | {longer: "<=" if np.ptp(cost.shape) else "=="}, quick)
        assert solve_assignment(cost, warm_start=quick).objective == pytest.approx(quick.objective)


def test_transportation():
    for seed in range(200):
        rng, cost = random_costs(seed)
        plan = rng.integers(0, 4, cost.shape) * (0.1 if seed % 3 else 1)
        table = {"supply": plan.sum(axis=1), "demand": plan.sum(axis=0), "cost": cost}
        assert_alike(quick := solve_transport(**table), solve_transport(**table, **GENERAL))
        assert_table_optimal(table, quick)
        assert seed % 3 or solve_small_transport(**table) is not None


@pytest.mark.parametrize("shape", [(1, 1), (1, 600), (600, 2), (280, 280), (40, 500)])
@pytest.mark.parametrize("levels", [1, 3, 10**6])
def test_transportation_up_to_the_largest_sizes(shape, levels):
    rng = np.random.default_rng(0)
    plan = rng.random(shape) < 2 / min(shape)
    table = {"supply": plan.sum(1), "demand": plan.sum(0), "cost": rng.integers(0, levels, shape)}
    assert_table_optimal(table, quick := solve_small_transport(**table))
    assert np.count_nonzero(quick.flow) < sum(shape)
    assert solve_small_transport(table["supply"] + 1, table["demand"], table["cost"]) is None


def test_plain_calls_get_the_short_cuts_answer(spy):
    assigned = spy(functions, "solve_small_assignment")
    shipped = spy(functions, "solve_small_transport")
    cost, amounts = np.array([[1.0, 3], [4, 2]]), np.array([5, 7])
    for options in ({}, {"fallback": None, "time_limit": 60}):
        assert solve_assignment(cost, **options) is assigned.pop()
        assert solve_transport(amounts, amounts, cost, **options) is shipped.pop()
    solve_assignment(cost, **GENERAL)
    solve_transport(amounts, amounts, cost, **GENERAL)
    assert not (assigned or shipped)


def test_a_larger_assignment_is_given_up_if_its_first_paths_are_long():
    rng = np.random.default_rng(0)
    easy, hard = rng.random((300, 400)), np.outer(*rng.random((2, 300)))
    assert_alike(solve_small_assignment(easy), solve_assignment(easy, **GENERAL))
    assert solve_small_assignment(hard) is None


@pytest.mark.parametrize("odd", [np.nan, INF, -INF, 1e18, -1e18, 1e-300])
def test_odd_costs_mean_what_they_do_on_the_general_route(odd):
    def outcome(solve, *problem, **options):
        try:
            found = solve(*problem, **options)
        except ValueError as error:
            return str(error)
        return found.status, found.flow.tolist() if found.status == "optimal" else found.message

    for seed in range(40):
        rng = np.random.default_rng(seed)
        cost, ones = rng.random((4, 4)), np.ones(4)
        cost[rng.integers(4), rng.permutation(4)[: 1 if abs(odd) < INF else rng.integers(1, 5)]] = (
            odd
        )
        for call in ((solve_assignment, cost), (solve_transport, ones, ones, cost)):
            assert outcome(*call) == outcome(*call, **GENERAL)


def test_unusual_amounts_and_options_take_the_general_route():
    cost = np.array([[1.0, 3], [4, 2]])
    assert solve_transport(np.array([5, 5]), np.array([4, 7]), cost).status == "infeasible"
    assert solve_transport(np.array([-1, 5]), np.array([2, 2]), cost).status == "infeasible"
    assert solve_assignment(cost, time_limit=0).status == "time_limit"
    assert solve_assignment(cost, algorithm="tree").algorithm == "tree"
    with pytest.raises(ValueError, match="cannot hold exactly"):
        solve_assignment(np.array([[1, 0], [0, 0]]) + 2**53)


def test_the_proof_refuses_wrong_answers():
    cost, ones = np.array([[1.0, 3, 9], [4, 2, 9]]), np.ones(5)

    def cost_of(cells, flow, dual, may_spare=True):
        return proved_cost(
            cost, ones, np.array(cells), np.array(flow, float), np.array(dual, float), may_spare
        )

    assert cost_of([0, 4], [1, 1], [1, 2, 0, 0, 0]) == 3
    for wrong in (
        ([0, 4], [1, 1], [1, 2, 0, 0, 0], False),
        ([1, 3], [1, 1], [3, 4, 0, 0, 0]),
        ([1, 3], [1, 1], [1, 2, 0, 0, 0]),
        ([0, 4], [1, 0.5], [1, 2, 0, 0, 0]),
        ([0, 4], [1, 1], [1, 2, 0, 0, -1]),
        ([0, 4], [1, 1], [0, 2, 1, 0, 0]),
    ):
        assert np.isnan(cost_of(*wrong))
