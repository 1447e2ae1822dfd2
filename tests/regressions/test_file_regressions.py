"""Files that the command line once misread or refused."""

import gzip
import json
import tracemalloc

import pytest

from hitchcock.files.command import main

FIXED_MPS = """\
NAME          T
ROWS
 N  COST
 G  NEW YORK
 L  ST PAUL
COLUMNS
    PLANT A   COST                 2   NEW YORK             1
    PLANT A   ST PAUL              1
    PLANT B   COST                 3   NEW YORK             1
RHS
    RHS       NEW YORK            10   ST PAUL              6
ENDATA
"""
GUROBI_LP = """\
Minimize
  2 ship[A,X] + 3 ship[B,X] + 5 Constant
Subject To
 d: ship[A,X] + ship[B,X] >= 10
 R1: ship[A,X] <= 6
Bounds
 Constant = 1
End
"""
COLUMNS = "    a  obj  2  c1  1\n    b  obj  3  c1  1"


def mps(header="NAME t", sense="G", columns=COLUMNS, bound="a  6"):
    """By default: minimise 2 a + 3 b, with a + b >= 10 and a <= 6."""
    rows = f"ROWS\n N  obj\n {sense}  c1"
    ending = f"RHS\n    RHS  c1  10\nBOUNDS\n UP BND  {bound}\nENDATA"
    return f"{header}\n{rows}\nCOLUMNS\n{columns}\n{ending}\n"


@pytest.fixture
def run(tmp_path, capsys):
    """Gives the exit code, the objective and the text on stderr."""

    def run(name, content):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        code = main([str(path), "--json"])
        out, error = capsys.readouterr()
        return code, json.loads(out)["objective"] if out else None, error

    return run


def test_a_dimacs_capacity_of_minus_one_is_no_limit(run):
    text = "p min 3 3\nn 1 4\nn 3 -4\na 1 2 0 3 1\na 2 3 0 -1 1\na 1 3 0 9 5\n"
    assert run("m.min", text) == (0, 11, "")


def test_lp_names_with_brackets_as_gurobi_writes_them(run):
    assert run("m.lp", GUROBI_LP) == (0, 29, "")


def test_a_constant_on_the_left_of_an_lp_row_counts(run):
    text = "Minimize\n obj: 2 a + 3 b\nSubject To\n c1: a + b - 4 >= 6\n c2: a <= 6\nEnd\n"
    assert run("m.lp", text) == (0, 24, "")


def test_an_lp_error_counts_blank_lines_and_shows_no_escapes(run, tmp_path):
    code, _, error = run("m.lp", "Minimize\n\n obj: a + b\n\nSubject To\n c: a >= 2 b\nEnd\n")
    place, _, problem = error.partition(", line 6: ")
    assert (code, place) == (2, str(tmp_path / "m.lp")) and "\\n" not in problem


def test_fixed_mps_names_may_hold_spaces(run):
    assert run("m.mps", FIXED_MPS) == (0, 24, "")


def test_an_mps_bound_on_an_unknown_column_is_refused(run):
    code, _, error = run("m.mps", mps(bound="A  6"))
    assert code == 2 and "line 11" in error and "'A'" in error


def test_mps_columns_whose_entries_alternate_stay_two_variables(run):
    columns = "    a  obj  2\n    b  obj  3\n    a  c1  1\n    b  c1  1"
    assert run("m.mps", mps(columns=columns)) == (0, 24, "")


def test_a_negative_mps_upper_bound_frees_the_lower_one_with_a_warning(run):
    code, objective, error = run("m.mps", mps(bound="a  -2"))
    assert (code, objective) == (0, 32) and "line 11: warning" in error


@pytest.mark.parametrize(
    "header", ["NAME t\nOBJSENSE MAXIMIZE", "*SENSE:Maximize\nNAME t"], ids=["one_line", "pulp"]
)
def test_an_mps_header_that_asks_for_a_maximum(run, header):
    assert run("m.mps", mps(header, sense="L")) == (0, 30, "")


def test_comment_lines_are_not_kept_in_memory(run):
    # One long comment follows the arc, since short ones near it are slow to read while traced.
    problem = b"p min 2 1\nn 1 1\nn 2 -1\na 1 2 0 5 1\n" + b"c" * 2**20 + b"\n"
    megabyte = b"c x\n" * 2**18

    def peak_bytes(megabytes):
        packed = gzip.compress(problem) + megabytes * gzip.compress(megabyte, 1)
        tracemalloc.start()
        try:
            assert run("long.min.gz", packed) == (0, 1, "")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    run("short.min", problem)  # what loads on first use is not counted
    assert peak_bytes(24) < peak_bytes(4) + 5 * len(megabyte)
