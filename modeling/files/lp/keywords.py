"""The words that begin the sections of an LP file."""

from __future__ import annotations

import re
from difflib import get_close_matches

_SPELLINGS = {
    "minimize": "minimize, minimise, minimum, min",
    "maximize": "maximize, maximise, maximum, max",
    "constraints": "subject to, such that, st, s.t., st., s.t",
    "lazy": "lazy constraints, lazy constraints 1, lazy constraints 2, lazy constraints 3",
    "cuts": "user cuts",
    "bounds": "bounds, bound",
    "general": "generals, general, gen, integers, integer, int",
    "binary": "binaries, binary, bin",
    "semi-continuous": "semi-continuous, semi continuous, semicontinuous, semis, semi",
    "semi-integer": "semi-integer, semi-integers, semi integer, semi integers",
    "end": "end",
    "sos": "sos, sos1, sos2",
    "general constraints": "general constraints, general constraint, gencons, g.c.",
    "piecewise": "pwl, pwlobj",
    "objectives": "minimize multi-objectives, maximize multi-objectives",
    "scenario": "scenario",
}
SECTIONS = {word: section for section, words in _SPELLINGS.items() for word in words.split(", ")}
UNSUPPORTED = {
    "sos": "SOS constraints",
    "general constraints": "general constraints",
    "piecewise": "piecewise-linear functions",
    "objectives": "multiple objectives",
    "scenario": "scenarios",
}
LISTS = ("general", "binary", "semi-continuous", "semi-integer")
FIRST_WORDS = frozenset(re.split("[ -]", word)[0] for word in SECTIONS)

_LONGEST_FIRST = "|".join(
    r"[^\S\n]+".join(map(re.escape, word.split())) for word in sorted(SECTIONS, key=len)[::-1]
)
# Before a comparison or a product, the word can only be a variable.
KEYWORD = re.compile(rf"(?i)({_LONGEST_FIRST}):?(?=[\s\\])(?![^\S\n]*[<>=≤≥*^])")


def section_of(keyword: str) -> str | None:
    return SECTIONS.get(" ".join(keyword.lower().split()))


def near_keyword(word: str) -> str | None:
    """The keyword of which this may be a misspelling."""
    if not 5 < len(word) < 20:
        return None
    return next(iter(get_close_matches(word.lower(), SECTIONS, 1, 0.8)), None)
