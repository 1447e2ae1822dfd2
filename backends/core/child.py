"""A process for long calls of compiled code, which nothing short of killing it can stop."""

from __future__ import annotations

import pickle
import subprocess
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.run import Run

# Of one sparse factorisation. So many take about a second, which is more than a child's start.
OPERATIONS_WORTH_A_CHILD = 1e9

# Unlike `multiprocessing`, this neither forks nor runs the user's script again. Its thread sees the
# pipe close, so the child ends with its parent even in the middle of a call.
_PROGRAM = """
import sys
sys.path[:] = filter(None, sys.path)  # a file in the working directory must not hide a module
import os, pickle, queue, signal, threading
signal.signal(signal.SIGINT, signal.SIG_IGN)
calls, answers, kept = queue.SimpleQueue(), os.fdopen(os.dup(1), "wb"), None
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
def listen():
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
threading.Thread(target=listen, daemon=True).start()
while True:
    try:
        function, keeps, arguments, keywords = pickle.loads(calls.get())
        kept = None if keeps else kept
        function = getattr(kept, function) if isinstance(function, str) else function
        answer = function(*arguments, **keywords), None
        if keeps:
            kept, answer = answer[0], (None, None)
    except Exception as error:
        answer = None, error
    pickle.dump(answer, answers)
    answers.flush()
"""


def can_start_child() -> bool:
    """A frozen or embedded program's executable is no Python."""
    name = (sys.executable or "").replace("\\", "/").rpartition("/")[2].lower()
    return name.startswith(("python", "pypy")) and not getattr(sys, "frozen", False)


class Child:
    """It is killed at the time limit, at Ctrl-C, and when this object is dropped.

    Functions, arguments and results must pickle. If no process can start, a thread does the work.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._kept: Any = None
        self._process: Any = None
        if can_start_child():
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
                self._end = weakref.finalize(self, _end, self._process)
                pickle.dump(sys.path, self._process.stdin)

    def keep(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Leave the result, such as a factor, in the child."""
        self._kept = self._call(function, True, arguments, keywords)

    def call(self, function: Callable[..., Any] | str, *arguments: Any, **keywords: Any) -> Any:
        """The result of a function, or of the kept object's method of that name."""
        return self._call(function, False, arguments, keywords)

    def _call(self, function: Any, keeps: bool, arguments: Any, keywords: Any) -> Any:
        self._run.checkpoint()
        if (process := self._process) is None:
            function = getattr(self._kept, function) if isinstance(function, str) else function
            return in_background(lambda: function(*arguments, **keywords), self._run)

        def exchange() -> Any:
            try:
                pickle.dump(pickle.dumps((function, keeps, arguments, keywords)), process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                return None, MemoryError(
                    "A child process has died, most likely for lack of memory."
                )

        result, failure = in_background(exchange, self._run, self._end)
        if failure is not None:
            raise failure
        return result


def _end(process: Any) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            pipe.close()
