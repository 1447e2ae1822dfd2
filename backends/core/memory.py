"""How much memory a solve may count on, and noticing that it has run out."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

WHERE_UNKNOWN = 8e9  # bytes; Windows has no `sysconf`
# How C++, HiGHS, SuperLU, the system and the loader of libraries say that memory has run out.
_OUT_OF_MEMORY = re.compile(
    "bad.alloc|memory limit|cannot allocate|failed to map segment|malloc fails|start new thread",
    re.I,
)


def available_memory() -> float:
    """In bytes: the machine's, or less if the container or the process has a limit."""
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return min(limit / 2, _of_machine())  # libraries take much of the address space
    return _of_machine()


@cache
def _of_machine() -> float:
    total = WHERE_UNKNOWN
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ValueError, OSError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def require_memory(size: float) -> None:
    """Raise now if so many bytes cannot be had. Some libraries crash instead."""
    np.empty(int(size), np.uint8)


def is_shortage(error: BaseException | None) -> bool:
    is_native = isinstance(error, (ImportError, OSError, RuntimeError))
    return isinstance(error, MemoryError) or (is_native and bool(_OUT_OF_MEMORY.search(str(error))))


class _Hooks:
    """A kernel that cannot raise reports to Python's hooks and goes on, so solves watch them.

    The hooks belong to the process: the first solve sets them, and the last puts them back.
    """

    def __init__(self) -> None:
        self.lock, self.solves, self.shortages = Lock(), 0, 0

    def __enter__(self) -> None:
        with self.lock:
            self.solves += 1
            if self.solves == 1:
                self.before: Any = (before := (sys.excepthook, sys.unraisablehook))
                sys.excepthook = lambda *error: self._counts(error[1]) or before[0](*error)
                sys.unraisablehook = lambda error: self._counts(error.exc_value) or before[1](error)

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.solves -= 1
            if not self.solves:
                sys.excepthook, sys.unraisablehook = self.before

    def _counts(self, error: BaseException | None) -> bool:
        self.shortages += isinstance(error, MemoryError)
        return isinstance(error, MemoryError)


_hooks = _Hooks()
if hasattr(os, "register_at_fork"):  # another thread may hold the lock
    os.register_at_fork(after_in_child=lambda: setattr(_hooks, "lock", Lock()))


def raising_shortages(work: Callable[[], Result]) -> Result:
    """The result of `work`, or a `MemoryError` however a lack of memory has shown itself."""
    before, cause = _hooks.shortages, None
    with _hooks:
        try:
            result = work()
            if _hooks.shortages == before:
                return result
        except Exception as error:
            if isinstance(error, MemoryError) or (
                _hooks.shortages == before and not is_shortage(error)
            ):
                raise
            cause = error
    raise MemoryError("The problem is too large for the memory available.") from cause
