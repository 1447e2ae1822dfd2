"""A keyword that changes the problem is never ignored."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from functools import partial

import networkx as nx
import pytest
from models import shipping, solve

import hitchcock
from hitchcock.backends.highs.options import option_names
from hitchcock.driver.keywords import find_problem_keyword
from hitchcock.driver.options import parse_settings


def two_roads(name="weight"):
    graph = nx.MultiDiGraph([("a", "b", {name: Decimal("1.5")}), ("a", "b", {name: Fraction(3)})])
    nx.set_node_attributes(graph, {"a": Decimal(-2), "b": 2}, "demand")
    return graph


CALLS = {
    "transport": partial(hitchcock.solve_transport, [2], [2, 2], [[1.5, 3]], demand_sense="<="),
    "assignment": partial(hitchcock.solve_assignment, [[3, 6]]),
    "flow": partial(hitchcock.solve_flow, [0, 0], [1, 1], [1.5, 3], [2, -2]),
    "max_flow": partial(hitchcock.solve_max_flow, [0, 1, 1], [1, 2, 2], [0, 1.5, 3], 0, 2, upper=2),
    "allocation": partial(hitchcock.solve_allocation, 2, [1.5, 3], 0),
    "graph": partial(hitchcock.solve_graph, two_roads()),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_function(name, caplog):
    call = CALLS[name]
    assert (call().objective, call(maximize=True).objective) == (3, 6)
    for keyword in ("maximise", "Maximize", "minimize", "max"):
        with pytest.raises(ValueError, match=f"solve_{name} takes no {keyword}=.*mean maximize="):
            call(**{keyword: True})
    with pytest.raises(ValueError, match="True or False"):
        call(maximize="no")
    assert call(verbose=True).objective == 3 and "'verbose': it is ignored" in caplog.text


def test_capacity_is_upper():
    for name in ("transport", "flow", "allocation"):
        assert CALLS[name](capacity=1).objective == 4.5
    assert hitchcock.solve_max_flow([0], [1], [1], 0, 1, capacity=4).amount == 4
    with pytest.raises(ValueError, match="only one"):
        CALLS["flow"](capacity=1, upper=2)


def test_duals_when_maximising():
    assert CALLS["allocation"](maximize=True).duals.tolist() == [3]
    duals = CALLS["graph"](maximize=True).duals
    assert duals["b"] - duals["a"] == 3
    concave = hitchcock.solve_allocation(3, [0, 0], [-1, -2], maximize=True)
    assert concave.flow == pytest.approx([2, 1])


@pytest.mark.parametrize(
    ("name", "keyword"),
    [
        ("transport", "sense"),
        ("transport", "costlimit"),
        ("transport", "uper"),
        ("assignment", "capacity"),
        ("assignment", "quadratic"),
        ("flow", "partial"),
        ("flow", "integer"),
        ("max_flow", "gain"),
        ("max_flow", "amount"),
        ("allocation", "weights"),
        ("graph", "lower"),
        ("graph", "cost_limit"),
    ],
)
def test_one_that_does_not_apply(name, keyword):
    with pytest.raises(ValueError, match=f"takes no {keyword}="):
        CALLS[name](**{keyword: 2})


def test_other_names_are_no_near_misses():
    others = ["maxiter", "maxtime", "max_iter", "tol", "gap", "dense", "seed", "start", "stop"]
    assert [each for each in (*option_names(), *others) if find_problem_keyword(each)] == []
    assert parse_settings({"fallback": "glpk", "max": True}).passed_on == {"max": True}


@pytest.mark.parametrize("keyword", ["maximize", "maximise", "sense"])
def test_through_pyomo(keyword):
    with pytest.raises(ValueError, match="State it in the model"):
        solve(shipping(), **{keyword: True})


def test_solve_many(caplog):
    scenarios = [
        {"cost": {"a": {"x": 3, "y": 6}}},
        {"graph": two_roads()},
        {"total": 2, "cost": {"p": 1.5, "q": 3}, "quadratic": 0},
        {"cost": [[1]], "capacity": 0},
    ]
    with ThreadPoolExecutor(1) as executor:
        many = partial(hitchcock.solve_many, executor=executor)
        found = many(scenarios, maximize=True)
        assert [each.objective for each in found] == [6, 6, 6, None] and not caplog.text
        assert "takes no capacity=" in found[-1].message
        assert many([{"cost": [[2]]}], supply=[3], demand=[3])[0].objective == 6
        assert many([0], lambda _: shipping(), maximize=True)[0].status == "error"
        with pytest.raises(ValueError, match="mean maximize="):
            many(scenarios, maximise=True)


def test_attribute_names(caplog):
    with pytest.raises(ValueError, match=r"No edge has the attribute 'Cost'.*nearest.*'cost'"):
        hitchcock.solve_graph(two_roads("cost"), weight="Cost")
    with pytest.raises(ValueError, match="No node has the attribute 'demands'"):
        hitchcock.solve_graph(two_roads(), demand="demands")
    assert hitchcock.solve_graph(two_roads(), capacity="lanes").objective == 3
    assert "No edge has the attribute 'lanes'" in caplog.text
    assert hitchcock.solve_graph(two_roads("height")).objective == 0


@pytest.mark.parametrize(
    ("keyword", "ours"),
    [
        ("extend_cost", "partial"),
        ("m", "amount"),
        ("mass", "amount"),
        ("threshold", "cost_limit"),
        ("mask", "cost"),
        ("is_max", "maximize"),
    ],
)
def test_keywords_of_other_libraries(keyword, ours):
    with pytest.raises(ValueError, match=f"takes no {keyword}=.* {ours}="):
        CALLS["assignment"](**{keyword: 1})


@pytest.mark.parametrize(
    ("attribute", "advice"),
    [
        ("unit_cost", "weight='unit_cost'"),
        ("Weight", "nearest in the graph is 'Weight'"),
        ("upper_deck", "capacity='upper_deck'"),
    ],
)
def test_another_name_for_a_default_attribute_gets_a_warning(attribute, advice, caplog):
    assert hitchcock.solve_graph(two_roads(attribute), capacity=None, weight=None).objective == 0
    assert not caplog.text
    assert hitchcock.solve_graph(two_roads(attribute)).objective == 0 and advice in caplog.text


def test_a_supply_is_no_demand(caplog):
    graph = nx.DiGraph([("a", "b", {"weight": 3})])
    nx.set_node_attributes(graph, {"a": 1, "b": -1}, "supply")
    assert hitchcock.solve_graph(graph).objective == 0 and "minus the supply" in caplog.text


@pytest.mark.parametrize(
    ("keyword", "value", "advice"),
    [
        ("min_capacity", [0, 2], "mean lower="),
        ("minCapacity", 1, "mean lower="),
        ("flow_lb", 1, "mean lower="),
        ("max_arc_flow", 1, "mean upper="),
        ("edge_weights", "toll", "mean cost="),
        ("node_demands", {0: 1}, "mean supply="),
        ("allow_unmet_demand", True, "mean supply="),
        ("budget", 5, "It takes tail, head"),
        ("tolls", [1, 2], "mean cost="),
        ("closed", {(0, 1)}, "mean cost="),
        ("max_per_route", 1, "mean upper="),
        ("goal", "max", "mean maximize="),
    ],
)
def test_names_of_the_problems_words_are_refused(keyword, value, advice):
    with pytest.raises(ValueError, match=f"takes no {keyword}=.*{advice}"):
        CALLS["flow"](**{keyword: value})


def test_what_leaves_the_problem_alone_is_ignored():
    theirs = ["FlowCoverCuts", "NodeLimit", "max_nodes", "costStrategy", "integerT", "Quad"]
    neutral = {"integer": False, "lb": 0, "min_capacity": 0, "solver_options": {}, "x0": [1, 1]}
    neutral |= {"tags": ["a"], "metadata": {"run": 1}, "suffixes": ["dual"], "forbidden": []}
    assert CALLS["flow"](**dict.fromkeys(theirs, 1), **neutral).objective == 3
    assert CALLS["flow"](maximize="True").objective == 6
    assert parse_settings({"maximize": False, "integerT": 1e-6}) == parse_settings({})


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"maxtime": 0, "THREADS": -1}, {}),
        ({"MAXTIME": "-60", "threads": -1}, {"time_limit": 60}),
        ({"time_limit": 5, "sec": -1}, {"time_limit": 5}),
        (
            {"secon": 0, "ratioG": 0.1, "thread": 2},
            {"time_limit": 0, "mip_rel_gap": 0.1, "threads": 2},
        ),
        ({"tmlim": -1, "mipgap": "default"}, {}),
    ],
)
def test_other_solvers_values_keep_their_meaning(theirs, ours):
    assert parse_settings(theirs) == parse_settings(ours)
