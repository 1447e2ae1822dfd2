"""Using the processor at hand: its vector instructions and its cores."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from types import ModuleType
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# Build variants of a vectorised kernel, widest first, with NumPy's names for what each needs.
VARIANTS = {"avx512": ("AVX512F", "AVX512DQ", "AVX512VL", "AVX512BW"), "avx2": ("AVX2",)}
CELLS_WORTH_A_THREAD = 1_000_000  # with fewer, a light pass is quicker in one thread


def best_build(kernel: ModuleType) -> ModuleType:
    """The build of a vectorised kernel with the widest instructions that this processor has."""
    features = _processor_features()
    for suffix, needed in VARIANTS.items():
        if all(features.get(name) for name in needed):
            try:
                return importlib.import_module(f"{kernel.__name__}_{suffix}")
            except ModuleNotFoundError:
                continue
    return kernel


def _processor_features() -> dict[str, bool]:
    for module in ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath"):
        try:
            return importlib.import_module(module).__cpu_features__
        except (ImportError, AttributeError):
            continue
    return {}


def thread_count(requested: int | None, cells: int) -> int:
    """How many threads to use for a pass over this many cells."""
    if cells < 2 * CELLS_WORTH_A_THREAD:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(requested or cores or 1, cells // CELLS_WORTH_A_THREAD)


def in_parallel(
    work: Callable[[Task], Result], tasks: Sequence[Task], threads: int
) -> list[Result]:
    """Returns `work` of each task, in order. Kernels release the GIL, so threads overlap."""
    if threads <= 1 or len(tasks) <= 1:
        return [work(task) for task in tasks]
    pool = _thread_pool(os.getpid(), threads - 1)
    shares = [tasks[first::threads] for first in range(threads)]
    others = [pool.submit(lambda share: list(map(work, share)), share) for share in shares[1:]]
    done = [list(map(work, shares[0])), *(other.result() for other in others)]
    return [done[at % threads][at // threads] for at in range(len(tasks))]


@cache
def _thread_pool(process: int, count: int) -> ThreadPoolExecutor:
    """Starting threads costs as much as a pass over a table. A forked process needs its own."""
    return ThreadPoolExecutor(count, "hitchcock")
