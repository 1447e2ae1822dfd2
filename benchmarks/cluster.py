"""Past one process: many scenarios on two workers against one, and one table kept in blocks."""

from __future__ import annotations

import resource
import sys
import warnings
from time import perf_counter
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from hitchcock import solve_many, solve_transport

BLOCK = 2000


def cluster(workers: int) -> Any:
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def scenario(seed: int) -> Any:
    from benchmarks.workloads import table_model, transport  # kept out of the measured client

    return table_model(transport(100, 100, seed=seed))


def seconds_for_scenarios(workers: int) -> float:
    with cluster(workers) as local, Client(local) as client:
        solve_many(range(6), scenario, executor=client.get_executor())  # imports
        started = perf_counter()
        results = solve_many(range(40), scenario, executor=client.get_executor())
        assert all(each.status == "optimal" for each in results)
        return perf_counter() - started


def squared_distances(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Of whole coordinates, so this one product is exact."""
    return (
        np.c_[-2 * here, (here**2).sum(1), np.ones(len(here))]
        @ np.c_[there, np.ones(len(there)), (there**2).sum(1)].T
    )


def huge_table(size: int) -> None:
    rng = np.random.default_rng(0)
    here, there = (da.from_array(np.rint(rng.uniform(0, 1e4, (size, 2))), (BLOCK, 2)) for _ in "ab")
    warnings.simplefilter("ignore", da.PerformanceWarning)  # 15 x 15 blocks are what is meant
    cost = da.blockwise(
        squared_distances, "ij", here, "ik", there, "jk", concatenate=True, dtype=float
    )
    supply, demand = 1.0 + rng.multinomial(99 * size, np.full(size, 1 / size), 2)
    with cluster(2) as local, Client(local) as client:
        started = perf_counter()
        found = solve_transport(supply, demand, cost, tee=True)
        print(f"{size:,} x {size:,}: {found.status} in {perf_counter() - started:.0f} s")
        workers = max(client.run(peak_megabytes).values())
        print(f"Peak memory: the client {peak_megabytes():.0f} MB, a worker {workers:.0f} MB")


def main(size: str = "30000") -> None:
    huge_table(int(size))
    one, two = seconds_for_scenarios(1), seconds_for_scenarios(2)
    print(f"40 Pyomo scenarios: one worker {one:.2f} s, two {two:.2f} s, ratio {one / two:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
