import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from disguises import DISGUISES, require
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from models import disguised, priced, shipping, solve
from networks import (
    assert_model_optimal,
    random_flow,
    with_gains,
    with_quadratic_costs,
)
from sweeps import sweep

from hitchcock import UnsupportedError, explain
from hitchcock.backends.core.run import Run
from hitchcock.translators.reader.reading import read_model
from hitchcock.translators.translation import translate

seeds = st.integers(0, 10**6)
mixtures = st.lists(st.booleans(), min_size=len(DISGUISES), max_size=len(DISGUISES))


def check_disguised(seed, mixture, kind):
    flow = random_flow(seed)
    if kind != "plain":
        flow = {"gains": with_gains, "quadratic": with_quadratic_costs}[kind](flow, seed)
    expected = flow.solve()
    if expected.status == "unbounded" or (
        expected.status == "optimal" and np.abs(expected.flow).max() > 1e5
    ):
        return False
    model = disguised(flow, seed, mixture)
    report = solve(model, fallback=None)
    assert report.termination_condition == expected.status.value
    if expected.status == "optimal":
        assert pyo.value(model.total) == pytest.approx(expected.objective, rel=1e-7, abs=1e-7)
        assert_model_optimal(model)
    return True


@settings(max_examples=sweep(300))
@given(seeds, mixtures, st.sampled_from(["plain", "gains", "quadratic"]))
def test_a_disguised_network_is_recognised(seed, mixture, kind):
    assume(check_disguised(seed, mixture, kind))


@settings(max_examples=sweep(100))
@given(seeds, mixtures)
def test_a_real_side_constraint_gets_the_right_answer(seed, mixture):
    flow = random_flow(seed)
    assume(flow.reference()[0] == "optimal")
    plain, model = flow.model(), disguised(flow, seed, mixture)
    weights = np.random.default_rng(seed).integers(1, 9, len(flow.cost))
    limit = float(weights @ flow.solve().flow) - 1
    for each in (plain, model):
        require(each, sum(int(w) * x for w, x in zip(weights, each.x.values())) <= limit)
    expected = solve(plain, algorithm="highs").termination_condition
    assert solve(model).termination_condition == expected
    if expected == "optimal":
        assert pyo.value(model.total) == pytest.approx(pyo.value(plain.total), abs=1e-6)
        assert_model_optimal(model, 1e-6)


@pytest.mark.parametrize(
    ("row", "reported"),
    [
        (lambda m: 2 * m.x[0, 0] <= 6, {"only a bound": ["extra"]}),
        (lambda m: m.x[0, 0] == 0, {"only a bound": ["extra"], "fixed by its bounds": ["x[0,0]"]}),
        (lambda m: m.x[0, 0] + 3 * m.x[1, 1] >= -1, {"implied by the bounds": ["extra"]}),
        (
            lambda m: m.x[0, 0] + 3 * m.x[1, 1] <= 0,
            {"holds only with its variables on their bounds": ["extra"]},
        ),
        (lambda m: 2 * sum(m.x[0, :]) >= 11, {"a multiple of another constraint": ["extra"]}),
        (
            lambda m: m.free == m.x[0, 0] + 3 * m.x[1, 1],
            {"only a definition": ["extra"], "replaced by its definition": ["free"]},
        ),
        (
            lambda m: m.x[0, 0] + m.x[0, 1] <= 4,
            {"a group within a longer row, made a node": ["extra"]},
        ),
    ],
)
def test_each_reduction_is_reported_and_leaves_a_network(no_highs, row, reported):
    model = shipping()
    model.free = pyo.Var()
    model.extra = pyo.Constraint(rule=row)
    assert reported.items() <= explain(model).reductions.items()
    assert solve(model).algorithm == "network_simplex"
    assert_model_optimal(model)


def assert_as_highs(model, **options):
    solve(model, algorithm="highs")
    expected = pyo.value(model.total)
    report = solve(model, **options)
    assert pyo.value(model.total) == pytest.approx(expected)
    return report


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_limits_on_nested_groups_that_bind(domain):
    model = shipping(domain)
    require(model, 2 * model.x[1, 1] + 2 * model.x[1, 2] <= 6)
    require(model, sum(model.x[i, j] for i in (0, 1) for j in range(3)) <= 9)
    require(model, sum(model.x.values()) == 15)
    assert assert_as_highs(model, fallback=None).algorithm == "network_simplex"
    assert pyo.value(model.total) > 27
    if domain is pyo.NonNegativeReals:
        assert_model_optimal(model)


def test_stock_written_as_running_totals():
    model, need = priced(pyo.ConcreteModel()), [3, 8, 2, 9, 4, 7]
    x = model.x = pyo.Var(range(6), bounds=(0, 7))
    model.total = pyo.Objective(expr=sum((5 + t * 7 % 4) * x[t] for t in x))
    model.cover = pyo.Constraint(
        range(6), rule=lambda _, t: sum(x[s] for s in range(t + 1)) >= sum(need[: t + 1])
    )
    assert assert_as_highs(model, fallback=None).algorithm == "network_simplex"
    assert_model_optimal(model)


def test_a_quadratic_cost_on_a_subtotal(no_highs):
    model = shipping()
    model.made = pyo.Var(range(3), bounds=(0, 5.5))
    model.making = pyo.Constraint(range(3), rule=lambda m, i: m.made[i] == sum(m.x[i, :]))
    model.total.expr += sum(made**2 for made in model.made.values())
    assert solve(model, fallback=None).structure == "quadratic_flow"
    assert_model_optimal(model)


def test_quadratic_costs_in_layers_of_variables(no_highs):
    model = shipping()
    model.lane = pyo.Var(model.x.index_set(), domain=pyo.NonNegativeReals)
    model.curve = pyo.Constraint(
        model.x.index_set(), rule=lambda m, i, j: m.lane[i, j] == (1 + i) * m.x[i, j] ** 2
    )
    model.all = pyo.Var(domain=pyo.NonNegativeReals)
    model.adding = pyo.Constraint(expr=model.all == sum(model.lane.values()) + model.total.expr)
    model.total.expr = 2 * model.all
    assert solve(model).structure == "quadratic_transportation"
    assert "curve[0,1]" in explain(model).reductions["moved into the objective"]
    assert_model_optimal(model)
    model.lane[0, 1].setub(1)
    with pytest.raises(UnsupportedError, match=r"lane\[0,1\]"):
        solve(model)


def test_a_defined_columns_bound_that_binds_after_all():
    model = shipping()
    model.margin = pyo.Var(bounds=(-100, None))
    require(model, model.margin == sum((3 * i - 2 * j) * x for (i, j), x in model.x.items()))
    assert assert_as_highs(model, fallback=None).structure == "transportation"
    model.margin.setlb(model.margin.value + 5)
    assert assert_as_highs(model).algorithm == "highs"
    assert_model_optimal(model)


def test_a_long_chain_of_doubleton_equations_takes_few_steps():
    model = shipping()
    model.copy_of = pyo.Var(range(3000))
    model.chain = pyo.Constraint(
        range(3000), rule=lambda m, k: m.copy_of[k] == (m.copy_of[k - 1] if k else m.x[0, 0])
    )
    model.tap = pyo.Var(range(3000))
    model.taps = pyo.Constraint(range(3000), rule=lambda m, k: m.tap[k] == 2 * m.copy_of[k])
    assert len(translate(read_model(model, Run()).program).steps) < 80
    assert solve(model, fallback=None).structure == "transportation"
    assert model.tap[2999].value == 2 * model.x[0, 0].value == 8


def with_knapsack(model):
    model.take = pyo.Var(range(4), domain=pyo.Binary)
    model.weight = pyo.Constraint(expr=sum((3 + k) * t for k, t in model.take.items()) <= 10)
    model.total.expr -= sum((4 + k * k) * t for k, t in model.take.items())
    return model


def test_a_decimal_row_leaves_whole_numbers_whole(no_highs):
    model = pyo.ConcreteModel()
    bounds = [(1, None), (0, 8), (0, None), (0, 5), (2, 6)]
    x = model.x = pyo.Var(range(5), domain=pyo.Integers, bounds=lambda _, at: bounds[at])
    model.row = pyo.Constraint(expr=pyo.sum_product([0.1, 0.1, 0.1, 0.2, 0.1], x, index=x) == 1.7)
    model.total = pyo.Objective(expr=pyo.sum_product([1, 3, -3, -1, -2], x, index=x))
    solve(model)
    assert [each.value for each in x.values()] == [1, 0, 14, 0, 2]


def test_a_knapsack_does_not_send_the_network_to_highs(monkeypatch):
    from hitchcock.backends.highs import session

    model = with_knapsack(shipping())
    assert assert_as_highs(model).algorithm == "network_simplex+highs"
    sizes, load = [], session.load
    monkeypatch.setattr(
        session, "load", lambda each, *rest: sizes.append(each.columns) or load(each, *rest)
    )
    solve(model)
    assert sizes == [4]
    assert explain(model).blockers == ["weight"]
    model.demand[0].set_value(model.demand[0].body == 40)
    assert solve(model).termination_condition == "infeasible"


def test_each_network_gets_its_own_algorithm(no_highs):
    model = shipping(pyo.NonNegativeIntegers)
    model.y = pyo.Var(range(3))  # of two, presolve would leave one loose variable
    require(model, model.y[0] + 3 * model.y[1] + model.y[2] == 2.5)
    model.total.expr += sum(each**2 for each in model.y.values())
    assert solve(model).algorithm == "network_simplex+coordinate_ascent"
    assert_model_optimal(model)


def test_a_kernel_model(no_highs):
    model, cost = kernel.block(), kernel.parameter(3)
    model.price = cost
    x = model.x = kernel.variable_list(kernel.variable(lb=0) for _ in range(4))
    model.spent = kernel.variable()
    model.inner = kernel.block()
    model.inner.rows = kernel.constraint_list(
        [
            kernel.constraint(x[0] + x[1] <= 5),
            kernel.constraint(body=x[2] + x[3], ub=5),
            kernel.linear_constraint([x[0], x[2]], [1, 1], rhs=4),
            kernel.constraint(x[1] + x[3] >= 6),
        ]
    )
    model.sum = kernel.expression(x[0] + cost * x[1] + 4 * x[2] + 2 * x[3])
    model.spending = kernel.constraint(model.spent == model.sum)
    model.total = kernel.objective(model.spent)
    model.dual = kernel.suffix(direction=kernel.suffix.IMPORT)
    assert solve(model).structure == explain(model).structure == "transportation"
    assert (model.spent.value, model.dual[model.spending]) == (17, 1)
    assert model.dual[model.inner.rows[3]] >= 3
