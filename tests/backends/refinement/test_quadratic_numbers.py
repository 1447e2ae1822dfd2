"""The quadratic and interior point methods on awkward numbers, with no fallback and no warning."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hard_numbers import (
    KINDS,
    as_table,
    gains_near_one,
    is_table,
    ordinary,
    twins_of,
    very_different,
)
from networks import INF, Flow, assert_table_solved
from quadratics import clarabel_answer, papers_table
from sweeps import sweep

from hitchcock import solve_flow, solve_transport
from hitchcock.backends.algorithms.interior_point import integer_table, normal_equations
from hitchcock.backends.algorithms.newton import SemismoothNewton
from hitchcock.backends.algorithms.newton import steps as newton
from hitchcock.backends.algorithms.quadratic.laplacian_kernel import Factor, Laplacian
from hitchcock.backends.algorithms.quadratic.segments import Segments

pytestmark = [pytest.mark.usefixtures("no_highs"), pytest.mark.filterwarnings("error")]


def solve(flow, seed, **options):
    options["fallback"] = None
    return solve_transport(**as_table(flow), **options) if is_table(seed) else flow.solve(**options)


def solve_model(model, **options):
    return pyo.SolverFactory("hitchcock").solve(model, fallback=None, **options).solver


def assert_solved(twins, solution):
    assert solution.status.is_conclusive
    if twins.benign is None:
        return
    status, optimum = clarabel_answer(twins.benign)
    assert status in (None, solution.status)
    if status == "optimal":
        flow = solution.flow.ravel() / twins.unit
        value = (twins.benign.cost + twins.benign.quadratic * flow) @ flow
        assert value == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("algorithm", "seeds"),
    [
        ("auto", range(sweep(45))),
        ("coordinate_ascent", range(8)),
        ("interior_point", range(0, sweep(45), 3)),
    ],
)
def test_cold(kind, algorithm, seeds):
    for seed in seeds:
        twins = twins_of(kind, seed)
        if algorithm != "interior_point" or twins.hard.gain is None:
            assert_solved(twins, solve(twins.hard, seed, algorithm=algorithm))


@pytest.mark.parametrize("kind", KINDS)
def test_from_very_different_data(kind):
    for seed in range(45, 65):
        twins = twins_of(kind, seed)
        start = solve(very_different(twins.hard, seed), seed)
        options = {"algorithm": ["auto", "newton"][seed % 2], "warm_start": start}
        assert_solved(twins, solve(twins.hard, seed, **options))


@pytest.mark.parametrize("kind", KINDS)
def test_through_pyomo(kind):
    for seed in range(65, 80):
        flow = twins_of(kind, seed).hard
        assert str(solve_model(flow.model()).termination_condition) == solve(flow, seed).status


@pytest.mark.parametrize("penalty", [1e8, 1e12, 1e18])
@pytest.mark.parametrize("algorithm", ["auto", "newton", "interior_point"])
def test_a_huge_penalty_in_use_has_the_flow_of_a_moderate_one(penalty, algorithm):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        is_penalty, cost = rng.random((8, 8)) < 0.8, rng.integers(1, 1000, (8, 8)) / 100
        amount = rng.integers(1, 20, 8)
        table = {"supply": amount + 1, "demand": amount[::-1], "supply_sense": "<="}
        table |= {"quadratic": 0.1, "algorithm": algorithm, "fallback": None}
        moderate, huge = (
            solve_transport(**table, cost=np.where(is_penalty, each, cost))
            for each in (1e3, penalty)
        )
        assert huge.flow == pytest.approx(moderate.flow, abs=1e-6)


@pytest.mark.parametrize("algorithm", ["auto", "newton", "coordinate_ascent", "interior_point"])
@pytest.mark.parametrize(("total", "short"), [(1e10, 1), (3e13, 3), (1e15, 1)])
def test_a_shortage_is_not_taken_for_convergence(algorithm, total, short):
    rng = np.random.default_rng(0)
    inside = np.rint(rng.dirichlet(np.ones(120)).reshape(10, 12) * total)
    supply, demand = inside.sum(axis=1), inside.sum(axis=0)
    table = {"cost": rng.random((10, 12)), "quadratic": 1e3 / total, "algorithm": algorithm}
    earlier = solve_transport(supply, demand, **table)
    assert earlier.status == "optimal"
    demand[0] += short
    for start in (None, earlier):
        assert solve_transport(supply, demand, **table, warm_start=start).status == "infeasible"


def test_regularisation_grows_where_a_factor_breaks_down():
    for seed in (10, 11):
        twins = twins_of(gains_near_one, seed)
        assert_solved(twins, found := solve(twins.hard, seed, algorithm="interior_point"))
        assert found.algorithm == "interior_point"


def test_a_row_in_thousandths():
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0, None))
    model.balance = pyo.Constraint(expr=1e-3 * x[0] + 1e-3 * x[1] - 1e-3 * x[2] == 0)
    model.capacity = pyo.Constraint(expr=x[0] + x[2] <= 18518518.35)
    model.total = pyo.Objective(expr=-3 * x[0] + 8.1e-7 * x[0] ** 2)
    assert solve_model(model).iterations < 100
    assert x[0].value == pytest.approx(1.5 / 8.1e-7, rel=1e-9)


def test_duals_that_have_drifted_are_found_again(monkeypatch):
    solve_continuous = SemismoothNewton.solve_continuous

    def drifting(*arguments):
        found = solve_continuous(*arguments)
        return replace(found, dual=found.dual + 1e17)  # which rounds every difference away

    monkeypatch.setattr(SemismoothNewton, "solve_continuous", drifting)
    found = solve_flow([0, 0, 1], [2, 1, 2], [1, 2, 2], [5, 0, -5], quadratic=1, algorithm="newton")
    assert found.flow == pytest.approx([23 / 6, 7 / 6, 7 / 6])
    assert found.duals[0] - found.duals[2] == pytest.approx(1 + 23 / 3)


def test_a_tiny_quadratic_term_bounds_the_flow():
    solution = solve_flow([-1, 0], [0, -1], [-2, 0], [0], quadratic=[1e-20, 0], fallback=None)
    assert solution.flow == pytest.approx([1e20, 1e20], rel=1e-9)


def test_stalled_sweeps_hand_over_and_say_so():
    table = papers_table(20, 20) | {"quadratic": 1e-12, "lower": 0, "upper": INF}
    solution = solve_transport(**table, algorithm="coordinate_ascent")
    assert (solution.status, solution.algorithm) == ("optimal", "coordinate_ascent+newton")


def test_pivots_alone_find_the_optimum_and_say_so(monkeypatch):
    monkeypatch.setattr(newton, "MOST_ROUNDS", 0)
    for seed in range(30):
        flow = ordinary(seed)
        solution, (status, optimum) = solve(flow, seed, algorithm="newton"), clarabel_answer(flow)
        assert solution.iterations == 0 and status in (None, solution.status)
        assert solution.algorithm == f"newton+{'network_simplex' if flow.gain is None else 'tree'}"
        if status == "optimal":
            assert solution.objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("weight", [1, 1e-11, 1e-20])
def test_huge_whole_amounts_take_few_steps(monkeypatch, weight):
    extend, extensions = Segments.extend, []
    monkeypatch.setattr(Segments, "extend", lambda *a, **k: extensions.append(1) or extend(*a, **k))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        ends, bounds = rng.integers(-1, 5, (2, 20)), (np.zeros(20), np.full(20, 9e11))
        flow = Flow(*ends, rng.integers(0, 2, 20), np.zeros(5), *bounds, np.full(5, "=="))
        supply = flow.matrix() @ np.rint(3e11 * rng.random(20))
        flow = replace(flow, supply=supply, quadratic=weight * rng.uniform(1, 2, 20))
        model = flow.model()
        model.x.domain = pyo.Integers
        assert solve_model(model).termination_condition == "optimal"
        assert (flow.matrix() @ [x.value for x in model.x.values()] == supply).all()
    assert 0 < len(extensions) < 2000


def test_a_linear_arc_without_a_bound_among_whole_numbers():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, None))
    model.both = pyo.Constraint(expr=model.x + model.y == 2)
    model.total = pyo.Objective(expr=0.3 * model.x**2)
    solve_model(model)
    assert (model.x.value, model.y.value) == (0, 2)


def test_stalled_long_steps_hand_over():
    table = {"supply": [3, 7], "demand": [4, 6], "cost": [[1, 5], [4, 2]]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(integer_table.Point, "plus", lambda point, *_: point)
        solution = solve_transport(**table, algorithm="long_step")
    assert solution.algorithm == "long_step+shortest_path"
    assert_table_solved(table, solution)


def test_normal_equations_in_panels(monkeypatch):
    rng, checkpoints = np.random.default_rng(0), []
    weight, rows, columns = rng.random((100, 130)), rng.normal(size=100), rng.normal(size=130)
    rows += (columns.sum() - rows.sum()) / 100  # a table's rows and columns have one total
    monkeypatch.setattr(normal_equations, "PRODUCTS_BETWEEN_CHECKPOINTS", 1)
    equations = normal_equations.NormalEquations(weight, lambda: checkpoints.append(1))
    u, v = equations.solve(rows, columns)
    assert weight.sum(axis=1) * u + weight @ v == pytest.approx(rows, abs=1e-9)
    assert u @ weight + weight.sum(axis=0) * v == pytest.approx(columns, abs=1e-9)
    assert len(checkpoints) > 4


def test_a_factor_can_be_stopped_halfway():
    tail, head = np.random.default_rng(0).integers(0, 20_000, (2, 100_000), np.int32)
    matrix, calls = Laplacian(tail, head, None, 1.0 * (tail != head), np.ones(20_000)), []

    def checkpoint():
        calls.append(1)
        if len(calls) == 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        Factor(matrix, checkpoint)
