"""Turning a shortage of memory into a clear error."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from pathlib import Path

from hitchcock.backends.core.solution import Solution
from hitchcock.files.text import FileError

# How C++, HiGHS, the system and the loader of libraries say that memory has run out.
_OUT_OF_MEMORY = re.compile("bad.alloc|memory limit|cannot allocate|failed to map segment", re.I)


def within_memory(work: Callable[[], Solution], path: Path) -> Solution:
    """Run `work`, and raise a `FileError` if memory runs out.

    A kernel that cannot raise reports to Python's hooks and goes on, so the hooks are watched too.
    """
    hooks, shortages = (sys.excepthook, sys.unraisablehook), list[type]()

    def is_shortage(kind: type) -> bool:
        if issubclass(kind, MemoryError):
            shortages.append(kind)
        return bool(shortages)

    sys.excepthook = lambda *error: is_shortage(error[0]) or hooks[0](*error)
    sys.unraisablehook = lambda error: is_shortage(error.exc_type) or hooks[1](error)
    try:
        solution = work()
        if not shortages:
            return solution
    except Exception as error:
        is_native = isinstance(error, (ImportError, OSError, RuntimeError))
        if not is_shortage(type(error)) and not (is_native and _OUT_OF_MEMORY.search(str(error))):
            raise
    finally:
        sys.excepthook, sys.unraisablehook = hooks
    # By now the traceback has let go of the arrays, so there is memory for a message.
    raise FileError(path, None, "the problem is too large for the memory available")
