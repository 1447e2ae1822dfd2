"""An error about a number names the entry that has it."""

import re
from math import inf, nan

import pyomo.environ as pyo
import pytest

import hitchcock


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y, m.f = pyo.Var(bounds=(0, 5)), pyo.Var(["a", "b"], bounds=(0, 5)), pyo.Var()
    m.f.fix(2)
    m.p = pyo.Param(["none", "endless"], initialize={"endless": inf}, mutable=True)
    m.cost = pyo.Objective(expr=m.x)
    m.rows = pyo.ConstraintList()
    m.rows.add(m.f + m.x >= 1)
    return m


def assert_says(m, said):
    with pytest.raises(ValueError, match=re.escape(said)):
        hitchcock.explain(m)


@pytest.mark.parametrize("is_cost", [False, True])
@pytest.mark.parametrize(
    ("terms", "said"),
    [
        (lambda m: nan * m.y["b"], "coefficient of 'y[b]' is nan"),
        (lambda m: inf * m.y["a"] + nan * m.y["b"], "coefficient of 'y[b]' is nan"),
        (lambda m: inf * m.y["b"] - inf * m.y["b"], "coefficient of 'y[b]' is nan"),
        (lambda m: nan * m.y["b"] ** 2, "coefficient of 'y[b]' * 'y[b]' is nan"),
        (lambda m: inf * m.y["b"] ** 2, "coefficient of 'y[b]' * 'y[b]' is inf"),
        (lambda m: (m.y["b"] - nan) ** 2, "coefficient of 'y[b]' is nan"),
        (lambda m: nan * m.f, "coefficient of 'f' is nan"),
        (lambda m: m.p["none"] * m.y["b"], "'p[none]', which has no value"),
        (lambda m: m.p["none"] * m.y["b"] ** 2, "'p[none]', which has no value"),
        (lambda m: nan, "constant term is nan"),
    ],
)
def test_a_term(m, terms, said, is_cost):
    body = m.x + m.y["a"] + terms(m)
    m.cost.set_value(body) if is_cost else m.rows.add(body <= 3)
    assert_says(m, said)


def test_an_infinity_that_is_allowed_is_not_blamed(m):
    m.cost.set_value(inf * m.y["a"] + inf * m.f)
    assert_says(m, "coefficient of 'f' is inf")
    m.cost.set_value(m.x)
    m.f.fix(0)
    m.rows.add(inf * m.f + inf * m.y["b"] <= 1)
    assert_says(m, "coefficient of 'y[b]' is inf")


@pytest.mark.parametrize("index", ["none", "endless"])
def test_a_bound(m, index):
    m.x.setlb(2 * m.p[index])
    assert_says(m, f"'p[{index}]'")
    m.x.setlb(0)
    m.rows.add(m.x >= 2 * m.p[index])
    assert_says(m, f"'p[{index}]'")
