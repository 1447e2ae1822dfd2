"""Reading, against Pyomo's own evaluation of the same expressions."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyomo.core.expr import LinearExpression
from pyomo.gdp import Disjunction
from pyomo.version import version_info
from sweeps import sweep

from hitchcock.backends.core.run import Run
from hitchcock.translators.reader.pyomo_compat import IncompatibleModelError
from hitchcock.translators.reader.reading import read_model


def base():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0, 9))
    model.f = pyo.Var(initialize=3)
    model.f.fix()
    model.p = pyo.Param(range(2), initialize={0: 2.5, 1: 0.0}, mutable=True)
    model.default = pyo.Param(mutable=True, default=4)
    model.held = pyo.Param(mutable=True, initialize=np.array(-2.0), within=pyo.Any)
    model.named = pyo.Expression(pyo.Any)
    return model


def expression(model, rng, degree, depth):
    def sub(degree):
        return expression(model, rng, degree, depth - 1)

    if not depth:
        if degree:
            return model.x[int(rng.integers(4))]
        data = [2, -0.5, np.float64(1.5), np.int32(3), *model.p.values()]
        data += [model.f, model.default, model.held]
        return data[rng.integers(len(data))]
    shape = rng.integers(13)
    if shape == 0:
        return sum(sub(int(rng.integers(degree + 1))) for _ in range(rng.integers(1, 5)))
    if shape == 1:
        return sub(degree) - sub(degree)
    if shape == 2:
        left = int(rng.integers(degree + 1))
        return sub(left) * sub(degree - left)
    if shape == 3:
        return sub(degree) / (1 + sub(0) ** 2)
    if shape == 4:
        inner = sub(degree)
        model.named[len(model.named)] = inner
        return model.named[len(model.named) - 1]
    if shape == 5:
        return sub(degree // 2) ** 2
    if shape == 6:
        return pyo.cos(sub(0)) * sub(degree) ** 1
    if shape == 7:
        factors = [model.f, model.p[0], sub(0), 2]
        terms = [*(model.x[k] if degree else model.f for k in range(3)), sub(degree)]
        return LinearExpression(constant=sub(0), linear_coefs=factors, linear_vars=terms)
    if shape == 8:
        return pyo.Expr_if(model.f >= int(rng.integers(2, 5)), sub(degree), sub(degree))
    if shape == 9:
        return sub(degree // 2) ** (model.f - 1) + 2 ** pyo.sin(sub(0))
    if shape == 10:
        shared, total = sub(degree), 0
        for k in range(12):
            total = (total + shared + (model.x[k % 4] if degree else 1)) * (model.f / 4)
        return total
    if shape == 11:
        return (1 - model.f) * sub(degree) + model.p[1] * pyo.exp(model.x[0])
    return expression(model, rng, degree, 0)


@settings(max_examples=sweep(300))
@given(st.integers(0, 10**6), st.sampled_from([pyo.minimize, pyo.maximize]))
def test_any_expression_reads_as_pyomo_evaluates_it(seed, sense):
    rng, model = np.random.default_rng(seed), base()
    model.goal = pyo.Objective(expr=expression(model, rng, 2, 4), sense=sense)
    model.rows = pyo.ConstraintList()
    for _ in range(5):
        model.rows.add(model.x[0] + expression(model, rng, 1, 4) <= expression(model, rng, 1, 2))
    reading = read_model(model, Run())
    for variable in model.x.values():
        variable.value = 9 * rng.random()
    program, x = reading.program, np.array([each.value for each in reading.variables])
    assert program.objective(x) * int(sense) == pytest.approx(pyo.value(model.goal), abs=1e-7)
    slack = [row.uslack() for row in model.rows.values()]
    assert program.row_upper - program.activity(x) == pytest.approx(slack, abs=1e-7)


def test_long_sums_and_deep_chains_of_named_expressions():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(20_000))
    model.doubled = pyo.Expression(range(40))
    model.doubled[0] = model.x[0]
    for k in range(1, 40):
        model.doubled[k] = model.doubled[k - 1] + model.doubled[k - 1]
    model.short = pyo.Constraint(expr=model.x[1] >= 1)
    model.long = pyo.Constraint(expr=sum(model.x.values()) == 2)
    model.deep = pyo.Constraint(expr=model.doubled[39] <= 3)
    model.goal = pyo.Objective(expr=sum(k * model.x[k] for k in model.x))
    reading = read_model(model, Run())
    assert reading.program.activity(np.ones(20_000)).tolist() == [1, 20_000, 2.0**39]
    assert reading.program.cost.tolist() == [each.index() for each in reading.variables]


def test_bounds_and_domains():
    model = base()
    model.y = pyo.Var(domain=pyo.Binary, bounds=(None, model.p[0]))
    model.z = pyo.Var(domain=pyo.RangeSet(2, 7), bounds=(2 * model.p[0], None))
    model.w = pyo.Var(domain=pyo.NonPositiveReals)
    model.row = pyo.Constraint(expr=(model.p[1], model.y + model.z + model.w + 1, model.f))
    program = read_model(model, Run()).program
    assert program.lower.tolist() == [0, 5, -np.inf] and program.upper.tolist() == [1, 7, 0]
    assert program.integer.tolist() == [True, True, False]
    assert (program.row_lower[0], program.row_upper[0]) == (-1, 2)


@pytest.mark.skipif(version_info < (6, 8), reason="this Pyomo has no templates")
def test_templated_rows(monkeypatch):
    monkeypatch.setattr("pyomo.core.base.constraint.TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr("pyomo.core.base.objective.TEMPLATIZE_OBJECTIVES", True)
    model = pyo.ConcreteModel()
    model.I = pyo.RangeSet(3)
    model.x = pyo.Var(model.I)
    model.row = pyo.Constraint(model.I, rule=lambda m, i: m.x[i] >= i)
    model.goal = pyo.Objective(rule=lambda m: sum(m.x[i] for i in m.I))
    program = read_model(model, Run()).program
    assert program.row_lower.tolist() == [1, 2, 3] and program.cost.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Constraint(expr=pyo.sin(m.x[0]) <= 1), "'odd' is nonlinear"),
        (lambda m: pyo.Constraint(expr=m.x[0] / m.x[1] <= 1), "'odd' is nonlinear"),
        (lambda m: pyo.Constraint(expr=m.x[0] * m.x[1] <= 1), "'odd' is quadratic"),
        (lambda m: pyo.Objective(expr=m.x[0] ** 3), "'odd' is nonlinear"),
        (lambda m: pyo.Objective(expr=m.x[0] ** 2 * m.x[1]), "'odd' is nonlinear"),
        (lambda m: pyo.Objective(expr=abs(m.x[0])), "'odd' is nonlinear"),
        (lambda m: pyo.Objective(expr=-(m.x[2] ** 2)), r"not convex in 'x\[2\]'"),
        (lambda m: pyo.Objective(expr=m.x[0] * m.x[1]), "not convex"),
        (lambda m: pyo.Objective(expr=(m.x[0] + m.x[1]) ** 2 + m.x[0] * m.x[1]), "not convex"),
        (lambda m: pyo.Objective(expr=m.x[0] ** 2, sense=pyo.maximize), "not concave"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "'odd' is an active SOSConstraint"),
        (lambda m: Disjunction(expr=[[m.x[0] == 0], [m.x[1] == 0]]), "Disjunction.*gdp.bigm"),
        (lambda m: pyo.LogicalConstraint(expr=m.flag), "'odd' is .*logical_to_linear"),
        (lambda m: pyo.Objective(expr=m.even), "'even' has the domain.*Restate"),
        (lambda m: pyo.Objective(expr=(m.whole + m.x[0]) ** 2), "'whole' is an integer"),
    ],
)
def test_what_no_one_can_solve_is_named(component, message):
    model = base()
    model.flag, model.whole = pyo.BooleanVar(), pyo.Var(domain=pyo.Integers)
    model.even = pyo.Var(domain=pyo.RangeSet(0, 8, 2))
    model.odd = component(model)
    with pytest.raises(IncompatibleModelError, match=message) as refusal:
        pyo.SolverFactory("hitchcock").solve(model)
    assert ("fallback=" in str(refusal.value)) == (".*" not in message)  # else it names the way out


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (lambda m: m.unset * m.x[0] <= 1, "'row' uses 'unset', which has no value"),
        (lambda m: m.x[0] <= m.unset + 1, "'row' uses 'unset', which has no value"),
        (lambda m: np.nan * m.x[0] <= 1, "'row' has a number that is NaN"),
        (lambda m: m.x[0] <= np.nan, "'row' has a number that is NaN"),
        (lambda m: m.x[0] / m.p[1] <= 1, "'row' has a number .* divisor"),
        (lambda m: m.empty + m.x[0] <= 1, "'empty' is fixed, but its value is None"),
        (lambda m: m.capped <= 1, "upper bound of 'capped' uses 'unset'"),
    ],
)
def test_bad_numbers_are_named(row, message):
    model = base()
    model.unset, model.empty = pyo.Param(mutable=True), pyo.Var()
    model.capped = pyo.Var(bounds=(0, model.unset))
    model.empty.fix()
    model.row = pyo.Constraint(expr=row(model))
    with pytest.raises(ValueError, match=message):
        pyo.SolverFactory("hitchcock").solve(model)


def test_two_objectives_and_abstract_models_are_refused():
    model = base()
    model.one, model.two = pyo.Objective(expr=model.x[0]), pyo.Objective(expr=model.x[1])
    with pytest.raises(ValueError, match="'one', 'two'"):
        pyo.SolverFactory("hitchcock").solve(model)
    with pytest.raises(ValueError, match="create_instance"):
        pyo.SolverFactory("hitchcock").solve(pyo.AbstractModel())
