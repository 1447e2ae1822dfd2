import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hitchcock.__main__ import main
from hitchcock.files.dimacs import read_dimacs
from hitchcock.files.text import FileError

MIN = "c four units\np min 3 3\nn 1 4\nn 3 -4\na 1 2 0 3 1\na 2 3 0 3 1\na 1 3 0 9 3\n"
ASN = "p asn 5 4\nn 1\nn 2\na 1 3 4\na 1 4 8\na 2 3 1\na 2 5 7\n"
LP = (
    "\\ two lanes\nminimize\n obj: 2 a + 5 b\nsubject to\n need: a + b >= 3\nbounds\n a <= 2\nend\n"
)
MPS = """NAME demo
ROWS
 N obj
 G need
COLUMNS
 =cmd obj 2 need 1
 b obj 5 need 1
RHS
 rhs need 3
BOUNDS
 UP bnd =cmd 2
ENDATA
"""
SAVED = {
    "clean": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "tabs and blank lines": lambda text: text.replace(" ", "\t").replace("\n", "\n\n").encode(),
    "gzip": lambda text: gzip.compress(text.rstrip().encode()),
}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, content, *flags):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return main([name, *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(
    ("name", "text"), [("A.DMX", MIN), ("a", ASN), ("a.LP", LP), ("a.txt", MPS)]
)
def test_a_file_as_people_save_it(run, no_highs, name, text, saved):
    code, out, _ = run(name, SAVED[saved](text), "--json", "--explain")
    assert (code, json.loads(out)["status"], json.loads(out)["objective"]) == (0, "optimal", 9)


def test_exit_codes(run):
    assert run("a.min", MIN.replace("0 9 3", "0 0 3"))[0] == 3
    assert run("a.min", "p min 1 1\na 1 1 0 inf -1\n")[0] == 4
    assert run("a.min", MIN, "--time-limit", "0")[0] == 5
    assert run("a.min", MIN, "--algorithm", "newton")[0] == main(["absent.min"]) == 2
    assert "agrees" in run("a.min", MIN, "--validate", "--algorithm", "tree")[1]
    done = subprocess.run([sys.executable, "-m", "hitchcock", "a.min"], capture_output=True)
    assert done.returncode == 0 and b"Objective:  9" in done.stdout


def test_output(run):
    run("a.min", MIN, "--output", "a.sol")
    assert Path("a.sol").read_text() == "s 9\nf 1 2 3\nf 2 3 3\nf 1 3 1\n"
    run("a.mps", MPS, "--output", "a.csv")
    assert Path("a.csv").read_text() == "variable,value\n'=cmd,2\nb,1\n"


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.min", MIN.replace("a 2 3", "a 2 4"), "line 6: '4' is not a node"),
        ("a.min", MIN.replace("0 9 3", "0 9 nan"), "line 7: 'nan' is not a number"),
        ("a.min", MIN[:-12], "line 6: the file ends after 2 of its 3 arcs"),
        ("a.min", "p min 999999999999 1\n", "line 1: it claims 999999999999 nodes"),
        ("a.mps", MPS.replace("obj 5", "obj five"), "line 7: 'five' is not a number"),
        ("a.mps", MPS.replace("5 need", "5 nead"), "line 7: the row 'nead' is not in ROWS"),
        ("a.mps", MPS[:-7], "line 11: the file ends without ENDATA"),
        ("a.lp", LP[:-4], "line 7: the file ends without 'end'"),
    ],
)
def test_a_broken_file(run, name, text, said):
    code, out, error = run(name, text)
    assert (code, out) == (2, "") and error.startswith(f"{name}, {said}")


def test_a_gzip_that_is_too_large_or_cut_short(run, monkeypatch):
    assert "cannot be read" in run("a.gz", gzip.compress(MIN.encode())[:-9])[2]
    monkeypatch.setattr("hitchcock.files.text.MOST_BYTES", 1000)
    assert "limit of 1,000 bytes" in run("a.gz", gzip.compress(b"c" * 5000))[2]


words = st.sampled_from(
    [*"pnac0123", "min", "asn", "-1", "1e999", "9" * 30, "\n", "²", ""]
) | st.text(max_size=3)


@settings(max_examples=500)
@given(st.sampled_from([MIN, ASN]), st.lists(st.tuples(st.integers(0, 36), words), max_size=4))
def test_any_text_is_read_or_refused_with_its_line(text, edits):
    tokens = text.replace("\n", " \n ").split(" ")
    for at, word in edits:
        tokens[at % len(tokens)] = word
    try:
        network = read_dimacs(Path("f"), " ".join(tokens).split("\n")).network
    except FileError as error:
        assert str(error).startswith("f, line ")
    else:
        assert (network.lower <= network.upper).all()
        assert all(0 <= node < network.nodes for node in (*network.tail, *network.head))


@pytest.mark.parametrize("name", ["galenet", "woodinfe"])
def test_netlibs_infeasible_networks(shared_data, no_highs, capsys, name):
    assert main([str(shared_data / f"{name}.mps"), "--json"]) == 3
    report = json.loads(capsys.readouterr().out)
    assert report["conflict"][0] in report["message"] and report["algorithm"] != "highs"
