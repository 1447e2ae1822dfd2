import highspy
import matplotlib
import pytest
from hypothesis import settings
from sources import ROOT, stale_kernels

import hitchcock

SHARED = ROOT.parent / "shared"

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_sessionstart():
    """Results from a kernel that is uncompiled, or compiled from older source, mean nothing."""
    for reason in stale_kernels():
        pytest.exit(f"{reason}. Install the project again.", 1)


@pytest.fixture
def no_highs(monkeypatch):
    """HiGHS cannot cover for an algorithm. (SciPy's copy, the tests' reference, still runs.)"""

    def refuse(*_):
        raise AssertionError("HiGHS was called")

    monkeypatch.setattr(highspy.Highs, "run", refuse)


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
