"""The manual's examples print what it shows, and its reference covers what is public."""

import doctest
import inspect
import re
import shlex
import subprocess
import sys
from dataclasses import fields
from pkgutil import resolve_name

import matplotlib.pyplot as plt
import pyomo.environ as pyo
import pytest
from sources import ROOT

import hitchcock
from hitchcock import backends
from hitchcock.backends.core.settings import Settings
from hitchcock.driver.backends import BUILT_IN
from hitchcock.driver.option_help import Options

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
LISTED = [resolve_name(name) for name in re.findall(r"(?m)^::: (\S+)", REFERENCE)]
FILE = re.compile(r"`(\w+\.(?:csv|lp))`[^`]*:\n\n```(?:csv|lp)\n(.*?)```", re.DOTALL)
EXAMPLE = re.compile(r"```(python|sh)\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def run_command(command):
    program, *arguments = shlex.split(command)
    assert program == "python"
    return subprocess.check_output([sys.executable, *arguments], text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, own_registry, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for name, contents in FILE.findall(text):
        (tmp_path / name).write_text(contents)
    for language, code, shown in EXAMPLE.findall(text):
        if language == "python":
            exec(code, names)
            assert capsys.readouterr().out.split() == shown.split()
        elif shown:
            assert run_command(code).split() == shown.split()
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("subject", LISTED, ids=lambda subject: subject.__name__)
def test_docstring_examples(subject, own_registry):
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(subject):
        assert not runner.run(example).failed
    assert runner.tries or not inspect.isfunction(subject)


@pytest.mark.parametrize("package", [hitchcock, backends])
def test_every_public_name_is_in_the_reference_with_its_arguments(package):
    for subject in (getattr(package, name) for name in package.__all__):
        assert subject in LISTED
        if inspect.isfunction(subject):
            for name in inspect.signature(subject).parameters:
                assert re.search(rf"(?m)^\**{name}\b", inspect.getdoc(subject)), name
            assert "Raises\n" in subject.__doc__


def test_help_lists_every_option_and_algorithm():
    names = {each.name for each in fields(Settings)} - {"for_backends", "passed_on"}
    names |= {each.name for backend in BUILT_IN for each in getattr(backend, "own_options", ())}
    assert names <= set(Options.__annotations__)
    for function in (hitchcock.solve_flow, pyo.SolverFactory("hitchcock").solve):
        assert all(f"\n{name} : " in function.__doc__ for name in Options.__annotations__)
        assert all(f'"{backend.name}"' in function.__doc__ for backend in BUILT_IN)
