"""LP files, as CPLEX, Gurobi, GLPK, HiGHS, Pyomo and PuLP write them. See docs/files.md."""

from __future__ import annotations

from hitchcock.files.lp.parser_kernel import Parser
from hitchcock.files.lp.suspect_names import warn_of_suspect_names
from hitchcock.files.model import FileModel
from hitchcock.files.text import Text


def read_lp(text: Text) -> FileModel:
    contents = Parser(text).parse()
    warn_of_suspect_names(contents, text)
    return contents.model(text.checkpoint)
