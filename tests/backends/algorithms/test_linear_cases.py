"""One suite of linear cases, run on every algorithm that accepts them."""

from functools import cache

import numpy as np
import pytest
from algorithms import ALGORITHMS, FOR_TABLES
from networks import INF, assert_table_optimal, assert_table_solved, random_flow, random_table
from sweeps import sweep

from hitchcock import (
    NoSolutionError,
    UnsupportedError,
    solve_assignment,
    solve_flow,
    solve_transport,
)
from hitchcock.backends.algorithms import network_simplex

pytestmark = pytest.mark.usefixtures("no_highs")
FINISHED = {"cost_scaling": "cost_scaling+network_simplex"}  # where it has to round the data
FOR_WHOLE_TABLES = [*FOR_TABLES, "long_step", "short_step"]


def on(algorithms):
    return pytest.mark.parametrize("options", algorithms, indirect=True)


@pytest.fixture(params=ALGORITHMS)
def options(request):
    return {"algorithm": request.param, "fallback": None}


def transport(cost, supply, demand, **more):
    return solve_transport(supply, demand, cost, **more)


@cache
def in_plain_units(seed, **options):
    return random_flow(seed).solve(**options)


@cache
def table_in_plain_units(seed):
    return solve_transport(**random_table(seed, largest=70))


def test_random_networks(options):
    statuses = set()
    for seed in range(sweep(400)):
        flow = random_flow(seed, largest=12 if seed % 10 else 150)
        solution = flow.solve(**options)
        flow.assert_solved(solution)
        assert solution.algorithm in (name := options["algorithm"], FINISHED.get(name))
        statuses.add(solution.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


@on(FOR_TABLES)
def test_random_tables(options):
    statuses = set()
    for seed in range(sweep(80)):
        table = random_table(seed)
        solution = solve_transport(**table, **options)
        assert_table_solved(table, solution)
        statuses.add(solution.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("money", [1e-12, 3.7e-5, 1, 1e12])
@pytest.mark.parametrize("quantity", [1e-12, 0.7, 1e12])
def test_units_do_not_matter(options, money, quantity):
    for seed in range(sweep(60)):
        plain = in_plain_units(seed, **options)
        scaled = random_flow(seed).in_units(money, quantity).solve(**options)
        assert scaled.status == plain.status
        if plain.status == "optimal":
            assert scaled.objective / money / quantity == pytest.approx(plain.objective, abs=1e-8)


@on([*FOR_TABLES, "long_step"])
def test_a_limit_is_not_passed_off_as_an_optimum(options):
    cost = np.outer(np.arange(1, 61), np.arange(1, 61))
    assert solve_assignment(cost, **options).objective == 37820
    stopped = solve_assignment(cost, iteration_limit=5, **options)
    assert (stopped.status, stopped.iterations) == ("iteration_limit", 5)
    assert solve_assignment(cost, time_limit=0, **options).status == "time_limit"


@on(FOR_TABLES)
def test_totals_that_differ_by_rounding(options):
    cost, thirds = [[1, 4], [2, 2], [5, 1]], np.full(3, 1 / 3, np.float32)
    assert transport(cost, thirds, [0.25, 0.75], **options).objective == pytest.approx(19 / 12)
    assert transport(cost, thirds, [0.25, 0.751], **options).status == "infeasible"
    short = transport(cost, thirds, [0.25, 0.75], supply_sense=">=", **options)
    assert short.objective == pytest.approx(19 / 12)


@on(FOR_TABLES)
def test_whole_totals_must_agree_exactly(options):
    assert transport([[1, 2]], [1e12], [1e12, 1], **options).status == "infeasible"


@on(FOR_TABLES)
def test_masses_of_very_different_sizes(options):
    at = np.linspace(-1, 1, 70)
    supply, demand = (np.exp(-(((at - mean) / 0.08) ** 2)) for mean in (-0.3, 0.4))
    table = {"supply": supply / supply.sum(), "demand": demand / demand.sum()}
    table["cost"] = (at[:, None] - at) ** 2
    solution = solve_transport(**table, **options)
    assert_table_optimal(table, solution)
    assert solution.objective == pytest.approx(0.49, abs=1e-3)


@pytest.mark.parametrize("seed", [31, 125, 216, 241, 629, 1025])
@on(FOR_TABLES)
def test_masses_below_the_rounding_of_the_others_do_not_keep_it_pivoting(options, seed):
    rng = np.random.default_rng(seed)
    shape, width = rng.integers(10, 120, 2), rng.uniform(0.05, 0.2)
    places = [np.linspace(-1, 1, count) for count in shape]
    masses = [np.exp(-(((at - rng.uniform(-0.5, 0.5)) / width) ** 2)) for at in places]
    if seed % 3 == 0:
        masses = [10 ** rng.uniform(-40, 0, count) for count in shape]
    table = {name: each / each.sum() for name, each in zip(("supply", "demand"), masses)}
    table["cost"] = np.subtract.outer(*places) ** 2 if seed % 2 else rng.random(shape)
    assert_table_optimal(table, solve_transport(**table, **options, iteration_limit=100_000))


@on(FOR_TABLES)
def test_a_huge_cost_on_an_unused_arc(options):
    solution = transport([[1, 2, 7], [2, 6, 5], [8, 1e18, 3]], [1, 1, 1], [1, 1, 1], **options)
    assert solution.objective == 7
    assert np.abs(solution.duals).max() < 100


def test_an_unused_arc_of_huge_cost_leaves_the_simplexs_tree():
    """The pivots leave it there, where it would put its cost into the duals."""
    flow = random_flow(206)
    is_huge = np.random.default_rng(206).random(len(flow.cost)) < 0.5
    flow.cost = np.where(is_huge, 1e7, np.abs(flow.cost) + 1)
    flow.lower[:], flow.upper[:] = 0, INF
    flow.assert_solved(solution := flow.solve(algorithm="network_simplex"))
    assert np.abs(solution.duals).max() < 1e4


@pytest.mark.parametrize("size", [8, 70])
@on(FOR_TABLES)
def test_huge_costs_in_place_of_forbidden_arcs(options, size):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        cost = rng.random((size, size))
        banned = (rng.random(cost.shape) < 0.7) & ~np.eye(size, dtype=bool)
        expected = solve_assignment(np.where(banned, INF, cost), **options).objective
        solution = solve_assignment(np.where(banned, 1e18, cost), **options)
        assert solution.objective == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("size", [8, 70])
@on(FOR_TABLES)
def test_a_huge_cost_on_a_used_arc_hides_nothing(options, size):
    cost = np.random.default_rng(1).random((size, size))
    expected = solve_assignment(cost, **options).objective
    solution = solve_assignment(np.vstack([cost, np.full(size, 1e17)]).T, **options)
    assert solution.objective == pytest.approx(expected)
    wider = np.block([[cost, np.full((size, 1), 1e17)], [np.full((1, size + 1), 1e17)]])
    flow = solve_assignment(wider, **options).flow
    assert (flow[:size, :size] * cost).sum() == pytest.approx(expected)


@on(FOR_TABLES)
def test_a_huge_supply_hides_no_shortage(options):
    cost = [[1, INF], [INF, 1]]
    table = transport(cost, [1e12 + 0.5, 5], [1e12 + 0.5, 5.001], supply_sense="<=", **options)
    assert table.status == "infeasible"


def test_huge_bounds_cost_no_digits(options):
    solution = solve_flow(
        [0, 1], [1, 2], [1, 1], [0.123456789, 0, -0.123456789], lower=-1e18, upper=1e18, **options
    )
    assert solution.flow == pytest.approx([0.123456789] * 2, rel=1e-12)


@on(FOR_WHOLE_TABLES)
def test_duals_at_empty_nodes(options):
    cost = np.array([[5, 7], [-9, 1]])
    solution = transport(cost, [4, 0], [1, 3], **options)
    assert solution.objective == 26
    assert (solution.duals[:2, None] + solution.duals[2:] <= cost + 1e-9).all()


@on(FOR_TABLES)
def test_an_impossible_matching(options):
    cost = np.ones((4, 4))
    cost[:3, 2:] = INF
    solution = solve_assignment(cost, **options)
    assert solution.status == "infeasible"
    with pytest.raises(NoSolutionError, match="infeasible"):
        _ = solution.flow


def test_a_cycle_whose_cost_is_rounding_noise(options):
    def triangle(back):
        return solve_flow([0, 1, 2], [1, 2, 0], [-0.1, -0.2, back], [2, 0, -2], **options)

    assert triangle(0.3).objective == pytest.approx(-0.6)
    assert triangle(0.29).status == "unbounded"


def test_costs_that_are_differences_of_heights(options):
    rng = np.random.default_rng(0)
    height, (tail, head) = rng.normal(size=40), rng.integers(0, 40, (2, 600))
    supply = np.r_[1.0, np.zeros(38), -1.0]
    solution = solve_flow(tail, head, 0.1 * (height[head] - height[tail]), supply, **options)
    assert solution.objective == pytest.approx(0.1 * (height[39] - height[0]))


def test_no_stand_in_for_infinity(options):
    tail, head = [*range(6), 6, *[7] * 6], [*[6] * 6, 7, *range(8, 14)]
    supply = [10] * 6 + [0, 0] + [-10] * 6
    assert solve_flow(tail, head, np.ones(13), supply, **options).objective == 180


@on(FOR_WHOLE_TABLES)
def test_unbalanced_totals(options):
    data = ([[2, 3], [4, 1]], [5, 4], [3, 4])
    assert transport(*data, **options).status == "infeasible"
    assert transport(*data, supply_sense="<=", **options).objective == 10


def test_no_overflow(options):
    cost, supply = np.array([4_000_000_000]), np.array([3_000_000_000, -3_000_000_000])
    assert solve_flow([0], [1], cost, supply, **options).objective == 1.2e19


@on(FOR_TABLES)
def test_over_delivery_at_negative_costs(options):
    senses = {"supply_sense": "<=", "demand_sense": ">="}
    assert transport([[-2, -1], [3, 1]], [6, 4], [2, 3], **senses, **options).objective == -9


@on(FOR_TABLES)
def test_dual_signs_when_maximising(options):
    senses = {"supply_sense": "<=", "demand_sense": "<="}
    solution = transport([[5, 3], [2, 4]], [4, 6], [7, 5], maximize=True, **senses, **options)
    assert solution.objective == 42
    assert solution.duals == pytest.approx([5, 2, 0, 2])


def test_nothing_to_solve(options):
    assert solve_flow([], [], [], [], **options).objective == 0
    assert solve_flow([], [], [], [1, -1], **options).status == "infeasible"
    assert solve_assignment(np.zeros((0, 3)), **options).flow.shape == (0, 3)


@on(FOR_WHOLE_TABLES)
def test_random_tables_of_whole_numbers(options):
    statuses = set()
    for seed in range(16 if options["algorithm"] == "short_step" else sweep(60)):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 6 if options["algorithm"] == "short_step" else 25, 2)
        inside = rng.integers(0, 10 ** (1 + seed % 3), shape) * (rng.random(shape) < 0.4)
        table = {"supply": inside.sum(axis=1), "demand": inside.sum(axis=0)}
        table["cost"] = rng.integers(-5 * (seed % 4 != 1), rng.choice([3, 1000]), shape)
        if seed % 4 == 1:
            table |= {"supply": table["supply"] + 2, "supply_sense": "<=", "demand_sense": ">="}
        if seed % 4 == 2:
            table |= {
                "demand": table["demand"] + (1 if seed % 8 == 2 else -1),
                "demand_sense": "<=",
            }
        solution = solve_transport(**table, **options)
        assert_table_solved(table, solution)
        ran = options["algorithm"]
        if ran == "interior_point" and solution.status == "infeasible":
            ran += "+network_simplex"  # the steps have no certificate of their own
        assert solution.algorithm == ran
        statuses.add(solution.status)
    assert statuses == {"optimal", "infeasible"}


@on(FOR_WHOLE_TABLES)
def test_tomizawas_assignment(options):
    cost = [[3, 1, 6, 1, 0], [5, 6, 2, 6, 0], [0, 1, 1, 3, 2], [3, 2, 0, 5, 2], [2, 3, 2, 0, 4]]
    solution = solve_assignment(cost, **options)
    assert solution.objective == np.array(cost)[solution.row_ind, solution.col_ind].sum() == 1


@on(["long_step", "short_step"])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"cost": [[1, 2.5], [3, 4]]}, "whole numbers"),
        ({"cost": [[1, 1e18], [3, 4]]}, "digits"),
        ({"cost": [[1, INF], [3, 4]]}, "forbidden"),
        ({"upper": 1}, "bounds"),
        ({"supply_sense": "<=", "demand_sense": "<=", "cost": [[-1, 2], [3, 4]]}, "equalities"),
        ({"quadratic": 1}, "linear"),
    ],
)
def test_the_mizuno_masuzawa_methods_say_what_they_refuse(options, change, reason):
    table = {"supply": [2, 2], "demand": [2, 2], "cost": [[1, 2], [3, 4]]} | change
    with pytest.raises(UnsupportedError, match=reason):
        solve_transport(**table, **options)


@pytest.mark.parametrize("shape", [(230, 210), (9, 700), (900, 30)])
@pytest.mark.parametrize("seed", range(4))
def test_tables_that_start_from_coarser_ones(shape, seed, spy):
    rng, starts = np.random.default_rng(seed), spy(network_simplex, "first_start")
    cost = np.linalg.norm(rng.normal(size=(shape[0], 1, 2)) - rng.random((shape[1], 2)), axis=2)
    supply, demand = (rng.multinomial(9000, rng.dirichlet(np.ones(n))) / 3 for n in shape)
    table = {"supply": supply, "demand": demand, "cost": cost}
    table |= [
        {"cost": np.asfortranarray(cost, np.float32)},
        {"supply": 1.5 * supply, "supply_sense": "<=", "demand_sense": ">="},
        {"cost": np.where(cost > np.quantile(cost, 0.9), INF, cost)},
        {"demand": 1.2 * demand, "demand_sense": "<=", "cost": -cost},
    ][seed]
    solution = solve_transport(**table, algorithm="network_simplex", fallback=None)
    assert solution.status == solve_transport(**table, algorithm="tree").status
    if solution.status == "optimal":
        assert_table_optimal(table, solution)
        assert starts[-1] is not None


@on(FOR_TABLES)
@pytest.mark.parametrize(("money", "quantity"), [(1e-12, 1e12), (1e12, 1e-12), (1e-12, 1e-12)])
def test_the_units_of_a_table_do_not_matter(options, money, quantity):
    for seed in range(8):
        table = random_table(seed, largest=70)
        amounts = table.keys() & {"supply", "demand", "lower", "upper"}
        scaled = {name: table[name] * quantity for name in amounts} | {
            "cost": table["cost"] * money
        }
        plain, found = table_in_plain_units(seed), solve_transport(**table | scaled, **options)
        assert found.status == plain.status
        if plain.status == "optimal":
            assert found.objective / money / quantity == pytest.approx(plain.objective, abs=1e-8)


def test_a_whole_supply_beside_fractional_bounds(options):
    bounds = {"lower": [0.3, -INF], "upper": INF}
    found = solve_flow([1, 1], [-1, 0], [1, 0], [1000, 1.2000000000000002], **bounds, **options)
    assert found.objective == pytest.approx(1001.2)


@on(FOR_TABLES)
@pytest.mark.parametrize("shape", [(1, 450), (2, 1000), (3, 2000), (900, 5), (51, 50), (20, 400)])
def test_shapes_on_each_side_of_the_sizes_at_which_the_method_changes(options, shape):
    rng = np.random.default_rng(0)
    plan, cost = rng.random((2, *shape))
    table = {"supply": plan.sum(axis=1), "demand": plan.sum(axis=0), "cost": cost}
    assert_table_optimal(table, solve_transport(**table, **options))


def test_rounding_left_at_a_node_without_supply_is_no_conflict(options):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        plan = rng.random((30, 20)) * (rng.random((30, 20)) < 0.05)
        table = {
            "supply": plan.sum(axis=1),
            "demand": plan.sum(axis=0),
            "cost": rng.normal(size=plan.shape),
            "upper": plan + rng.random(plan.shape),
        }
        assert_table_optimal(table, solve_transport(**table, **options))


@pytest.mark.parametrize("shape", [(4, 3000), (3000, 4)])
def test_a_capacity_that_cannot_bind_keeps_a_long_tables_coarse_start(no_highs, shape):
    rng = np.random.default_rng(0)
    plan, cost = rng.random((2, *shape))
    table = {"supply": plan.sum(axis=1), "demand": plan.sum(axis=0), "cost": cost, "upper": 4.0}
    solution = solve_transport(**table, fallback=None)
    assert_table_optimal(table, solution)
    assert solution.iterations < max(shape) / 2
