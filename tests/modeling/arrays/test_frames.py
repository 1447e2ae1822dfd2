"""pandas, sparse matrices, NetworkX, summaries and pictures."""

import pickle

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from models import cities, shipping, solve
from scipy import sparse

import hitchcock
from hitchcock import solve_assignment, solve_flow, solve_graph, solve_transport

pytestmark = pytest.mark.usefixtures("no_highs")
COST = pd.DataFrame([[1, 3], [4, 2]], ["Turin", "$<b>^"], ["Lyon", "Nice"])
SUPPLY, DEMAND = pd.Series({"$<b>^": 6, "Turin": 4}), pd.Series({"Nice": 7, "Lyon": 3})


def test_arguments_align_by_label_and_not_by_position():
    upper = pd.DataFrame({"Nice": {"$<b>^": 6, "Turin": 9}, "Lyon": {"Turin": 9, "$<b>^": 9}})
    found = solve_transport(SUPPLY, DEMAND, COST, upper=upper)
    assert found.flow.to_dict() == {
        "Lyon": {"Turin": 3, "$<b>^": 0},
        "Nice": {"Turin": 1, "$<b>^": 6},
    }
    assert found.duals["Turin"] + found.duals["Nice"] == 3
    assert found.to_frame().to_numpy().tolist()[-1] == ["$<b>^", "Nice", 6, True]
    assert "flow[Turin, Lyon] = 3" in str(found) and "<b>" not in found._repr_html_()
    assert solve_transport(SUPPLY, DEMAND, COST, warm_start=found).objective == 18
    assert pickle.loads(pickle.dumps(found)).flow.equals(found.flow)
    assert "demand[Nice]" in solve_transport(SUPPLY, DEMAND + 1, COST).message
    assert solve_assignment(COST).flow.loc["Turin", "Lyon"] == 1


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"supply": SUPPLY.drop("Turin")}, "'Turin', but supply"),
        ({"demand": pd.concat([DEMAND, pd.Series({"Metz": 0})])}, "'Metz', but cost"),
        ({"demand": pd.concat([DEMAND, DEMAND[:1]])}, "'Nice' more than once"),
        ({"cost": COST.where(COST != 3)}, r"cost\[Turin, Nice\] is missing"),
        ({"cost": COST.to_numpy(), "upper": COST}, "cost has no labels, and supply and upper"),
        ({"cost": SUPPLY}, "must be a DataFrame"),
    ],
)
def test_labels_that_do_not_match(change, named):
    with pytest.raises(ValueError, match=named):
        solve_transport(**{"supply": SUPPLY, "demand": DEMAND, "cost": COST} | change)


def test_a_labelled_flow_and_allocation():
    arcs = pd.DataFrame({"a": ["s", "m", "s"], "b": ["m", "t", "t"], "cost": [1, 1, 3]}, [*"xyz"])
    supply = pd.Series({"t": -4, "s": 4, "m": 0})
    found = solve_flow(arcs.a[::-1], arcs.b, arcs.cost, supply, upper=3)
    assert found.flow.to_dict() == {"x": 3, "y": 3, "z": 1}
    assert found.to_frame().loc["z"].tolist() == ["s", "t", 1, False]
    with pytest.raises(ValueError, match="node 'm'"):
        solve_flow(arcs.a, arcs.b, arcs.cost, supply.drop("m"))
    shared = hitchcock.solve_allocation(3, pd.Series({"p": 0, "q": 0}), pd.Series({"q": 1, "p": 2}))
    assert shared.flow.to_dict() == pytest.approx({"p": 1, "q": 2})


@pytest.mark.parametrize("form", [sparse.coo_array, sparse.csc_matrix])
def test_absent_entries_are_forbidden(form):
    cost = form(([0.0, 5, 7, 1], ([0, 0, 1, 1], [0, 1, 0, 2])), shape=(2, 3))
    dense = [[0, 5, np.inf], [7, np.inf, 1]]
    found, expected = (solve_transport([3, 4], [2, 2, 3], each) for each in (cost, dense))
    assert (found.flow.toarray() == expected.flow).all()
    assert found.duals[0] + found.duals[3] == 5
    assert solve_assignment(cost).col_ind.tolist() == [0, 2]


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_graphs_agree_with_networkx(kind):
    rng, graph = np.random.default_rng(0), kind()
    for tail, head in rng.integers(0, 12, (90, 2)).tolist():
        graph.add_edge(
            f"n{tail}", f"n{head}", weight=rng.integers(1, 10**6), capacity=int(rng.integers(9))
        )
    graph.add_edge("n0", "n1", weight=10**8)
    nx.set_node_attributes(graph, {"n0": -30, "n1": 30}, "demand")
    found = solve_graph(graph)
    assert (found.objective, found.flow) == nx.network_simplex(graph)
    graph.nodes["n0"]["demand"], graph.nodes["n1"]["demand"] = -30.25, 30.25
    more = solve_graph(graph)
    assert more.objective - found.objective == (more.duals["n1"] - more.duals["n0"]) / 4
    with pytest.raises(ValueError, match="DiGraph"):
        solve_graph(nx.Graph())


def drawn(subject):
    ax = hitchcock.plot(subject)
    ax.figure.canvas.draw()
    plt.close(ax.figure)
    return ax, [each.get_text() for each in ax.texts + ax.get_yticklabels()]


def test_pictures():
    ax, texts = drawn(solve_transport(SUPPLY, DEMAND, COST, upper=6))
    assert {"Turin", "$<b>^", "6"} <= set(texts) and ax.get_legend()
    large = solve_assignment(np.random.default_rng(0).random((60, 70)))
    assert len(drawn(large)[0].collections[0].get_offsets()) == 60
    with pytest.raises(hitchcock.NoSolutionError):
        hitchcock.plot(model := shipping())
    solve(model)
    assert "supply[0]" in drawn(model)[1]
    assert "need 120" in drawn(cities())[0].get_title()
    assert drawn(solve_flow([0, -1], [1, 0], [1, 1], [0, -3], upper=2))[0].get_legend()
