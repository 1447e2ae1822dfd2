"""Timing a contender in a process of its own, which is stopped once it cannot win."""

from __future__ import annotations

import gc
import multiprocessing
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from benchmarks.families import Arrays

Contender = Callable[[Arrays], Callable[[], float]]
AGREEMENT = 1e-6
MOST_RUNS, ENOUGH_SECONDS = 300, 1.0


class Timing(NamedTuple):
    seconds: float
    optimum: float


def _repeat(contender: Contender, data: Arrays, pipe: Any) -> None:
    """Each run is prepared afresh, since some peers would go on from their last answer."""
    seconds, begun = list[float](), perf_counter()
    while not seconds or (len(seconds) < MOST_RUNS and perf_counter() < begun + ENOUGH_SECONDS):
        solve = contender(data)
        if not seconds:
            pipe.send(None)
        started = perf_counter()
        optimum = solve()
        seconds.append(perf_counter() - started)
        if len(seconds) == 1:
            pipe.send(Timing(seconds[0], optimum))
    pipe.send(Timing(min(seconds), optimum))


def best_time(contender: Contender, data: Arrays, limit: float | None = None) -> Timing | None:
    """The best of repeated runs. None if the first exceeds the limit, or fails."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    here, there = context.Pipe()
    (process := context.Process(target=_repeat, args=(contender, data, there))).start()
    there.close()
    try:
        here.recv()
        return (here.recv(), here.recv())[1] if here.poll(limit) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()


def fastest(
    peers: dict[str, Contender], data: Arrays, optimum: float, limit: float
) -> tuple[str | None, float]:
    """The fastest peer that finds this optimum, and its time; or else None and the limit."""
    winner = None
    for name, peer in peers.items():
        found = best_time(peer, data, 1.2 * limit + 0.05)
        if found and not np.isclose(found.optimum, optimum, rtol=AGREEMENT):
            print(f"{name} found {found.optimum}, and we {optimum}", file=sys.stderr)
        elif found and found.seconds < limit:
            winner, limit = name, found.seconds
    return winner, limit


def best_solve(solver: str, model: Any, **options: Any) -> tuple[float, Any]:
    """The best of up to five solves of a Pyomo model in this process, each by a new solver."""
    seconds: list[float] = []
    while len(seconds) < 5 and sum(seconds) < 3 * ENOUGH_SECONDS:
        gc.collect()
        started = perf_counter()
        results = pyo.SolverFactory(solver).solve(model, **options)
        seconds.append(perf_counter() - started)
    return min(seconds), results
