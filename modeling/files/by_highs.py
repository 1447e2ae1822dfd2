"""MPS and LP files, which HiGHS reads."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from hitchcock.backends.program import Program, if_any
from hitchcock.files.text import FileError
from hitchcock.reports.names import Names
from hitchcock.translators.definitions import squares_and_cross_terms

_MPS_SECTIONS_WITH_NUMBERS = ("COLUMNS", "RHS", "RANGES")


def read_by_highs(path: Path, lines: list[str], form: str) -> tuple[Program, Names]:
    """`form` is "mps" or "lp". HiGHS gets a clean copy, and what it would pass over is an error."""
    lines = [line.replace("\t", " ").replace("\xa0", " ").rstrip() for line in lines]
    last = max((number for number, line in enumerate(lines, 1) if line), default=1)
    if form == "mps":
        _check_mps(path, lines, last)
    elif not any(line.split("\\")[0].lower().split()[-1:] == ["end"] for line in lines):
        raise FileError(path, last, "the file ends without 'end'")
    highs, said = highspy.Highs(), list[str]()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.cbLogging.subscribe(lambda event: said.append(event.message.strip()))
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, f"model.{form}")
        clean.write_text("".join(f"{line}\n" for line in lines if line), encoding="utf-8")
        status = highs.readModel(str(clean))
    faults = [line for line in said if re.search("^ERROR|not defined|duplicate", line)]
    if status == highspy.HighsStatus.kError or faults or not highs.getNumCol():
        fault = (
            re.sub(r"^\w+:\s+", "", faults[0]).replace(str(clean), "it")
            if faults
            else "it has no variables"
        )
        quoted = re.search('"([^"]+)"', fault)
        places = (n for n, line in enumerate(lines, 1) if quoted and quoted[1] in line.split())
        raise FileError(
            path, next(places, None), f"HiGHS cannot read it as {form.upper()}: {fault}"
        )
    model = highs.getModel()
    rows, columns = list(model.lp_.row_names_), list(model.lp_.col_names_)
    names = Names(
        lambda at: rows[at] if rows else f"row {at}",
        lambda at: columns[at] if columns else f"column {at}",
    )
    return _program(path, model), names


def _check_mps(path: Path, lines: list[str], last: int) -> None:
    """HiGHS reads a word that is no number as zero."""
    section = ""
    for number, line in enumerate(lines, 1):
        if not (fields := line.split()) or line[0] == "*":
            continue
        if line[0] != " " and (
            len(fields) == 1 or section not in (*_MPS_SECTIONS_WITH_NUMBERS, "ROWS", "BOUNDS")
        ):
            section = fields[0].upper()
        elif section in _MPS_SECTIONS_WITH_NUMBERS and "'MARKER'" not in fields:
            for text in fields[:0:-2][: 1 + (len(fields) == 5)]:
                if not re.fullmatch(
                    r"(?i)[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", text
                ):
                    raise FileError(path, number, f"{text[:20]!r} is not a number")
    if not any(line.strip().upper() == "ENDATA" for line in lines):
        raise FileError(path, last, "the file ends without ENDATA")


def _program(path: Path, model: Any) -> Program:
    lp, hessian = model.lp_, model.hessian_
    kinds = np.array([int(kind) for kind in lp.integrality_] or np.zeros(lp.num_col_))
    if (kinds > 1).any():
        raise FileError(path, None, "it has semi-continuous variables, which are not supported")
    sign = -1.0 if lp.sense_ == highspy.ObjSense.kMaximize else 1.0
    column, row, value = _entries(lp.a_matrix_)
    one, other, weight = _entries(hessian)
    products = (one, one, other, np.where(one == other, weight / 2, weight))
    quadratic, cross = squares_and_cross_terms(products if len(one) else None, lp.num_col_, sign)
    lower, upper, row_lower, row_upper = (
        np.array(bounds) for bounds in (lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_)
    )
    cost, integer = sign * np.array(lp.col_cost_), if_any(kinds == 1)
    if not np.isfinite(cost).all():
        raise FileError(path, None, "a cost is infinite or not a number")
    return Program(
        cost, lower, upper, row, column, value, row_lower, row_upper,
        quadratic, cross, integer, sign * lp.offset_, sign < 0,
    )  # fmt: skip


def _entries(matrix: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    lengths = np.diff(matrix.start_ or [0]).astype(np.int64)
    line = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    return line, np.array(matrix.index_, np.int32), np.array(matrix.value_, np.float64)
