"""A start from Sinkhorn's scaling or a coarser table saves pivots, and changes no answer."""

import numpy as np
import pytest
from networks import INF, assert_table_optimal

from hitchcock import solve_transport
from hitchcock.backends.sifting import candidates
from hitchcock.backends.sifting.clusters_kernel import kd_tree_order, medoids

pytestmark = pytest.mark.usefixtures("no_highs")
KINDS = "plain spare short forbidden capped skewed empty penalties offset tiny huge negative whole"


def clouds(seed, dimensions, kind, size=220):
    rng = np.random.default_rng(seed)
    p, q = rng.normal(0, 1, (size, dimensions)), rng.normal(0.5, 1.3, (size + 31, dimensions))
    cost = np.linalg.norm(p[:, None] - q, axis=2)
    supply, demand = (rng.lognormal(0, 4 if kind == "skewed" else 0.4, n) for n in cost.shape)
    if kind == "empty":
        supply[::3] = demand[::4] = 0
    table = {"supply": supply, "demand": demand * (supply.sum() / demand.sum()), "cost": cost}
    is_rare = rng.random(cost.shape) < 0.3
    return table | {
        "spare": {"supply": 1.3 * supply, "supply_sense": "<="},
        "short": {"supply": 0.7 * supply, "demand_sense": "<=", "cost": cost - 4},
        "forbidden": {"cost": np.where(is_rare, cost, INF)},
        "capped": {"upper": np.outer(supply, table["demand"]) * (45 / supply.sum())},
        "penalties": {"cost": np.where(is_rare, cost, 1e9)},
        "offset": {"cost": cost + 1e6},
        "tiny": {"cost": cost * 1e-9},
        "huge": {"cost": cost * 1e12},
        "negative": {"cost": -cost},
        "whole": {"cost": np.rint(3 * cost).astype(np.int16).T.copy().T},
    }.get(kind, {})


@pytest.mark.parametrize("kind", KINDS.split())
@pytest.mark.parametrize("dimensions", [2, 12])
def test_the_answer_is_optimal(kind, dimensions):
    for seed in range(3):
        table = clouds(seed, dimensions, kind)
        assert_table_optimal(table, found := solve_transport(**table))
        assert found.algorithm == "network_simplex"
        mirrored = solve_transport(**table | {"cost": -table["cost"]}, maximize=True)
        assert mirrored.objective == pytest.approx(-found.objective, rel=1e-9)


@pytest.mark.parametrize("dimensions", [2, 12])
def test_a_table_that_cannot_be_served_is_infeasible(dimensions):
    table = clouds(0, dimensions, "plain")
    table["cost"][:150, 30:] = INF
    assert solve_transport(**table).status == "infeasible"


@pytest.mark.parametrize(
    ("dimensions", "kind", "pivots_per_node", "most_passes"),
    [(1, "plain", 3, 5), (2, "plain", 4, 6), (12, "plain", 2, 6), (12, "capped", 15, 6)],
)
def test_few_pivots_are_left(dimensions, kind, pivots_per_node, most_passes, spy):
    """From no start these take about six for each node, or fifty with capacities."""
    passes = spy(candidates, "attractive_cells")
    found = solve_transport(**clouds(0, dimensions, kind, 500))
    assert 0 < len(passes) <= most_passes
    assert found.iterations < pivots_per_node * 1031


def test_points_on_a_line_are_grouped_with_their_neighbours():
    place = np.random.default_rng(0).permutation(103)
    points = np.c_[0 * place, place] * 1.0
    order = kd_tree_order(points, 4)
    assert (place[order] // 4 == np.arange(103) // 4).all()
    heavy = np.where(place % 4 == 2, 100.0, 1.0)
    assert (place[medoids(points, heavy, order, 4)] == np.arange(2, 103, 4)).all()
