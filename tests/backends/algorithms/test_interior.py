import re
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import assert_table_optimal, random_table, transport_model

from hitchcock import UnsupportedError, solve_transport
from hitchcock.backends.algorithms.interior_point import mizuno_masuzawa
from hitchcock.backends.algorithms.interior_point.sparse import predictor_corrector
from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.newton import steps as newton
from hitchcock.backends.algorithms.tree.phases import TreeAlgorithm
from hitchcock.backends.core.run import LimitReached
from hitchcock.backends.core.solution import Status

pytestmark = pytest.mark.usefixtures("no_highs")


def integer_table(rows, columns):
    rng = np.random.default_rng(rows)
    inside = rng.integers(1, 30, (rows, columns)).astype(float)
    return inside.sum(axis=1), inside.sum(axis=0), rng.integers(1, 500, inside.shape).astype(float)


def until_stop(points):
    for point in points:
        yield point
        if point.may_stop():
            return


def assert_feasible(point, supply, demand, cost):
    assert point.x.min() > 0 and point.z.min() > 0
    assert point.x.sum(axis=1) == pytest.approx(supply, rel=1e-9)
    assert point.x.sum(axis=0) == pytest.approx(demand, rel=1e-9)
    assert point.u[:, None] + point.v + point.z == pytest.approx(cost, abs=1e-6)


def test_algorithm_a_keeps_its_lower_bound_on_the_products():
    data = integer_table(12, 30)
    points = list(until_stop(mizuno_masuzawa.long_steps(*data)))
    assert points[0].x == pytest.approx(np.outer(*data[:2]) / data[0].sum())
    assert len(points) > 8
    for before, after in pairwise(points):
        assert_feasible(after, *data)
        old, new = before.x * before.z, after.x * after.z
        length = (1 - new.mean() / old.mean()) / (1 - mizuno_masuzawa.SIGMA)
        bound = old.min() - (old.min() - mizuno_masuzawa.TAU * old.mean()) * length
        assert new.min() >= bound * (1 - 1e-5)
        assert length == pytest.approx(1) or new.min() == pytest.approx(bound, rel=1e-5)


def test_algorithm_b_stays_in_its_neighbourhood():
    data = integer_table(3, 5)
    points = list(until_stop(mizuno_masuzawa.short_steps(*data)))
    assert points[0].x.shape == (8, 8)
    for point in points:
        product = point.x * point.z
        assert np.linalg.norm(product - product.mean()) <= mizuno_masuzawa.ALPHA * product.mean()
    assert_feasible(points[-1], *mizuno_masuzawa.artificial_problem(*data)[:3])


@pytest.mark.parametrize("algorithm", ["long_step", "short_step"])
def test_algorithms_a_and_b_make_no_pivots(algorithm, monkeypatch):
    supply, demand, cost = integer_table(4, 6)
    expected = solve_transport(supply, demand, cost).objective
    for method in (Simplex, TreeAlgorithm):
        monkeypatch.delattr(method, "solve")
    model = transport_model(cost, supply, demand)
    report = pyo.SolverFactory("hitchcock").solve(model, algorithm=algorithm).solver
    assert (report.algorithm, pyo.value(model.total)) == (algorithm, expected)


def test_short_steps_state_their_limit():
    with pytest.raises(UnsupportedError, match="limited to 100"):
        solve_transport(*integer_table(60, 60), algorithm="short_step")


@pytest.mark.parametrize("shape", [(60, 60), (8, 700), (300, 20)])
@pytest.mark.parametrize("upper", [np.inf, 40.0])
def test_the_interior_point_leaves_little_to_the_crossover(shape, upper, capsys):
    rng = np.random.default_rng(0)
    inside = 30 * rng.random(shape)
    table = {"supply": inside.sum(axis=1) + 3, "demand": inside.sum(axis=0), "supply_sense": "<="}
    table |= {"cost": rng.normal(size=shape), "upper": upper}
    solution = solve_transport(**table, algorithm="interior_point", tee=True)
    assert_table_optimal(table, solution)
    assert solution.algorithm == "interior_point"
    assert ((solution.flow > 0) & (solution.flow < upper)).sum() <= sum(shape)
    assert int(re.search(r"Crossover: (\d+) steps", capsys.readouterr().out)[1]) <= 10


def test_quadratic_tables():
    for seed in range(30):
        table = random_table(seed, largest=40) | {"quadratic": 10.0 ** (seed % 5 - 3)}
        solution = solve_transport(**table, algorithm="interior_point", fallback=None)
        assert solution.status == solve_transport(**table).status
        if solution.status == "optimal":
            assert_table_optimal(table, solution)


EASY = {"supply": [3, 7], "demand": [4, 6], "cost": [[1, 5], [4, 2]]}


def ending(**changes):
    solution = solve_transport(**EASY | changes, algorithm="interior_point", fallback=None)
    if solution.status == "optimal":
        assert solution.objective == pytest.approx(solve_transport(**EASY | changes).objective)
    return solution.status, solution.algorithm


@pytest.fixture
def stalled(monkeypatch):
    monkeypatch.setattr(predictor_corrector.PredictorCorrector, "move", lambda _: None)


@pytest.mark.parametrize("quadratic", [None, 1])
def test_a_crossover_keeps_the_plain_name(quadratic):
    assert ending(quadratic=quadratic) == ("optimal", "interior_point")


@pytest.mark.parametrize(("quadratic", "other"), [(None, "network_simplex"), (1, "newton")])
def test_a_stall_names_the_algorithm_that_finishes(stalled, quadratic, other):
    assert ending(quadratic=quadratic) == ("optimal", f"interior_point+{other}")


@pytest.mark.parametrize("quadratic", [None, [[1, 1], [1, 0]]])
@pytest.mark.parametrize(
    ("status", "changes"),
    [
        ("infeasible", {"demand": [4, 60]}),
        ("infeasible", {"supply": [3e14, 7e14], "demand": [4e14, 6e14 + 1]}),  # steps converge
        ("unbounded", {"cost": [[1, 5], [4, -2]], "supply_sense": ">=", "demand_sense": ">="}),
    ],
)
def test_a_certificate_is_reported_as_the_work_of_the_simplex(quadratic, status, changes):
    assert ending(quadratic=quadratic, **changes) == (status, "interior_point+network_simplex")


def test_two_stalls_name_three_algorithms(stalled, monkeypatch):
    monkeypatch.setattr(newton, "MOST_ROUNDS", 0)
    assert ending(quadratic=1) == ("optimal", "interior_point+newton+network_simplex")


def test_a_limit_after_a_hand_over_names_both(stalled, monkeypatch):
    def run_out_of_time(_):
        raise LimitReached(Status.TIME_LIMIT)

    monkeypatch.setattr(Simplex, "solve", run_out_of_time)
    assert ending() == ("time_limit", "interior_point+network_simplex")
