"""Warnings about names that are valid in an LP file, but are probably not what was meant."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress, islice

import numpy as np

from hitchcock.driver.keywords import is_near_miss
from hitchcock.files.fields import LONGEST_SHOWN, MOST_NAMES_COMPARED, is_number, shown
from hitchcock.files.lp.contents import Contents
from hitchcock.files.text import Text

MOST_WARNINGS = 5  # of each kind
# Comparing spellings is slow, so only so many unused names are compared, each with as many others.
MOST_SPELLINGS_COMPARED = 100


def warn_of_suspect_names(contents: Contents, text: Text) -> None:
    for found in (_divisions(contents), _misspellings(contents, text)):
        for line, warning in islice(found, MOST_WARNINGS):
            text.warn(line, warning)


def _divisions(contents: Contents) -> Iterator[tuple[int, str]]:
    """The format has no division, and lets a name hold a slash."""
    for name, line in contents.names_with_slash.items():
        dividend, _, divisor = name.partition("/")
        if dividend in contents.columns or is_number(divisor):
            advice = "write a coefficient before the variable, as in 0.5 x"
            yield line, f"{shown(name)} is read as the name of one variable; to divide, {advice}"


def _misspellings(contents: Contents, text: Text) -> Iterator[tuple[int, str]]:
    """Names in no row and not in the objective, which are nearly those of variables that are."""
    if not contents.only_declared:
        return
    is_used = np.zeros(len(contents.columns), bool)
    for columns in (contents.cost_column, contents.column, contents.first, contents.second):
        is_used[np.asarray(columns)] = True
    used = list(compress(contents.columns, is_used.tolist()))
    unused = [name for name in contents.only_declared if not is_used[contents.columns[name]]]
    text.checkpoint()
    wanted = set(map(str.lower, unused))
    by_case = {name.lower(): name for name in used if name.lower() in wanted}
    # Names with other digits are other members of a family, such as x1 and x2.
    by_digits = defaultdict[str, list[str]](list)
    for name in used[:MOST_NAMES_COMPARED]:
        if len(name) <= LONGEST_SHOWN:
            by_digits[_digits(name)].append(name)
    for count, name in enumerate(unused):
        near = by_case.get(name.lower())
        if near is None and count < MOST_SPELLINGS_COMPARED and len(name) <= LONGEST_SHOWN:
            text.checkpoint()
            others = by_digits[_digits(name)][:MOST_SPELLINGS_COMPARED]
            near = next((each for each in others if is_near_miss(name, each)), None)
        if near is not None:
            problem = f"{shown(name)} is in no constraint and not in the objective"
            yield contents.only_declared[name], f"{problem}; did you mean {shown(near)}?"


def _digits(name: str) -> str:
    return " ".join(re.findall("[0-9]+", name))
