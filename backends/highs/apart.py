"""A call in a child process, for the stages of HiGHS that nothing but a kill can stop."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.run import Run

# A bare `hitchcock` spares the child the import of Pyomo, which is most of its start-up.
_START = """
import sys
sys.path[:] = filter(None, sys.path)  # a file in the working directory must not hide these
import pickle, signal, types
signal.signal(signal.SIGINT, signal.SIG_IGN)
package = sys.modules["hitchcock"] = types.ModuleType("hitchcock")
sys.path[:], package.__path__ = pickle.load(sys.stdin.buffer)
from hitchcock.backends.highs.apart import serve
serve()
"""


def in_child(work: Callable[..., Any], receive: Callable[[Any], object], run: Run) -> Any:
    """Return `work(send)`, or None if no child could do it. What it sends goes to `receive`."""
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    try:
        command, pipe = [sys.executable, "-c", _START], subprocess.PIPE
        child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    except OSError:
        return None

    def talk() -> Any:
        assert child.stdin and child.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            for each in ((sys.path, list(sys.modules["hitchcock"].__path__)), work):
                pickle.dump(each, child.stdin)
            child.stdin.flush()
            while not (message := pickle.load(child.stdout))[0]:
                receive(message[1])
            return message[1]
        with suppress(subprocess.TimeoutExpired):
            if -child.wait(1) == getattr(signal, "SIGKILL", None):
                return MemoryError("The system ended HiGHS's process, as it does without memory.")

    try:
        result = in_background(talk, run, child.kill)
    finally:
        child.kill()
        with suppress(OSError), child:  # closes the pipes, and waits
            pass
    if isinstance(result, Exception):
        raise result
    return result


def serve() -> None:
    """The child's side."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # PDLP prints
    work, lock = pickle.load(sys.stdin.buffer), threading.Lock()

    def send(message: Any, is_last: bool = False) -> None:
        with lock:
            answers.write(pickle.dumps((is_last, message)))
            answers.flush()

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        send(work(send), is_last=True)
    except Exception as error:
        send(error, is_last=True)
    os._exit(0)
