"""How much memory a solve may count on."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

WHERE_UNKNOWN = 8e9  # bytes; Windows has no `sysconf`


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
