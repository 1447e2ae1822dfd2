import multiprocessing
import os
import re
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import dask
import dask.array as da
import numpy as np
import pyomo.environ as pyo
import pytest
from distributed import Client, LocalCluster

from hitchcock import UnsupportedError, solve_assignment, solve_many, solve_transport
from hitchcock.backends.sifting.remote import RemoteGrid


@pytest.fixture(scope="module")
def client():
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",  # the scheduler takes a port even with no dashboard
        "scheduler_kwargs": {"dashboard": False},
    }
    # Idle workers would otherwise sample their own stacks and clocks many times a second.
    quiet = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}
    with (
        dask.config.set(quiet),
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


def scenarios(executor):
    def build(need):
        if need == "array":
            return {"supply": [5, 5], "demand": [4, 6], "cost": [[1, 3], [4, 2]]}
        if need == "crash":
            os._exit(1)
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(2), bounds=(0, 5))
        model.total = pyo.Objective(expr=model.x[0] + 2 * model.x[1])
        model.need = pyo.Constraint(expr=model.x[0] + model.x[1] >= 1 / (1 / need))
        return model

    needs = [8, 0, 16, "array", *["crash"] * (executor is None), 2]
    results = solve_many(needs, build, executor=executor, progress=True)
    statuses = [
        "optimal",
        "error",
        "infeasible",
        "optimal",
        *["error"] * (executor is None),
        "optimal",
    ]
    assert [each.status for each in results] == statuses
    assert (results[0].values, results[0].duals) == ({"x[0]": 5, "x[1]": 3}, {"need": 2})
    assert "ZeroDivisionError" in results[1].message
    assert (results[3].objective, results[-1].objective) == (17, 2)


def test_many_problems_locally(capsys):
    scenarios(None)
    assert "6/6" in capsys.readouterr().err
    with ThreadPoolExecutor(2) as pool:
        problems = [{"cost": [[k, 9], [9, 1]]} for k in range(5)]
        assert [each.objective for each in solve_many(problems, executor=pool)] == [1, 2, 3, 4, 5]


def test_many_problems_on_a_cluster(client):
    scenarios(client.get_executor())


def test_a_scenario_that_exits_gives_an_error_report():
    def build(k):
        return {"cost": [[k]]} if k else sys.exit("no data")

    results = solve_many([1, 0, 2], build)
    assert [each.status for each in results] == ["optimal", "error", "optimal"]
    assert results[1].message == "SystemExit: no data"


def test_an_interrupt_ends_the_workers():
    def build(k):
        if not k:
            raise KeyboardInterrupt
        threading.Event().wait(600)

    solve_many([{"cost": [[1]]}])
    workers = [each for each in multiprocessing.active_children() if "Loky" in each.name]
    with pytest.raises(KeyboardInterrupt):
        solve_many(range(6), build)
    assert workers and not any(each.is_alive() for each in workers)
    assert solve_many([{"cost": [[1]]}])[0].objective == 1


def test_equal_scenarios_each_run(client):
    def draw(size):
        return {"cost": np.random.default_rng().random((size, size))}

    results = solve_many([3] * 4, draw, executor=client.get_executor())
    assert len({each.objective for each in results}) == 4


def lazy_table(rows, columns, chunk=130):
    rng = np.random.default_rng(rows)
    here, there = (da.from_array(rng.random((n, 2)), (chunk, 2)) for n in (rows, columns))
    supply, demand = (1.0 + rng.multinomial(9000 - n, np.full(n, 1 / n)) for n in (rows, columns))
    return {"supply": supply, "demand": demand, "cost": ((here[:, None] - there) ** 2).sum(axis=2)}


@pytest.mark.parametrize(
    ("shape", "more"),
    [
        ((260, 300), {}),
        ((7, 9), {"maximize": True, "algorithm": "tree"}),
        ((20, 500), {"upper": 15, "demand_sense": "<="}),
        ((20, 500), {"supply_sense": "<="}),
        ((150, 200), {"quadratic": 1e-4}),
    ],
)
def test_a_table_in_blocks_has_the_same_optimum(client, no_highs, shape, more):
    table = lazy_table(*shape) | more
    found, expected = (
        solve_transport(**table),
        solve_transport(**table | {"cost": table["cost"].compute()}),
    )
    assert found.objective == pytest.approx(expected.objective, rel=1e-9)
    assert found.flow.sum(axis=1) == pytest.approx(table["supply"])


def test_a_table_in_blocks_takes_few_passes(capsys):
    """Fetching the probes again would make them 10, and the costs of the candidates 12."""
    with dask.config.set(scheduler="synchronous"):
        solve_transport(**lazy_table(260, 300), tee=True)
    assert float(re.search(r"Blocks: (\S+) passes", capsys.readouterr().out)[1]) < 9.5


def test_only_the_blocks_of_cells_not_yet_known_are_read():
    cost = np.arange(36.0).reshape(6, 6)
    grid = RemoteGrid(da.from_array(cost, 3))
    with dask.config.set(scheduler="synchronous"):
        for cells, passes in (([0, 7], 0.25), ([7, 0], 0.25), ([0, 35], 0.5)):
            assert grid.take(np.array(cells)).tolist() == cells and grid.passes == passes


def test_forbidden_cells_and_bad_ones(client):
    cost = np.random.default_rng(0).random((90, 100))
    cost[cost > 0.3] = np.inf
    assert solve_assignment(da.from_array(cost, 40)).objective == pytest.approx(
        solve_assignment(cost).objective
    )
    cost[:3, 2:] = np.inf
    assert solve_assignment(da.from_array(cost, 40)).status == "infeasible"
    cost[50, 70] = np.nan
    with pytest.raises(ValueError, match=r"cost\[50, 70\]"):
        solve_assignment(da.from_array(cost, 40))


@pytest.mark.parametrize(
    "more",
    [
        {"validate": True},
        {"lower": 0.1},
        {"gain": 2},
        {"quadratic": 1e3},
        {"upper": da.ones((60, 60))},
    ]
    + [{"algorithm": name} for name in ("highs", "interior_point", "long_step")],
)
def test_nothing_is_quietly_gathered(client, more):
    with pytest.raises(UnsupportedError):
        solve_transport(**lazy_table(60, 60) | more)


def test_a_worker_that_dies_changes_nothing(client, tmp_path):
    table, seen, died = lazy_table(260, 300), tmp_path / "seen", tmp_path / "died"
    expected = solve_transport(**table)

    def mortal(block):
        with seen.open("a") as file:
            file.write("x")
        if seen.stat().st_size > 15 and not died.exists():
            died.touch()
            os._exit(1)
        return block

    found = solve_transport(
        **table | {"cost": table["cost"].map_blocks(mortal, meta=np.zeros((0, 0)))}
    )
    assert died.exists() and (found.flow != expected.flow).nnz == 0
