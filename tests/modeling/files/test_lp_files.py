import json
import random
import re
from math import inf

import numpy as np
import pytest

from hitchcock.files.command import main
from hitchcock.files.lp import read_lp
from hitchcock.files.text import FileError, Text

ROWS = "min\n obj: x + 2 y\nst\n c: x + y >= 1\n{}\nend\n"  # the gap is line 5


@pytest.fixture
def read(tmp_path):
    def read(text, checkpoint=lambda: None):
        (path := tmp_path / "a.lp").write_bytes(text.encode() if isinstance(text, str) else text)
        return read_lp(Text(path, checkpoint))

    return read


def rows_of(model):
    program, names, _ = model
    rows = [(low, {}, high) for low, high in zip(program.row_lower, program.row_upper)]
    for row, column, value in zip(program.row, program.column, program.coefficient):
        assert rows[row][1].setdefault(names.column(column), value) == value
    return rows


def by_name(model, values):
    return {model.names.column(at): value for at, value in enumerate(values)}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("x + y - 4 >= 6", [(10, {"x": 1, "y": 1}, inf)]),
        ("d: 3 + x + 2 = 1", [(-4, {"x": 1}, -4)]),
        ("x + 0.1 <= 0.3", [(-inf, {"x": 1}, 0.2)]),
        ("3 <= 2 x + y", [(3, {"x": 2, "y": 1}, inf)]),
        ("d: x >= y", [(0, {"x": 1, "y": -1}, inf)]),
        ("d: 2 x + 1 <= - y + 3 x + 4", [(-inf, {"x": -1, "y": 1}, 3)]),
        ("d: -1 <= x - y <= 5", [(-1, {"x": 1, "y": -1}, 5)]),
        ("d: 5 >= x + 1\n - y >= -1", [(-2, {"x": 1, "y": -1}, 4)]),
        ("d: -inf <= x <= 1e30", [(-inf, {"x": 1}, inf)]),
        ("d: -1e20 <= x + 5 <= +Infinity", [(-inf, {"x": 1}, inf)]),
        ("x < 1\nx =< 1\nx ≤ 1", [(-inf, {"x": 1}, 1)] * 3),
        ("x > 1\nx => 1\nx ≥ 1", [(1, {"x": 1}, inf)] * 3),
        ("x == 1\n-x=-1", [(1, {"x": 1}, 1), (-1, {"x": -1}, -1)]),
        ("x + x + - 2 y - -y + 0 z + w - w >= - 1", [(-1, {"x": 2, "y": -1}, inf)]),
        ("0.3 x - 0.1 x - 0.2 x + y = 1", [(1, {"y": 1}, 1)]),
        ("2e1x+2e+.5E-1 e1=1", [(1, {"x": 20, "e": 2, "e1": 0.05}, 1)]),
        ("3.*y\u22122 E9=1", [(1, {"y": 3, "E9": -2}, 1)]),
        ("d\n:\n2\nx\n>=\n1", [(1, {"x": 2}, inf)]),
        ("d: >= -1\ne: 0 <= 2", [(-1, {}, inf), (-2, {}, inf)]),
        ("1: x = 1 2: x = 1\n3a-b: x = 1\nend: x = 1\nmax : x = 1", [(1, {"x": 1}, 1)] * 5),
        ("d[a,1]: s[A,-1] - t[b c][2]=0", [(0, {"s[A,-1]": 1, "t[b c][2]": -1}, 0)]),
        ("s(1,-2)+.y+x/2+a#$%&~'!=0", [(0, {"s(1,-2)": 1, ".y": 1, "x/2": 1, "a#$%&~'!": 1}, 0)]),
        ("gen + inflow - 1 inf = 0", [(0, {"gen": 1, "inflow": 1, "inf": -1}, 0)]),
        ("x +\nend + 2\nst = 0", [(0, {"x": 1, "end": 1, "st": 2}, 0)]),
        ("bin <= 1\nd:\nmax = 1", [(-inf, {"bin": 1}, 1), (1, {"max": 1}, 1)]),
        ("x \\ + y\n\\* a *\\\n\\* x >= 5\n y >= 5 *\\\n\\*** open\n= 1", [(1, {"x": 1}, 1)]),
        ("Lazy Constraints\n x <= 2\nUser Cuts\n y <= 3\nSOS", [(-inf, {"x": 1}, 2)]),
        ("x <= 9007199254740994", [(-inf, {"x": 1}, 2**53 + 2)]),
        ("x <= 9007199254740993.0", [(-inf, {"x": 1}, 2**53)]),
        ("x <= 9223372036854775807", [(-inf, {"x": 1}, 2**63)]),
    ],
)
def test_rows(read, text, rows):
    assert rows_of(read(ROWS.format(text)))[1:] == rows


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("x <= 4", 0, 4),
        ("4 >= x", 0, 4),
        ("-2 <= x", -2, inf),
        ("x = -3", -3, -3),
        ("5 >= x >= 1", 1, 5),
        ("x <= 4\nx FREE", -inf, inf),
        ("x free\nx <= 4\nx <= 6", -inf, 6),
        ("-INF <= x <= +infinity", -inf, inf),
        ("-1e30 <= x <= 1e20", -inf, inf),
        ("inf >= x\nx >= -inf", -inf, inf),
        ("x <= -2", 0, -2),
        ("x free\nbinary\nx", 0, 1),
        ("1 <= x <= 5\nbinary\nx", 1, 1),
    ],
)
def test_bounds(read, text, lower, upper):
    program = read(ROWS.format(f"bounds\n{text}")).program
    assert (program.lower[0], program.upper[0]) == (lower, upper)


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("MINIMISE\n cost: 2 x + 3 + x - 1", 8),
        ("Maximum x - 5", -3),
        ("max: 3x + 2y", 12),
        ("min\n max: y", 3),
        ("min", 0),
        ("min\n obj:", 0),
        ("min\n obj: 7", 7),
        ("min\n obj: + x\n\\* constant term = -2.5 *\\", -0.5),
        ("min\n x + [ 2 x ^ 2 + 4 x * y + y^2 ] / 2 + 1", 23.5),
        ("max\n - [x^2]/2 - [ y * y ]", -11),
    ],
)
@pytest.mark.parametrize("heading", ["Subject  To", "such that", "S.T.", "st", "subject to:"])
def test_objectives(read, objective, value, heading):
    model = read(f"{objective}\n{heading}\n x + y >= 1\nEND")
    point = np.array([{"x": 2.0, "y": 3.0}[model.names.column(at)] for at in range(2)])
    assert model.program.users_objective(point) == value
    assert model.program.maximize == objective.lower().startswith("max")


def test_bracketed_names_beside_quadratic_brackets(read):
    model = read("min\n x[1,a] + [ x[1,a] ^2 + 2 x[1,a] * y[2]+y[2]^2]/2\nend")
    assert by_name(model, model.program.quadratic) == {"x[1,a]": 0.5, "y[2]": 0.5}
    assert model.program.cross.weight.tolist() == [1]


@pytest.mark.parametrize(
    "lists",
    [
        "Generals\nbin\nend\nBinaries\ngen\nsemi\nEnd",
        "general\n  bin\n  end\nbinary\n  gen\n  semi\nend",
        "bin\n gen\n semi\ngen\n bin\n end\nsemi\nend",
    ],
)
def test_variables_named_like_keywords(read, lists):
    bounds = "bounds\n bin free\n free free\n end <= 4\n"
    model = read(f"min\n bin + end + gen + semi + free\n{bounds}{lists}")
    program = model.program
    assert program.integer.tolist() == [True] * 4 + [False] and model.semi_continuous is None
    assert program.lower.tolist() == [-inf, 0, 0, 0, -inf]
    assert program.upper.tolist() == [inf, 4, 1, 1, inf]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("\n\n d: x >= 2 y", "7: the constraint ends at '2', but 'y' follows"),
        ("d: x >= ten", "5: expected a number, or a variable that has come before"),
        ("d: x >= nan", "5: expected a number"),
        ("d: x + nan >= 1", "5: 'nan' is not a finite number"),
        ("d: x + y\n\ne: x >= 1", "5: expected +, -, <=, >= or = after 'y'"),
        ("d: x >=", "5: expected a number after '>='"),
        ("d: x y >= 1", "5: expected +, -, <=, >= or =, not 'y'"),
        ("d: 2,5 x >= 1", "5: '2,5' is not a number"),
        ("d: 2 (x + y) >= 1", "5: parentheses cannot group terms"),
        ("d: x[1 >= 1", "5: the '[' of 'x[1' has no ']'"),
        ("d: x >= 1;", "5: expected the end of the constraint, not ';'; lp_solve's"),
        ("d: 1 <= x >= 0", "5: a range needs <= on both sides"),
        ("1 <= x\n- y <= 4", "6: this line may continue a constraint or begin one"),
        ("d: x >= y\n- y <= 4", "6: this line may continue a constraint or begin one"),
        ("d: x >= 1e30", "5: no value is >= 1e+30"),
        ("d: 1e30 x >= 1", "5: the number 1e+30 must be finite"),
        ("d: x >= 9007199254740993", "5: 9007199254740993 is a whole number that a float"),
        ("d: x - 1 >= 9007199254740992", "5: the constants add up to a whole number"),
        ("\\* a\nb *\\\n\\* c *\\ x >= 1", "7: what follows '*\\' may be a comment"),
        ("d: x \0 >= 1", "5: the control character"),
        ("Bounds:\n -1 <= x", "5: 'Bounds:' may name a constraint or begin a section"),
        ("Bonds\n x <= 1", "5: expected +, -, <=, >= or = after 'Bonds'"),
        ("bounds\n x <= 4 y <= 3", "6: expected one bound on a line"),
        ("bounds\n x = -inf", "6: no value is = -inf"),
        ("bounds\n x fre", "6: expected <=, >=, = or 'free', not 'fre'"),
        ("general\n x, y", "6: 'x,' would be another variable than 'x'"),
        ("general\n x\nBinarys\n y", "7: 'Binarys' is in no constraint; is 'binary' meant?"),
        ("bin >= 0\ngeneral\nx\nbin\ny", "8: 'bin' may be the variable or begin a section"),
        ("end\nx >= 1", "6: expected nothing more after 'end'"),
        ("SOS\n s: S1:: x:1 y:2", "5: SOS constraints are not supported"),
        ("d: x = 1 -> y <= 3", "5: indicator constraints are not supported"),
        ("General Constraints\n g: x = MAX ( y )", "5: general constraints are not supported"),
        ("PWLObj\n x: (0, 1) (2, 3)", "5: piecewise-linear functions are not supported"),
        ("d: x + [ y ^ 2 ] <= 1", "5: quadratic constraints are not supported"),
        ("d: x * y <= 1", "5: quadratic constraints are not supported"),
        ("Maximize\n x", "5: multiple objectives are not supported"),
    ],
)
def test_an_error_names_its_line_and_cause(read, text, said):
    with pytest.raises(FileError, match=re.escape(f"a.lp, line {said}")):
        read(ROWS.format(text))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "1: expected 'Minimize' or 'Maximize'"),
        ("\nMy model\nmin\n x\nend", "2: expected 'Minimize' or 'Maximize'"),
        ("min\n x\n\n", "2: the file ends without 'end'"),
        ("min\nend", "2: the model has no variables"),
        ("min\n x\n c: x >= 1\nend", "3: expected 'Subject To' before 'c'"),
        ("Minimize multi-objectives\n a: Priority=1\n x\nEnd", "1: multiple objectives"),
        ("min\n x ^ 2\nend", "2: a product of variables must stand in brackets"),
        ("min\n [ x ^ 3 ] / 2\nend", "2: expected 2, not '3'"),
    ],
)
def test_an_error_outside_the_rows(read, text, said):
    with pytest.raises(FileError, match=re.escape(f"a.lp, line {said}")):
        read(text)


@pytest.mark.parametrize("name", ["min", "max", "Minimize", "st"])
def test_a_free_integer_named_like_a_keyword(read, name):
    text = f"Minimize\nc: x + 4 {name}\nBounds\n x <= 4\n {name} free\nGenerals\n{name}\nEnd"
    program = read(text).program
    assert (program.lower.tolist(), program.integer.tolist()) == ([0, -inf], [False, True])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("bounds\n X <= 4", "6: warning: 'X' is in no constraint.*mean 'x'"),
        ("binary\n y\n Y", "7: warning: 'Y' is in no constraint.*mean 'y'"),
        ("ship_1 <= 1\ngeneral\n shp_1", "7: warning: 'shp_1'.*mean 'ship_1'"),
        ("x/2 <= 1", "5: warning: 'x/2' is read as the name of one variable"),
        ("3 z/1.5 <= 1", "5: warning: 'z/1.5'"),
        ("x/y <= 1", "5: warning: 'x/y'"),
        ("ship_1 + km/h <= 1\nbounds\n ship_2 <= 1\n other <= 1", None),
        ("bounds\n X <= 4\nlazy constraints\n X >= 1", None),
    ],
)
def test_a_suspect_name_gets_a_warning(tmp_path, text, warning):
    (path := tmp_path / "a.lp").write_text(ROWS.format(text))
    read_lp(source := Text(path))
    assert len(source.warnings) == bool(warning)
    assert not warning or re.search(f"line {warning}", source.warnings[0])


def test_numbers_are_rounded_correctly(read):
    chance = random.Random(0)
    words = [f"{chance.random() * 10 ** chance.randint(-9, 9):.{at % 25}f}" for at in range(2000)]
    words += [
        f"{chance.random() * 10 ** chance.randint(-120, 9):.{at % 20}e}" for at in range(9000)
    ]
    words += ["9007199254740993e0", "90071992547409930e-1", "1e-99999999999999999999", "0e5"]
    words += ["9007199254740993.0", "4503599627370496.5", "4503599627370497.5", "000", "0.0"]
    terms = "".join(f"+ {word} x{at}\n" for at, word in enumerate(words))
    assert read(f"min\n{terms}end").program.cost.tolist() == list(map(float, words))


def test_chunks_may_end_anywhere(read, monkeypatch):
    text = ROWS.format("\\* a\n b *\\\n d: 2\n x\n >= 3\n\n e: x >= 2 y")
    for size in range(7, 40):
        monkeypatch.setattr("hitchcock.files.text.CHUNK_BYTES", size)
        assert rows_of(read(text.replace("2 y\nend", "2\nend")))[1] == (3, {"x": 2}, inf)
        with pytest.raises(FileError, match="line 11: "):
            read(text)


def test_a_long_line_is_read_with_checkpoints(tmp_path):
    (path := tmp_path / "a.lp").write_text("min\n" + "+x" * 400_000 + "\nend")
    calls = []
    assert read_lp(Text(path, lambda: calls.append(1))).program.cost.tolist() == [400_000]
    assert len(calls) > 15


EVERYTHING = """\\* a model *\\
Maximize
 obj: 2 x[1,a] + 3 y - z + 4 - [ z ^ 2 + 0 y * z ] / 2
Subject To
 c: x[1,a] + y - 1 <= 6
 -2 <= y - z <= 8
 e: y >= z
Bounds
 z free
 1 <= y <= 5
Semi-Continuous
 y
Generals
End
"""


def test_any_bytes_give_an_answer_or_an_error_with_its_line(tmp_path, capsys):
    words = [*EVERYTHING.encode().split(), *b"inf nan 1e999 -> ( bin st \\ \xff \0 : .".split()]
    chance, path, codes = random.Random(0), tmp_path / "a.lp", set()
    for _ in range(600):
        parts = re.split(rb"(\s+)", EVERYTHING.encode())
        for _ in range(chance.randint(1, 3)):
            choices = [b"", b"\n", chance.choice(words), chance.randbytes(2)]
            parts[chance.randrange(len(parts))] = chance.choice(choices)
        path.write_bytes(b"".join(parts))
        codes.add(code := main([str(path), "--json"]))
        out, error = capsys.readouterr()
        if code == 2:
            assert error.startswith(f"{path}, line ") or "quadratic" in error or "concave" in error
        else:
            assert json.loads(out)["status"] in ("optimal", "infeasible", "unbounded")
    assert codes >= {0, 2}
