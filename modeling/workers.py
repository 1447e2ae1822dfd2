"""The processes of `solve_many`, which a later call takes over only if new ones would be alike.

The pool is our own, since loky's reusable executor is shared with the rest of the program.
"""

from __future__ import annotations

import atexit
import os
import sys
import sysconfig
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import cache
from typing import Any

IDLE_SECONDS = 10  # after which a worker exits
_idle: dict[int, tuple[Any, object]] = {}  # by process, since a fork cannot use its parent's pool
atexit.register(_idle.clear)  # any later, loky prints an error as it frees a pool


class Workers:
    """One call's pool. It is started when it is needed, and again after a worker has died."""

    def __enter__(self) -> Workers:
        self._surroundings, self._is_reusable = _surroundings(), True
        self._pool, earlier = _idle.pop(os.getpid(), (None, None))
        if earlier != self._surroundings:
            self.end()
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None and self._is_reusable:
            entry = self._pool, self._surroundings
            if _idle.setdefault(os.getpid(), entry) is entry:  # or another thread has left one
                return
        self.end()

    def submit(self, task: Callable[[], Any]) -> Future[Any]:
        from loky import ProcessPoolExecutor

        if self._pool is not None:
            with suppress(BrokenExecutor):
                return self._pool.submit(_watched, task)
            self.end()
        self._pool = ProcessPoolExecutor(
            timeout=IDLE_SECONDS, initializer=_begin, initargs=("" in sys.path,)
        )
        return self._pool.submit(_watched, task)

    def result(self, future: Future[Any]) -> Any:
        was_reusable, self._is_reusable = self._is_reusable, False  # unknown, if it raises
        result, is_as_new = future.result()
        self._is_reusable = was_reusable and is_as_new
        return result

    def end(self, kills: bool = False) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=kills)


def _surroundings() -> object:
    """What a process takes over when it starts. A directory may be made anew under its old name."""
    directory = os.stat(".")
    return directory.st_dev, directory.st_ino, dict(os.environ), list(sys.path), list(sys.argv)


def _begin(imports_from_directory: bool) -> None:
    """In `sys.path`, loky puts the directory in which the program began for the present one."""
    if imports_from_directory:
        sys.path.append("")


def _watched(task: Callable[[], Any]) -> tuple[Any, bool]:
    """On a worker: the result, and whether the task has left nothing that could go stale."""
    before, result = _surroundings(), task()
    return result, before == _surroundings() and not any(map(_is_users, list(sys.modules)))


@cache
def _is_users(module: str) -> bool:
    """Such a module may be edited, and may hold data that it has read."""
    attributes = getattr(sys.modules.get(module), "__dict__", {})  # a lazy module would load
    file, package = attributes.get("__file__"), str(attributes.get("__package__"))
    if not isinstance(file, str) or package.partition(".")[0] == "hitchcock":
        return False
    is_installed = {"site-packages", "dist-packages"}.intersection(file.split(os.sep))
    return not (is_installed or file.startswith(sysconfig.get_path("stdlib")))
