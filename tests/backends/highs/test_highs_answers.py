"""HiGHS's answers are checked, repaired where they can be, and otherwise not called optimal."""

import itertools
import threading
from dataclasses import replace
from functools import partial

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from hard_numbers import as_table, gains_near_one, twins_of
from networks import assert_model_optimal, random_flow, transport_model, with_quadratic_costs
from sweeps import sweep

import hitchcock
from hitchcock.backends.algorithms.interior_point import InteriorPoint
from hitchcock.backends.algorithms.interior_point.sparse import active_set
from hitchcock.backends.highs import multipliers, quadratic, session
from hitchcock.backends.highs.session import Session


def solve(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, **options)


def model_of(count, objective, rows=lambda x: (), sense=pyo.minimize, **variables):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(count), **{"bounds": (0, None)} | variables)
    model.rows = pyo.ConstraintList()
    for row in rows(x):
        model.rows.add(row)
    model.total = pyo.Objective(expr=objective(x), sense=sense)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def assert_optimum(model, value, **options):
    report = solve(model, **options).solver
    assert (report.termination_condition, report.message) == ("optimal", "")
    assert pyo.value(model.total) == pytest.approx(value, rel=1e-9, abs=0 if value else 1e-12)
    return report


@pytest.mark.parametrize("unit", [1e-10, 1e-14, 1e-20, 1e16])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_a_row_in_extreme_units_is_kept(unit, domain):
    def rows(x):
        yield from (x[0] + x[1] + 2 * x[2] >= 1, x[0] + 3 * x[1] + x[2] >= 1)
        yield unit * x[0] + 2 * unit * x[1] + 7 * unit * x[2] <= 100 * unit

    model = model_of(3, lambda x: sum(x.values()), rows, pyo.maximize, domain=domain)
    assert_optimum(model, 100, algorithm="highs")


@pytest.mark.parametrize("weight", [1, 1e-10, 1e-20])
def test_a_small_hessian_is_kept(weight):
    def total(x):
        return weight * (x[0] ** 2 + x[1] ** 2 + x[0] * x[1] - 3e6 * (x[0] + x[1]))

    assert_optimum(model_of(2, total, bounds=(0, 1e8)), -3e12 * weight)


@pytest.mark.parametrize("curved", [lambda x: x[2] ** 2, lambda x: (x[1] - x[4]) ** 2])
def test_an_unbounded_qp_is_called_so(curved):
    def rows(x):
        yield from (x[0] + x[1] >= 6, x[0] + x[2] == 2, x[2] + x[3] <= 7)
        yield 2 * x[0] + 3 * x[3] - x[1] - 0.5 * x[4] <= -3

    report = solve(model_of(5, lambda x: curved(x) - x[4], rows), algorithm="highs").solver
    assert report.termination_condition == "unbounded" and "x[4]" in report.conflict


def test_a_qp_on_which_the_active_set_method_cycles():
    def rows(x):
        yield from ((0.3, x[3] - 0.5 * x[1], 0.8), x[2] - 0.8 * x[3] + x[4] == -0.18)
        yield x[4] + 3 * x[0] + x[3] - x[1] <= 0

    model = model_of(6, lambda x: x[2] ** 2 + pyo.quicksum(0.0 * each for each in x.values()), rows)
    assert_optimum(model, 0, algorithm="highs")


def test_an_lp_on_which_the_simplex_cycles(monkeypatch):
    monkeypatch.setattr(session, "MOST_SIMPLEX_ITERATIONS", 2)  # only to be quick
    table = as_table(twins_of(gains_near_one, 39).hard)
    found = hitchcock.solve_transport(**table, validate=True, time_limit=30)
    assert (found.status, found.validation) == ("optimal", "agrees")


def test_our_cap_on_iterations_is_not_the_users_limit(monkeypatch):
    cost = np.random.default_rng(0).random((9, 9))
    solve_it = partial(hitchcock.solve_assignment, cost, algorithm="highs", presolve="off")
    found = solve_it(simplex_iteration_limit=1)
    assert found.status == "iteration_limit"
    monkeypatch.setattr(session, "MOST_SIMPLEX_ITERATIONS", 0)
    monkeypatch.setattr(session, "SPARE_ITERATIONS", 1)
    assert solve_it().status in ("optimal", "unproved")


@pytest.mark.parametrize("highs_fails", [False, True])
@pytest.mark.parametrize("is_factor_large", [False, True])
def test_quadratic_answers_are_exact(monkeypatch, highs_fails, is_factor_large):
    if is_factor_large:
        monkeypatch.setattr(active_set, "LONG_FACTORISATION", -1)
    if highs_fails:
        monkeypatch.setattr(quadratic, "_claim", lambda *_: hitchcock.Solution("unproved"))
    for seed in range(sweep(60)):
        flow = with_quadratic_costs(random_flow(seed), seed)
        found = flow.solve(algorithm="highs")
        assert found.status == flow.solve(fallback=None).status
        if found.status == "optimal":
            flow.assert_optimal(found.flow, found.duals, 1e-9)
            expected = "highs+multipliers" if highs_fails else "highs"
            assert found.algorithm == expected or is_factor_large


def test_the_attempts_after_highs_has_stalled(monkeypatch):
    def products():
        return model_of(
            2, lambda x: x[0] ** 2 + x[0] * x[1] + x[1] ** 2, lambda x: [x[0] + 2 * x[1] >= 4]
        )

    monkeypatch.setattr(quadratic, "_claim", lambda *_: hitchcock.Solution("unproved"))
    monkeypatch.setattr(multipliers, "MOST_ROUNDS", 0)
    report = assert_optimum(products(), 4, algorithm="highs")
    assert report.algorithm == "highs+multipliers+interior_point"
    flow = hitchcock.solve_flow([0, 0], [1, 1], [0, 0], [2, -2], quadratic=1, algorithm="highs")
    assert (flow.objective, flow.algorithm) == (pytest.approx(2), report.algorithm)

    monkeypatch.setattr(InteriorPoint, "solve", lambda *_: hitchcock.Solution("stalled"))
    report = solve(products()).solver
    assert report.algorithm == "interior_point+highs+multipliers"
    assert report.termination_message == "unproved" and "multipliers" in report.message


def test_round_off_in_the_matrix_does_not_distort_the_scales():
    rng = np.random.default_rng(0)
    matrix = rng.uniform(-1, 1, (30, 30)) * np.where(rng.random((30, 30)) < 0.7, 1e-17, 1)
    matrix[:3, 10:] = 1e-17

    def rows(x):
        return [(-9, sum(a * x[j] for j, a in enumerate(row)), 9) for row in matrix.tolist()]

    model = model_of(30, lambda x: sum((x[j] - j) ** 2 for j in x), rows)
    report = solve(model).solver
    assert (report.termination_condition, report.algorithm) == ("optimal", "interior_point")


@pytest.mark.parametrize("algorithm", ["highs", "interior_point"])
def test_a_product_of_variables_gets_exact_duals(algorithm):
    model = model_of(
        2, lambda x: x[0] ** 2 + x[0] * x[1] + x[1] ** 2, lambda x: [x[0] + 2 * x[1] >= 4]
    )
    assert assert_optimum(model, 4, algorithm=algorithm).algorithm == algorithm
    assert_model_optimal(model, 1e-12)


@pytest.mark.parametrize("claim", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_an_answer_that_stays_wrong_is_not_passed_on(monkeypatch, claim, domain):
    if domain is pyo.Integers and claim == "infeasible":
        claim = "unproved"  # a search has no proof to check

    def lie(session, program, *_, **__):
        x, y = np.zeros(program.columns), np.ones(program.rows)
        return hitchcock.Solution(claim, x, -y, x + 1, bound=0.0, message="HiGHS stopped.")

    monkeypatch.setattr(Session, "solve", lie)
    monkeypatch.setattr("hitchcock.backends.highs.integer.MOST_BRANCHES", 3)
    model = model_of(2, lambda x: x[0] + x[1], lambda x: [2 * x[0] + 3 * x[1] >= 4], domain=domain)
    report = solve(model, algorithm="highs").solver
    assert (report.termination_condition, report.termination_message) == ("other", "unproved")
    assert "HiGHS" in report.message and model.x[0].value is None


def test_an_infeasible_mip_with_an_unbounded_relaxation():
    def rows(x):
        return [x[0] + x[1] == 1, x[1] + x[2] == 1, x[0] + x[2] == 1, x[3] - x[0] >= 0]

    for presolve in ("on", "off"):
        model = model_of(4, lambda x: -x[3], rows, domain=pyo.Integers)
        assert solve(model, presolve=presolve).solver.termination_condition == "infeasible"
        model.rows[3].deactivate()
        report = solve(model, presolve=presolve, algorithm="highs").solver
        assert (report.termination_condition, report.conflict) == ("unbounded", ["x[3]"])


@pytest.mark.parametrize("big", [1e5, 1e7, 1e9, 1e12])
@pytest.mark.parametrize("seed", range(3))
def test_a_big_m_row_allows_no_flow_when_its_binary_is_zero(big, seed):
    cost, need = np.random.default_rng(seed).integers(1, 20, (4, 6)), 1 + np.arange(6)
    model = transport_model(cost.tolist(), [0] * 4, need.tolist())
    model.open = pyo.Var(range(4), domain=pyo.Binary)
    for plant, row in model.supply.items():
        row.set_value(row.body <= big * model.open[plant])
    model.total.expr += 40 * sum(model.open.values())
    choices = (
        list(each) for count in range(1, 5) for each in itertools.combinations(range(4), count)
    )
    assert_optimum(model, min(40 * len(each) + cost[each].min(axis=0) @ need for each in choices))
    assert all(row.uslack() >= 0 for row in model.supply.values())


def knapsack_beside_an_assignment(items, rows):
    rng = np.random.default_rng(0)
    weights = rng.integers(10, 99, (rows, items))
    worth = weights.mean(axis=0) + 5 * rng.random(items)
    model = transport_model([[1 + i * j % 5 for j in range(4)] for i in range(4)], [1] * 4, [1] * 4)
    take = model.take = pyo.Var(range(items), domain=pyo.Binary)
    model.fits = pyo.ConstraintList()
    for row in weights.tolist():
        model.fits.add(pyo.sum_product(row, take, index=range(items)) <= sum(row) // 2)
    profit = pyo.sum_product(worth.tolist(), take, index=range(items))
    model.total.set_value(profit - model.total.expr + 1000)
    model.total.sense = pyo.maximize
    return model


@pytest.mark.parametrize("option", [{"mip_rel_gap": 0.2}, {"mip_max_improving_sols": 1}])
def test_a_split_mip_keeps_its_incumbent_and_a_true_bound(option):
    model = knapsack_beside_an_assignment(15, 4)
    best = (
        pyo.SolverFactory("highs")
        .solve(model.clone(), options={"mip_rel_gap": 0})
        .problem.lower_bound
    )
    results = solve(model, **option)
    assert results.solver.algorithm == "shortest_path+highs"
    assert results.problem.lower_bound == pytest.approx(pyo.value(model.total))
    assert results.problem.lower_bound < best <= results.problem.upper_bound + 1e-6 < 1.2 * best


def test_the_relaxation_on_every_route():
    knapsack = model_of(
        3,
        lambda x: 10 * x[0] + 7 * x[1] + 4.5 * x[2],
        lambda x: [5 * x[0] + 4 * x[1] + 3 * x[2] <= 8],
        pyo.maximize,
        domain=pyo.Binary,
    )
    for algorithm in ("auto", "tree", "highs"):
        assert_optimum(knapsack, 15.25, algorithm=algorithm, solve_relaxation=True)
    halves = transport_model([[1, 3], [4, 2]], [0.5, 1], [1, 0.5], pyo.NonNegativeIntegers)
    assert_optimum(halves, 3.5, options="solve_relaxation=true")
    assert solve(halves, solve_relaxation=False).solver.termination_condition == "infeasible"


def test_our_own_deadline_holds_when_highs_ignores_its_limit(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", lambda _: released.wait(60))
    found = hitchcock.solve_assignment([[1, 2], [3, 1]], algorithm="highs", time_limit=0.05)
    assert found.status == "time_limit" and not released.is_set()
    released.set()


@pytest.mark.parametrize("weight", [1e-9, 1, 1e9])
def test_validation_raises_no_false_alarm(weight):
    for seed in range(40):
        flow = with_quadratic_costs(random_flow(seed), seed)
        flow = replace(flow, cost=flow.cost * (seed % 2), quadratic=weight * flow.quadratic)
        assert flow.solve(validate=True).validation == "agrees"
