import gzip
import json
import random
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hitchcock.files.command import main
from hitchcock.files.dimacs import read_dimacs
from hitchcock.files.text import FileError, Text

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
def test_any_text_is_read_or_refused_with_its_line(tmp_path_factory, text, edits):
    tokens = text.replace("\n", " \n ").split(" ")
    for at, word in edits:
        tokens[at % len(tokens)] = word
    path = tmp_path_factory.getbasetemp() / "edited.min"
    path.write_text(" ".join(tokens), encoding="utf-8")
    try:
        network = read_dimacs(Text(path)).network
    except FileError as error:
        assert str(error).startswith(f"{path}, line ")
    else:
        assert (network.lower <= network.upper).all()
        assert all(0 <= node < network.nodes for node in (*network.tail, *network.head))


@pytest.mark.parametrize("name", ["galenet", "woodinfe"])
def test_netlibs_infeasible_networks(shared_data, no_highs, capsys, name):
    assert main([str(shared_data / f"{name}.mps"), "--json"]) == 3
    report = json.loads(capsys.readouterr().out)
    assert report["conflict"][0] in report["message"] and report["algorithm"] != "highs"


MAX = "p max 3 3\nn 1 s\nn 3 t\na 1 2 3\na 2 3 2\na 1 3 4\n"
FIXED = """NAME
ROWS
 N  COST      $ in pounds
 G  IN ALL
COLUMNS
    LANE A    COST                 2
              IN ALL               1
    LANE B    COST                 5   IN ALL               1
RHS
              IN ALL               3
BOUNDS
 UP BND       LANE A               2
ENDATA
"""
CAPPED = MPS.replace(" G need", " L need")


def ending(lines):
    return MPS.replace("ENDATA", f"{lines}\nENDATA")


@pytest.mark.parametrize(
    ("text", "objective", "warning"),
    [
        (MAX, 6, ""),
        (MAX.replace("2 3 2", "2 3 -1"), 7, ""),
        (MIN.replace("2 3 0 3", "2 3 2 1"), 9, "line 6"),
        ("p max 2 20\nn 1 s\nn 2 t\n" + "a 1 2 3\n" * 20, 60, ""),
        (FIXED, 9, ""),
        (MPS.replace("=cmd", "RHS").replace("\n ", "\n"), 9, ""),
        (MPS.replace("obj 5", "obj 0.5D1"), 9, ""),
        (MPS.replace(" need 1\n b", "\n b").replace("RHS", " =cmd need 1\nRHS"), 9, ""),
        ("*SENSE:Maximize\n" + CAPPED, 15, ""),
        ("OBJSENSE MAXIMIZE\n" + CAPPED, 15, ""),
        (CAPPED.replace("ENDATA", "objsense\n max\nENDATA"), 15, ""),
        (MPS.replace("ROWS", "OBJNAME obj\nROWS\n N other"), 9, ""),
        (MPS.replace("ROWS", "a title\nROWS"), 9, "line 2"),
        (MPS.replace("need 3", "need 3 obj 4"), 5, ""),
        ("* Format:  Free MPS\n" + MPS.replace("need 3", "need 3 obj 4"), 13, "line 10"),
        (MPS.replace("need 3", "need 3\n two need 7"), 9, "line 10"),
        (CAPPED.replace("BOUNDS", "RANGES\n need -1\nBOUNDS"), 4, ""),
        (MPS.replace("=cmd 2", "=cmd -2"), 21, "line 11"),
        (MPS.replace(" UP", " FR bnd =cmd\n UP"), 9, ""),
        (MPS.replace(" UP", " PL bnd =cmd\n UP"), 9, ""),
        (ending(" MI bnd b\n LO bnd b 2"), 12, ""),
        (MPS.replace("NAME demo", "NAME\n    MAX FLOW"), 9, "line 2"),
        (MPS.replace("RHS", " c need 0\nRHS"), 9, ""),
        (ending("QMATRIX\n b b 2\n b =cmd 0"), 10, ""),
        (ending("QUADOBJ\n b b 2"), 10, ""),
        (ending("QMATRIX\n b b 2"), 10, ""),
    ],
)
def test_dialects(run, text, objective, warning):
    code, out, error = run("a", text, "--json")
    assert code == 0 and json.loads(out)["objective"] == pytest.approx(objective)
    assert error.startswith(f"a, {warning}: warning") if warning else not error


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (ending(" UP bnd B 1"), "line 12: the column 'B' is not in COLUMNS; did you mean 'b'?"),
        (ending(" UP bnd =cmd 1"), "line 12: '=cmd' has two upper bounds"),
        (ending(" PL bnd =cmd"), "line 12: '=cmd' has two upper bounds"),
        (MPS.replace("RHS", " b need 0\nRHS"), "line 8: 'b' has two entries"),
        (ending("QUADOBJ\n b b 2\n b b 0"), "line 14: the entry of 'b' and 'b' is given twice"),
        (MPS.replace("ROWS", " MAX\nROWS"), "line 2: expected a section"),
        (MPS.replace("ROWS", "OBJ_SENSE=MAX\nROWS"), "line 2: expected a section"),
        (ending("SOS\n S1 set 1"), "line 12: SOS constraints"),
        (MPS.replace("RHS", " b need 2\nRHS"), "line 8: 'b' has two entries"),
        (MPS.replace("need 3", f"need {2**53 + 1}"), "line 9: 9007199254740993 is a whole"),
        (FIXED.replace(" 5 ", " x "), "line 8: 'x' is not a number"),
        (MAX.replace("3 t", "3 s"), "line 3: there is a second source"),
    ],
)
def test_an_error_names_its_cause_and_line(run, text, said):
    code, _, error = run("a", text)
    assert code == 2 and error.startswith(f"a, {said}")


def test_a_maximum_flow_is_written_without_its_return_arc(run):
    run("a.max", MAX, "--output", "a.sol")
    assert Path("a.sol").read_text() == "s 6\nf 1 2 2\nf 2 3 2\nf 1 3 4\n"


def test_unused_nodes_are_dropped_but_the_numbers_stay(run):
    text = "p min 10000000 1\nn 7 2\nn 9999999 -2\na 7 9999999 0 5 1\n"
    code, out, _ = run("a.min", text, "--explain", "--output", "a.sol")
    assert code == 0 and "node 9999999" in out and "more" not in out
    assert Path("a.sol").read_text() == "s 2\nf 7 9999999 2\n"
    out = run("a.min", text.replace("0 5", "0 1"), "--json")[1]
    assert json.loads(out)["conflict"] in ([7], [9999999])
    assert run("a.min", "p min 10000000 0\n", "--explain")[0] == 0


def test_limits_of_time_and_memory(run, monkeypatch):
    assert run("a.mps", MPS, "--explain", "--time-limit", "0")[0] == 5
    monkeypatch.setattr("hitchcock.files.command.read_mps", lambda _: bytearray(2**60))
    assert run("a.mps", MPS)[::2] == (
        2,
        "a.mps: the problem is too large for the memory available\n",
    )


@pytest.mark.parametrize("text", [MPS, FIXED, MIN, ASN, MAX, ending("QUADOBJ\n b b 2")])
def test_any_bytes_give_an_answer_or_an_error_with_its_line(run, text):
    chance = random.Random(0)
    pieces = [*text.encode().split(), b"", b"\n", b" ", b"$", b"*", b"\xff", b"1e30", b"-", b"\t"]
    for _ in range(150):
        data = bytearray(text.encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randrange(4)] = chance.choice(pieces)
        code, _, error = run("a.dmx" if text[0] in "cp" else "a.mps", bytes(data))
        assert code in (0, 3, 4) or ", line " in error or "convex" in error, data
