import numpy as np
import pytest
from networks import INF, assert_table_optimal, random_flow
from scipy import optimize, sparse

from hitchcock import solve_assignment, solve_max_flow
from hitchcock.backends.algorithms.shortest_path.matching import Matching
from hitchcock.backends.algorithms.shortest_path.search_kernel import Residual
from hitchcock.backends.core.network import Network
from hitchcock.backends.forms.standard_form import StandardForm

pytestmark = pytest.mark.usefixtures("no_highs")


def test_reduced_costs_stay_non_negative_after_every_path():
    paths = 0
    for seed in range(60):
        flow = random_flow(seed, largest=30)
        ends = flow.tail.astype(np.int32), flow.head.astype(np.int32)
        form = StandardForm(Network(*ends, 1.0 * flow.cost, flow.lower, flow.upper, *flow.ranges()))
        potential = np.zeros(form.nodes)
        residual = Residual(form, form.cost, np.zeros(len(form.cost)), potential, lambda: None)
        if residual.find_endless_cycle(lambda: None) is not None:
            continue
        residual.begin()
        while not residual.finished:
            paths += residual.augment(1, 10**9)
            if np.any(residual.cut):
                break
            reduced, x = form.cost - potential[form.tail] + potential[form.head], residual.flow()
            assert (reduced[x < form.capacity] > -1e-9).all() and (reduced[x > 0] < 1e-9).all()
    assert paths > 300


def test_each_partial_matching_is_optimal():
    cost = np.random.default_rng(0).normal(size=(25, 40))
    matching = Matching(cost)
    for count in range(1, 26):
        assert matching.augment(1, 10**9) == 1
        reduced = (cost - matching.price)[:count]
        chosen = np.arange(count), np.asarray(matching.column_of)[:count]
        assert reduced[chosen] == pytest.approx(reduced.min(axis=1))
        best = optimize.linear_sum_assignment(cost[:count])
        assert cost[chosen].sum() == pytest.approx(cost[best].sum())


@pytest.mark.parametrize("kind", ["uniform", "ties", "plane", "product", "sparse"])
@pytest.mark.parametrize("shape", [(1, 4), (30, 30), (45, 20), (230, 230), (150, 310), (310, 150)])
@pytest.mark.parametrize("maximize", [False, True])
def test_assignments_agree_with_scipy(kind, shape, maximize):
    rng = np.random.default_rng(shape)
    cost = {
        "uniform": rng.normal(size=shape),
        "ties": rng.integers(0, 3, shape),
        "plane": ((rng.normal(size=(shape[0], 1, 2)) - rng.random((shape[1], 2))) ** 2).sum(axis=2),
        "product": np.outer(*map(np.arange, shape)).astype(np.float32),
        "sparse": np.where(rng.random(shape) < 0.3, rng.random(shape), -INF if maximize else INF),
    }[kind]
    if kind == "sparse":
        np.fill_diagonal(cost, 1.0)
    solution = solve_assignment(cost, maximize=maximize, algorithm="shortest_path")
    rows, columns = optimize.linear_sum_assignment(cost, maximize)
    assert solution.objective == pytest.approx(cost[rows, columns].sum(dtype=float))
    assert cost[solution.row_ind, solution.col_ind].sum(dtype=float) == pytest.approx(
        solution.objective
    )
    assert (np.diff(solution.row_ind) > 0).all() and len(set(solution.col_ind)) == min(shape)
    if not maximize:
        senses = ["==" if size == min(shape) else "<=" for size in shape]
        table = {"supply": np.ones(shape[0]), "demand": np.ones(shape[1]), "cost": cost}
        assert_table_optimal(table | dict(zip(("supply_sense", "demand_sense"), senses)), solution)


@pytest.mark.parametrize("algorithm", ["auto", "shortest_path"])
def test_the_largest_flow_at_the_least_cost(algorithm):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        tail, head = np.divmod(rng.choice(400, 120, replace=False), 20)
        cost, upper = rng.integers(-2, 9, 120), rng.integers(0, 9, 120)
        graph = sparse.csr_array((upper.astype(np.int32), (tail, head)), shape=(20, 20))
        amount = sparse.csgraph.maximum_flow(graph, 3, 7).flow_value
        solution = solve_max_flow(tail, head, cost, 3, 7, upper=upper / 10, algorithm=algorithm)
        assert solution.amount == pytest.approx(amount / 10)
        matrix = 1.0 * (tail == np.arange(20)[:, None]) - (head == np.arange(20)[:, None])
        supply = amount * (np.eye(20)[3] - np.eye(20)[7])
        best = optimize.linprog(cost, A_eq=matrix, b_eq=supply, bounds=np.c_[0 * upper, upper])
        assert solution.objective == pytest.approx(best.fun / 10)


def test_a_largest_flow_that_does_not_exist():
    assert solve_max_flow([0], [1], [1], 0, 1).status == "unbounded"
    assert solve_max_flow([0], [1], [1], 0, 2, lower=1).status == "infeasible"
    assert solve_max_flow([0], [1], [1], 0, 2).amount == 0
    with pytest.raises(ValueError, match="sink"):
        solve_max_flow([0], [1], [1], 0, 1.5)
