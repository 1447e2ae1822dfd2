import ast
import doctest
import subprocess
import sys
from importlib.metadata import version

import pytest
from conftest import ROOT

import hitchcock
import hitchcock.arrays


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield node.module.removeprefix("cython.cimports.")


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("backends", ("hitchcock.backends",)),
        ("translators", ("hitchcock.backends", "hitchcock.translators", "pyomo")),
    ],
)
def test_imports_point_one_way(folder, allowed):
    inner = [name for name in imports(folder) if name.startswith(("hitchcock", "pyomo"))]
    assert inner and [name for name in inner if not name.startswith(allowed)] == []


def test_imports_are_light():
    script = """
import sys, hitchcock
assert not {'numpy', 'scipy', 'highspy'} & set(sys.modules)
hitchcock.solve_assignment([[1, 2], [3, 1]])
assert not {'scipy', 'highspy'} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_public_names():
    assert all(hasattr(hitchcock, name) for name in hitchcock.__all__)
    assert hitchcock.__version__ == version("pyomo-hitchcock")
    outcome = doctest.testmod(hitchcock.arrays)
    assert outcome.attempted and not outcome.failed
