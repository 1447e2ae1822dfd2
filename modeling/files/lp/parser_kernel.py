"""A recursive descent parser for the CPLEX LP format. docs/files.md states its rules."""

from array import array
from typing import Any

import cython
from cython.cimports.hitchcock.backends.native.types import Flag, Index, Real
from cython.cimports.hitchcock.files.lp.tokens_kernel import Scanner
from cython.cimports.libc.math import INFINITY, copysign, fabs, isnan

from hitchcock.backends.core import tolerances
from hitchcock.backends.core.conversion import INFINITE_FROM, NOT_A_FLOAT
from hitchcock.files.lp.constants import ZERO, difference, plus
from hitchcock.files.lp.contents import Contents
from hitchcock.files.lp.keywords import LISTS, UNSUPPORTED, near_keyword, section_of
from hitchcock.files.text import FileError

INFINITE_BOUND = cython.declare(Real, tolerances.INFINITE_BOUND)
MOST_KEYWORD_SEARCHES = cython.declare(Index, 1000)  # a search for a near keyword is slow
_INFINITIES = ("inf", "infinity", "∞")
_NO_VARIABLES = (*_INFINITIES, "nan")
_SENSES = ("minimize", "maximize")
_DECLARATIONS = frozenset(("bounds", *LISTS))
_REVERSED = {"<=": ">=", ">=": "<=", "=": "="}


@cython.final
@cython.cclass
class Parser:
    """The fields from `kind` to `indent` are the current token, and `ahead` has the next."""

    path: Any
    kind: str
    word: str
    value: Real
    line: Index
    indent: Index
    ahead: Scanner
    previous_kind: str
    previous_word: str
    previous_line: Index

    section: str
    heading: str
    heading_indent: Index
    entry_indent: Index  # of the last line that was not a heading
    has_objective: Flag
    is_in_row: Flag

    # The expression that was read last.
    terms: Index
    constant: Any  # a Decimal, or None
    wrapped_at: Index  # its first line that begins with a sign, or 0
    terms_before_wrap: Index

    contents: Any
    columns: dict
    add_column: Any
    add_coefficient: Any
    punctuated: dict  # names such as "x,", with their first lines
    keyword_searches: Index

    def __init__(self, text: Any) -> None:
        self.path, self.ahead, self.contents = text.path, Scanner(text), Contents()
        self.columns, self.punctuated = self.contents.columns, {}
        self.kind = self.word = self.section = self.heading = ""
        self.indent = -1
        self.ahead.scan()

    def parse(self) -> Any:
        self.advance()
        if self.kind == "label" and section_of(self.word) in _SENSES:
            self.kind = "keyword"
        if self.kind != "keyword":
            raise self.expected("'Minimize' or 'Maximize' at the start of a line")
        while self.kind == "keyword" and self.section != "end":
            self.read_section()
        if self.section != "end":
            raise self.error("the file ends without 'end'")
        if self.kind != "nothing":
            raise self.expected(f"nothing more after {self.heading!r}")
        if not self.columns:
            raise self.error("the model has no variables")
        for name, line in self.punctuated.items():
            if (stem := name.rstrip(",;")) in self.columns:
                problem = f"{name[:40]!r} would be another variable than {stem[:40]!r}"
                raise FileError(self.path, line, f"{problem}; remove the {name[len(stem) :]!r}")
        return self.contents

    # Tokens

    @cython.cfunc
    def advance(self) -> Any:
        if self.indent >= 0 and self.kind != "keyword":
            self.entry_indent = self.indent
        self.previous_kind, self.previous_word, self.previous_line = self.kind, self.word, self.line
        while self.ahead.kind == "constant":
            if self.section in _SENSES:
                self.contents.offset += self.finite(self.ahead.value)
            self.ahead.scan()
        self.kind, self.word, self.value = self.ahead.kind, self.ahead.word, self.ahead.value
        self.line, self.indent = self.ahead.line, self.ahead.indent
        self.ahead.scan()
        if self.ahead.kind == ":" and self.kind in ("name", "number", "keyword"):
            self.kind = "label"
            self.ahead.scan()
        elif self.kind == "keyword" and self.section and self.is_variable():
            self.kind = "name"

    def is_variable(self) -> bool:
        """Whether the keyword that begins this line is in fact a variable's name."""
        word, section = self.word, section_of(self.word)
        kind, next_word, next_indent = self.ahead.kind, self.ahead.word, self.ahead.indent
        if len(word.replace("-", " ").split()) > 1:
            return False
        if self.previous_kind in ("sign", "*", "["):
            return True
        if self.is_in_row and self.previous_kind in ("number", "label"):
            return kind != "nothing"
        if self.section == "bounds" and next_indent < 0:
            return next_word.lower() == "free"
        if section in _SENSES and self.has_objective and self.previous_kind == "number":
            return self.section in _SENSES or (word in self.columns and kind == "sign")
        if next_indent < 0 and self.section not in LISTS:
            is_in_sum = word in self.columns or section not in (*_SENSES, "constraints", "bounds")
            ends_objective = self.section in _SENSES and section == "constraints"
            return kind == "sign" and is_in_sum and not ends_objective
        return self.section in LISTS and word in self.columns and self.is_entry()

    def is_entry(self) -> bool:
        """In a list of variables, tells one that is named like a keyword from a heading."""
        section = section_of(self.word)
        if section == "end":
            return self.ahead.kind != "nothing"
        if section in (self.section, "constraints", *_SENSES) or self.indent > self.heading_indent:
            return True
        if self.word.islower() and not self.heading.islower():
            return True
        if self.entry_indent > self.indent:
            return False
        raise self.error(
            f"{self.word!r} may be the variable or begin a section; indent the section's variables"
        )

    @cython.cfunc
    @cython.exceptval(check=True)
    def is_at_section(self) -> Flag:
        return self.kind == "keyword" or self.kind == "nothing"

    def error(self, problem: str) -> Exception:
        return FileError(self.path, self.line, problem)

    def expected(self, what: str) -> Exception:
        if self.kind == "nothing":
            return self.error(f"expected {what}, but the file ends")
        problem = f"expected {what}, not {self.word[:40]!r}"
        if self.word[:1] == ";":
            problem += "; lp_solve's format, with semicolons, is not supported"
        return self.error(problem)

    def unfinished(self, what: str) -> Exception:
        """If a new line begins here, the error is in the line before."""
        if self.indent < 0:
            return self.expected(what)
        problem = f"expected {what} after {self.previous_word[:40]!r}"
        if self.kind == "nothing":
            problem += ", but the file ends"
        elif self.previous_kind == "name" and (near := near_keyword(self.previous_word)):
            problem += f"; is {near!r} meant?"
        return FileError(self.path, self.previous_line, problem)

    @cython.cfunc
    @cython.exceptval(-1, check=False)
    def column(self) -> Index:
        """Consume a name and return its column, which is added if it is new."""
        if self.kind != "name":
            raise self.unfinished("a variable")
        word = self.word
        found = self.columns.get(word)
        if found is None:
            if word[0] == "(" and word.count("(") != word.count(")"):
                raise self.error("parentheses cannot group terms; multiply them out")
            if word[len(word) - 1] in ",;":
                self.punctuated[word] = self.line
            if "/" in word:
                self.contents.names_with_slash[word] = self.line
            if self.section in _DECLARATIONS:
                self.contents.only_declared[word] = self.line
            found = self.columns[word] = len(self.columns)
            self.contents.lower.append(0.0)
            self.contents.upper.append(INFINITY)
        self.advance()
        return found

    @cython.cfunc
    @cython.exceptval(0.0, check=False)
    def signs(self) -> Real:
        sign: Real = 1.0
        while self.kind == "sign":
            sign *= self.value
            self.advance()
        return sign

    @cython.cfunc
    def is_at_infinity(self) -> Any:
        return self.kind == "name" and len(self.word) < 9 and self.word.lower() in _INFINITIES

    @cython.cfunc
    @cython.exceptval(-1.0, check=True)
    def finite(self, value: Real) -> Real:
        if fabs(value) >= INFINITE_BOUND:
            raise self.error(f"the number {value:g} must be finite here, and {INFINITE_FROM}")
        return value

    # Sections

    def read_section(self) -> None:
        section = self.section = section_of(self.word) or ""
        self.heading, self.heading_indent, line = self.word, self.indent, self.line
        if section in _SENSES and self.has_objective:
            raise self.error("multiple objectives are not supported")
        self.has_objective |= section in _SENSES
        self.advance()
        if section in _SENSES:
            self.read_objective()
        elif section in ("constraints", "lazy", "cuts"):
            self.read_rows()
        elif section == "bounds":
            while not self.is_at_section():
                self.read_bound()
        elif section in LISTS:
            self.read_list()
        elif section != "end" and not self.is_at_section():
            raise FileError(self.path, line, f"{UNSUPPORTED[section]} are not supported")

    def read_objective(self) -> None:
        contents = self.contents
        contents.maximize = self.section == "maximize"
        self.add_column, self.add_coefficient = contents.cost_column.append, contents.cost.append
        if self.kind == "label":
            self.advance()
        if not self.is_at_section() and self.kind != "label":
            self.read_expression(1.0, False)
            contents.offset = float(plus(self.constant or ZERO, contents.offset))
        if self.kind == "label" and section_of(self.word) == "constraints":
            self.kind = "keyword"
        if self.kind == "label":
            raise self.error(
                f"expected 'Subject To' before {self.word[:40]!r}; "
                "multiple objectives are not supported"
            )
        if not self.is_at_section():
            raise self.expected("+, - or 'Subject To'")

    def read_rows(self) -> None:
        # User cuts remove no solution, so they are read into arrays that nothing uses.
        kept = Contents() if self.section == "cuts" else self.contents
        self.add_column, self.add_coefficient = kept.column.append, kept.coefficient.append
        while not self.is_at_section():
            name, self.is_in_row = None, True
            if self.kind == "label":
                name = self.word
                self.advance()
                if self.indent >= 0 and section_of(name) not in (None, *_SENSES):
                    problem = f"'{name}:' may name a constraint or begin a section"
                    remedy = "remove the colon, or join the lines"
                    raise FileError(self.path, self.previous_line, f"{problem}; {remedy}")
            lower, upper = self.read_row(name is not None)
            kept.row_names.append(name)
            kept.row_lower.append(lower)
            kept.row_upper.append(upper)
            kept.row_end.append(len(kept.column))

    def read_list(self) -> None:
        listed = self.contents.listed.setdefault(self.section, array("i"))
        while not self.is_at_section():
            if self.kind != "name":
                raise self.expected("a variable")
            if 0 <= self.indent <= self.heading_indent and self.word not in self.columns:
                self.keyword_searches += 1
                if self.keyword_searches < MOST_KEYWORD_SEARCHES and (
                    near := near_keyword(self.word)
                ):
                    raise self.error(f"{self.word!r} is in no constraint; is {near!r} meant?")
            listed.append(self.column())

    # Expressions

    @cython.cfunc
    def read_expression(self, side: Real, is_known: Flag) -> Any:
        """Terms are stored times `side`. With `is_known`, each variable must have come before."""
        self.terms, self.constant, self.wrapped_at = 0, None, 0
        is_first: Flag = True
        while is_first or self.kind == "sign":
            if self.indent >= 0 and not (is_first or self.wrapped_at):
                self.wrapped_at, self.terms_before_wrap = self.line, self.terms
            value = self.signs()
            if self.kind == "[":
                self.read_products(value)
            elif self.kind == "number":
                value *= self.value
                if not (is_first and self.ahead.kind == "comparison"):
                    self.finite(value)
                self.advance()
                if self.kind == "*":
                    self.advance()
                    self.read_term(side * value, is_known)
                elif self.kind == "name" and (self.indent < 0 or self.is_term_wrapped()):
                    self.read_term(side * value, is_known)
                else:
                    self.constant = plus(self.constant or ZERO, value)
            elif self.kind != "name":
                raise self.unfinished("a number or a variable")
            elif self.word in self.columns or self.word.lower() not in _NO_VARIABLES:
                self.read_term(side * value, is_known)
            elif is_first and self.is_at_infinity() and self.ahead.kind == "comparison":
                self.constant = plus(ZERO, value * INFINITY)
                self.advance()
            else:
                raise self.error(
                    f"{self.word!r} is not a finite number; for a variable, write '1 {self.word}'"
                )
            is_first = False

    def is_term_wrapped(self) -> bool:
        """Whether the name that begins this line belongs to the number that ends the last."""
        if self.is_in_row or self.section in _SENSES:
            return True
        raise self.error(
            f"{self.word[:40]!r} may begin a constraint or belong to the number before it; "
            "name the constraint, or join the lines"
        )

    @cython.cfunc
    def read_term(self, coefficient: Real, is_known: Flag) -> Any:
        if is_known and self.word not in self.columns:
            raise self.unfinished("a number, or a variable that has come before")
        self.add_column(self.column())
        self.add_coefficient(coefficient)
        self.terms += 1
        if self.kind == "*" or self.kind == "^":
            self.require_objective()
            raise self.error("a product of variables must stand in brackets, as in [ x * y ] / 2")

    def require_objective(self) -> None:
        if self.section not in _SENSES:
            raise self.error("quadratic constraints are not supported")

    def read_products(self, sign: Real) -> None:
        self.require_objective()
        contents, weights = self.contents, array("d")
        self.advance()
        while self.kind != "]":
            if weights and self.kind != "sign":
                raise self.unfinished("+, - or ]")
            weight = sign * self.signs()
            if self.kind == "number":
                weight *= self.finite(self.value)
                self.advance()
                if self.kind == "*":
                    self.advance()
            first = second = self.column()
            if self.kind == "*":
                self.advance()
                second = self.column()
            else:
                self.read_two("^")
            contents.first.append(first)
            contents.second.append(second)
            weights.append(weight)
        self.advance()
        if self.kind == "/":
            self.read_two("/")
            weights = array("d", [each / 2 for each in weights])
        contents.weight.extend(weights)

    @cython.cfunc
    def read_two(self, operator: str) -> Any:
        if self.kind != operator:
            raise self.unfinished("'^ 2', or '*' and a variable")
        self.advance()
        if self.kind != "number" or self.value != 2:
            raise self.unfinished("2")
        self.advance()

    # Rows and bounds

    @cython.cfunc
    def read_row(self, is_named: Flag) -> tuple:
        """Stores the terms, and returns the bounds."""
        is_empty: Flag = self.kind == "comparison"
        self.terms, self.constant = 0, None
        if not is_empty:
            self.read_expression(1.0, False)
        left, self.is_in_row = self.constant, False
        comparison = self.comparison()
        if not (self.terms or is_empty):
            return self.read_reversed_row(left, _REVERSED[comparison], is_named)
        sign = self.signs()
        if self.kind == "name" and not self.is_at_infinity():
            self.read_right_side(sign)
            limit = self.net_limit(self.constant, left)
        else:
            limit = sign * self.limit()
            if left is not None:
                limit = self.net_limit(plus(ZERO, limit), left)
        self.require_new_line()
        return self.bounded(-INFINITY, INFINITY, comparison, limit)

    def read_right_side(self, sign: Real) -> None:
        """A right side that begins with a variable, whose sign has been taken."""
        self.read_term(-sign, True)
        self.constant, line = None, self.line if self.indent >= 0 else 0
        if self.kind == "sign":
            self.read_expression(-1.0, True)
            if self.kind == "comparison" and (self.wrapped_at or line):
                raise self.may_be_new_row(self.wrapped_at or line)

    def read_reversed_row(self, left: Any, comparison: str, is_named: Flag) -> tuple:
        """A row that begins with a number, as in `1 <= x + y` and `1 <= x + y <= 5`."""
        self.read_expression(1.0, False)
        middle = self.constant
        lower, upper = self.bounded(-INFINITY, INFINITY, comparison, self.net_limit(left, middle))
        if self.kind == "comparison" and (self.terms or self.indent < 0):
            if self.wrapped_at and not (is_named and self.terms_before_wrap):
                raise self.may_be_new_row(self.wrapped_at)
            comparison = self.opposite(comparison)
            limit = self.net_limit(plus(ZERO, self.signs() * self.limit()), middle)
            lower, upper = self.bounded(lower, upper, comparison, limit)
        self.require_new_line()
        return lower, upper

    def may_be_new_row(self, line: Index) -> Exception:
        problem = "this line may continue a constraint or begin one; name each constraint"
        return FileError(self.path, line, problem)

    def net_limit(self, limit: Any, constant: Any) -> float:
        """`limit - constant`: the limit once the constant is on its side."""
        if abs(limit or ZERO) >= INFINITE_BOUND:
            return float(limit)
        value: Real = difference(limit or ZERO, constant or ZERO)
        if isnan(value):
            problem = f"the constants add up to {NOT_A_FLOAT}; use larger units"
            raise FileError(self.path, self.previous_line, problem)
        return value

    @cython.cfunc
    def read_bound(self) -> Any:
        lowers, uppers = self.contents.lower, self.contents.upper
        is_number: Flag = self.kind != "name" or (
            self.is_at_infinity() and self.word not in self.columns
        )
        comparison, limit = "", 0.0
        if is_number:
            if self.kind not in ("sign", "number", "name"):
                raise self.expected("a bound, such as 'x <= 5'")
            limit = self.signs()
            limit *= self.limit()
            comparison = _REVERSED[self.comparison()]
        column = self.column()
        lower: Real = lowers[column]
        upper: Real = uppers[column]
        if is_number:
            lower, upper = self.bounded(lower, upper, comparison, limit)
        if not is_number and self.kind == "name" and self.word.lower() == "free":
            lower, upper = -INFINITY, INFINITY
            self.advance()
        elif not is_number or self.kind == "comparison":
            comparison = self.opposite(comparison) if is_number else self.comparison()
            limit = self.signs()
            limit *= self.limit()
            lower, upper = self.bounded(lower, upper, comparison, limit)
        if self.indent < 0:
            raise self.expected("one bound on a line")
        lowers[column], uppers[column] = lower, upper

    @cython.cfunc
    def comparison(self) -> str:
        if self.kind != "comparison":
            raise self.unfinished(
                "<=, >=, = or 'free'" if self.section == "bounds" else "+, -, <=, >= or ="
            )
        self.advance()
        return self.previous_word

    @cython.cfunc
    def opposite(self, reversed_first: str) -> str:
        """Consume the second comparison of a range."""
        if reversed_first == "=" or self.word != _REVERSED[reversed_first]:
            raise self.error("a range needs <= on both sides, or >= on both")
        return self.comparison()

    @cython.cfunc
    @cython.exceptval(-1.0, check=False)
    def limit(self) -> Real:
        """Consume a number without a sign, which may be infinite."""
        if self.kind != "number" and not self.is_at_infinity():
            raise self.unfinished("a number")
        value: Real = self.value if self.kind == "number" else INFINITY
        self.advance()
        return value

    @cython.cfunc
    def bounded(self, lower: Real, upper: Real, comparison: str, limit: Real) -> tuple:
        """The two bounds, with `limit` in place of those that the comparison sets."""
        if fabs(limit) >= INFINITE_BOUND:
            if comparison != ("<=" if limit > 0 else ">="):
                problem = f"no value is {comparison} {limit:g}, since {INFINITE_FROM}"
                raise FileError(self.path, self.previous_line, problem)
            limit = copysign(INFINITY, limit)
        return lower if comparison == "<=" else limit, upper if comparison == ">=" else limit

    @cython.cfunc
    def require_new_line(self) -> Any:
        """The format lets a row begin right after a number, so `a >= 2 b` has two readings."""
        if self.indent < 0 and self.kind != "label":
            if self.kind in ("name", "sign") and self.word[:1] != ";":
                raise self.error(
                    f"the constraint ends at {self.previous_word[:40]!r}, but {self.word[:40]!r} "
                    "follows; move variables to the left, and begin each constraint on a new line"
                )
            raise self.expected("the end of the constraint")
