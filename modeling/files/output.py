"""Solutions as CSV, or as DIMACS solution lines."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

Row = Sequence[str | float]


def write_csv(path: Path, header: Row, rows: Iterable[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(map(_cell, row) for row in chain([header], rows))


def write_dimacs(path: Path, objective: float, flows: Iterable[Row]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f"s {_cell(objective)}\n")
        file.writelines(f"f {' '.join(map(_cell, flow))}\n" for flow in flows)


def _cell(value: str | float) -> str:
    if not isinstance(value, str):
        return repr(float(value) + 0.0).removesuffix(".0")
    # A spreadsheet would run a cell that begins with one of these.
    return (
        f"'{value}" if value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r") else value
    )
