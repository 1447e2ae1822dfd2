"""DIMACS min-cost flow (`p min`) and assignment (`p asn`) files."""

from __future__ import annotations

import math
import re
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hitchcock.backends.conversion import INFINITE_FROM, NOT_A_FLOAT, is_rounded
from hitchcock.backends.network import Network
from hitchcock.backends.numeric import INFINITE_BOUND, LARGEST_EXACT
from hitchcock.files.text import FileError

MOST_NODES, MOST_ARCS = 10_000_000, 50_000_000
_FORMS = {
    "min": {"n": "n NODE SUPPLY", "a": "a FROM TO LOWER UPPER COST"},
    "asn": {"n": "n NODE", "a": "a FROM TO COST"},
}


class Dimacs(NamedTuple):
    network: Network
    structure: str


class _Broken(Exception):
    """What is wrong with the line at hand."""


def read_dimacs(path: Path, lines: list[str]) -> Dimacs:
    reader, last = _Reader(), 1
    try:
        for number, line in enumerate(lines, 1):
            if (fields := line.split()) and fields[0][0] not in "cC":
                last = number
                reader.take(fields[0].lower(), fields[1:])
        return reader.finish()
    except _Broken as broken:
        raise FileError(path, last, str(broken)) from None


class _Reader:
    def __init__(self) -> None:
        self.kind, self.nodes, self.arcs = "", 0, 0
        self.supply: dict[int, float] = {}
        self.values = array("d")  # five an arc

    def take(self, letter: str, fields: list[str]) -> None:
        if letter == "p":
            return self.take_problem(fields)
        if letter not in ("n", "a"):
            raise _Broken(f"a line must begin with c, p, n or a, not {letter[:20]!r}")
        if not self.kind:
            raise _Broken("the line 'p min NODES ARCS' must come first")
        form = _FORMS[self.kind][letter]
        if len(fields) != form.count(" "):
            raise _Broken(f"expected '{form}', but there are {len(fields)} fields after '{letter}'")
        if letter == "a":
            return self.take_arc(fields)
        if (node := self.node(fields[0])) in self.supply:
            raise _Broken(f"node {node + 1} is listed twice")
        if self.kind == "asn" and self.values:
            raise _Broken("the n lines of an assignment must come before its arcs")
        self.supply[node] = _supply(fields[1]) if self.kind == "min" else 1.0

    def take_problem(self, fields: list[str]) -> None:
        if self.kind:
            raise _Broken("there is a second p line")
        if len(fields) != 3 or fields[0].lower() not in _FORMS:
            raise _Broken("expected 'p min NODES ARCS' or 'p asn NODES ARCS'")
        self.kind = fields[0].lower()
        self.nodes, self.arcs = (
            _count(fields[1], "nodes", MOST_NODES),
            _count(fields[2], "arcs", MOST_ARCS),
        )

    def take_arc(self, fields: list[str]) -> None:
        if len(self.values) == 5 * self.arcs:
            raise _Broken(f"there are more arcs than the {self.arcs:,} that the p line promises")
        tail, head, lower, upper = self.node(fields[0]), self.node(fields[1]), 0.0, math.inf
        if self.kind == "min":
            lower, upper = _bound(fields[2], -math.inf), _bound(fields[3], math.inf)
            if lower > upper:
                raise _Broken(f"the lower bound {lower:g} is above the upper bound {upper:g}")
        elif tail not in self.supply or head in self.supply:
            raise _Broken("an arc must run from a node that has an n line to one that has none")
        self.values.extend((tail, head, lower, upper, _number(fields[-1])))

    def node(self, text: str) -> int:
        if not (
            text.isascii() and text.isdigit() and len(text) < 20 and 0 < int(text) <= self.nodes
        ):
            raise _Broken(f"{text[:20]!r} is not a node from 1 to {self.nodes:,}")
        return int(text) - 1

    def finish(self) -> Dimacs:
        if not self.kind:
            raise _Broken("there is no line 'p min NODES ARCS' or 'p asn NODES ARCS'")
        if (found := len(self.values) // 5) < self.arcs:
            raise _Broken(f"the file ends after {found:,} of its {self.arcs:,} arcs")
        tail, head, lower, upper, cost = np.reshape(self.values, (-1, 5)).T.copy()
        least = np.full(self.nodes, 0.0 if self.kind == "min" else -1.0)
        least[list(self.supply)] = list(self.supply.values())
        most = least.copy()
        if self.kind == "asn" and (surplus := least.sum()):
            # As with arrays, each member of the shorter side is matched.
            (least if surplus > 0 else most)[most * surplus > 0] = 0.0
        ends = tail.astype(np.int32), head.astype(np.int32)
        structure = "min_cost_flow" if self.kind == "min" else "assignment"
        return Dimacs(Network(*ends, cost, lower, upper, least, most), structure)


def _count(text: str, what: str, most: int) -> int:
    if not re.fullmatch("[0-9]+", text):
        raise _Broken(f"the number of {what} must be a whole number, not {text[:20]!r}")
    if len(text) > 18 or int(text) > most:
        raise _Broken(f"it claims {text[:20]} {what}, and the limit is {most:,}")
    return int(text)


def _supply(text: str) -> float:
    if abs(value := _number(text)) >= INFINITE_BOUND:
        raise _Broken(f"the supply {value:g} must be finite, and {INFINITE_FROM}")
    return value


def _bound(text: str, absent: float) -> float:
    if abs(value := _number(text, is_bound=True)) < INFINITE_BOUND:
        return value
    if (value > 0) != (absent > 0):
        side = "upper" if absent > 0 else "lower"
        raise _Broken(f"no flow can meet the {side} bound {value:g}, since {INFINITE_FROM}")
    return absent


def _number(text: str, is_bound: bool = False) -> float:
    try:
        value = math.nan if "_" in text else float(text)
    except ValueError:
        value = math.nan
    if abs(value) < LARGEST_EXACT or (is_bound and abs(value) >= INFINITE_BOUND):
        return value
    if not abs(value) < 1e100:
        raise _Broken(f"{text[:20]!r} is not a number of a size below 1e100")
    if re.fullmatch("[-+]?[0-9]{1,200}", text) and is_rounded(int(text), is_bound):
        raise _Broken(
            f"{text} is {NOT_A_FLOAT}; use larger units, or write {text}.0 to accept rounding"
        )
    return value
