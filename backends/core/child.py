"""A process for long calls of compiled code, which nothing short of killing it can stop."""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from queue import SimpleQueue
from typing import Any, NamedTuple

from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.run import Run

# Of one sparse factorisation. So many take about a second, which is more than a child's start.
OPERATIONS_WORTH_A_CHILD = 1e9
EXIT_SECONDS = 1.0  # A child whose pipe has broken gets this long to show how it ended.

# Unlike `multiprocessing`, this neither forks nor runs the user's script again. A bare `hitchcock`
# spares the child the import of Pyomo, which would be most of its start-up.
_START = """
import sys
sys.path[:] = filter(None, sys.path)  # a file in the working directory must not hide these
import pickle, signal, types
signal.signal(signal.SIGINT, signal.SIG_IGN)
package = sys.modules["hitchcock"] = types.ModuleType("hitchcock")
sys.path[:], package.__path__ = pickle.load(sys.stdin.buffer)
from hitchcock.backends.core.child import serve
serve()
"""

Send = Callable[[Any], object]


class _Reply(Enum):
    STARTED = auto()  # the child has imported what its first call needs
    MESSAGE = auto()
    RESULT = auto()
    ERROR = auto()


class _Call(NamedTuple):
    function: Callable[..., Any] | str  # or the name of a method of the kept object
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    keeps: bool = False
    sends: bool = False


class _Worker:
    """Makes the calls, in the child or on the thread that stands in for it."""

    def __init__(self) -> None:
        self.kept: Any = None

    def make(self, call: _Call) -> Any:
        function = call.function
        if isinstance(function, str):
            return getattr(self.kept, function)(*call.arguments, **call.keywords)
        if not call.keeps:
            return function(*call.arguments, **call.keywords)
        self.kept = None  # two factors may not fit in memory
        self.kept = function(*call.arguments, **call.keywords)
        return None


def can_start_child() -> bool:
    """A frozen or embedded program's executable is no Python."""
    name = (sys.executable or "").replace("\\", "/").rpartition("/")[2].lower()
    return name.startswith(("python", "pypy")) and not getattr(sys, "frozen", False)


class Child:
    """It is killed at the time limit, at Ctrl-C, by `close`, and when this object is dropped.

    Functions, arguments and results must pickle. If the process cannot start, a thread does the
    work. A kill by the system raises `MemoryError`, and any other death `ChildProcessError`.
    """

    def __init__(self, run: Run) -> None:
        self._run, self._stand_in, self._has_started = run, _Worker(), False
        self._process: Any = None
        self.close: Callable[[], object] = lambda: None
        if can_start_child():
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
                self.close = weakref.finalize(self, _end, self._process)
                self._write((sys.path, list(sys.modules["hitchcock"].__path__)))

    def keep(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Leave the result, such as a factor, in the child."""
        self._anywhere(_Call(function, arguments, keywords, keeps=True))

    def call(self, function: Callable[..., Any] | str, *arguments: Any, **keywords: Any) -> Any:
        """The result of a function, or of the kept object's method of that name."""
        return self._anywhere(_Call(function, arguments, keywords))

    def call_with_messages(self, work: Callable[[Send], Any], receive: Send) -> Any:
        """The result of `work(send)`. What it sends meanwhile goes to `receive`.

        Without a process this raises `ChildProcessError`. The caller then uses a thread itself,
        since it alone knows how to ask the work to stop.
        """
        return self._in_process(_Call(work, (), {}, sends=True), receive)

    def _anywhere(self, call: _Call) -> Any:
        try:
            return self._in_process(call, lambda _: None)
        except ChildProcessError:
            if self._has_started:  # the call itself crashed, and would take this process with it
                raise
        self._process = None
        return in_background(lambda: self._stand_in.make(call), self._run)

    def _in_process(self, call: _Call, receive: Send) -> Any:
        self._run.checkpoint()
        if self._process is None:
            raise ChildProcessError("No child process can start.")
        try:
            kind, value = in_background(
                lambda: self._exchange(call, receive), self._run, self.close
            )
        except BaseException:
            self.close()
            raise
        if kind is _Reply.ERROR:
            raise value
        return value

    def _exchange(self, call: _Call, receive: Send) -> tuple[_Reply, Any]:
        request = pickle.dumps(call)  # as bytes, so that the child's listener imports nothing
        with suppress(OSError):  # reading then finds out what has happened
            self._write(request)
        del request
        while True:
            try:
                kind, value = pickle.load(self._process.stdout)
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                raise _cause_of_death(self._process) from None
            if kind is _Reply.STARTED:
                self._has_started = True
            elif kind is _Reply.MESSAGE:
                receive(value)
            else:
                return kind, value

    def _write(self, value: object) -> None:
        pickle.dump(value, self._process.stdin)
        self._process.stdin.flush()


def _cause_of_death(process: subprocess.Popen[bytes]) -> Exception:
    with suppress(subprocess.TimeoutExpired):
        if -process.wait(EXIT_SECONDS) == getattr(signal, "SIGKILL", None):
            return MemoryError("The system ended a child process, as it does without memory.")
    return ChildProcessError(f"A child process has failed, with exit code {process.returncode}.")


def _end(process: Any) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            pipe.close()


def serve() -> None:
    """The child's side."""
    replies, lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # compiled code may print, as PDLP does
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()

    def reply(kind: _Reply, value: Any = None) -> None:
        with lock:
            replies.write(pickle.dumps((kind, value)))
            replies.flush()

    def next_call() -> _Call:
        call: _Call = pickle.loads(requests.get())
        if call.sends:
            return call._replace(arguments=(lambda message: reply(_Reply.MESSAGE, message),))
        return call

    try:
        # An import that fails here ends the child before it has started, so a thread takes over.
        worker, first = _Worker(), [next_call()]
        reply(_Reply.STARTED)
        while True:
            try:
                reply(_Reply.RESULT, worker.make(first.pop() if first else next_call()))
            except Exception as error:
                reply(_Reply.ERROR, error)
    finally:
        os._exit(1)  # an ordinary exit would abort, since the listener holds the lock of stdin


def _listen(requests: SimpleQueue[bytes]) -> None:
    """This sees the pipe close, so the child ends with its parent even in the middle of a call."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)
