"""Waiting for compiled code that ignores the time limit and Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TypeVar

from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Status

Result = TypeVar("Result")

GRACE_SECONDS = 0.4  # for the work to stop by itself, and return what it has
POLL_SECONDS = 0.05  # short enough for Ctrl-C to feel immediate


def in_background(
    work: Callable[[], Result], run: Run, stop: Callable[[], object] = lambda: None
) -> Result:
    """Do the work on its own thread. At the deadline or at Ctrl-C, call `stop` and abandon it.

    HiGHS keeps one task scheduler for each thread, so this also lets `threads` differ between
    solves.
    """
    results: list[Result] = []
    failures: list[BaseException] = []
    done = threading.Event()

    def target() -> None:
        try:
            results.append(work())
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    try:
        threading.Thread(target=target, name="HiGHS", daemon=True).start()
        while not done.wait(POLL_SECONDS) and run.clock.seconds_left:
            pass
        if not done.wait(GRACE_SECONDS):
            stop()
            raise LimitReached(Status.TIME_LIMIT)
    except KeyboardInterrupt:
        stop()
        done.wait(GRACE_SECONDS)
        raise
    if failures:
        raise failures[0]
    return results[0]
