"""Solving a file's model, which may have semi-continuous columns."""

from __future__ import annotations

from hitchcock.backends.errors import UnsupportedError
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution
from hitchcock.files.model import FileModel
from hitchcock.routing import solve_program


def solve_file_model(model: FileModel, run: Run) -> Solution:
    """The solution has one value for each column of `model.program`."""
    if model.semi_continuous is not None:
        raise UnsupportedError("Semi-continuous variables are not supported.")
    return solve_program(model.program, model.names, run)
