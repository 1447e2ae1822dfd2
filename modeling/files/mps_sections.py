"""What each section of an MPS file says, taken in line by line."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Callable

from hitchcock.backends.core.conversion import INFINITE_FROM
from hitchcock.files.fields import LineError, is_number, near_match, number, require_finite, shown

ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS")
QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
UNSUPPORTED = {
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "PWLNAM": "piecewise-linear constraints",
    "PWLCON": "piecewise-linear constraints",
    "SCENARIOS": "scenarios",
}
NAMED_HEADERS = ("OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX")
HEADERS = {"NAME", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}.union(
    ROW_SECTIONS, QUADRATIC, UNSUPPORTED, NAMED_HEADERS
)
_SENSES = {
    start + end: start == "MAX"
    for start in ("MIN", "MAX")
    for end in ("", "IMIZE", "IMISE", "IMUM", "IMIZATION", "IMISATION")
}
_WORDS_FOR_SENSE = ("OBJSENSE", "OBJECTIVE", "OBJ", "SENSE", "DIRECTION")
# The lower and upper bound that each type sets.
_WITHOUT_VALUE = {
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "FR": (-math.inf, math.inf),
    "BV": (0.0, 1.0),
}
_SETS_LOWER, _SETS_UPPER = ("LO", "LI", "FX"), ("UP", "UI", "FX", "SC", "SI")


class Entries:
    """A matrix entry by entry, with the line of each. Zeros are kept, since they may repeat."""

    def __init__(self) -> None:
        self.row, self.column, self.line = array("i"), array("i"), array("i")
        self.value = array("d")

    def add(self, row: int, column: int, value: float, line: int) -> None:
        self.row.append(row)
        self.column.append(column)
        self.value.append(value)
        self.line.append(line)


class Sections:
    """`take` reads a line of the current section. A value that is not stated is NaN."""

    def __init__(self, warnings: list[tuple[int, str]]) -> None:
        self.warnings, self.warned = warnings, set[str]()
        self.name, self.header_line = "", 0
        self.take: Callable[[list[str], int], None] = self.take_stray
        self.has_data = False  # whether its lines have fields
        self.has_codes = False  # whether they begin with a type
        self.usual_lengths: tuple[int, ...] = ()  # of lines that cannot be headers
        self.sense: bool | None = None  # whether to maximise
        self.commented_sense: tuple[bool, int] | None = None
        self.objective: tuple[str, int] | None = None
        self.title: tuple[str, int] | None = None
        self.is_from_glpk = False
        self.rows: dict[str, int] = {}
        self.row_types = bytearray()
        self.rhs, self.ranges, self.rhs_line = array("d"), array("d"), array("i")
        self.columns: dict[str, int] = {}
        self.lower, self.upper = array("d"), array("d")
        self.integer, self.semi_continuous = bytearray(), bytearray()
        self.freed = bytearray()  # whether each column has had FR, MI or PL
        self.negative_upper: dict[int, int] = {}  # the line of each column that has one
        self.matrix = Entries()
        self.quadratic: dict[str, Entries] = {}
        self.quadratic_rows: list[tuple[str, int]] = []
        self.column_name, self.column, self.is_in_markers = "", -1, False
        self.first_set: dict[str, str] = {}
        self.set_name = ""

    def knows(self, name: str = "") -> bool:
        return name in self.rows or name in self.columns

    def warn_once(self, topic: str, line: int, warning: str) -> None:
        if topic not in self.warned:
            self.warned.add(topic)
            self.warnings.append((line, warning))

    def begin(self, name: str, argument: str, line: int) -> None:
        if self.name == "OBJSENSE" and self.sense is None:
            raise LineError("OBJSENSE must be followed by MAX or MIN", self.header_line)
        if self.name == "OBJNAME" and self.objective is None:
            raise LineError("OBJNAME must be followed by a row's name", self.header_line)
        self.name, self.header_line, self.set_name = name, line, ""
        self.has_codes = name in (*ROW_SECTIONS, "BOUNDS")
        self.usual_lengths = (3, 5)
        if name in ROW_SECTIONS:
            self.take, self.usual_lengths = self.take_row, (2,)
        elif name == "COLUMNS":
            self.require_rows()
            self.take = self.take_column
        elif name in ("RHS", "RANGES"):
            self.take = self.take_row_values
        elif name == "BOUNDS":
            self.take, self.usual_lengths = self.take_bound, (3, 4)
        elif name in QUADRATIC:
            self.take = self.take_quadratic
            self.quadratic.setdefault(name, Entries())
            if name == "QSECTION" and argument:
                self.quadratic_rows.append((argument, line))
        else:
            takers = {"OBJSENSE": self.take_sense, "OBJNAME": self.take_objective}
            self.take, self.usual_lengths = takers.get(name, self.take_stray), ()
            if argument and name in takers:
                self.take([argument], line)
        self.has_data = self.has_codes or bool(self.usual_lengths)

    def take_stray(self, fields: list[str], line: int) -> None:
        if self.name in UNSUPPORTED:
            problem = f"{UNSUPPORTED[self.name]} (the section {self.name}) are not supported"
            raise LineError(problem, self.header_line)
        if self.rows or _may_state_sense(fields[0], is_title=self.name == "NAME"):
            raise _stray(fields[0], line)
        self.title = self.title or (fields[0][:100], line)

    def require_rows(self) -> None:
        """Text before ROWS is a title. If ROWS never comes, that text is the fault."""
        if self.title and not self.rows:
            raise _stray(*self.title)
        if self.title:
            self.warn_once(
                "title",
                self.title[1],
                f"{shown(self.title[0])} is in no section, so it is not read",
            )

    def take_sense(self, fields: list[str], line: int) -> None:
        if (sense := _SENSES.get(fields[0].upper())) is None:
            raise LineError(f"OBJSENSE must be MAX or MIN, not {shown(fields[0])}")
        if self.sense not in (None, sense):
            raise LineError("OBJSENSE is given as both MAX and MIN")
        self.sense = sense

    def take_objective(self, fields: list[str], line: int) -> None:
        if self.objective and self.objective[0] != fields[0]:
            raise LineError(f"OBJNAME is both {shown(self.objective[0])} and {shown(fields[0])}")
        self.objective = fields[0], line

    def take_row(self, fields: list[str], line: int) -> None:
        if (kind := fields[0].upper()) not in ("N", "E", "L", "G"):
            raise LineError(f"a row's type must be N, E, L or G, not {shown(fields[0])}")
        if len(fields) != 2 or not fields[1]:
            if kind == "N" and len(fields) == 6 and all(map(is_number, fields[2:])):
                raise LineError("several objectives with priorities and weights are not supported")
            raise _wrong_length("TYPE ROW", fields)
        if fields[1] in self.rows:
            raise LineError(f"the row {shown(fields[1])} is declared twice")
        self.rows[fields[1]] = len(self.rows)
        self.row_types.append(ord(kind))
        self.rhs.append(math.nan)
        self.ranges.append(math.nan)
        self.rhs_line.append(0)

    def take_column(self, fields: list[str], line: int) -> None:
        length = len(fields)
        row = self.rows.get(fields[1]) if length == 3 or length == 5 else None
        if row is None:
            return self.take_marker(fields)
        if fields[0] != self.column_name or not fields[0]:
            self.begin_column(fields[0])
        self.matrix.add(row, self.column, require_finite(fields[2], "coefficient"), line)
        if length == 5:
            row = self.row_named(fields[3])
            self.matrix.add(row, self.column, require_finite(fields[4], "coefficient"), line)
        return None

    def begin_column(self, name: str) -> None:
        """A blank name continues the column. One that was listed before gets more entries."""
        if not (name := name or self.column_name):
            raise LineError("the column's name is blank, and there is no column before it")
        self.column_name, self.column = name, self.columns.setdefault(name, len(self.columns))
        if self.column == len(self.integer):
            self.lower.append(math.nan)
            self.upper.append(math.nan)
            self.integer.append(self.is_in_markers)
            self.semi_continuous.append(False)
            self.freed.append(False)
        elif self.integer[self.column] != self.is_in_markers:
            raise LineError(f"the column {shown(name)} is both inside and outside integer markers")

    def take_marker(self, fields: list[str]) -> None:
        words = [field.strip("'\"\u2018\u2019").upper() for field in fields]
        if "MARKER" not in words[:-1]:
            if len(fields) in (3, 5):
                self.row_named(fields[1])
            raise _wrong_length("COLUMN ROW VALUE [ROW VALUE]", fields)
        if words[-1] in ("SOSORG", "SOSEND"):
            raise LineError("SOS constraints (the marker 'SOSORG') are not supported")
        expected = "INTEND" if self.is_in_markers else "INTORG"
        if words[-2:] != ["MARKER", expected]:
            raise LineError(f"expected the marker '{expected}', not {shown(words[-1])}")
        self.is_in_markers, self.column_name = not self.is_in_markers, ""

    def take_row_values(self, fields: list[str], line: int) -> None:
        is_value_missing = (
            not len(fields) & 1 and fields[0] not in self.rows and fields[1] in self.rows
        )
        if is_value_missing or not 2 <= len(fields) <= 5:
            raise _wrong_length("[SET] ROW VALUE [ROW VALUE]", fields)
        start = len(fields) & 1
        counts = self.is_first_set(fields[0] if start else "", line)
        values = self.rhs if self.name == "RHS" else self.ranges
        for at in range(start, len(fields), 2):
            row, value = self.row_named(fields[at]), number(fields[at + 1], is_bound=True)
            if not counts:
                continue
            if values[row] != value and not math.isnan(values[row]):
                raise LineError(f"the row {shown(fields[at])} has two values in {self.name}")
            values[row], self.rhs_line[row] = value, line

    def is_first_set(self, name: str, line: int) -> bool:
        """A line without a set's name belongs to the set before it."""
        self.set_name = name or self.set_name
        if (first := self.first_set.setdefault(self.name, self.set_name)) == self.set_name:
            return True
        counted = shown(first) if first else "which has no name"
        warning = f"only the first set in {self.name} counts, {counted}, and not {shown(name)}"
        self.warn_once(self.name, line, warning)
        return False

    def take_bound(self, fields: list[str], line: int) -> None:
        kind = fields[0].upper()
        if kind not in _SETS_UPPER and kind not in _SETS_LOWER and kind not in _WITHOUT_VALUE:
            kinds = "UP, LO, FX, FR, MI, PL, BV, LI, UI, SC or SI"
            raise LineError(f"a bound's type must be {kinds}, not {shown(fields[0])}")
        set_name, name, text = fields[1:] if len(fields) == 4 else self.short_bound(kind, fields)
        column = self.column_named(name)
        value = number(text, is_bound=True) if text else math.inf
        if not self.is_first_set(set_name, line):
            return
        lower, upper = _WITHOUT_VALUE.get(kind) or (
            value if kind in _SETS_LOWER else None,
            value if kind in _SETS_UPPER else None,
        )
        if lower == math.inf or upper == -math.inf:
            raise LineError(f"{shown(name)} cannot meet the bound {text}, since {INFINITE_FROM}")
        if kind in ("FR", "MI", "PL"):
            self.freed[column] = True
        if lower is not None:
            self.set_bound(self.lower, column, lower, "lower", name)
        if upper is not None:
            self.set_bound(self.upper, column, upper, "upper", name)
            if upper < 0:
                self.negative_upper[column] = line
        if kind in ("BV", "LI", "UI", "SI"):
            self.integer[column] = True
        if kind in ("SC", "SI"):
            if not value:
                raise LineError(f"programs differ on what {kind} 0 means; write 1e30 for no bound")
            self.semi_continuous[column] = True

    def set_bound(
        self, bounds: array[float], column: int, value: float, side: str, name: str
    ) -> None:
        """Some programs keep the first of two bounds and others the last, so two are an error.

        But it is usual to free a column with FR, MI or PL, and then to bound it.
        """
        earlier = bounds[column]
        is_open = math.isnan(earlier) or (self.freed[column] and math.isinf(earlier))
        if earlier != value and not is_open:
            raise LineError(f"{shown(name)} has two {side} bounds, {earlier:g} and {value:g}")
        bounds[column] = value

    def short_bound(self, kind: str, fields: list[str]) -> list[str]:
        """The set, column and value of a line without a set, a value or both."""
        needs_value = kind not in _WITHOUT_VALUE and kind not in ("SC", "SI")
        if len(fields) == 2 and not needs_value:
            return ["", fields[1], ""]
        if len(fields) == 3:
            one, other = fields[1:]
            is_set = one == self.set_name or one not in self.columns
            if is_number(other) and not (is_set and other in self.columns):
                return ["", one, other]
            if one in self.columns and other not in self.columns and not is_set:
                number(other)
            if not needs_value:
                return [one, other, ""]
        raise _wrong_length(f"{kind} [SET] COLUMN{' VALUE' * needs_value}", fields)

    def take_quadratic(self, fields: list[str], line: int) -> None:
        if len(fields) not in (3, 5):
            raise _wrong_length("COLUMN COLUMN VALUE", fields)
        self.set_name = fields[0] or self.set_name
        one = self.column_named(self.set_name)
        for name, text in zip(fields[1::2], fields[2::2]):
            value = require_finite(text, "coefficient")
            self.quadratic[self.name].add(self.column_named(name), one, value, line)

    def row_named(self, name: str) -> int:
        if (row := self.rows.get(name)) is None:
            raise LineError(f"the row {shown(name)} is not in ROWS{near_match(name, self.rows)}")
        return row

    def column_named(self, name: str) -> int:
        if (column := self.columns.get(name)) is None:
            hint = near_match(name, self.columns)
            raise LineError(f"the column {shown(name)} is not in COLUMNS{hint}")
        return column


def _may_state_sense(text: str, is_title: bool) -> bool:
    """Whether text outside the sections may be an attempt to maximise, which must not be skipped.

    Where a title may stand, as in "MAX FLOW", only MAX alone or beside a word like OBJSENSE is.
    """
    rest, count = re.subn(r"(?i)(\b|_)max(imi[sz]e)?\b", "", text)
    rest = "".join(filter(str.isalnum, rest[:100]))
    return count > 0 and not (is_title and rest and not near_match(rest, _WORDS_FOR_SENSE))


def _stray(text: str, line: int) -> LineError:
    hint = near_match(text, HEADERS)
    return LineError(f"expected a section such as OBJSENSE or ROWS, not {shown(text)}{hint}", line)


def _wrong_length(form: str, fields: list[str]) -> LineError:
    return LineError(f"expected '{form}', not {shown(' '.join(fields).strip())}")
