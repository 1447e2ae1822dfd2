import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from hitchcock.files.command import main


@pytest.fixture
def solve(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def solve(objective, rows, bounds, *flags, lists="semi-continuous\n y"):
        Path("a.lp").write_text(f"{objective}\nst\n{rows}\nbounds\n{bounds}\n{lists}\nend\n")
        main(["a.lp", "--json", *flags])
        out, error = capsys.readouterr()
        return json.loads(out) if out else error

    return solve


@pytest.mark.parametrize(
    ("objective", "rows", "bounds", "value"),
    [
        ("min 2 x + 3 y", "x + y >= 4", "x <= 3\n2 <= y <= 10", 10),
        ("min 2 x + 3 y", "x + y >= 3", "x <= 3\n2 <= y <= 10", 6),
        ("min 2 x + 3 y", "x + y >= 4", "x <= 3\ny >= 2", 10),
        ("min 2 x + 3 y", "x + y >= 4", "x <= 3\n2 <= y <= 1e15", 10),
        ("min 2 x + 3 y", "x + y >= 4", "x <= 3\ny <= 10", 9),
        ("min 2 x + 3 y", "x + y >= 3", "5 <= y <= 4", 6),
        ("min 2 x - 3 y", "x - y >= 4", "x <= 3\n-inf <= y <= -2", 10),
        ("max y", "y <= 3e6", "y >= 2", 3e6),
        ("max y", "y <= 3e12", "y >= 2", 3e12),
        ("min x", "x - y = 0\ny >= 1", "y >= 2e10", 2e10),
        ("min x", "x + y >= 1", "y >= 2", 0),
        ("min - 3 y + [ 2 y^2 ] / 2", "y >= 0", "2 <= y <= 9", -2),
        ("min - 3 y + [ 2 y^2 ] / 2", "y >= 0", "4 <= y <= 9", 0),
    ],
)
def test_zero_or_within_bounds(solve, objective, rows, bounds, value):
    assert solve(objective, rows, bounds, "--validate")["objective"] == pytest.approx(value)


@pytest.mark.parametrize(
    "lists", ["general\n y\nsemi\n y", "semis\n y\ngen\n y", "semi-integer\n y"]
)
def test_semi_integer(solve, lists):
    assert solve("min y", "y >= 0.5", "2.5 <= y <= 9", lists=lists)["objective"] == 3


def test_the_binaries_are_hidden(solve):
    solve("min 2 x + 3 y", "x + y >= 4", "x <= 3\n2 <= y <= 10", "--output", "a.csv", "--explain")
    assert Path("a.csv").read_text() == "variable,value\nx,2\ny,2\n"
    report = solve("min y", "a: y >= 11", "2 <= y <= 10")
    assert (report["status"], report["conflict"]) == ("infeasible", ["a"])
    report = solve("min y", "a: y = 1", "2 <= y <= 10")
    assert report["status"] == "infeasible" and "semi-continuous" in report["message"]
    report = solve("max y", "a: y >= 1", "y >= 2")
    assert (report["status"], report["conflict"]) == ("unbounded", ["y"])


def test_an_unbounded_relaxation_may_be_infeasible(solve):
    assert solve("max x", "y = 1", "y >= 2")["status"] == "infeasible"


def test_a_search_that_does_not_end_is_refused(solve, monkeypatch):
    monkeypatch.setattr("hitchcock.files.semi_continuous.MOST_BRANCHES", 1)
    assert "variables y. Give them bounds" in solve("min x", "x + y >= 1\nx <= 0.5", "y >= 2e10")


@pytest.mark.parametrize("seed", range(25))
def test_against_every_choice_of_zeros(solve, seed):
    chance = np.random.default_rng(seed)
    cost, matrix = chance.integers(0, 9, 4), chance.integers(-2, 6, (3, 4))
    need, lower = chance.integers(1, 9, 3), chance.integers(1, 7, 4)
    upper = np.where(chance.random(4) < 0.5, np.inf, lower + 3)
    rows = LinearConstraint(matrix, need, need + 9)
    choices = map(np.array, itertools.product([False, True], repeat=4))
    results = [
        milp(cost, constraints=rows, bounds=Bounds(lower * on, np.where(on, upper, 0)))
        for on in choices
    ]
    best = min((each.fun for each in results if each.success), default=None)

    def terms(values):
        return " ".join(f"{value:+} x{at}" for at, value in enumerate(values))

    report = solve(
        f"min {terms(cost)}",
        "\n".join(f"{low} <= {terms(row)} <= {low + 9}" for row, low in zip(matrix, need)),
        "\n".join(f"{lower[at]} <= x{at} <= {upper[at]}" for at in range(4)),
        lists="semi\n x0 x1 x2 x3",
    )
    assert report["objective"] == pytest.approx(best)
    assert report["status"] == ("infeasible" if best is None else "optimal")


MPS = """NAME
ROWS
 N cost
 G need
COLUMNS
 x cost 2 need 1
 y cost 3 need 1
RHS
 rhs need 4
BOUNDS
 UP b x 3
 LO b y 2.5
 {} b y 10
ENDATA
"""


@pytest.mark.parametrize(("kind", "value"), [("UP", 10.5), ("SC", 10.5), ("SI", 11)])
def test_mps_bounds(tmp_path, capsys, kind, value):
    for need, optimum in ((4, value), (3, 8.5 if kind == "UP" else 6)):
        (path := tmp_path / "a.mps").write_text(MPS.format(kind).replace("need 4", f"need {need}"))
        assert main([str(path), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(optimum)


def test_explain_sees_the_model_that_is_solved(tmp_path, capsys):
    (path := tmp_path / "a.mps").write_text(MPS.format("SC"))
    main([str(path), "--json", "--explain"])
    out, explanation = capsys.readouterr()
    assert json.loads(out)["algorithm"] == "highs" and "highs" in explanation
