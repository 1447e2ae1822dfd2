"""Forms that could be read backwards or out of order give the right answer, or an error."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hitchcock import solve_assignment, solve_flow, solve_max_flow, solve_transport

pytestmark = pytest.mark.usefixtures("no_highs")
SQUARE = pd.DataFrame([[1, 9, 4], [2, 8, 7], [6, 3, 5]], [*"abc"], [*"abc"])
CITIES = pd.Series([1, 2, 3], [*"abc"]), pd.Series([3, 1, 2], [*"abc"])  # the optimum is 18
COST = pd.DataFrame([[1, 5, 9], [7, 2, 3]], [*"ab"], [*"xyz"])
SIDES = pd.Series([6, 4], COST.index), pd.Series([2, 3, 5], COST.columns)  # the optimum is 38
A, B = COST.loc["a"], COST.loc["b"]
EDGES = pd.DataFrame({"t": [*"sasab"], "h": [*"atbbt"], "c": [1, 5, 3, 1, 1], "u": [4, 3, 2, 1, 5]})
NODES = {"s": 5, "a": 0, "b": 0, "t": -5}


@pytest.mark.parametrize(
    "names",
    [
        ("from", "to"),
        ("src", "dst"),
        ("source", "dest"),
        ("Origins", "Destinations"),
        ("from_city", "to_city"),
        ("startNode", "endNode"),
        ("FROMNODE", "TONODE"),
        ("plant", "destination"),
    ],
)
@pytest.mark.parametrize("form", [pd.DataFrame, xr.DataArray, pd.DataFrame.stack])
def test_the_names_of_the_axes_give_the_direction(names, form):
    cost = SQUARE.rename_axis(index=names[0], columns=names[1])
    upper = cost * 0 + np.array([[9, 9, 9], [1, 9, 9], [9, 9, 9]])
    bounded = solve_transport(*CITIES, SQUARE, upper=upper.to_numpy()).objective
    for given in (cost, cost.T):
        assert solve_transport(*CITIES, form(given)).objective == 18
        assert solve_transport([1, 2, 3], [3, 1, 2], form(given)).objective == 18
        assert solve_transport(*CITIES, form(given), upper=upper.T).objective == bounded > 18


def test_names_do_not_overrule_a_shape_or_turn_an_assignment():
    cost = COST.rename_axis(index="to", columns="from")
    assert solve_transport([6, 4], [2, 3, 5], cost).objective == 38
    assert solve_assignment(cost.iloc[:, ::-1]).col_ind.tolist() == [2, 1]
    with pytest.raises(ValueError, match="labels of upper fit either side"):
        solve_transport(*CITIES, SQUARE.rename_axis(index="to", columns="from"), upper=SQUARE)


@pytest.mark.parametrize(
    "cost",
    [
        [A[::-1], B],
        [B, A[::-1]],
        (A.rename(None), B[::-1].rename(None)),
        [xr.DataArray(COST)[1][::-1], xr.DataArray(COST)[0]],
        [A[::-1].to_dict(), B.to_dict()],
        [[1, 5, 9], B],
        [COST.z, COST.x, COST.y[::-1]],
        {"a": [1, 5, 9], "b": np.array([7, 2, 3])},
        COST.to_dict("list"),
    ],
)
def test_a_table_given_row_by_row(cost):
    found = solve_transport(*SIDES, cost)
    assert found.objective == 38 and len(found.flow)
    assert found.to_frame().set_index(["from", "to"]).flow["b", "z"] == 4


def test_rows_beside_plain_amounts():
    for amounts in (([6, 4], [2, 3, 5]), (pd.Series([6, 4]), pd.Series([2, 3, 5]))):
        found = solve_transport(*amounts, [A, B])
        assert found.flow.tolist() == [[2, 3, 1], [0, 0, 4]] and isinstance(found.duals, np.ndarray)
    upper = [pd.Series({"z": 9, "y": 9, "x": 9}), pd.Series({"z": 3, "y": 9, "x": 9})]
    assert solve_transport([6, 4], [2, 3, 5], [A, B], upper=upper).objective == 41
    assert solve_assignment([A, B[::-1]]).flow.loc[1, "y"] == 1
    with pytest.raises(ValueError, match="demand has no labels, and the rows of cost"):
        solve_transport([6, 4], [2, 3, 5], [A[::-1], B])
    with pytest.raises(ValueError, match=r"cost\[0\] has the label 'z', but cost\[1\]"):
        solve_transport(*SIDES, [A, B[:2]])


def test_a_frame_with_a_row_for_each_pair_is_refused_with_a_remedy():
    pairs = COST.stack().reset_index()
    with pytest.raises(ValueError, match=r"set_index\(\['level_0', 'level_1'\]\)\[0\]"):
        solve_transport(*SIDES, pairs)
    assert solve_transport(*SIDES, pairs.set_index(["level_0", "level_1"])[0]).objective == 38
    numbered = pd.DataFrame({"to": [0, 1, 1], "from": [0, 0, 1], "cost": [1, 2, 3]})
    for cost in (numbered, numbered.to_dict("list"), numbered.to_dict("records")):
        with pytest.raises(ValueError, match=r"set_index\(\['from', 'to'\]\)\['cost'\]"):
            solve_assignment(cost)
    assert solve_assignment(SQUARE.set_axis(["start", "middle", "end"], axis=1)).objective == 9


def test_a_bound_for_one_side():
    by_demand = pd.Series({"z": 3, "y": 9, "x": 9})
    for cost in (COST, COST.T, COST.stack(), COST.to_numpy()):
        upper = by_demand.sort_index() if isinstance(cost, np.ndarray) else by_demand
        assert solve_transport(*SIDES, cost, upper=upper).objective == 41
    assert solve_transport(*SIDES, COST, upper={"b": 3, "a": 9}).objective == 41
    with pytest.raises(ValueError, match="for the supplies or for the demands"):
        solve_transport(*CITIES, SQUARE, upper=CITIES[0])
    with pytest.raises(ValueError, match="for the supplies or for the demands"):
        solve_transport(pd.Series([1, 1]), [1, 1], np.eye(2), upper=pd.Series([1, 2]))


def test_a_plain_array_beside_an_edge_list_in_two_orders(caplog):
    ordered = EDGES.sort_values("c")
    assert solve_flow(EDGES.t, EDGES.h, ordered.c, NODES, upper=EDGES.u).objective == 23
    assert solve_flow(EDGES.t, EDGES.h, ordered.c, NODES, upper=ordered.u.values).objective == 23
    assert "different orders" in caplog.text
    for cost, upper in (
        (ordered.c.to_numpy(), ordered.u),
        (ordered.set_index(["t", "h"]).c, ordered.u.to_numpy()),
    ):
        with pytest.raises(ValueError, match="different orders"):
            solve_flow(EDGES.t, EDGES.h, cost, NODES, upper=upper)


def test_what_may_be_read_in_two_ways_gets_a_warning(caplog):
    cost = pd.DataFrame([[1, 3], [9, 2]]).rename_axis(index="target", columns="source")
    assert solve_transport([8, 2], [4, 6], cost).objective == 44
    assert "its rows are taken as the demands" in caplog.text
    assert solve_transport({1: 2, 0: 8}, [4, 6], cost.to_numpy()).objective == 20
    assert "taken as places" in caplog.text
    cost = pd.DataFrame([[1, 2, 3]], columns=["Origin Bay", "Target", "Aldi"])
    assert solve_transport([3], [1, 1, 1], cost).objective == 6
    assert "is taken as a table" in caplog.text


def test_a_terminal_on_no_arc(caplog):
    assert solve_max_flow([10, 20], [20, 30], [1, 1], 10, 3, upper=4).amount == 0
    assert solve_max_flow([0, 1], [1, 3], [1, 1], 0, 2, upper=4).amount == 0
    assert "sink, node 2, is on no arc" in caplog.text


@pytest.mark.parametrize("large", [10**8, 5 * 10**9, 2**60 + 1])
@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_large_ids_are_names(large, form):
    found = solve_max_flow(form([large, 7]), form([7, 8]), [1, 1], large, 8, upper=4)
    assert (found.amount, found.objective, set(found.duals)) == (4, 8, {large, 7, 8})


def test_max_flow_with_one_cost_or_none():
    assert solve_max_flow([0, 1], [1, 2], 3, 0, 2, upper=2).objective == 12
    found = solve_max_flow(EDGES.t, EDGES.h, source="s", sink="t", upper=EDGES.u)
    assert (found.amount, found.objective) == (6, 0)
