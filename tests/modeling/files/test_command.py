"""Packed files, output encodings and solver options on the command line."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile
from functools import partial
from pathlib import Path

import pytest

from hitchcock.files import command

LP = b"Minimize\n cost: 2 x\nSubject To\n need: x >= 3\nEnd\n"


def zipped(data, method=zipfile.ZIP_DEFLATED, names=("in/", "in/m.txt", "__MACOSX/in/._m.txt")):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name in names:
            archive.writestr(name, b"" if name.endswith("/") else data)
    return file.getvalue()


PACKERS = {
    "bz2": partial(bz2.compress, compresslevel=1),
    "xz": partial(lzma.compress, preset=0),
    "lzma": partial(lzma.compress, format=lzma.FORMAT_ALONE, preset=0),
    "zip": zipped,
    "stored.zip": partial(zipped, method=zipfile.ZIP_STORED),
    "bzip2.zip": partial(zipped, method=zipfile.ZIP_BZIP2),
    "lzma.zip": partial(zipped, method=zipfile.ZIP_LZMA, names=["m"]),
}


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, content, *flags):
        Path(name).write_bytes(content)
        return command.main([name, *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("ending", PACKERS)
def test_a_packed_file(run, monkeypatch, ending):
    packed = PACKERS[ending](LP)
    for name in (f"m.lp.{ending.upper()}", "m.lp", "m"):
        assert json.loads(run(name, packed, "--json")[1])["objective"] == 6
    assert run("m", packed, "--time-limit", "0")[0] == 5
    code, _, error = run("m", packed[:-20])
    assert code == 2 and "cannot be read" in error
    monkeypatch.setattr("hitchcock.files.text.MOST_BYTES", 1000)
    assert "limit of 1,000 bytes" in run("m", PACKERS[ending](b"c" * 5000))[2]


def test_the_name_within_tells_the_format(run):
    titled = b"A title\nROWS\n N cost\nCOLUMNS\n x cost 1\nENDATA\n"
    assert run("a.mps.bz2", bz2.compress(titled))[0] == 0
    assert run("a.zip", zipped(titled, names=["README", "a.mps"]))[0] == 0


def test_what_cannot_be_opened_is_named(run):
    locked = bytearray(zipped(LP, names=["a.lp"]))
    locked[locked.index(b"PK\1\2") + 8] |= 1
    for content, said in [
        (zipped(LP, names=["a.lp", "b.lp"]), "'a.lp' and 'b.lp'"),
        (zipped(LP, names=[]), "no file"),
        (locked, "password"),
        (gzip.compress(zipped(LP)), "packed by zip"),
        (gzip.compress(tarfile.TarInfo("a.lp").tobuf()), "packed by tar"),
        (b"\x28\xb5\x2f\xfd", "packed by zstd"),
    ]:
        code, _, error = run("a", content)
        assert code == 2 and said in error


def test_an_output_encoding_that_lacks_letters(run, monkeypatch):
    text = "Min\n Łódź\nst\n Łuck: Łódź + y >= {}\n Brno: Łódź + y <= 2\nEnd\n"
    for need, flags, code, stream in [
        (5, [], 3, "stdout"),
        (5, ["--explain", "--json"], 3, "stdout"),
        (1, ["--explain", "--output", "a.csv"], 0, "stdout"),
        ("Łódź Łódź", [], 2, "stderr"),
    ]:
        monkeypatch.setattr(sys, stream, narrow := io.TextIOWrapper(io.BytesIO(), "ascii"))
        assert run("a.lp", text.format(need).encode(), *flags)[0] == code
        narrow.flush()
        assert b"\\u0141" in narrow.buffer.getvalue()
    assert "Łódź,0" in Path("a.csv").read_text(encoding="utf-8")


def test_options_reach_the_solve(run):
    options = ["ratioGap=0.5", "threads=1", "algorithm=highs"]
    assert "highs" in run("a.lp", LP, *(f"--option={each}" for each in options))[1]
    assert run("a.lp", LP, "--option", "time_limit=0")[0] == 5
    assert "Structure" in run("a.lp", LP, "--option", "tee=true")[2]
    arguments = command._parser().parse_args(["a.lp", "--option", "ratioGap=0.5"])
    assert command._start_run(arguments).settings.passed_on == {"mip_rel_gap": 0.5}


@pytest.mark.parametrize(
    "option",
    [
        "validate",
        "=1",
        "mip_rel_gapp=1",
        "gap=1",
        "THREADS=many",
        "mip_rel_gap=wide",
        "presolve=maybe",
        "fallback=ipopt",
    ],
)
def test_a_bad_option(run, option):
    code, out, error = run("a.lp", LP, "--option", option)
    assert (code, out) == (2, "") and option.partition("=")[0].lower() in error
