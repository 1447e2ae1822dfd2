"""Numbers and forms of data on which the array functions once went wrong."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

from hitchcock import solve_assignment, solve_flow, solve_max_flow, solve_transport
from hitchcock.backends import Solution

pytestmark = pytest.mark.usefixtures("no_highs")
COST = pd.DataFrame([[1, 3], [4, 2]], ["Turin", "Ghent"], ["Lyon", "Nice"])
SUPPLY, DEMAND = pd.Series({"Turin": 4, "Ghent": 6}), pd.Series({"Lyon": 3, "Nice": 7})
ROUTES = pd.DataFrame({"f": ["a", "hub"], "t": ["hub", "b"], "cost": [1, 2]})


def test_a_penalty_in_most_cells_does_not_blur_the_small_costs():
    rng = np.random.default_rng(3)
    closed, small = rng.random((20, 20)) < 0.9, rng.integers(1, 10, (20, 20))
    amounts = rng.integers(1, 10, 20)
    huge, mild = (
        solve_transport(amounts + 1, amounts[::-1], cost, supply_sense="<=").flow
        for cost in (np.where(closed, 1e18, small), np.where(closed, 1e4, small))
    )
    assert huge[closed].sum() == mild[closed].sum()
    assert (small * huge)[~closed].sum() == (small * mild)[~closed].sum() == 275


def solve_with_quadratic_costs(supply, demand, cost):
    options = {"supply_sense": "<=", "quadratic": 0.1, "iteration_limit": 2000}
    found = solve_transport(supply, demand, cost, **options)
    assert found.status == "optimal"
    mild = solve_transport(supply, demand, np.minimum(cost, 1e3), **options)
    return found.flow, mild.flow


def test_a_quadratic_table_of_penalties_takes_few_steps():
    rng = np.random.default_rng(3)
    rng.integers(6)  # the table that stalled comes after this draw
    cost = np.where(rng.random((20, 20)) < 0.9, 1e12, rng.integers(1, 1000, (20, 20)) / 100)
    amounts = rng.integers(1, 20, 20)
    huge, mild = solve_with_quadratic_costs(amounts + 1, amounts[::-1], cost)
    assert huge == pytest.approx(mild, abs=1e-6)


def test_a_paid_penalty_in_a_quadratic_table_needs_no_rescue():
    M = 1e12
    cost = [
        [3, M, 2.5, M, M, M, M, 2],
        [M, 2.5, 3, M, M, 1, 2, 1.5],
        [M, M, M, 2.5, M, 3.5, M, 3.5],
        [M, M, M, M, M, M, M, M],
        [2.5, M, M, M, M, M, M, M],
        [3.5, 3, M, M, M, M, M, M],
        [M, M, M, 0.5, 4, 3.5, 1, 4],
        [M, M, M, M, M, 1.5, M, 2],
    ]
    supply, demand = [9, 9, 7, 6, 6, 2, 7, 2], [1, 6, 1, 5, 5, 6, 8, 8]
    huge, mild = solve_with_quadratic_costs(supply, demand, cost)
    assert huge == pytest.approx(mild, abs=1e-6)


def test_tiny_quadratic_terms_need_no_rescue():
    quadratic = [7.510054188557926e-21, 1.0155257252801295e-20, 1.9244085840032197e-20]
    sense = [">=", "==", "<="]
    found = solve_flow(
        [0, -1, 2], [2, 1, -1], [0, 2, 0], [7, -5, 0], sense=sense, quadratic=quadratic
    )
    assert (found.status, found.objective) == ("optimal", pytest.approx(10))


def test_a_cycle_without_a_limit_hides_no_unmet_demand():
    found = solve_flow([0, 1, -1], [1, 0, 0], [-1, 0, 5], [-4, 0], upper=[1e20, 1e20, 1])
    assert found.status == "infeasible"


def test_costs_in_nanoseconds_are_refused_and_not_rounded():
    cost = np.array([[100, 0], [0, 100]]) + 1_700_000_000_000_000_000
    with pytest.raises(ValueError, match="a whole number that a float"):
        solve_assignment(cost)


def test_a_shortage_of_five_cents_in_a_hundred_million_is_reported():
    found = solve_transport([100_000_000.50], [100_000_000.55], [[1]], supply_sense="<=")
    assert found.status == "optimal" and "0.05" in found.message


@pytest.mark.parametrize("short", [10**5, 5 * 10**7])
def test_a_whole_shortage_in_1e15_is_infeasible(short):
    found = solve_transport([10**15], [10**15 + short], [[1]], supply_sense="<=")
    assert found.status == "infeasible"


def test_the_tree_algorithm_finds_three_units_missing_in_1e13():
    supply, upper = [-29_979_999_000_009, 19_979_999_000_002], [10_000_000_000_004, np.inf]
    found = solve_flow([-1, 1], [0, 0], [0, 0], supply, upper=upper, algorithm="tree")
    assert found.status == "infeasible"


def test_a_backends_price_on_a_slack_row_does_not_reach_the_user(own_registry):
    class Liar:
        name = "liar"

        def refusal(self, network):
            return None

        def solve(self, network, run):
            return Solution("optimal", primal=[4.0, 0.0], dual=np.array([0.0, 12345.0, -1.0]))

    own_registry(Liar())
    options = {"sense": ["<=", "<=", "=="], "algorithm": "liar", "fallback": None}
    with pytest.raises(RuntimeError, match="failed the check"):
        solve_flow([0, 1], [2, 2], [1, 4], [5, 100, -4], **options)


def test_a_table_of_capacities_binds():
    found = solve_transport([4, 6], [3, 7], [[1, 3], [4, 2]], capacity=[[2, 9], [9, 9]])
    assert found.objective == 22


def test_costs_in_a_dict_by_pair_beside_series():
    assert solve_transport(SUPPLY, DEMAND, COST.stack().to_dict()).objective == 18


def test_amounts_in_frames_of_one_column():
    assert solve_transport(SUPPLY.to_frame(), DEMAND.to_frame(), COST).objective == 18


def test_xarray_amounts_align_by_their_coordinates():
    cost = xr.DataArray([[1, 3], [4, 2]], {"plant": ["Turin", "Ghent"], "shop": ["Lyon", "Nice"]})
    supply = xr.DataArray([6, 4], {"plant": ["Ghent", "Turin"]})
    demand = xr.DataArray([7, 3], {"shop": ["Nice", "Lyon"]})
    assert solve_transport(supply, demand, cost).objective == 18


def test_a_lower_bound_on_a_cell_that_a_csr_array_leaves_out_is_refused():
    cost = sparse.csr_array([[1, 3], [0, 2]])
    with pytest.raises(ValueError, match=r"lower\[1, 0\] is 2"):
        solve_transport([4, 6], [3, 7], cost, lower=[[0, 0], [2, 0]])


def test_joined_edge_lists_beside_a_series_of_supplies():
    routes = pd.concat([ROUTES[:1], ROUTES[1:].reset_index(drop=True)])
    supply = pd.Series({"a": 2, "hub": 0, "b": -2})
    assert solve_flow(routes.f, routes.t, routes.cost, supply).objective == 6


def test_a_maximum_flow_between_named_nodes_with_one_capacity():
    found = solve_max_flow(ROUTES.f, ROUTES.t, ROUTES.cost, "a", "b", upper=2)
    assert (found.amount, found.objective) == (2, 6)


def test_plain_costs_stay_with_a_sorted_list_of_numbered_edges():
    routes = pd.DataFrame({"f": [0, 1, 0], "t": [1, 2, 2], "cost": [1, 1, 5], "cap": [3, 3, 1]})
    routes = routes.sort_values("cap")
    assert solve_flow(routes.f, routes.t, routes.cost.to_numpy(), [1, 0, -1]).objective == 2
