"""`solve_many` keeps its workers for the next call only if new ones would be alike."""

import os
import sys
from concurrent.futures import Future
from types import SimpleNamespace

import loky
import pytest

from hitchcock import solve_many, workers


@pytest.fixture
def pools(monkeypatch):
    """Pools that run a task in this process, which is many times quicker than to start one."""
    started = []

    class Pool:
        def __init__(self, **_):
            self.is_ended = False
            started.append(self)

        def submit(self, function, task):
            (future := Future()).set_result(function(task))
            return future

        def shutdown(self, kill_workers):
            self.is_ended = True

    monkeypatch.setattr(loky, "ProcessPoolExecutor", Pool)
    monkeypatch.setattr(loky, "get_reusable_executor", None)  # that one is the caller's
    monkeypatch.setattr(workers, "_idle", {})
    monkeypatch.setattr(workers, "_is_users", lambda name: name == "users_model")
    return started


def solve(effect=lambda: None):
    assert solve_many([1], lambda k: effect() or {"cost": [[k]]})[0].objective == 1


def test_a_change_in_the_caller_starts_new_workers(pools, monkeypatch, tmp_path):
    for change in (
        lambda: None,
        lambda: monkeypatch.chdir(tmp_path),
        lambda: monkeypatch.setenv("PRICE", "2"),
        lambda: monkeypatch.syspath_prepend(tmp_path),
    ):
        change()
        solve()
        solve()
    assert [pool.is_ended for pool in pools] == [True, True, True, False]


def test_workers_that_a_scenario_has_marked_are_ended(pools, monkeypatch):
    solve(lambda: monkeypatch.setenv("PRICE", "2"))
    solve(lambda: monkeypatch.setitem(sys.modules, "users_model", os))
    assert [pool.is_ended for pool in pools] == [True, True]


def test_which_modules_are_the_users(monkeypatch):
    monkeypatch.setitem(sys.modules, "users_model", SimpleNamespace(__file__="/home/model.py"))
    names = ["users_model", "os", "sys", "loky", "hitchcock.many"]
    assert list(filter(workers._is_users, names)) == ["users_model"]
