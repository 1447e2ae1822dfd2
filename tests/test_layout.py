"""The rules of docs/architecture.md that can be read off the source."""

import ast
import doctest
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.metadata import version

import pytest
from conftest import FOLDERS, ROOT, module_name

import hitchcock

BACKENDS = [
    f"hitchcock.backends.{part}"
    for part in (
        "native",
        "core",
        "check",
        "forms",
        "sifting",
        "refinement",
        "algorithms",
        "analysis",
        "highs",
    )
]
TRANSLATORS = [
    f"hitchcock.translators.{part}" for part in ("reader", "presolve", "recognition", "translation")
]
MODELING = [
    f"hitchcock.{part}"
    for part in (
        "diagnosis",
        "driver",
        "plugin",
        "arrays",
        "explanation",
        "files",
        "many",
        "plots",
        "__main__",
    )
]
LAYERS = BACKENDS + TRANSLATORS + MODELING
SOURCES = {
    path: module_name(path).removesuffix(".__init__")
    for top in FOLDERS
    for path in sorted((ROOT / top).rglob("*"))
    if path.suffix in (".py", ".pxd")
}


def imports(path):
    """Every module that the file imports, also inside functions."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".pxd":
        yield from re.findall(r"^from (\S+) cimport", text, re.MULTILINE)
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            module = node.module.removeprefix("cython.cimports.")
            for alias in node.names:
                is_module = f"{module}.{alias.name}" in SOURCES.values()
                yield f"{module}.{alias.name}" if is_module else module


def layer_of(module):
    return next((each for each in LAYERS if f"{module}.".startswith(f"{each}.")), None)


def imported_by(layer):
    paths = [path for path, module in SOURCES.items() if layer_of(module) == layer]
    assert paths
    return {name for path in paths for name in imports(path)}


def test_every_file_is_in_a_layer():
    outside = {module for module in SOURCES.values() if layer_of(module) is None}
    assert outside == set(FOLDERS.values())


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    if layer in TRANSLATORS:
        allowed = [each for each in allowed if each not in BACKENDS[3:]]
    own = {name for name in imported_by(layer) if name.partition(".")[0] == "hitchcock"}
    assert {name for name in own if layer_of(name) not in allowed} == set()


def test_the_check_imports_no_solver_code():
    names = imported_by("hitchcock.backends.check")
    assert {layer_of(name) for name in names} == {None, *BACKENDS[:3]}
    assert not {name.partition(".")[0] for name in names} & {"highspy", "scipy"}


@pytest.mark.parametrize("layer", BACKENDS)
def test_backends_know_no_pyomo(layer):
    assert not [name for name in imported_by(layer) if name.startswith("pyomo")]


def test_no_import_circle():
    graph = {module: set() for module in SOURCES.values()}
    for path, module in SOURCES.items():
        graph[module] |= (graph.keys() & imports(path)) - {module}
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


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


@pytest.mark.parametrize("module", ["arrays.functions", "backends.core.option"])
def test_docstring_examples(module):
    outcome = doctest.testmod(import_module(f"hitchcock.{module}"))
    assert outcome.attempted and not outcome.failed
