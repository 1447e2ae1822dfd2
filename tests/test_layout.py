"""The rules of docs/architecture.md that can be read off the source."""

import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.metadata import version

import pytest
from sources import FOLDERS, ROOT, digest_of, module_name, why_stale

import hitchcock

BACKENDS = [
    f"hitchcock.backends.{part}"
    for part in (
        "native",
        "core",
        "check",
        "search",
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
        "workers",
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


@cache
def imports(path):
    """Every module that the file imports, also inside functions."""
    return set(_imports(path))


def _imports(path):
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


def is_tolerance(node):
    """A small number, or a multiple of the machine's precision."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        sides = node.left, node.right
        has_number = any(isinstance(side, ast.Constant) for side in sides)
        return has_number and any(ast.unparse(side).endswith("EPSILON") for side in sides)
    return isinstance(node, ast.Constant) and type(node.value) is float and 0 < node.value <= 1e-3


def test_tolerances_have_one_home():
    found = {
        f"{path.relative_to(ROOT).as_posix()}:{node.lineno}"
        for path in SOURCES
        if path.suffix == ".py"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if is_tolerance(node)
    }
    assert found
    assert {each for each in found if not each.startswith("backends/core/tolerances.py")} == set()


@pytest.mark.parametrize("changed", ["a_kernel.py", "a_kernel.pxd", "heap.pxd", "types.pxd"])
def test_a_stale_kernel_is_noticed(tmp_path, changed):
    (folder := tmp_path / "backends").mkdir()
    source = folder / "a_kernel.py"
    source.write_text("from cython.cimports.hitchcock.backends.heap import push\n")
    (folder / "heap.pxd").write_text("from hitchcock.backends.types cimport Real\n")
    (folder / "types.pxd").touch()

    def build(variant):
        built = folder / f"a_kernel{variant}{EXTENSION_SUFFIXES[0]}"
        built.write_text(digest_of(source, tmp_path))

    assert "not compiled" in why_stale(source, folder, tmp_path)
    build(""), build("_avx512")
    assert why_stale(source, folder, tmp_path) is None
    with (folder / changed).open("a") as file:
        file.write("# changed\n")
    assert "other source" in why_stale(source, folder, tmp_path)
    build("")
    assert "_avx512" in why_stale(source, folder, tmp_path)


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
