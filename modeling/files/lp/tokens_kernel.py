"""Splitting the text of an LP file into tokens."""

import re
from array import array
from fractions import Fraction
from typing import Any

import cython
from cython.cimports.hitchcock.backends.native.types import Flag, Floats, Index, Real
from cython.cimports.libc.math import fma

from hitchcock.backends.core import tolerances
from hitchcock.backends.core.conversion import NOT_A_FLOAT, as_taken
from hitchcock.files.lp.keywords import FIRST_WORDS, KEYWORD, section_of
from hitchcock.files.text import FileError

TOKENS_BETWEEN_CHECKPOINTS = cython.declare(Index, 50_000)
LONGEST_NAME = cython.declare(Index, 100_000)
EXACT_BELOW = cython.declare(cython.longlong, 2**53)
TOO_MANY_DIGITS = cython.declare(cython.longlong, 10**17)
DECIMAL_TIE_MARGIN = cython.declare(Real, tolerances.DECIMAL_TIE_MARGIN)
LARGEST_EXPONENT = cython.declare(Index, 99)
# Each power of ten as the nearest float, and what that leaves out.
_POWERS = [Fraction(10) ** each for each in range(-LARGEST_EXPONENT, LARGEST_EXPONENT + 1)]
POWER = cython.declare(Floats, array("d", [float(each) for each in _POWERS]))
POWER_ERROR = cython.declare(Floats, array("d", [float(p - Fraction(float(p))) for p in _POWERS]))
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
def scaled(whole: cython.longlong, exponent: cython.longlong) -> Real:
    """`whole * 10**exponent`, correctly rounded, or -1 if it is too near a tie to tell.

    Python's `float` is far slower.
    """
    if abs(exponent) > LARGEST_EXPONENT:
        return -1.0
    power: Real = POWER[exponent + LARGEST_EXPONENT]
    rounded: Real = whole
    estimate: Real = rounded * power
    lost: Real = whole - cython.cast(cython.longlong, rounded)
    correction: Real = fma(rounded, power, -estimate) + lost * power
    correction += rounded * POWER_ERROR[exponent + LARGEST_EXPONENT]
    value: Real = estimate + correction * (1.0 + DECIMAL_TIE_MARGIN)
    return value if value == estimate + correction * (1.0 - DECIMAL_TIE_MARGIN) else -1.0


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def ends_name(c: cython.Py_UCS4) -> Flag:
    return c <= " " or c in "+-*^<>=:[]\\\u2212≤≥" or is_space(c)


@cython.final
@cython.cclass
class Scanner:
    """Every chunk ends in a newline, which stops each loop over a line's characters."""

    def __init__(self, source: Any) -> None:
        self.source, self.chunks, self.text = source, source.chunks(), ""
        self.at = self.line_start = self.line = self.count = 0
        self.current_line = 1

    def scan(self) -> object:
        """Move on to the next token."""
        self.count += 1
        if self.count % TOKENS_BETWEEN_CHECKPOINTS == 0:
            self.source.checkpoint()
        while True:
            if self.at == len(self.text) and not self.read_on():
                self.line, self.indent = max(self.line, 1), 0
                return self.found("nothing", "", 0.0)
            c: cython.Py_UCS4 = self.text[self.at]
            if c == "\n":
                self.at += 1
                self.current_line, self.line_start = self.current_line + 1, self.at
            elif is_space(c):
                self.at += 1
            elif c != "\\":
                break
            elif (constant := self.skip_comment()) is not None:
                self.indent = 0
                return self.found("constant", constant, float(constant))

        start: Index = self.at
        self.indent = -1 if self.current_line == self.line else start - self.line_start
        self.line, self.at = self.current_line, start + 1
        if c in "+-\u2212\u2013":
            if c == "-" and self.text[self.at] == ">":
                raise self.error("indicator constraints are not supported")
            return self.found("sign", "+" if c == "+" else "-", 1.0 if c == "+" else -1.0)
        if c in "<>=≤≥":
            return self.found("comparison", self.comparison(c), 0.0)
        if c in "*^[]/:":
            return self.found(self.text[start : self.at], self.text[start : self.at], 0.0)
        if c < " ":
            raise self.error(f"the control character {self.text[start]!r} cannot stand here")
        if self.indent >= 0 and (label := self.label(start)) is not None:
            return self.found("label", label, 0.0)
        if is_digit(c) or (c == "." and is_digit(self.text[self.at])):
            value: Real = self.number(start)
            return self.found("number", self.text[start : self.at], value)
        word = self.name(start)
        if self.indent >= 0 and len(word) < 16 and word.lower() in FIRST_WORDS:
            keyword = KEYWORD.match(self.text, start)
            if keyword and section_of(keyword[1]):
                self.at = keyword.end()
                return self.found("keyword", keyword[1], 0.0)
        return self.found("name", word, 0.0)

    def found(self, kind: str, word: str, value: Real) -> object:
        self.kind, self.word, self.value = kind, word, value
        return None

    def error(self, problem: str) -> Exception:
        return FileError(self.source.path, self.current_line, problem)

    def read_on(self) -> bool:
        """Add a chunk to what is left of the text, if there is one."""
        if (chunk := next(self.chunks, None)) is None:
            return False
        self.text = self.text[self.at :] + chunk[1]
        self.line_start, self.at = self.line_start - self.at, 0
        return True

    def skip_comment(self) -> Any:
        """Skip a comment. Returns the objective's constant, if the comment holds it."""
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
        self.current_line += self.text.count("\n", self.at, end)
        self.at = end + 1
        if _AFTER_COMMENT.match(self.text, self.at):
            raise self.error(
                "what follows '*\\' may be a comment or a part of the model; "
                "move it to a line of its own"
            )

    def comparison(self, first: cython.Py_UCS4) -> str:
        second: cython.Py_UCS4 = self.text[self.at]
        if first == "<" and second == "-" and self.text[self.at + 1] == ">":
            raise self.error("indicator constraints are not supported")
        if second == "=" or (first == "=" and second in "<>"):
            self.at += 1
            first = second if first == "=" else first
        return "=" if first == "=" else "<=" if first in "<≤" else ">="

    def label(self, start: Index) -> Any:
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

    def number(self, start: Index) -> Real:
        text = self.text
        at: Index = start
        whole: cython.longlong = 0  # the digits without the point, until there are too many
        while is_digit(text[at]):
            whole, at = with_digit(whole, text[at]), at + 1
        whole_end: Index = at
        if text[at] == ".":
            at += 1
            while is_digit(text[at]):
                whole, at = with_digit(whole, text[at]), at + 1
        fraction_end: Index = at
        exponent: cython.longlong = 0
        if text[at] in "eE":
            digits: Index = at + 2 if text[at + 1] in "+-" else at + 1
            while is_digit(text[digits]):
                exponent = with_digit(exponent, text[digits])
                at = digits = digits + 1
            exponent = -exponent if text[fraction_end + 1] == "-" else exponent
        self.at = at
        if text[at] in ".,_'" and is_digit(text[at + 1]):
            word = text[start : start + 20].split()[0]
            raise self.error(f"{word!r} is not a number; write it as in 1234.5")
        if at == whole_end and whole < EXACT_BELOW:
            return whole
        if at > whole_end and whole < TOO_MANY_DIGITS:
            value: Real = scaled(whole, exponent - max(fraction_end - whole_end - 1, 0))
            if value >= 0:
                return value
        word = text[start:at].lstrip("0") if at == whole_end else text[start:at]
        if at > whole_end or len(word) > 20:
            return float(word)
        value = as_taken(int(word), is_bound=True)
        if value != value:
            raise self.error(
                f"{word} is {NOT_A_FLOAT}; use larger units, or write {word}.0 to accept rounding"
            )
        return value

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

    def after_index(self, at: Index, closing: cython.Py_UCS4) -> Index:
        """The end of an index such as `[1,-2]`. If it is open, minus where the search ended."""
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
