"""Numbers and names in the fields of MPS and DIMACS lines."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

from hitchcock.backends.core.conversion import INFINITE_FROM, NOT_A_FLOAT, as_taken
from hitchcock.backends.core.tolerances import INFINITE_BOUND, LARGEST_EXACT, LARGEST_FILE_NUMBER

MOST_FIELDS = 8  # a line is split no further, so a huge one takes little memory
MOST_NAMES_COMPARED = 20_000  # Comparing spellings is slow, so a suggestion looks no further.
LONGEST_SHOWN = 60  # An error message quotes only so many characters.


class LineError(Exception):
    """An error in the current line, or in `line` if that is given."""

    def __init__(self, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.line = line


def shown(text: str) -> str:
    return repr(text if len(text) <= LONGEST_SHOWN else text[:LONGEST_SHOWN] + "...")


def near_match(name: str, known: Iterable[str]) -> str:
    """A suggestion of the nearest known name, to end an error message. It may be empty."""
    others = (each for each in islice(known, MOST_NAMES_COMPARED) if len(each) <= LONGEST_SHOWN)
    folded = {each.lower(): each for each in others}
    found = get_close_matches(name[:LONGEST_SHOWN].lower(), folded, 1)
    return f"; did you mean {shown(folded[found[0]])}?" if found else ""


def is_number(text: str) -> bool:
    return not math.isnan(_as_float(text))


def number(text: str, is_bound: bool = False) -> float:
    """A bound is infinite from a size of 1e20."""
    try:
        if -LARGEST_EXACT < (value := float(text)) < LARGEST_EXACT and "_" not in text:
            return value
    except ValueError:
        pass
    if math.isnan(value := _as_float(text)):
        is_grouped = re.fullmatch("[-+.0-9]*,[.,0-9]+", text[:LONGEST_SHOWN])
        hint = "; write a decimal point, and no separator of thousands" if is_grouped else ""
        raise LineError(f"{shown(text)} is not a number{hint}")
    if is_bound and abs(value) >= INFINITE_BOUND:
        return math.copysign(math.inf, value)
    if abs(value) >= LARGEST_FILE_NUMBER:
        raise LineError(f"{shown(text)} is not a number of a size below 1e100")
    is_whole = re.fullmatch("[-+]?[0-9]{1,200}", text)
    if is_whole and math.isnan(value := as_taken(int(text), is_bound)):
        raise LineError(
            f"{text} is {NOT_A_FLOAT}; use larger units, or write {text}.0 to accept rounding"
        )
    return value


def require_finite(text: str, what: str) -> float:
    if math.isinf(value := number(text, is_bound=True)):
        raise LineError(f"the {what} {_as_float(text):g} must be finite, and {INFINITE_FROM}")
    return value if abs(value) < LARGEST_EXACT else number(text)


def _as_float(text: str) -> float:
    """Fortran writes D for E, and word processors have their own minus sign."""
    try:
        plain = text.lower().replace("d", "e").replace("\u2212", "-")
        return math.nan if "_" in text else float(plain)
    except ValueError:
        return math.nan
