"""Variables that are in no constraint do not make a model a network."""

import random

import pyomo.environ as pyo
import pytest

import hitchcock


def solve(m, **options):
    return pyo.SolverFactory("hitchcock").solve(m, **options).solver


def general(domain=pyo.Reals):
    rng, m = random.Random(0), pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(20), domain=domain, bounds=(0, 10)), pyo.ConstraintList()
    for _ in range(10):
        m.rows.add(sum(rng.randint(1, 9) * x for x in m.x.values()) >= 9)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize("kind", ["linear", "quadratic", "integer", "bounded by rows", "one pair"])
def test_a_general_model_stays_general(kind, domain, capsys):
    alone, least = solve(m := general(domain)), m.cost()
    m.loose = pyo.Var(range(30), bounds=(1, 2))
    m.loose.domain = pyo.Integers if kind == "integer" else pyo.Reals
    m.cost.expr += sum(x**2 if kind == "quadratic" else x for x in m.loose.values())
    for x in m.loose.values() if kind == "bounded by rows" else ():
        m.rows.add(x <= 1)
    if kind == "one pair":
        m.rows.add(m.loose[0] + m.loose[1] <= 3)
    found, explained = solve(m, tee=True), hitchcock.explain(m)
    assert found.structure == explained.structure == alone.structure == "none"
    assert m.cost() == pytest.approx(least + 30) and "nodes and" not in capsys.readouterr().out
    assert found.algorithm == explained.algorithm
    assert kind == "one pair" or found.algorithm == alone.algorithm


def test_a_refused_model_has_no_structure():
    m = general(pyo.Integers)
    m.loose = pyo.Var(range(3), bounds=(1, 2))
    m.cost.expr += m.x[0] ** 2 + sum(m.loose.values())
    for _ in range(2):
        explained = hitchcock.explain(m)
        assert (explained.structure, explained.algorithm) == ("none", "none")
        m.rows.add(m.loose[0] + m.loose[1] >= 3)
