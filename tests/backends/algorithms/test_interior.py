import re
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import assert_table_optimal, random_table, transport_model

from hitchcock import UnsupportedError, solve_transport
from hitchcock.backends.algorithms.interior_point import mizuno_masuzawa as published
from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.tree.phases import TreeAlgorithm

pytestmark = pytest.mark.usefixtures("no_highs")


def whole_table(rows, columns):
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
    data = whole_table(12, 30)
    points = list(until_stop(published.long_steps(*data)))
    assert points[0].x == pytest.approx(np.outer(*data[:2]) / data[0].sum())
    assert len(points) > 8
    for before, after in pairwise(points):
        assert_feasible(after, *data)
        old, new = before.x * before.z, after.x * after.z
        length = (1 - new.mean() / old.mean()) / (1 - published.SIGMA)
        bound = old.min() - (old.min() - published.TAU * old.mean()) * length
        assert new.min() >= bound * (1 - 1e-5)
        assert length == pytest.approx(1) or new.min() == pytest.approx(bound, rel=1e-5)


def test_algorithm_b_stays_in_its_neighbourhood():
    data = whole_table(3, 5)
    points = list(until_stop(published.short_steps(*data)))
    assert points[0].x.shape == (8, 8)
    for point in points:
        product = point.x * point.z
        assert np.linalg.norm(product - product.mean()) <= published.ALPHA * product.mean()
    assert_feasible(points[-1], *published.artificial_problem(*data)[:3])


@pytest.mark.parametrize("algorithm", ["long_step", "short_step"])
def test_no_simplex_covers_for_the_published_methods(algorithm, monkeypatch):
    supply, demand, cost = whole_table(4, 6)
    expected = solve_transport(supply, demand, cost).objective
    for method in (Simplex, TreeAlgorithm):
        monkeypatch.delattr(method, "solve")
    model = transport_model(cost, supply, demand)
    report = pyo.SolverFactory("hitchcock").solve(model, algorithm=algorithm).solver
    assert (report.algorithm, pyo.value(model.total)) == (algorithm, expected)


def test_short_steps_state_their_limit():
    with pytest.raises(UnsupportedError, match="limited to 100"):
        solve_transport(*whole_table(60, 60), algorithm="short_step")


@pytest.mark.parametrize("shape", [(60, 60), (8, 700), (300, 20)])
@pytest.mark.parametrize("upper", [np.inf, 40.0])
def test_the_interior_point_leaves_little_to_the_crossover(shape, upper, capsys):
    rng = np.random.default_rng(0)
    inside = 30 * rng.random(shape)
    table = {"supply": inside.sum(axis=1) + 3, "demand": inside.sum(axis=0), "supply_sense": "<="}
    table |= {"cost": rng.normal(size=shape), "upper": upper}
    solution = solve_transport(**table, algorithm="interior_point", tee=True)
    assert_table_optimal(table, solution)
    assert ((solution.flow > 0) & (solution.flow < upper)).sum() <= sum(shape)
    assert int(re.search(r"Crossover: (\d+) steps", capsys.readouterr().out)[1]) <= 10


def test_quadratic_tables():
    for seed in range(30):
        table = random_table(seed, largest=40) | {"quadratic": 10.0 ** (seed % 5 - 3)}
        solution = solve_transport(**table, algorithm="interior_point", fallback=None)
        assert solution.status == solve_transport(**table).status
        if solution.status == "optimal":
            assert_table_optimal(table, solution)
