"""Long factorisations and ranges at a limit, and a lack of memory."""

import os
import signal
import sys
import time
from operator import methodcaller

import numpy as np
import pyomo.environ as pyo
import pytest
from networks import transport_model

from hitchcock import solve_transport
from hitchcock.backends.algorithms.interior_point.sparse import kkt
from hitchcock.backends.analysis import sensitivity
from hitchcock.backends.core.child import Child
from hitchcock.backends.core.memory import raising_shortages
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Status
from hitchcock.driver import ranges

TABLE = [5, 7], [6, 6], [[1, 3], [4, 2]]


def test_a_limit_kills_the_child(monkeypatch):
    child = Child(run := Run())
    child.keep(list, "aba")
    assert child.call("count", "a") == 2
    with pytest.raises(ValueError):
        child.call("index", "c")
    monkeypatch.setattr(type(run.clock), "seconds_left", 0.0)
    with pytest.raises(LimitReached):
        child.call(time.sleep, 600)
    assert child._process.poll() is not None


def test_a_child_sends_messages_and_spares_itself_pyomo():
    child, messages = Child(Run()), []
    child.call_with_messages(methodcaller("__call__", "hello"), messages.append)
    assert messages == ["hello"] and child.call(os.getpid) != os.getpid()
    assert not child.call(eval, "'pyomo' in __import__('sys').modules")


def test_a_child_ends_when_its_parent_lets_go_of_the_pipe():
    child = Child(Run())
    child._process.stdin.close()
    assert child._process.wait(30) == 0


@pytest.mark.parametrize("start", ["raise ImportError", "print('Welcome')"])
def test_a_thread_stands_in_for_a_child_that_fails_to_start_up(start, monkeypatch):
    monkeypatch.setattr("hitchcock.backends.core.child._START", start)
    child = Child(Run())
    child.keep(list, "aba")
    assert child.call("count", "a") == 2 and child.call(os.getpid) == os.getpid()


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="Windows has no such signal")
def test_only_a_kill_by_the_system_is_a_lack_of_memory():
    with pytest.raises(MemoryError):
        Child(Run()).call(signal.raise_signal, signal.SIGKILL)
    with pytest.raises(ChildProcessError, match="exit code 3"):
        Child(Run()).call(os._exit, 3)


def test_a_factor_in_a_child_gives_the_same_answer(monkeypatch, spy):
    options = {"quadratic": np.ones((2, 2)), "algorithm": "interior_point"}
    here, calls = solve_transport(*TABLE, **options), spy(Child, "keep")
    monkeypatch.setattr(kkt, "OPERATIONS_WORTH_A_CHILD", -1)
    assert (solve_transport(*TABLE, **options).flow == here.flow).all() and calls


def test_a_factorisation_that_cannot_end_in_time_is_not_started(monkeypatch, spy):
    monkeypatch.setattr(kkt, "MOST_OPERATIONS_A_SECOND", -1)
    monkeypatch.setattr(kkt, "LONG_FACTORISATION", -1)
    started = spy(kkt.Kkt, "factor")
    assert solve_transport(*TABLE, algorithm="interior_point", time_limit=99).status == "time_limit"
    assert not started


def test_ranges_in_blocks_and_at_a_limit(monkeypatch):
    table = np.ones(9), np.ones(9), np.random.default_rng(0).random((9, 9))
    whole = solve_transport(*table, sensitivity=True)
    monkeypatch.setattr(sensitivity, "ARCS_AT_ONCE", 1)
    assert (solve_transport(*table, sensitivity=True).cost_ranges == whole.cost_ranges).all()

    def time_is_up(*_):
        raise LimitReached(Status.TIME_LIMIT)

    monkeypatch.setattr(ranges, "allowed_changes", time_is_up)
    stopped = solve_transport(*table, sensitivity=True)
    assert stopped.status == "time_limit" and stopped.objective == whole.objective
    model = transport_model(table[2], *table[:2])
    results = pyo.SolverFactory("hitchcock").solve(model, sensitivity=True)
    assert results.problem.lower_bound == pytest.approx(whole.objective)


def test_a_lack_of_memory_is_a_memory_error():
    class CannotRaise:
        def __del__(self):
            raise MemoryError

    def no_thread():
        raise RuntimeError("can't start new thread")

    hook = sys.unraisablehook
    for work in (lambda: bool(CannotRaise()), no_thread):
        with pytest.raises(MemoryError):
            raising_shortages(work)
    assert sys.unraisablehook is hook
