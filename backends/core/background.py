"""Waiting for compiled code that ignores the time limit and Ctrl-C."""

from __future__ import annotations

import atexit
import os
import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Status

Result = TypeVar("Result")

GRACE_SECONDS = 0.4  # for the work to stop by itself, and return what it has
POLL_SECONDS = 0.05  # short enough for Ctrl-C to feel immediate
IDLE_SECONDS = 0.5  # a thread waits this long for more work, since a new one slows a small solve

# The queues of the idle threads. HiGHS ties a thread to the first value of `threads` that it sees.
_idle: defaultdict[int | None, list[SimpleQueue[Any]]] = defaultdict(list)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def in_background(
    work: Callable[[], Result], run: Run, stop: Callable[[], object] = lambda: None
) -> Result:
    """Do the work on another thread. At the deadline or at Ctrl-C, call `stop` and abandon it."""
    answers: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def wait(seconds: float) -> tuple[Any, BaseException | None] | None:
        try:
            return answers.get(timeout=seconds)
        except Empty:
            return None

    try:
        _idle_thread(run.settings.threads).put((work, answers))
        while (answer := wait(POLL_SECONDS)) is None and run.clock.seconds_left:
            pass
        if (answer := answer or wait(GRACE_SECONDS)) is None:
            stop()
            raise LimitReached(Status.TIME_LIMIT)
    except KeyboardInterrupt:
        stop()
        wait(GRACE_SECONDS)
        raise
    result, failure = answer
    if failure is not None:
        raise failure
    return result


def _idle_thread(threads: int | None) -> SimpleQueue[Any]:
    """The queue of a thread that will take one task."""
    try:
        return _idle[threads].pop()
    except IndexError:
        tasks: SimpleQueue[Any] = SimpleQueue()
        arguments = tasks, _idle[threads]
        try:
            threading.Thread(target=_serve, args=arguments, name="Hitchcock", daemon=True).start()
        except RuntimeError as error:  # callers take that kind for a singular matrix
            raise MemoryError(f"There is no room for a thread: {error}.") from None
        return tasks


def _serve(tasks: SimpleQueue[Any], idle: list[SimpleQueue[Any]]) -> None:
    while True:
        try:
            work, answers = tasks.get(timeout=IDLE_SECONDS)
        except Empty:
            try:
                return idle.remove(tasks)
            except ValueError:  # a caller has just taken this thread
                continue
        if work is None:
            return answers.put(threading.current_thread())
        try:
            answer: tuple[Any, BaseException | None] = work(), None
        except BaseException as error:
            answer = None, error
        idle.append(tasks)
        answers.put(answer)
        del work, answers, answer  # an idle thread must not keep a model alive


@atexit.register
def _end_idle_threads() -> None:
    """SciPy's state in a thread that outlives the interpreter makes it exit with an error."""
    for idle in list(_idle.values()):
        with suppress(IndexError, Empty):
            while True:
                ended: SimpleQueue[threading.Thread] = SimpleQueue()
                idle.pop().put((None, ended))
                ended.get(timeout=GRACE_SECONDS).join(GRACE_SECONDS)
