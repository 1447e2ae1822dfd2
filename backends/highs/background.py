"""Waiting for compiled code that looks at no clock and no Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TypeVar

from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Status

Result = TypeVar("Result")

SECONDS_TO_WIND_DOWN = 0.4
SECONDS_BETWEEN_LOOKS = 0.05


def in_background(
    work: Callable[[], Result], run: Run, stop: Callable[[], object] = lambda: None
) -> Result:
    """Do the work on a thread of its own, which is left behind at the deadline or at Ctrl-C.

    HiGHS keeps one task scheduler a thread, so this also lets `threads` differ between solves.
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
        while not done.wait(SECONDS_BETWEEN_LOOKS) and run.clock.seconds_left:
            pass
        if not done.wait(SECONDS_TO_WIND_DOWN):
            stop()
            raise LimitReached(Status.TIME_LIMIT)
    except KeyboardInterrupt:
        stop()
        done.wait(SECONDS_TO_WIND_DOWN)
        raise
    if failures:
        raise failures[0]
    return results[0]
