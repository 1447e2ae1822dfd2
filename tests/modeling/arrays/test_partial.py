"""Partial plans, against the same LP in SciPy and against enumeration."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from networks import INF
from remembering import remembered
from scipy import optimize, sparse
from sweeps import sweep

from hitchcock import UnsupportedError, solve_assignment, solve_transport

FORMS = {
    "dense": lambda cost: cost,
    "frame": pd.DataFrame,
    "sparse": lambda cost: sparse.coo_array((cost[cost < INF], np.nonzero(cost < INF)), cost.shape),
}


def random_table(seed, largest=6):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, largest, 2)
    cost = rng.integers(-3, 20, (rows, columns)) * rng.choice([1, 0.1])
    cost = np.where(rng.random(cost.shape) < rng.choice([0, 0.5, 0.8]), INF, cost)
    unit = rng.choice([1, 0.1])
    return rng.integers(0, 9, rows) * unit, rng.integers(0, 9, columns) * unit, cost


@remembered
def by_scipy(supply, demand, cost, amount=None):
    rows, columns = cost.shape
    sums = np.vstack([np.kron(np.eye(rows), np.ones(columns)), np.tile(np.eye(columns), rows)])
    total = {} if amount is None else {"A_eq": np.ones((1, cost.size)), "b_eq": [amount]}
    bounds = [(0, 0 if each == INF else None) for each in cost.flat]
    finite = np.where(cost < INF, cost, 0).ravel()
    return optimize.linprog(finite, sums, np.r_[supply, demand], bounds=bounds, **total).fun


def assert_duals_prove(found, supply, demand, cost, sign):
    flow = found.flow.toarray() if sparse.issparse(found.flow) else np.asarray(found.flow)
    duals = sign * np.asarray(found.duals)
    reduced = cost - duals[: len(supply), None] - duals[len(supply) :] - sign * found.amount_dual
    slack = np.r_[supply - flow.sum(axis=1), demand - flow.sum(axis=0)]
    assert min(reduced.min(), slack.min(), flow.min(), -duals.max()) > -1e-9
    assert np.abs(np.r_[reduced[flow > 0], duals * slack]).max() < 1e-9
    assert found.amount == pytest.approx(flow.sum())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("largest", [6, 70])
def test_each_keyword_against_scipy(no_highs, form, sign, largest):
    for seed in range(sweep(240) // largest):
        supply, demand, cost = random_table(seed, largest)
        given = FORMS[form](np.where(cost < INF, sign * cost, INF))
        most = -by_scipy(supply, demand, np.where(cost < INF, -1.0, INF))

        def solved(**keyword):
            found = solve_transport(supply, demand, given, maximize=sign < 0, **keyword)  # noqa: B023
            assert_duals_prove(found, supply, demand, cost, sign)  # noqa: B023
            return sign * found.objective, found.amount

        for amount, keyword in ((most, {"partial": True}), (most / 3, {"amount": most / 3})):
            assert solved(**keyword) == pytest.approx(
                (by_scipy(supply, demand, cost, amount), amount)
            )
        spent, shipped = solved(cost_limit=sign * 1.25)
        assert spent - 1.25 * shipped == pytest.approx(by_scipy(supply, demand, cost - 1.25))
        too_much = solve_transport(supply, demand, given, amount=most + 0.5)
        assert too_much.status == "infeasible"
        assert float(too_much.message.split("the most is ")[1][:-1]) == pytest.approx(most)


def test_the_best_of_the_largest_matchings(no_highs):
    for seed in range(60):
        cost = random_table(seed)[2]
        square = np.pad(
            cost, [(0, max(cost.shape) - each) for each in cost.shape], constant_values=INF
        )
        for limit in (None, 1.05):
            orders = itertools.permutations(range(len(square)))
            matchings = (square[range(len(square)), each] for each in orders)
            pairs = (each[each <= (limit or 1e9)] for each in matchings)
            count, least = min((-len(each), each.sum()) for each in pairs)
            found = solve_assignment(cost, partial=True, cost_limit=limit)
            assert (len(found.row_ind), found.amount) == (-count, -count)
            assert (
                found.objective == pytest.approx(least) == cost[found.row_ind, found.col_ind].sum()
            )


def test_an_infinite_cost_limit_matches_all_that_it_can():
    assert solve_assignment([[1, INF], [2, INF]], cost_limit=INF).row_ind.tolist() == [0]


def test_labels_bounds_gains_and_quadratic_costs():
    cost = pd.DataFrame([[1, 3], [4, 2]], ["Turin", "Ghent"], ["Lyon", "Nice"])
    plan = solve_transport([5, 5], [4, 6], cost, amount=6, upper=3, validate=True)
    assert plan.to_frame().values.tolist() == [
        ["Turin", "Lyon", 3, True],
        ["Ghent", "Nice", 3, True],
    ]
    assert plan.validation == "agrees" and pickle.loads(pickle.dumps(plan)).amount == 6
    assert solve_transport([5], [4], [[1]], gain=2, partial=True).flow.tolist() == [[2]]
    curved = solve_transport(
        [9], [9, 9], [[0, 0]], quadratic=[[1, 2]], amount=3, algorithm="newton"
    )
    assert curved.flow.ravel() == pytest.approx([2, 1]) and curved.amount_dual == pytest.approx(4)
    endless = solve_transport([INF, 1e19], [0.1, 0.2], cost.values, supply_sense="<=", partial=True)
    assert endless.flow.ravel() == pytest.approx([0.1, 0, 0, 0.2])


def test_what_limits_the_amount_is_named():
    found = solve_transport([5, 1], [2, 9], [[1, INF], [INF, 1]], amount=4)
    assert (found.message, found.conflict) == ("amount=4 cannot be shipped: the most is 3.", [1, 2])
    forced = solve_transport([5, 5], [9, 9], np.ones((2, 2)), lower=1, amount=3)
    assert forced.status == "infeasible" and "left over" in forced.message


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"partial": True, "amount": 1}, "takes no amount"),
        ({"partial": "yes"}, "True or False"),
        ({"amount": True}, "amount must be a number"),
        ({"cost_limit": False}, "cost_limit must be a number"),
        ({"cost_limit": np.True_}, "cost_limit must be a number"),
        ({"amount": -1}, "zero or more"),
        ({"amount": np.nan}, "amount is nan"),
        ({"cost_limit": [1, 2]}, "must be a number"),
        ({"amount": 1, "demand_sense": ">="}, "upper limits"),
        ({"amount": 1, "lower": 1, "cost_limit": 0}, "has a lower bound"),
    ],
)
def test_bad_keywords(keywords, complaint):
    with pytest.raises(ValueError, match=complaint):
        solve_transport([5], [5], [[1]], **keywords)


def test_what_is_refused():
    with pytest.raises(ValueError, match="whole number of pairs"):
        solve_assignment([[1]], amount=0.5)
    with pytest.raises(UnsupportedError, match="sensitivity"):
        solve_assignment([[1]], partial=True, sensitivity=True)
