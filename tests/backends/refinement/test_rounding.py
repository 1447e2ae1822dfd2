"""Data that disagree by rounding alone are solved, and the user is told by how much."""

import logging

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import transport_model

from hitchcock import solve_flow, solve_transport

LINEAR = ["auto", "network_simplex", "shortest_path", "cost_scaling", "tree", "interior_point"]
ROUTES = [{"algorithm": name} for name in LINEAR]
ROUTES += [{"algorithm": name, "quadratic": 1e-9} for name in ("auto", "newton", "interior_point")]


def solve(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, **options).solver


def two_variables(least=4):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.need = pyo.Constraint(expr=model.x + model.y >= least)
    model.total = pyo.Objective(expr=2 * model.x + 3 * model.y)
    return model


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("short", [0.01, 0.05, 5])
def test_a_shortage_is_never_silent(caplog, no_highs, route, short):
    with caplog.at_level(logging.WARNING, "pyomo.hitchcock"):
        found = solve_transport(
            [5e7 + 0.25] * 2, [1e8 + 0.5 + short], [[1], [2]], supply_sense="<=", **route
        )
    assert found.status == "optimal" and f"misses demand[0] by {short:g}." in found.message
    assert caplog.messages == [found.message]
    assert found.flow.ravel() == pytest.approx([5e7 + 0.25] * 2, abs=1e-4)


def test_a_shortage_in_a_model_is_named(no_highs):
    report = solve(transport_model([[1, 3], [4, 2]], [5e7 + 0.25] * 2, [4e7 + 0.25, 6e7 + 0.3]))
    assert report.termination_condition == "optimal"
    assert "demand[1]" in report.message and "4 bounds by 0.05 in all" in report.message


@pytest.mark.parametrize("route", [*ROUTES, {"algorithm": "highs"}])
def test_float_noise_is_silent(caplog, route):
    found = solve_transport([0.3], [0.1, 0.2], [[1, 2]], supply_sense="<=", **route)
    assert (found.status, found.message, caplog.messages) == ("optimal", "", [])


@pytest.mark.parametrize("route", [*ROUTES, {"algorithm": "highs"}])
@pytest.mark.parametrize("amount", [10**9, 3 * 10**13, 10**15, 4 * 10**15])
def test_whole_numbers_are_exact(route, amount):
    table = {"supply": [amount - 7, 7], "cost": [[1], [2]], "supply_sense": "<="} | route
    assert solve_transport(demand=[amount + 1], **table).status == "infeasible"
    flow, noise = solve_transport(demand=[amount], **table).flow, 1e-15 * ("quadratic" in route)
    assert flow.ravel() == pytest.approx([amount - 7, 7], rel=0, abs=noise * amount)


def test_whole_numbers_stay_exact_in_a_scaled_row(no_highs):
    model = transport_model([[1], [2]], [10**9, 0], [0])
    model.demand[0].set_value(3 * model.x[0, 0] + 3 * model.x[1, 0] >= 3 * 10**9 + 1)
    assert solve(model).termination_condition == "infeasible"


def test_rows_in_mixed_units_that_balance_to_within_rounding(no_highs):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        plan, units = rng.integers(1, 9, (2, 3)) * 1234567.89, rng.choice([1e3, 1, 1e-3], 5)
        model = transport_model(plan.tolist(), plan.sum(axis=1).tolist(), plan.sum(axis=0).tolist())
        for row, unit in zip([*model.supply.values(), *model.demand.values()], units.tolist()):
            row.set_value(unit * row.body == unit * row.ub)
        report = solve(model)
        assert (report.termination_condition, report.message) == ("optimal", "")


@pytest.mark.parametrize("algorithm", ["auto", "tree", "highs"])
@pytest.mark.parametrize(
    ("noise", "ending"),
    [(-1e-12, "optimal"), (-1e-17, "optimal"), (1e-17, "optimal"), (-1e-6, "infeasible")],
)
def test_a_variable_fixed_at_another_solvers_noise(algorithm, noise, ending):
    model = two_variables()
    model.open = pyo.Var()
    model.open.fix(noise)
    model.switch = pyo.Constraint(expr=model.x <= 5 * model.open)
    assert solve(model, algorithm=algorithm).termination_condition == ending
    assert ending == "infeasible" or (model.x.value, model.y.value) == pytest.approx((0, 4))


@pytest.mark.parametrize("algorithm", ["auto", "tree", "shortest_path", "highs"])
@pytest.mark.parametrize(("tolerance", "ending"), [(1e-3, "optimal"), (1e-5, "infeasible")])
def test_the_feasibility_tolerance_holds_on_every_route(algorithm, tolerance, ending):
    options = {"algorithm": algorithm, "primal_feasibility_tolerance": tolerance}
    report = solve(two_variables(20.0001), **options)
    assert report.termination_condition == ending
    assert ending == "infeasible" or "misses need by 0.0001." in report.message
    assert solve_flow([-1], [0], [1], [-3], upper=2.9999, **options).status == ending


def test_rounding_that_no_cut_shows_is_no_conflict(no_highs):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(6), bounds=(0, None))
    x[1].setub(4100), x[5].setub(3600), x[3].fix(1600), x[4].fix(3400)
    model.rows = pyo.ConstraintList()
    model.rows.add(
        -0.001 * x[1] - 0.001 * x[3] - 0.001 * x[4] + 0.001 * x[5] <= -3.8000000000000003
    )
    model.rows.add((-4.5e6, -1000 * x[0] - 1000 * x[5], -3.9e6))
    model.rows.add((1.7, 0.001 * x[0] - 0.001 * x[2] + 0.001 * x[3], 4.4))
    model.total = pyo.Objective(expr=3 * x[0] + 1.9 * x[1] + 3.2 * x[2] + 3.2 * x[5])
    solve(model)
    assert pyo.value(model.total) == pytest.approx(3 * 2800 + 3.2 * 1100)


def test_a_tight_feasibility_tolerance_replaces_the_allowance():
    table = [0.5], [0.5 + 1e-8], [[1]]
    assert solve_transport(*table).status == "optimal"
    assert solve_transport(*table, primal_feasibility_tolerance=1e-9).status == "infeasible"
    assert solve_transport(*table, primal_feasibility_tolerance=5e-8).status == "optimal"
    with pytest.raises(ValueError, match="primal_feasibility_tolerance must be a number"):
        solve_transport(*table, primal_feasibility_tolerance="loose")


@pytest.mark.parametrize("algorithm", ["auto", "highs"])
def test_a_row_in_small_units_is_no_rounding(algorithm):
    model = two_variables()
    model.small = pyo.Constraint(expr=1e-12 * model.x + 1e-12 * model.y >= 21e-12)
    assert solve(model, algorithm=algorithm).termination_condition == "infeasible"


@pytest.mark.parametrize("kind", ["integer", "quadratic"])
@pytest.mark.parametrize(("amount", "short"), [(1e6, 5e-5), (1e8, 0.01), (1e9, 0.05), (1e11, 0.01)])
def test_a_shortage_in_a_mip_or_qp_is_a_conflict_or_is_named(kind, amount, short):
    model = transport_model([[1, 3], [4, 2]], [0, 0], [0.4 * amount + short, 0.6 * amount + 0.7])
    model.open = pyo.Var(range(2), domain=pyo.Binary if kind == "integer" else pyo.UnitInterval)
    for source, row in model.supply.items():
        row.set_value(row.body <= (amount / 2 + 0.35) * model.open[source])
    model.total.expr += sum(each ** (1 + (kind == "quadratic")) for each in model.open.values())
    report = solve(model, algorithm="highs")
    assert report.termination_condition == "infeasible" or "misses" in report.message


def test_the_feasibility_tolerance_holds_for_a_mip():
    model = two_variables(30.001)
    model.x.domain = pyo.Integers
    model.need.set_value(2 * model.x + model.y >= 30.001)
    assert solve(model, algorithm="highs").termination_condition == "infeasible"
    report = solve(model, algorithm="highs", primal_feasibility_tolerance=0.01)
    assert report.termination_condition == "optimal" and "misses need by 0.001" in report.message


@pytest.mark.parametrize("algorithm", ["auto", "highs"])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(("switch", "big"), [(pyo.Reals, 1e3), (pyo.Binary, 1e7)])
def test_noise_times_a_big_m_closes_an_arc_exactly(algorithm, domain, switch, big):
    model = two_variables()
    model.y.domain, model.open = domain, pyo.Var(domain=switch)
    model.open.fix(-1e-12, skip_validation=True)
    model.switch = pyo.Constraint(expr=model.x <= big * model.open)
    assert solve(model, algorithm=algorithm).termination_condition == "optimal"
    assert (model.x.value, model.y.value, model.open.value) == (0, 4, -1e-12)


@pytest.mark.parametrize("algorithm", ["auto", "highs"])
def test_float32_masses(algorithm):
    for seed in range(5):
        masses = np.random.default_rng(seed).dirichlet(np.ones(60), 2).astype(np.float32)
        assert solve_transport(*masses, np.eye(60), algorithm=algorithm).status == "optimal"


@pytest.mark.parametrize("seed", range(6))
def test_capacities_that_differ_in_the_last_place_need_few_pivots(seed):
    rng, nodes, arcs = np.random.default_rng(seed), 400, 2000
    tail, head = rng.integers(0, nodes, (2, arcs))
    flow, cost = rng.random(arcs) < 0.3, rng.integers(1, 4, arcs)
    supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
    exact, rounded = (
        solve_flow(tail, head, cost, supply, upper=upper, algorithm="network_simplex")
        for upper in (1, 1 + rng.integers(-2, 3, arcs) * 2.0**-52)
    )
    assert rounded.objective == pytest.approx(exact.objective, rel=1e-12)
    assert rounded.iterations < 8 * exact.iterations


@pytest.mark.parametrize("algorithm", ["auto", "highs", "newton", "interior_point"])
@pytest.mark.parametrize("weight", [1e50, 1e200])
def test_noise_on_a_steep_cell_hides_no_cost(algorithm, weight):
    rng = np.random.default_rng(1)
    cost, is_steep = rng.integers(1, 100, (6, 6)), rng.random((6, 6)) < 0.4
    np.fill_diagonal(is_steep, False)
    amounts, weights = np.ones(6), np.where(is_steep, weight, 1)
    found = solve_transport(amounts, amounts, cost, quadratic=weights, algorithm=algorithm)
    closed = solve_transport(amounts, amounts, cost, quadratic=1, upper=1.0 - is_steep)
    assert found.objective == pytest.approx(closed.objective, rel=1e-8)


@pytest.mark.parametrize("algorithm", ["auto", "highs", "interior_point"])
@pytest.mark.parametrize("huge", [1e12, 1e15, 2.0**63])
def test_a_huge_bound_draws_no_optimum_far_out(algorithm, huge):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-huge, huge)), pyo.Var(bounds=(-huge, huge))
    model.row = pyo.Constraint(expr=model.x - 5 * model.y <= 1)
    model.total = pyo.Objective(expr=(model.x - 2 * model.y) ** 2)
    assert solve(model, algorithm=algorithm).termination_condition == "optimal"
    assert model.total() < 1e-12 and abs(model.x.value) < 1e6
