import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from networks import INF, assert_table_solved, random_table
from scipy.optimize import linear_sum_assignment

from hitchcock import UnsupportedError, solve_assignment, solve_flow, solve_transport
from hitchcock.backends.sifting import pricing

SMALL = {"supply": [5, 5], "demand": [4, 6], "cost": [[1, 3], [4, 2]]}
PATH = {"tail": [0, 1], "head": [1, 2], "cost": [1, 1], "supply": [1, 0, -1]}


@pytest.mark.parametrize("shape", [(1, 1), (7, 7), (5, 9), (9, 5), (80, 130), (130, 80), (3, 2000)])
@pytest.mark.parametrize("maximize", [False, True])
def test_assignment_agrees_with_scipy(shape, maximize, no_highs):
    cost = np.random.default_rng(0).normal(size=shape)
    solution = solve_assignment(cost, maximize=maximize)
    assert solution.objective == pytest.approx(cost[linear_sum_assignment(cost, maximize)].sum())
    assert set(np.unique(solution.flow)) <= {0, 1}
    assert solution.structure == "assignment"


@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda cost: cost.astype(np.float32),
        lambda cost: np.asfortranarray(cost, np.int32),
        lambda cost: cost.astype(np.uint16),
        lambda cost: np.repeat(cost, 2, axis=1)[:, ::2],
        lambda cost: cost[::-1].copy()[::-1],
        lambda cost: cost.astype(">f8"),
        np.ndarray.tolist,
    ],
)
@pytest.mark.parametrize("maximize", [False, True])
def test_any_type_and_layout(layout, maximize, no_highs):
    cost = np.random.default_rng(0).integers(0, 1000, (70, 95)).astype(float)
    expected = cost[linear_sum_assignment(cost, maximize)].sum()
    assert solve_assignment(layout(cost), maximize=maximize).objective == expected


def test_the_callers_arrays_are_not_written():
    for seed in range(10):
        table = random_table(seed)
        for value in table.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        assert_table_solved(table, solve_transport(**table))


def test_threads_do_not_change_the_answer(spy):
    counts, shared = spy(pricing, "thread_count"), spy(ThreadPoolExecutor, "submit")
    cost = np.random.default_rng(0).integers(0, 5000, (1800, 1800))
    one, many = solve_assignment(cost, threads=1), solve_assignment(cost, threads=3)
    assert np.array_equal(one.flow, many.flow) and np.array_equal(one.duals, many.duals)
    assert set(counts) == {1, 3} and shared


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("infinity", [INF, -INF])
def test_an_infinite_cost_forbids_its_arc(maximize, infinity):
    for size in (3, 60):
        cost = np.where(np.eye(size), 2.0, infinity)
        assert solve_assignment(cost, maximize=maximize).objective == 2 * size
    flow = solve_flow([0, 0], [1, 1], [infinity, 3], [1, -1], lower=-1, maximize=maximize)
    assert flow.flow.tolist() == [0, 1]


def test_highs_on_request_gives_the_same_shapes_and_signs():
    senses = {"supply_sense": "<=", "demand_sense": "<=", "maximize": True}
    data = ([4, 6], [7, 5], [[5, 3], [2, 4]])
    ours = solve_transport(*data, **senses, validate=True)
    theirs = solve_transport(*data, **senses, algorithm="highs")
    assert (ours.validation, theirs.algorithm, theirs.objective) == ("agrees", "highs", 42)
    assert theirs.flow == pytest.approx(ours.flow) and theirs.duals == pytest.approx(ours.duals)


def test_a_solution_pickles():
    solution = solve_assignment(np.random.default_rng(0).random((60, 60)))
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.status == "optimal" and np.array_equal(copy.flow, solution.flow)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [[1, 3], [np.nan, 2]]}, r"cost\[1, 0\] is nan"),
        ({"cost": [[1, 3], [None, 2]]}, r"cost\[1, 0\] is nan"),
        ({"cost": [[1, 3], [4]]}, "cost must be a rectangular"),
        ({"cost": [1, 3]}, "cost must be two-dimensional"),
        ({"cost": [["a", "b"], ["c", "d"]]}, "cost must hold real numbers"),
        ({"cost": np.ones((2, 3))}, r"cost has shape \(2, 3\)"),
        ({"supply": [5, INF]}, r"supply\[1\] is inf"),
        ({"demand": [np.nan, 6]}, r"demand\[0\] is nan"),
        ({"upper": [1, 2, 3]}, r"upper has shape \(3,\)"),
        ({"lower": [[0, 9], [0, 0]], "upper": 5}, r"lower\[0, 1\] is 9"),
        ({"lower": 1, "cost": [[1, INF], [4, 2]]}, r"lower\[0, 1\] is 1.0, but must be zero"),
        ({"supply_sense": "<"}, "supply_sense is <"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"algorithm": "simplex"}, "one of auto, highs.*network_simplex"),
    ],
)
def test_bad_tables(change, message):
    with pytest.raises(ValueError, match=message):
        solve_transport(**(SMALL | change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"head": [1, 3]}, r"head\[1\] is 3, but must be a node from 0 to 2"),
        ({"tail": [-2, 1]}, r"tail\[0\] is -2"),
        ({"tail": [0.5, 1]}, r"tail\[0\] is 0.5"),
        ({"tail": [0]}, "tail has 1 entries, but cost has 2"),
        ({"sense": ["==", "<="]}, "sense has shape"),
    ],
)
def test_bad_flows(change, message):
    with pytest.raises(ValueError, match=message):
        solve_flow(**(PATH | change))


def test_a_backend_that_refuses_is_not_replaced(own_registry):
    class Choosy:
        name = "choosy"
        solve = None

        def refusal(self, network):
            return f"{network.size} arcs are too many"

    own_registry(Choosy())
    with pytest.raises(UnsupportedError, match="4 arcs are too many"):
        solve_transport(**SMALL, algorithm="choosy")
