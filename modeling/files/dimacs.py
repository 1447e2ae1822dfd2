"""DIMACS min-cost flow (`p min`), assignment (`p asn`) and maximum flow (`p max`) files."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hitchcock.backends.core.conversion import INFINITE_FROM
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Indices
from hitchcock.files.fields import MOST_FIELDS, LineError, number, require_finite, shown
from hitchcock.files.text import FileError, Text, has_only_comments

# A header that announces more is refused, since a short file could otherwise exhaust the memory.
MOST_NODES = 10_000_000
MOST_ARCS = 50_000_000
MOST_UNUSED_NODES = 100_000  # so few cost little time, and the file keeps its numbering
_FORMS = {
    "min": {"n": "n NODE SUPPLY", "a": "a FROM TO LOWER UPPER COST"},
    "asn": {"n": "n NODE", "a": "a FROM TO COST"},
    "max": {"n": "n NODE s|t", "a": "a FROM TO CAPACITY"},
}
_PROBLEM_LINE = "'p min NODES ARCS', 'p asn NODES ARCS' or 'p max NODES ARCS'"
_TERMINALS = {"s": "source", "t": "sink"}
# Runs of arcs with short whole numbers, which NumPy reads much faster than a loop can.
_PLAIN_ARCS = {
    kind: re.compile(
        rf"(?:^a(?: +[0-9]{{1,9}}){{2}}(?: +-?[0-9]{{1,15}}){{{values}}} *\n){{16,4096}}", re.M
    )
    for kind, values in (("min", 3), ("asn", 1), ("max", 1))
}


class Dimacs(NamedTuple):
    """A maximum flow has one more arc, from the sink to the source, at a cost of -1.

    `node_numbers` has the number in the file of each of the network's nodes.
    """

    network: Network
    structure: str
    is_max_flow: bool
    node_numbers: Indices


def read_dimacs(text: Text) -> Dimacs:
    reader = _Reader(text.warn)
    try:
        for first_line, chunk in text.chunks():
            if not has_only_comments(chunk, "c"):
                reader.take_chunk(chunk, first_line)
        return reader.finish()
    except LineError as error:
        raise FileError(text.path, reader.line, str(error)) from None


class _Reader:
    def __init__(self, warn: Callable[[int, str], None]) -> None:
        self.warn, self.has_warned = warn, False
        self.line = 1  # the last one read that is not blank or a comment
        self.kind, self.nodes, self.arcs = "", 0, 0
        self.supply = np.zeros(0)
        self.is_listed = np.zeros(0, bool)
        self.terminals: dict[str, int] = {}
        self.tail, self.head = array("i"), array("i")
        self.lower, self.upper, self.cost = array("d"), array("d"), array("d")

    def take_chunk(self, chunk: str, first: int) -> None:
        start = 0
        if not self.kind and (found := re.search("^p.*\n", chunk, re.M)):
            start = found.end()
            first = self.take_lines(chunk[:start], first)
        for run in _PLAIN_ARCS[self.kind].finditer(chunk, start) if self.kind else ():
            first = self.take_lines(chunk[start : run.start()], first)
            first, start = self.take_plain_arcs(run[0], first), run.end()
        self.take_lines(chunk[start:], first)

    def take_lines(self, lines: str, first: int) -> int:
        """Read lines one by one, from line number `first`. Returns the number of the next line."""
        for at, line in enumerate(lines.split("\n"), first):
            if (fields := line.split(None, MOST_FIELDS)) and fields[0][0] not in "cC":
                self.line = at
                self.take(fields[0].lower(), fields[1:])
        return first + lines.count("\n")

    def take_plain_arcs(self, lines: str, first: int) -> int:
        """Read a run of arcs at once. A run that needs a message is read line by line instead."""
        count = lines.count("\n")
        table = np.fromstring(lines.replace("a", " "), np.int64, sep=" ").reshape(count, -1)
        ends, zeros = table[:, :2] - 1, np.zeros(count)
        if len(self.tail) + count > self.arcs or ends.min() < 0 or ends.max() >= self.nodes:
            return self.take_lines(lines, first)
        if self.kind == "min":
            lower, upper, cost = table[:, 2:].T.astype(float)
        elif self.kind == "max":
            lower, upper, cost = zeros, table[:, 2].astype(float), zeros
        else:
            lower, upper, cost = zeros, zeros + np.inf, table[:, 2].astype(float)
            if (self.is_listed[ends] != (True, False)).any():
                return self.take_lines(lines, first)
        if not self.has_warned and (upper[upper < lower] != -1).any():
            return self.take_lines(lines, first)
        self.tail.frombytes(ends[:, 0].astype(np.intc).tobytes())
        self.head.frombytes(ends[:, 1].astype(np.intc).tobytes())
        self.lower.frombytes(lower.tobytes())
        self.upper.frombytes(np.where(upper < lower, np.inf, upper).tobytes())
        self.cost.frombytes(cost.tobytes())
        self.line = first + count - 1
        return first + count

    def take(self, letter: str, fields: list[str]) -> None:
        if letter == "p":
            return self.take_problem(fields)
        if letter not in ("n", "a"):
            raise LineError(f"a line must begin with c, p, n or a, not {shown(letter)}")
        if not self.kind:
            raise LineError(f"the line {_PROBLEM_LINE} must come first")
        form = _FORMS[self.kind][letter]
        if len(fields) != form.count(" "):
            count = len(fields) if len(fields) < MOST_FIELDS else "more"
            raise LineError(f"expected '{form}', but there are {count} fields after '{letter}'")
        return self.take_arc(fields) if letter == "a" else self.take_node(fields)

    def take_problem(self, fields: list[str]) -> None:
        if self.kind:
            raise LineError("there is a second p line")
        if len(fields) != 3 or fields[0].lower() not in _FORMS:
            raise LineError(f"expected {_PROBLEM_LINE}")
        self.kind = fields[0].lower()
        self.nodes = _count(fields[1], "nodes", MOST_NODES)
        self.arcs = _count(fields[2], "arcs", MOST_ARCS)
        self.supply, self.is_listed = np.zeros(self.nodes), np.zeros(self.nodes, bool)

    def take_node(self, fields: list[str]) -> None:
        if self.is_listed[node := self.node(fields[0])]:
            raise LineError(f"node {node + 1} is listed twice")
        self.is_listed[node] = True
        if self.kind == "min":
            self.supply[node] = require_finite(fields[1], "supply")
        elif self.kind == "max":
            if (role := _TERMINALS.get(fields[1].lower())) is None:
                raise LineError(f"a node must be marked s or t, not {shown(fields[1])}")
            if self.terminals.setdefault(role, node) != node:
                raise LineError(f"there is a second {role}")
        elif self.tail:
            raise LineError("the n lines of an assignment must come before its arcs")

    def take_arc(self, fields: list[str]) -> None:
        if len(self.tail) == self.arcs:
            raise LineError(f"there are more arcs than the {self.arcs:,} that the p line promises")
        tail, head, lower, upper = self.node(fields[0]), self.node(fields[1]), 0.0, math.inf
        if self.kind == "min":
            lower, upper = _bound(fields[2], -math.inf), _bound(fields[3], math.inf)
        elif self.kind == "max":
            upper = _bound(fields[2], math.inf)
        elif not self.is_listed[tail] or self.is_listed[head]:
            raise LineError("an arc must run from a node that has an n line to one that has none")
        if upper < lower and upper != -1 and not self.has_warned:
            self.has_warned = True
            warning = f"the capacity {upper:g} is below the lower bound {lower:g}"
            self.warn(self.line, f"{warning}, which means no limit")
        self.cost.append(0.0 if self.kind == "max" else number(fields[-1]))
        self.add_arc(tail, head, lower, math.inf if upper < lower else upper)

    def add_arc(self, tail: int, head: int, lower: float, upper: float) -> None:
        self.tail.append(tail)
        self.head.append(head)
        self.lower.append(lower)
        self.upper.append(upper)

    def node(self, text: str) -> int:
        is_whole = text.isascii() and text.isdigit() and len(text) < 20
        if not (is_whole and 0 < (node := int(text)) <= self.nodes):
            raise LineError(f"{shown(text)} is not a node from 1 to {self.nodes:,}")
        return node - 1

    def finish(self) -> Dimacs:
        if not self.kind:
            raise LineError(f"there is no line {_PROBLEM_LINE}")
        if (found := len(self.tail)) < self.arcs:
            raise LineError(f"the file ends after {found:,} of its {self.arcs:,} arcs")
        if self.kind == "max":
            for letter, role in _TERMINALS.items():
                if role not in self.terminals:
                    raise LineError(
                        f"the file ends without a line 'n NODE {letter}' for the {role}"
                    )
            self.add_arc(self.terminals["sink"], self.terminals["source"], 0.0, math.inf)
            self.cost.append(-1.0)
        least = np.where(self.is_listed, 1.0, -1.0) if self.kind == "asn" else self.supply
        most = least.copy()
        if self.kind == "asn" and (surplus := least.sum()):
            # As with arrays, each member of the shorter side is matched.
            (least if surplus > 0 else most)[most * surplus > 0] = 0.0
        tail, head = (np.asarray(each, np.int32) for each in (self.tail, self.head))
        cost, lower, upper = (np.asarray(each) for each in (self.cost, self.lower, self.upper))
        structure = "assignment" if self.kind == "asn" else "min_cost_flow"
        network = Network(tail, head, cost, lower, upper, least, most)
        network, nodes = _without_unused_nodes(network)
        return Dimacs(network, structure, self.kind == "max", nodes + 1)


def _without_unused_nodes(network: Network) -> tuple[Network, Indices]:
    """The network without nodes that have no arc and no supply, and the nodes that are kept.

    A short file may claim millions of nodes, and each later step would take seconds over them.
    """
    is_used = (network.node_lower != 0) | (network.node_upper != 0)
    is_used[network.tail] = is_used[network.head] = True
    nodes = np.flatnonzero(is_used)
    if network.nodes - len(nodes) <= MOST_UNUSED_NODES:
        return network, np.arange(network.nodes)
    tail, head = (
        np.searchsorted(nodes, end).astype(np.int32) for end in (network.tail, network.head)
    )
    renumbered = replace(network, tail=tail, head=head)
    return renumbered.with_row_bounds(network.node_lower[nodes], network.node_upper[nodes]), nodes


def _count(text: str, what: str, most: int) -> int:
    if not re.fullmatch("[0-9]+", text):
        raise LineError(f"the number of {what} must be a whole number, not {shown(text)}")
    if len(text) > 18 or int(text) > most:
        raise LineError(f"it claims {text[:20]} {what}, and the limit is {most:,}")
    return int(text)


def _bound(text: str, absent: float) -> float:
    if (value := number(text, is_bound=True)) == -absent:
        side = "upper" if absent > 0 else "lower"
        raise LineError(f"no flow can meet the {side} bound {text[:20]}, since {INFINITE_FROM}")
    return value
