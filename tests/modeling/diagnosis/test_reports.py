import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from algorithms import FOR_TABLES
from disguises import DISGUISES, require
from models import cities, disguised, shipping, solve
from networks import INF, flow_of, random_flow, random_table, with_gains, with_quadratic_costs

from hitchcock import explain, solve_assignment, solve_flow, solve_transport


def test_the_sentence_for_a_planner(no_highs):
    report = solve(cities())
    assert report.message == (
        "demand[Lyon] and demand[Nice] need 120, but supply[Turin], the only one that reaches "
        "them, has 100."
    )
    assert report.conflict == ["supply[Turin]", "demand[Lyon]", "demand[Nice]"]


@pytest.mark.parametrize("algorithm", FOR_TABLES)
def test_an_impossible_matching_names_its_rows_and_columns(no_highs, algorithm):
    cost = np.ones((4, 4))
    cost[:3, 2:] = INF
    solution = solve_assignment(cost, algorithm=algorithm)
    assert solution.conflict == [0, 1, 2, 4, 5]
    assert solution.message.startswith("supply[0], supply[1] and supply[2] must send 3, but")


def test_totals_and_long_lists(no_highs):
    assert "must send 9, but" in (
        message := solve_transport([5, 4], [3, 4], np.ones((2, 2))).message
    )
    assert message.endswith("can take 7.")
    large = solve_transport(np.ones(300), np.ones(400), np.ones((300, 400)), supply_sense="<=")
    assert len(large.conflict) == 601
    assert "297 others need 301" in large.message and len(large.message) < 250


def assert_irreducible(flow, conflict):
    def only(rows):
        kept = np.isin(np.arange(len(flow.supply)), rows)
        loosened = {
            "supply": np.where(kept, flow.supply, INF),
            "sense": np.where(kept, flow.sense, "<="),
        }
        return replace(flow, cost=0 * flow.cost, **loosened).reference()[0]

    assert only(conflict) == "infeasible"
    for row in conflict:
        assert only([other for other in conflict if other != row]) == "optimal"


@pytest.mark.parametrize("change", [lambda flow, seed: flow, with_gains, with_quadratic_costs])
def test_conflicts_are_irreducible(no_highs, change):
    found = 0
    for seed in range(200):
        flow = change(random_flow(seed, largest=20), seed)
        if (solution := flow.solve()).status == "infeasible":
            assert_irreducible(flow, solution.conflict)
            found += 1
    assert found > 20


def test_conflicts_in_tables(no_highs):
    found = 0
    for seed in range(60):
        table = random_table(seed, largest=12)
        table["supply"] = table["supply"] + (seed % 3 - 1) * 20 * (
            np.arange(len(table["supply"])) < 2
        )
        if (solution := solve_transport(**table)).status == "infeasible":
            assert_irreducible(flow_of(table), solution.conflict)
            found += 1
    assert found > 20


@pytest.mark.parametrize("algorithm", ["auto", "highs"])
def test_conflicts_in_disguised_models(algorithm):
    found = 0
    for seed in range(80):
        if (flow := random_flow(seed)).solve().status != "infeasible":
            continue
        model = disguised(flow, seed, [True] * len(DISGUISES))
        conflict = solve(model, algorithm=algorithm).conflict
        model.total.expr = 0
        for row in list(model.component_data_objects(pyo.Constraint)):
            if row.name not in conflict:
                row.deactivate()
        assert solve(model, algorithm="highs").termination_condition == "infeasible"
        for name in conflict:
            model.find_component(name).deactivate()
            assert solve(model, algorithm="highs").termination_condition == "optimal"
            model.find_component(name).activate()
        found += 1
    assert found > 8


def test_an_unbounded_model_names_the_cycle(no_highs):
    tail, head, cost = [3, 2, 0, 1], [0, 0, 1, 2], [1, 0.29, -0.1, -0.2]
    solution = solve_flow(tail, head, cost, [0, 0, 0, 0])
    assert sorted(solution.conflict) == [1, 2, 3]
    assert "around the cycle arc 1, " in solution.message


def test_an_unbounded_fallback_names_its_variables():
    model = shipping()
    model.budget = pyo.Constraint(
        expr=sum((1 + i + 3 * j) * x for (i, j), x in model.x.items()) <= 80
    )
    model.gift = pyo.Var(domain=pyo.NonNegativeReals)
    model.total.expr -= model.gift
    assert "along gift." in solve(model, algorithm="highs").message


def test_explain_a_network():
    model = shipping()
    model.spent = pyo.Var()
    model.spending = pyo.Constraint(expr=model.spent == sum(3 * x for x in model.x.values()))
    seen = explain(model)
    assert (seen.structure, seen.algorithm, seen.blockers) == (
        "transportation",
        "network_simplex",
        [],
    )
    assert seen.supplies == ["supply[0]", "supply[1]", "supply[2]"] and len(seen.demands) == 3
    assert "spent: replaced by its definition" in str(seen)
    assert model.spent.value is None
    assert vars(pickle.loads(pickle.dumps(seen))) == vars(seen)


@pytest.mark.parametrize("width", [2, 3, 9])
def test_explain_names_the_one_blocking_row(width):
    model = shipping()
    chosen = list(model.x.values())[9 - width :]
    model.add_component(
        "<b>", pyo.Constraint(expr=sum((2 + k) * x for k, x in enumerate(chosen)) <= 9)
    )
    seen = explain(model)
    assert (seen.structure, seen.algorithm) == ("network_with_side_rows", "highs")
    assert seen.blockers == [model.component("<b>").name]
    assert "<b>" not in seen._repr_html_() and "&lt;b&gt;" in seen._repr_html_()


def test_explain_names_the_one_blocking_variable():
    model = shipping()
    model.worst = pyo.Var()
    for row in [*model.supply.values(), *model.demand.values()]:
        row.set_value((row.lb, row.body - model.worst, row.ub))
    assert explain(model).blockers == ["worst"]
    row = require(model, pyo.exp(model.worst) <= 3)
    assert (explain(model).algorithm, explain(model).blockers) == ("none", [row.name])


def test_threads_do_not_disturb_each_other():
    flows = [with_gains(random_flow(seed, 60), seed) for seed in range(24)]

    def outcome(flow):
        model = flow.model()
        ending = solve(model, threads=2).termination_condition
        return ending, [x.value for x in model.x.values()], list(model.dual.values())

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(outcome, flows)) == list(map(outcome, flows))
