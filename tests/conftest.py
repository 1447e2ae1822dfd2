import gc
import os
from collections import Counter
from pathlib import Path

import pytest
from sources import ROOT, stale_kernels

import hitchcock

SHARED = ROOT.parent / "shared"

# Nothing above loads NumPy. Each core has a worker, against which idle BLAS threads would spin.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked slow")


@pytest.hookimpl(wrapper=True)
def pytest_xdist_auto_num_workers(config):
    """One file is done sooner without workers."""
    workers = yield
    files = {Path(argument.partition("::")[0]) for argument in config.args}
    return 0 if len(files) == 1 and files.pop().is_file() else workers


def pytest_sessionstart():
    """Results from a kernel that is uncompiled, or compiled from older source, mean nothing."""
    for reason in stale_kernels():
        pytest.exit(f"{reason}. Install the project again.", 1)


def pytest_collection():
    """This runs only in the processes that run tests."""
    gc.set_threshold(50_000)  # the default spends seconds searching modules and models for cycles

    from hypothesis import settings

    settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
    settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    mark_slow_tests(items)
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[each for each in items if is_slow(each)])
        items[:] = [each for each in items if not is_slow(each)]


def mark_slow_tests(items):
    lines = (ROOT / "tests" / "slow_tests.txt").read_text(encoding="utf-8").splitlines()
    listed = (line.split() for line in lines if line and not line.startswith("#"))
    cases_kept, seen = {name: int(kept[0]) if kept else 0 for name, *kept in listed}, Counter()
    for item in items:
        name = item.nodeid.removeprefix("tests/").partition("[")[0]
        seen[name] += 1
        if name in cases_kept and seen[name] > cases_kept[name]:
            item.add_marker("slow")


def is_slow(item):
    return item.get_closest_marker("slow") is not None


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture
def no_highs(monkeypatch):
    """HiGHS cannot cover for an algorithm. (SciPy's copy, the tests' reference, still runs.)"""
    import highspy

    def refuse(*_):
        raise AssertionError("HiGHS was called")

    monkeypatch.setattr(highspy.Highs, "run", refuse)


@pytest.fixture
def spy(monkeypatch):
    """`spy(owner, name)` gives a list that collects what this function returns from then on."""

    def watch(owner, name):
        results, original = [], getattr(owner, name)

        def watched(*arguments, **keywords):
            results.append(result := original(*arguments, **keywords))
            return result

        monkeypatch.setattr(owner, name, watched)
        return results

    return watch


@pytest.fixture
def own_registry(monkeypatch):
    """Backends that a test registers are gone after it."""
    from hitchcock.driver.backends import REGISTRY

    monkeypatch.setattr(REGISTRY, "entries", dict(REGISTRY.entries))
    return hitchcock.register_backend


@pytest.fixture
def shared_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public instances are not beside the checkout")
    return SHARED / "data"
