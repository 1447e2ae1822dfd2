"""The planner: one plan for a problem however it arrives, and one place that changes method."""

import re
from operator import mul

import numpy as np
import pyomo.environ as pyo
import pytest
from models import shipping
from sources import ROOT

import hitchcock
from hitchcock import Solution, solve_assignment, solve_flow, solve_transport
from hitchcock.backends.algorithms.network_simplex import contraction
from hitchcock.backends.core.budget import Budget
from hitchcock.driver.planner import features, rules

TABLE = {"supply": [5, 5], "demand": [4, 6], "cost": [[1, 3], [4, 2]]}


@pytest.mark.parametrize("size", [10, 150, 300, 520])
@pytest.mark.parametrize("kind", ["uniform", "product", "plane", "ties"])
def test_an_assignment_takes_one_algorithm_in_every_form(no_highs, size, kind):
    rng = np.random.default_rng(size)
    one, other = rng.random((2, size, 2))
    cost = {
        "uniform": rng.random((size, size)),
        "product": np.outer(one[:, 0], other[:, 0]),
        "plane": np.linalg.norm(one[:, None] - other, axis=2),
        "ties": rng.integers(0, 5, (size, size)) * 1.0,
    }[kind]
    ones = np.ones(size)
    found = [
        solve_assignment(cost),
        solve_assignment(cost.tolist()),
        solve_assignment(cost, threads=1),
        solve_assignment(-cost, maximize=True),
        solve_transport(ones, ones, cost),
        solve_transport(ones, ones, cost, threads=1),
    ]
    assert len({each.algorithm for each in found}) == 1
    assert [abs(each.objective) for each in found] == pytest.approx([found[0].objective] * 6)


@pytest.mark.slow
def test_a_medium_assignment_is_judged_by_its_first_paths(no_highs):
    rng, each = np.random.default_rng(0), range(250)
    easy, hard = rng.random((250, 250)), np.outer(*rng.random((2, 250)))
    for cost, algorithm in ((easy, "shortest_path"), (hard, "network_simplex")):
        assert solve_assignment(cost.tolist()).algorithm == algorithm
        m = pyo.ConcreteModel()
        x = m.x = pyo.Var(each, each, bounds=(0, None))
        m.rows = pyo.Constraint(each, rule=lambda _, i, x=x: sum(x[i, j] for j in each) == 1)
        m.columns = pyo.Constraint(each, rule=lambda _, j, x=x: sum(x[i, j] for i in each) == 1)
        m.cost = pyo.Objective(expr=sum(map(mul, cost.ravel().tolist(), x.values())))
        assert hitchcock.explain(m).algorithm == algorithm


def test_explain_gives_each_attempt_with_its_reason_and_budget():
    model = shipping()
    model.total.set_value(model.total.expr + sum(x**2 for x in model.x.values()))
    assert (found := hitchcock.explain(model)).plan == [
        "1. coordinate_ascent: rule 12, a network with quadratic costs "
        "(budget: while two sweeps remove 70% of the error)",
        "2. newton: if coordinate_ascent exceeds its budget (budget: interior_point's work)",
        "3. interior_point: if newton exceeds its budget",
        "4. newton: if interior_point stalls",
        "5. network_simplex: if newton stalls",
        "6. highs: if those stall, or fail the check",
        "7. multipliers: if highs stalls",
    ]
    assert all(line[:40] in repr(found) for line in found.plan)


def test_the_manual_has_the_table_of_rules():
    page = (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| (\d+) \| ([^|:]+)[^|]*\| ([^|]+) \|$", page, re.MULTILINE)
    assert len(listed) == len(rules.RULES) + 1
    for (_, reason, attempts), rule in zip(listed, rules.RULES):
        assert reason.strip("* ").lower() == rule.reason.lower()
        assert re.findall(r"`(\w+)`", attempts) == [step.backend.name for step in rule.steps]


def test_no_backend_knows_auto_or_the_registry():
    for path in (ROOT / "backends").rglob("*.py"):
        if path.name != "settings.py":
            text = path.read_text(encoding="utf-8")
            assert not re.search(r'"auto"|settings\.algorithm|REGISTRY', text), path


def test_each_feature_is_computed_once(no_highs, monkeypatch):
    calls = []

    def count(owner, name):
        find = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or find(*given))

    count(contraction, "count_chain_nodes"), count(features, "least_amounts")
    rng, node = np.random.default_rng(0), np.arange(1000)
    tail, head = np.tile(node, 4), np.r_[np.roll(node, 1), rng.integers(0, 1000, 3000)]
    supply, upper = rng.integers(-9, 9, 1000), np.repeat([9999, 3], [1000, 3000])
    supply[0] -= supply.sum()
    found = solve_flow(tail, head, rng.integers(1, 99, 4000), supply, upper=upper)
    assert found.algorithm == "network_simplex"
    assert sorted(calls) == ["count_chain_nodes", "least_amounts"]


class Stalls:
    name = "stalls"

    def __init__(self, *point):
        self.point = point

    def refusal(self, network):
        return None

    def solve(self, network, run):
        return Solution("stalled", *self.point)


@pytest.mark.parametrize(
    ("point", "is_start"),
    [
        (([4, 1, 0, 5], [3, 2, 2, 0]), True),
        ((), False),
        (([4, 1], [3, 2, 2, 0]), False),
        (([4, 1, 0, np.nan], [3, 2, 2, 0]), False),
        (([4, 1, 0, 5], [3, 2, 2, np.inf]), False),
    ],
)
def test_the_next_attempt_starts_from_what_a_stall_leaves(own_registry, no_highs, point, is_start):
    own_registry(Stalls(*point), auto=True)
    found = solve_transport(**TABLE)
    assert found.objective == 17 and (found.iterations == 0) == is_start
    assert found.algorithm == ("stalls" if is_start else "stalls+network_simplex")


def test_a_named_backend_that_stalls_leaves_the_model_to_the_fallback(own_registry):
    own_registry(Stalls([4, 1, 0, 5], [3, 2, 2, 0]))
    assert solve_transport(**TABLE, algorithm="stalls").algorithm == "stalls+highs"
    found = solve_transport(**TABLE, algorithm="stalls", fallback=None)
    assert (found.status, found.primal) == ("unproved", None) and "stalled" in found.message


def test_a_named_algorithm_has_no_budget(no_highs, monkeypatch):
    monkeypatch.setattr(rules, "Budget", lambda _, text: Budget(-1.0, text))
    cost = np.random.default_rng(0).random((30, 30)).tolist()
    changed, named = (solve_assignment(cost, algorithm=each) for each in ("auto", "shortest_path"))
    assert (changed.algorithm, named.algorithm) == ("network_simplex", "shortest_path")
    assert changed.objective == pytest.approx(named.objective)


def test_a_heavy_factor_leaves_a_near_network_to_highs(monkeypatch):
    model = shipping()
    weighted = sum((1 + 2 * i + j * j) * x for (i, j), x in model.x.items())
    model.budget = pyo.Constraint(expr=weighted <= 69)
    for name in ("SMALL_LP_ENTRIES", "SMALL_LP_ROWS", "FEW_SIDE_ROWS"):
        monkeypatch.setattr(rules, name, 0)
    assert pyo.SolverFactory("hitchcock").solve(model).solver.algorithm == "interior_point"
    monkeypatch.setattr(rules, "FACTOR_OPERATIONS_PER_ENTRY", 0)
    assert pyo.SolverFactory("hitchcock").solve(model).solver.algorithm == "highs"
