"""Labelled data: each form of a problem gives the answer of its plain arrays, or a clear error."""

import copy
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sweeps import sweep

from hitchcock import (
    solve_allocation,
    solve_assignment,
    solve_flow,
    solve_max_flow,
    solve_transport,
)

pytestmark = pytest.mark.usefixtures("no_highs")
COST = pd.DataFrame([[1, 3], [4, 2]], ["Turin", "Ghent"], ["Lyon", "Nice"])
SUPPLY, DEMAND = pd.Series({"Turin": 4, "Ghent": 6}), pd.Series({"Lyon": 3, "Nice": 7})
SHIPPING = {"supply": SUPPLY, "demand": DEMAND, "cost": COST}
LANES = {("Turin", "Lyon"): 1, ("Turin", "Nice"): 3, ("Ghent", "Nice"): 2}
ROUTES = pd.DataFrame({"f": [*"ama"], "t": [*"mbb"], "cost": [1, 1, 5], "cap": [3, 3, 2]})
NODES = {"b": -4, "m": 0, "a": 4}


def shuffled(rng, data):
    data = data.iloc[rng.permutation(len(data))]
    return data if data.ndim == 1 else data.iloc[:, rng.permutation(data.shape[1])]


def nested(long):
    rows = {}
    for (first, second), value in long.items():
        rows.setdefault(first, {})[second] = value
    return rows


def as_list(rng, series):
    series = shuffled(rng, series)
    forms = [
        lambda: series,
        series.to_frame,
        series.to_dict,
        lambda: xr.DataArray(series),
        lambda: {k: v if isinstance(v, str) else Decimal(v) for k, v in series.items()},
        lambda: series.map(lambda v: v if isinstance(v, str) else Fraction(v)),
    ]
    return forms[rng.integers(len(forms))]()


def as_table(rng, frame, exists):
    long = shuffled(rng, frame.stack()[exists.stack()])
    frame = shuffled(rng, frame)
    forms = [
        lambda: frame,
        lambda: frame.T,
        lambda: xr.DataArray(frame),
        lambda: xr.DataArray(frame).T,
        lambda: long,
        long.swaplevel,
        long.to_frame,
        long.to_dict,
        lambda: nested(long),
    ]
    return forms[rng.integers(len(forms))]()


def used(result):
    return {(a, b): flow for a, b, flow, _ in result.to_frame().to_numpy().tolist()}


@pytest.mark.parametrize("seed", range(sweep(120)))
def test_every_form_of_a_table_gives_one_answer(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 6, 2)
    plants = pd.Index([f"p{i}" for i in range(rows)] if seed % 3 else range(5, 5 + rows))
    shops = pd.Index([f"s{j}" for j in range(columns)])
    if seed % 3 == 2:
        shops, columns = plants, rows
    index = plants.rename("plant"), shops.rename("shop")
    exists = (rng.random((rows, columns)) < 0.8) | (seed % 4 == 0)
    exists[0] = exists[:, 0] = True
    plan = rng.integers(1, 6, exists.shape) * exists
    grids = {
        "cost": np.where(exists, rng.random(exists.shape), np.inf),
        "lower": plan // 3,
        "upper": plan + rng.integers(0, 3, plan.shape),
    }
    senses = rng.choice(["==", "<="], rows)
    lists = {"supply": plan.sum(1), "demand": plan.sum(0), "supply_sense": senses}
    clean = solve_transport(**lists, **grids)

    given = {n: pd.Series(v.tolist(), index[n == "demand"]) for n, v in lists.items()}
    for name, values in grids.items():
        given[name] = as_table(rng, pd.DataFrame(values, *index), pd.DataFrame(exists, *index))
    # With the same labels on both sides, only the names of the dimensions tell them apart.
    given |= {n: (shuffled if seed % 3 == 2 else as_list)(rng, given[n]) for n in lists}
    before = pickle.dumps(copy.deepcopy(given))
    found = solve_transport(**given)
    assert found.objective == pytest.approx(clean.objective)
    assert used(found) == {(plants[i], shops[j]): x for (i, j), x in used(clean).items()}
    assert repr(pickle.loads(before)) == repr(given)

    cost, flow = given["cost"], pickle.loads(pickle.dumps(found)).flow
    if isinstance(cost, dict):
        cost, flow = (pd.Series(each) for each in (cost, flow))
        if isinstance(cost.iloc[0], dict):
            cost, flow = (pd.DataFrame(each.to_dict()).stack().dropna() for each in (cost, flow))
    cost, flow = np.asarray(cost).ravel(), np.asarray(flow).ravel()
    assert cost[flow > 0] @ flow[flow > 0] == pytest.approx(clean.objective)

    frames = {name: shuffled(rng, pd.DataFrame(each, *index)) for name, each in grids.items()}
    assert used(solve_transport(**given | frames, warm_start=found)) == used(found)


@pytest.mark.parametrize("seed", range(60))
def test_every_form_of_a_network_gives_one_answer(seed):
    rng = np.random.default_rng(seed)
    tail, head = np.divmod(rng.permutation(36)[:20], 6)
    plan, cost = rng.integers(0, 5, 20), rng.random(20)
    supply = (np.bincount(tail, plan, 6) - np.bincount(head, plan, 6)).astype(int)
    clean = solve_flow(tail, head, cost, supply, upper=plan + 1)
    largest = solve_max_flow(tail, head, cost, tail[0], (tail[0] + 1) % 6, upper=plan + 1)

    names = np.array([*"uvwxyz"])
    arcs = pd.DataFrame({"tail": names[tail], "head": names[head], "cost": cost, "upper": plan + 1})
    arcs = arcs.iloc[rng.permutation(20)].rename(lambda at: f"r{at}")
    by_pair = arcs.set_index(["tail", "head"])
    given = {name: as_list(rng, arcs[name]) for name in arcs}
    if seed % 3 == 1:
        given = {n: arcs[n] if rng.random() < 0.5 else arcs[n].to_numpy() for n in arcs}
    elif seed % 3 == 2:
        given["cost"] = (
            shuffled(rng, by_pair.cost).swaplevel() if seed % 2 else nested(by_pair.cost)
        )
        given["upper"] = shuffled(rng, by_pair.upper).to_dict()
    nodes = as_list(rng, pd.Series(supply.tolist(), names))
    found = solve_flow(**given, supply=nodes)
    assert used(found) == {(names[a], names[b]): x for (a, b), x in used(clean).items()}
    assert set(dict(found.duals)) == set(names) and len(found.flow)
    again = {name: shuffled(rng, arcs[name]) for name in arcs}
    nodes = shuffled(rng, pd.Series(supply, names))
    assert used(solve_flow(**again, supply=nodes, warm_start=found)) == used(found)
    named = solve_max_flow(**given, source=names[tail[0]], sink=names[(tail[0] + 1) % 6])
    assert (named.amount, named.objective) == pytest.approx((largest.amount, largest.objective))


@pytest.mark.parametrize("seed", range(20))
def test_every_form_of_an_allocation_gives_one_answer(seed):
    rng = np.random.default_rng(seed)
    names = ["cost", "quadratic", "upper", "weight"]
    units = pd.DataFrame(rng.random((5, 4)) + 1, [*"abcde"], names)
    clean = solve_allocation(4, **{name: units[name].to_numpy() for name in names})
    flow = solve_allocation(4, **{name: as_list(rng, units[name]) for name in names}).flow
    flow = flow.to_series() if isinstance(flow, xr.DataArray) else flow
    assert [flow[unit] for unit in "abcde"] == pytest.approx(clean.flow)


def test_a_plain_array_goes_by_the_order_given():
    found = solve_transport(SUPPLY[::-1], DEMAND, COST.to_numpy()[::-1])
    assert found.objective == 18 and found.flow.loc["Ghent", "Nice"] == 6
    numbered = pd.Series([6, 4], [1, 0])
    assert solve_transport(numbered, [3, 7], [[4, 2], [1, 3]]).objective == 18
    assert solve_transport(SUPPLY[::-1], DEMAND, COST, upper=[[2, 9], [9, 9]]).objective == 22
    assert solve_transport(SUPPLY, DEMAND, COST.T, upper=[[9, 9], [9, 6]]).objective == 18
    assert solve_transport(SUPPLY, DEMAND, COST.T, lower=[[0, 1], [0, 0]]).objective == 22
    assert solve_transport([4, 6], [3, 7], COST.stack(), upper=[2, 9, 9, 9]).objective == 22
    assert solve_transport([4, 6], [3, 7], {(1, 1): 2, (0, 1): 3, (0, 0): 1}).objective == 18
    routes = ROUTES.sort_values("cap")
    assert solve_flow(routes.f, routes.t, routes.cost.tolist(), NODES).objective == 8


def test_default_row_numbers_leave_an_array():
    found = solve_transport(pd.Series([4, 6]), {0: 3, 1: 7}, COST.to_numpy())
    assert found.flow.tolist() == [[3, 1], [0, 6]] and isinstance(found.duals, np.ndarray)
    found = solve_flow(pd.Series([0, 0]), [1, 1], [1, 2], [3, -3], upper=pd.Series([1, 9]))
    assert isinstance(found.flow, np.ndarray) and found.flow.tolist() == [1, 2]


def test_repeated_row_numbers():
    routes = pd.concat([ROUTES[:2], ROUTES[2:].reset_index(drop=True)])
    found = solve_flow(routes.f, routes.t, routes.cost, NODES, upper=routes.cap)
    assert found.flow.tolist() == [3, 3, 1] and found.flow.index.equals(routes.index)
    with pytest.raises(ValueError, match="label 0 more than once"):
        solve_flow(routes.f, routes.t, routes.cost, NODES, upper=routes.cap.sort_index())


def test_levels_go_by_name():
    plants = pd.MultiIndex.from_tuples([(1, 2), (2, 1)], names=["site", "line"])
    supply = SUPPLY.set_axis(plants).swaplevel()
    assert solve_transport(supply, DEMAND, COST.set_axis(plants)).objective == 18
    square = pd.DataFrame([[1, 3], [4, 2]]).rename_axis(index="from", columns="to")
    assert solve_transport([4, 6], [3, 7], square.stack().swaplevel()).objective == 18


def test_xarray():
    cost = xr.DataArray(COST, dims=["plant", "shop"])
    upper = xr.DataArray([9, 3], {"plant": ["Ghent", "Turin"]})
    found = solve_transport(SUPPLY, DEMAND, cost.T, upper=upper)
    assert found.flow.dims == ("shop", "plant") and found.flow.sel(plant="Turin", shop="Nice") == 1
    assert found.duals["Turin"] + found.duals["Nice"] == 3
    supply, demand = xr.DataArray([4, 6], dims="plant"), xr.DataArray([3, 7], dims="shop")
    bare = xr.DataArray(COST.to_numpy().T, dims=["shop", "plant"])
    assert solve_transport(supply, demand, bare).flow.tolist() == [[3, 0], [1, 6]]


def test_results_have_the_labels():
    found = solve_transport(dict(SUPPLY), dict(DEMAND), LANES, sensitivity=True)
    assert found.flow == {("Turin", "Lyon"): 3, ("Turin", "Nice"): 1, ("Ghent", "Nice"): 6}
    assert found.duals["Turin"] + found.duals["Nice"] == 3
    assert solve_assignment({0: {0: 1, 1: 5}, 1: {0: 2}}).duals.keys() >= {("supply", 1)}
    short = solve_transport({"Turin": 2, "Ghent": 8}, DEMAND, LANES)
    assert set(short.conflict_labels) in ({"Turin", "Lyon"}, {"Ghent", "Nice"})
    cycle = solve_flow({"x": 0, "y": 1}, [1, 0], {"x": -1, "y": 0}, [0, 0])
    assert cycle.conflict_labels == ["x", "y"]
    assert solve_assignment({"a": {}, "b": {"x": 1, "y": 1}}).status == "infeasible"
    assert solve_assignment(LANES, amount=1).flow["Turin", "Lyon"] == 1


@pytest.mark.parametrize("cost", [COST, COST.T, COST.stack()[::-1], LANES])
def test_ranges_have_the_labels(cost):
    found = solve_transport(SUPPLY + 1, DEMAND, cost, supply_sense="<=", sensitivity=True)
    costs, supplies = found.ranges_to_frames()
    assert costs.set_index(["from", "to"]).loc["Turin", "Nice"].tolist() == [2, np.inf]
    assert supplies.loc["Turin"].tolist() == [3, np.inf]


def test_a_warm_start_aligns_by_label():
    rng = np.random.default_rng(0)
    cost = pd.DataFrame(rng.random((30, 30)))
    amounts = pd.Series(rng.integers(1, 99, 30))
    demand = pd.Series(amounts.to_numpy()[::-1])
    first = solve_transport(amounts, demand, cost)
    again = solve_transport(amounts, demand, shuffled(rng, cost), warm_start=first)
    assert again.objective == pytest.approx(first.objective)
    assert again.iterations < first.iterations / 4
    other = solve_transport(SUPPLY, DEMAND, COST)
    assert solve_assignment(COST.rename(str.upper), warm_start=other).objective == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"supply": SUPPLY.rename({"Turin": "Turin "})}, "'Turin'.*nearest in supply is 'Turin '"),
        ({"cost": LANES | {("ghent", "Lyon"): 1}}, "'ghent'.*nearest in supply is 'Ghent'"),
        ({"cost": COST.astype(object).replace(4, "-")}, r"cost\[Ghent, Lyon\] is '-'"),
        ({"cost": COST.astype("Int64").replace(4, pd.NA)}, r"cost\[Ghent, Lyon\] is missing"),
        ({"cost": LANES | {("Ghent", "Nice"): None}}, r"cost\[Ghent, Nice\] is missing"),
        ({"cost": pd.concat([COST.stack()] * 2)}, "'Turin', 'Lyon'. more than once"),
        ({"cost": LANES, "lower": COST}, r"lower\[Ghent, Lyon\] is 4"),
        ({"cost": LANES, "lower": COST.stack()}, r"lower\[Ghent, Lyon\] is 4"),
        ({"cost": LANES, "quadratic": -COST}, r"quadratic\[Turin, Lyon\] is -1"),
        ({"upper": LANES}, r"upper\[Ghent, Lyon\] is missing"),
        ({"lower": COST, "upper": 3}, r"lower\[Ghent, Lyon\] is 4"),
        ({"demand": {"Nice": "7 t", "Lyon": 3}}, r"demand\[Nice\] is '7 t'"),
        (
            {
                "supply": {"Turin": Decimal(2**53 + 1), "Ghent": 1},
                "demand": {"Nice": 2**53, "Lyon": 2},
            },
            r"supply\[Turin\].*whole number",
        ),
        ({"supply": COST}, "supply must be a Series or have one column"),
        ({"supply_sense": {"Ghent": "<", "Turin": "=="}}, r"supply_sense\[Ghent\] is <"),
        ({"demand": [3, 7], "cost": COST.stack().iloc[[0, 1, 3, 2]]}, "in both orders"),
        ({"cost": COST.T.stack(), "upper": np.ones((2, 2))}, "could be either side"),
    ],
)
def test_errors_name_the_place(change, message):
    with pytest.raises(ValueError, match=message) as caught:
        solve_transport(**SHIPPING | change)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"supply": {"a": 4, "M": 0, "b": -4}}, "node 'm'.*nearest in supply is 'M'"),
        ({"supply": [4, 0, -4]}, r"tail\[0\] is 'a'.*give supply as a dict"),
        ({"cost": {("a", "m"): 1, ("m", "b"): 1}}, r"label \('a', 'b'\), but cost"),
        ({"tail": ROUTES.f[::-1], "cost": [1, 1, 5]}, "cost has no labels"),
        ({"upper": ROUTES.cap.replace(2, np.nan)[::-1]}, r"upper\[2\] is missing"),
    ],
)
def test_errors_of_edge_lists(change, message):
    given = {"tail": ROUTES.f, "head": ROUTES.t, "cost": ROUTES.cost, "supply": NODES}
    with pytest.raises(ValueError, match=message):
        solve_flow(**given | change)


def test_max_flow_by_name():
    found = solve_max_flow(ROUTES.f, ROUTES.t, ROUTES.cost, "a", "b", upper=ROUTES.cap)
    assert (found.amount, found.objective, list(found.duals.index)) == (5, 16, [*"amb"])
    assert solve_max_flow([(0, 0)], [(0, 1)], [2], (0, 0), (0, 1), upper=3).flow.tolist() == [3]
    graph = nx.from_pandas_edgelist(ROUTES, "f", "t", True, nx.DiGraph)
    found = solve_max_flow(graph, "a", sink="b", capacity="cap", weight="cost")
    assert (found.amount, found.flow) == (5, nx.max_flow_min_cost(graph, "a", "b", "cap", "cost"))
    graph = nx.DiGraph(graph.edges)
    assert solve_max_flow(graph, "a", "b").status == "unbounded"
    with pytest.raises(ValueError, match=r"source is 'A'.*nearest.*'a'"):
        solve_max_flow(graph, "A", "b")
    with pytest.raises(ValueError, match=r"head\[1\] is missing"):
        solve_max_flow(["a", "b"], ["b", None], [1, 1], "a", "b")


def test_dicts_need_no_other_package():
    script = """
import sys, hitchcock as h
sys.modules.update(pandas=None, xarray=None)
plan = h.solve_transport({"a": 2}, {"y": 1, "x": 1}, {"a": {"x": 1, "y": 2}})
assert plan.flow == {"a": {"x": 1, "y": 1}} and plan.duals["a"] + plan.duals["y"] == 2 and str(plan)
assert h.solve_assignment({("a", "x"): 1}).flow == {("a", "x"): 1}
assert h.solve_flow(["a"], ["b"], {("a", "b"): 3}, {"b": -1, "a": 1}).flow == {("a", "b"): 1}
assert h.solve_max_flow(["a"], ["b"], [1], "a", "b", upper={("a", "b"): 2}).amount == 2
assert h.solve_allocation(3, {"p": 2, "q": 1}, 0, upper={"q": 1, "p": 9}).flow == {"p": 2, "q": 1}
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
