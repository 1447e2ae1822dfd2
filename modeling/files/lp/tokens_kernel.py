"""Splitting the text of an LP file into tokens."""

import re
from typing import Any

import cython
from cython.cimports.hitchcock.backends.native import Flag, Index, Real
from cython.cimports.libc.math import fma

from hitchcock.backends.conversion import NOT_A_FLOAT, is_rounded
from hitchcock.files.lp.keywords import FIRST_WORDS, KEYWORD, section_of
from hitchcock.files.text import FileError

TOKENS_BETWEEN_CHECKPOINTS = cython.declare(Index, 50_000)
LONGEST_NAME = cython.declare(Index, 100_000)
EXACT_BELOW = cython.declare(cython.longlong, 2**53)
TOO_MANY_DIGITS = cython.declare(cython.longlong, 10**17)
NEAR_TIE = cython.declare(Real, 1e-9)
EXACT_POWER = cython.declare(Real, 1e22)  # the largest of ten that a float holds
# GLPK writes the objective's constant nowhere else.
_GLPK_CONSTANT = re.compile(r"\\\* constant term = (-?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]+)?) \*\\")
_AFTER_COMMENT = re.compile(r"[^\\\n]*?[-+<>=:]")


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def is_space(c: cython.Py_UCS4) -> Flag:
    return c == " " or ((c < " " or c > "~") and (c.isspace() or c in "\ufeff\u200b"))


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def is_digit(c: cython.Py_UCS4) -> Flag:
    return "0" <= c <= "9"


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def with_digit(whole: cython.longlong, c: cython.Py_UCS4) -> cython.longlong:
    return 10 * whole + cython.cast(cython.int, c) - 48 if whole < TOO_MANY_DIGITS else whole


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def quotient(whole: cython.longlong, divisor: Real) -> Real:
    """Correctly rounded, or -1 if it is too near a tie to tell. Python's `float` is far slower."""
    rounded: Real = whole
    estimate: Real = rounded / divisor
    lost: Real = whole - cython.cast(cython.longlong, rounded)
    correction: Real = (fma(-estimate, divisor, rounded) + lost) / divisor
    value: Real = estimate + correction * (1.0 + NEAR_TIE)
    return value if value == estimate + correction * (1.0 - NEAR_TIE) else -1.0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def ends_name(c: cython.Py_UCS4) -> Flag:
    return c <= " " or c in "+-*^<>=:[]\\\u2212≤≥" or is_space(c)


@cython.final
@cython.cclass
class Scanner:
    """Every chunk ends in a newline, which stops each loop over a line's characters."""

    source: Any
    chunks: Any
    text: str
    at: Index
    line: Index
    line_start: Index
    last_line: Index
    count: Index

    def __init__(self, source: Any) -> None:
        self.source, self.chunks, self.text = source, source.chunks(), ""
        self.at = self.line_start = self.last_line = self.count = 0
        self.line = 1

    def token(self) -> tuple:
        """The next token's kind, text, value and line, and its indent if it begins that line."""
        self.count += 1
        if self.count % TOKENS_BETWEEN_CHECKPOINTS == 0:
            self.source.checkpoint()
        while True:
            if self.at == len(self.text) and not self.read_on():
                return "nothing", "", 0.0, max(self.last_line, 1), 0
            c: cython.Py_UCS4 = self.text[self.at]
            if c == "\n":
                self.at += 1
                self.line, self.line_start = self.line + 1, self.at
            elif is_space(c):
                self.at += 1
            elif c != "\\":
                break
            elif (constant := self.skip_comment()) is not None:
                return "constant", constant, float(constant), self.line, 0

        start: Index = self.at
        indent: Index = -1 if self.line == self.last_line else start - self.line_start
        self.last_line, self.at = self.line, start + 1
        if c in "+-\u2212\u2013":
            if c == "-" and self.text[self.at] == ">":
                raise self.error("indicator constraints are not supported")
            return "sign", "+" if c == "+" else "-", 1.0 if c == "+" else -1.0, self.line, indent
        if c in "<>=≤≥":
            return "comparison", self.comparison(c), 0.0, self.line, indent
        if c in "*^[]/:":
            return self.text[start : self.at], self.text[start : self.at], 0.0, self.line, indent
        if c < " ":
            raise self.error(f"the control character {self.text[start]!r} cannot stand here")
        if indent >= 0 and (label := self.label(start)) is not None:
            return "label", label, 0.0, self.line, indent
        if is_digit(c) or (c == "." and is_digit(self.text[self.at])):
            value: Real = self.number(start)
            return "number", self.text[start : self.at], value, self.line, indent
        word = self.name(start)
        if indent >= 0 and len(word) < 16 and word.lower() in FIRST_WORDS:
            found = KEYWORD.match(self.text, start)
            if found and section_of(found[1]):
                self.at = found.end()
                return "keyword", found[1], 0.0, self.line, indent
        return "name", word, 0.0, self.line, indent

    def error(self, problem: str) -> Exception:
        return FileError(self.source.path, self.line, problem)

    def read_on(self) -> bool:
        """Add a chunk to what is left of the text, if there is one."""
        if (chunk := next(self.chunks, None)) is None:
            return False
        self.text = self.text[self.at :] + chunk[1]
        self.line_start, self.at = self.line_start - self.at, 0
        return True

    @cython.cfunc
    def skip_comment(self) -> object:
        """Gives the objective's constant, if the comment holds it."""
        constant = None
        if self.text[self.at + 1] == "*":
            constant = _GLPK_CONSTANT.match(self.text, self.at)
            self.skip_to_closing_star()
        while self.text[self.at] != "\n":
            self.at += 1
        return constant[1] if constant else None

    def skip_to_closing_star(self) -> None:
        """`\\*` runs on past its line only if the next backslash is that of `*\\`."""
        if self.text.find("\\", self.at + 1) < 0:
            self.read_on()
        end: Index = self.text.find("\\", self.at + 1)
        if end < self.at + 3 or self.text[end - 1] != "*":
            return
        self.line += self.text.count("\n", self.at, end)
        self.at = end + 1
        if _AFTER_COMMENT.match(self.text, self.at):
            raise self.error(
                "what follows '*\\' may be a comment or a part of the model; "
                "move it to a line of its own"
            )

    @cython.cfunc
    def comparison(self, first: cython.Py_UCS4) -> str:
        second: cython.Py_UCS4 = self.text[self.at]
        if first == "<" and second == "-" and self.text[self.at + 1] == ">":
            raise self.error("indicator constraints are not supported")
        if second == "=" or (first == "=" and second in "<>"):
            self.at += 1
            first = second if first == "=" else first
        return "=" if first == "=" else "<=" if first in "<≤" else ">="

    @cython.cfunc
    def label(self, start: Index) -> object:
        """A line's first word, if a colon follows. It need not be fit to name a variable."""
        text, end = self.text, start
        depth: Index = 0
        c: cython.Py_UCS4 = text[end]
        while c not in "\n\\<>=" and (depth > 0 or not (c == ":" or is_space(c))):
            depth += (c == "[") - (c == "]")
            end += 1
            c = text[end]
        if c != ":":
            return None
        self.at = end + 1
        return text[start:end]

    @cython.cfunc
    @cython.exceptval(-1.0)
    def number(self, start: Index) -> Real:
        text = self.text
        at: Index = start
        whole: cython.longlong = 0  # the digits without the point, until there are too many
        divisor: Real = 1.0
        while is_digit(text[at]):
            whole, at = with_digit(whole, text[at]), at + 1
        whole_end: Index = at
        if text[at] == ".":
            at += 1
            while is_digit(text[at]):
                whole, divisor, at = with_digit(whole, text[at]), 10.0 * divisor, at + 1
        fraction_end: Index = at
        if text[at] in "eE":
            digits: Index = at + 2 if text[at + 1] in "+-" else at + 1
            while is_digit(text[digits]):
                at = digits = digits + 1
        self.at = at
        if text[at] in ".,_'" and is_digit(text[at + 1]):
            word = text[start : start + 20].split()[0]
            raise self.error(f"{word!r} is not a number; write it as in 1234.5")
        if at == whole_end and whole < EXACT_BELOW:
            return whole
        if whole_end < at == fraction_end and whole < TOO_MANY_DIGITS and divisor <= EXACT_POWER:
            value: Real = quotient(whole, divisor)
            if value >= 0:
                return value
        word = text[start:at].lstrip("0") if at == whole_end else text[start:at]
        if at == whole_end and len(word) <= 20 and is_rounded(int(word), is_bound=True):
            raise self.error(
                f"{word} is {NOT_A_FLOAT}; use larger units, or write {word}.0 to accept rounding"
            )
        return float(word)

    @cython.cfunc
    def name(self, start: Index) -> str:
        text, at = self.text, start + 1
        plain_until: Index = 0  # no "(" before here is closed
        while True:
            c: cython.Py_UCS4 = text[at]
            if c == "[":
                at = self.after_index(at, "]")
                if at < 0:
                    raise self.error(
                        f"the '[' of {text[start : start + 20].split()[0]!r} has no ']'"
                    )
            elif c == "(" and at >= plain_until:
                end = self.after_index(at, ")")
                plain_until, at = -end, max(end, at + 1)
            elif ends_name(c):
                break
            else:
                at += 1
        if at - start > LONGEST_NAME:
            raise self.error(f"a name is longer than the limit of {LONGEST_NAME:,} characters")
        self.at = at
        return text[start:at]

    @cython.cfunc
    @cython.exceptval(check=False)
    def after_index(self, at: Index, closing: cython.Py_UCS4) -> Index:
        """The end of an index such as `[1,-2]`, or if it is not closed, minus where that shows."""
        text = self.text
        depth: Index = 0
        opening: cython.Py_UCS4 = text[at]
        while True:
            c: cython.Py_UCS4 = text[at]
            if c in "\n\\<>=^" or (closing == ")" and is_space(c)):
                return -at
            depth += (c == opening) - (c == closing)
            at += 1
            if depth == 0:
                return at
