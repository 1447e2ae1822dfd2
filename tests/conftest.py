import importlib
from pathlib import Path

import highspy
import matplotlib
import pytest
from hypothesis import settings

import hitchcock

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
FOLDERS = {
    "modeling": "hitchcock",
    "translators": "hitchcock.translators",
    "backends": "hitchcock.backends",
}

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def module_name(path):
    top, *rest = path.relative_to(ROOT).with_suffix("").parts
    return ".".join([FOLDERS[top], *rest])


def pytest_sessionstart():
    """Results from a kernel that is uncompiled, or compiled from older source, mean nothing."""
    for source in (path for top in FOLDERS for path in (ROOT / top).rglob("*_kernel.py")):
        try:
            built = Path(importlib.import_module(module_name(source)).__file__)
        except ImportError as error:
            pytest.exit(f"{source.name} is not compiled ({error}). Install the project again.", 1)
        beside = built.with_name(source.name)
        if beside == source:
            current = built != source and built.stat().st_mtime >= source.stat().st_mtime
        else:
            current = built != beside and beside.read_bytes() == source.read_bytes()
        if not current:
            pytest.exit(f"{source.name} is uncompiled or stale. Install the project again.", 1)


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
