"""Timing one contender, and its peak memory, in a process of its own."""

from __future__ import annotations

import ctypes
import gc
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from benchmarks.cases import CASES
from benchmarks.contenders import Contender
from benchmarks.workloads import Arrays

MOST_REPEATS = 300


class Measurement(NamedTuple):
    seconds: float
    optimum: float
    bytes_per_arc: float


def measure(case: int, peer: str | None, seed: int) -> Measurement:
    """The best of repeated runs, for us (None) or for a peer."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, case, peer, seed).result()


def _measure(number: int, peer: str | None, seed: int) -> Measurement:
    case = CASES[number]
    return repeated(case.ours if peer is None else case.peers[peer], case.data(seed))


def repeated(contender: Contender, data: Arrays, budget: float = 2) -> Measurement:
    runs: list[Measurement] = []
    while _worth_repeating([run.seconds for run in runs], budget):
        solve = contender(data)
        gc.collect(0 if len(runs) > 2 else 2)  # a full one can take far longer than a solve
        # Memory is read on the second run, once imports are done. Freeing it slows the run.
        before = _reset_peak() if len(runs) < 2 else float("nan")
        started = perf_counter()
        optimum = solve()
        seconds = perf_counter() - started
        runs.append(Measurement(seconds, optimum, (_memory("VmHWM") - before) / data["cost"].size))
        del solve
    return runs[:2][-1]._replace(seconds=min(run.seconds for run in runs))


def _worth_repeating(seconds: list[float], budget: float) -> bool:
    """Three runs of anything that takes seconds, and more of what is quicker."""
    return len(seconds) < MOST_REPEATS and sum(seconds) < budget * (4 if len(seconds) < 3 else 1)


def _reset_peak() -> float:
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        return _memory("VmRSS")
    return float("nan")


def _memory(field: str) -> float:
    """In bytes. Only Linux tells."""
    with suppress(OSError):
        return 1024.0 * int(
            re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]
        )
    return float("nan")
