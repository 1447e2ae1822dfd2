import numpy as np
import pyomo.environ as pyo
import pytest
from networks import assert_model_optimal, flow_of, random_flow, random_table, transport_model
from sweeps import sweep

from hitchcock import explain
from hitchcock.backends.sifting.sinkhorn import ScaledCandidates


def solve(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, **options).solver


def disguised(flow, rng):
    """The same problem with rows scaled and negated, and some bounds stated as rows."""
    model = flow.model()
    for row in model.balance.values():
        factor = float(rng.choice([1, -1, 2, -0.3]))
        low, high = (None if side is None else factor * side for side in (row.lb, row.ub))
        row.set_value((low, factor * row.body, high)[:: 1 if factor > 0 else -1])
    model.limits = pyo.ConstraintList()
    for x in model.x.values():
        if rng.random() < 0.3 and x.bounds != (None, None):
            low, high = (None if side is None else -2 * side for side in x.bounds)
            model.limits.add((high, -2 * x, low))
            x.bounds = (None, None)
    if rng.random() < 0.5:
        model.total.set_value(-model.total.expr)
        model.total.sense = pyo.maximize
    return model


@pytest.mark.parametrize("first", range(0, sweep(400), 100))
def test_disguised_networks(first, no_highs):
    for seed in range(first, first + 100):
        flow = random_flow(seed) if seed % 8 else flow_of(random_table(seed, 9))
        model = disguised(flow, np.random.default_rng(seed))
        status, optimum = flow.reference()
        assert str(solve(model, fallback=None).termination_condition) == status
        if status == "optimal":
            assert pyo.value(model.total) * int(model.total.sense) == pytest.approx(
                optimum, abs=1e-8
            )
            assert_model_optimal(model)


@pytest.mark.parametrize("seed", range(6))
def test_tables_large_enough_for_candidates(seed, no_highs, monkeypatch, spy):
    monkeypatch.setattr(ScaledCandidates, "small_without_start", 0)
    passes = spy(ScaledCandidates, "extend")
    flow = flow_of(random_table(seed))
    model = flow.model()
    status, optimum = flow.reference()
    assert str(solve(model).termination_condition) == status
    assert passes or seed > 3  # the last two are solved on all their arcs
    if status == "optimal":
        assert pyo.value(model.total) == pytest.approx(optimum)
        assert_model_optimal(model)


def test_structure_names(no_highs):
    cost = [[1, 3], [4, 2]]
    assert solve(transport_model(cost, [5, 5], [4, 6])).structure == "transportation"
    assert solve(transport_model(cost, [1, 1], [1, 1], pyo.Binary)).structure == "assignment"
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(["ab", "bc", "ac"], bounds=(0, 3))
    model.a = pyo.Constraint(expr=x["ab"] + x["ac"] == 4)
    model.b = pyo.Constraint(expr=x["ab"] == x["bc"])
    model.c = pyo.Constraint(expr=4 == x["bc"] + x["ac"])  # noqa: SIM300
    assert solve(model).structure == "min_cost_flow"


def test_a_singleton_row_gets_its_dual(no_highs):
    model = transport_model([[1, 3], [4, 2]], [5, 5], [4, 6])
    model.lane = pyo.Constraint(expr=2 * model.x[0, 0] <= 6)
    model.loose = pyo.Constraint(expr=model.x[0, 0] <= 3.5)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert solve(model).structure == "transportation"
    assert explain(model).reductions == {"only a bound": ["lane", "loose"]}
    assert (pyo.value(model.total), model.dual[model.lane], model.dual[model.loose]) == (21, -2, 0)


def test_a_long_chain_of_fixings(no_highs):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3000))
    model.start = pyo.Constraint(expr=x[0] == 1)
    model.step = pyo.Constraint(range(2999), rule=lambda _, t: x[t + 1] == x[t] + 1)
    model.cap = pyo.Constraint(range(2999), rule=lambda _, t: x[t + 1] + x[t] <= 9000)
    model.total = pyo.Objective(expr=x[2999])
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(model)
    assert (x[2999].value, model.dual[model.start]) == (3000, 1)
    assert "step[2998]" in explain(model).reductions["only a bound"]


def test_bounds_that_cross_by_rounding_alone(no_highs):
    model = transport_model([[1, 3], [4, 2]], [5, 5], [4, 6])
    model.least = pyo.Constraint(expr=model.x[1, 0] >= 0.1 + 0.2)
    model.most = pyo.Constraint(expr=model.x[1, 0] <= 0.3)
    assert solve(model).termination_condition == "optimal"
    model.del_component("most")
    model.x[1, 0].setub(0.29)
    assert solve(model).termination_condition == "infeasible"


def test_integers_take_the_network_route_where_it_is_exact(no_highs):
    model = transport_model([[5, 3], [2, 4]], [0, 0], [0, 0], pyo.NonNegativeIntegers)
    for rows, limits in ((model.supply, (4.9, 6.5)), (model.demand, (7.2, 5.5))):
        for row, limit in zip(rows.values(), limits):
            row.set_value(3 * row.body <= 3 * limit)
    model.lane = pyo.Constraint(expr=2 * model.x[1, 1] <= 9)
    model.total.sense = pyo.maximize
    assert solve(model).algorithm == "network_simplex"
    assert [x.value for x in model.x.values()] == [4, 0, 2, 4]
    model.supply[0].set_value(model.supply[0].body == 1)
    assert solve(model).termination_condition == "infeasible"


def test_integers_go_to_highs_where_it_is_not():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.pairs = pyo.Constraint(range(3), rule=lambda _, i: x[i] + x[(i + 1) % 3] <= 1)
    model.total = pyo.Objective(expr=sum(x.values()), sense=pyo.maximize)
    assert (solve(model).algorithm, pyo.value(model.total)) == ("highs", 1)

    model = pyo.ConcreteModel()
    model.whole, model.real = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, 1))
    model.row = pyo.Constraint(expr=model.whole + model.real <= 2.5)
    model.total = pyo.Objective(expr=2 * model.whole + model.real, sense=pyo.maximize)
    assert (solve(model).algorithm, pyo.value(model.total)) == ("highs", 4.5)
