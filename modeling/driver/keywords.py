"""Keywords that change the problem. They are never ignored, nor are their near misses."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

from hitchcock.driver.other_solvers import is_lookalike

# Each keyword, with the other names that people try for it.
_SYNONYMS = {
    "maximize": "max maximum maximization min minimize minimum direction objective_sense",
    "lower": "lb lower_bound lower_bounds bounds min_flow",
    "upper": "ub upper_bound upper_bounds max_flow",
    "capacity": "cap caps capacities",
    "cost": "costs",
    "quadratic": "quad",
    "gain": "",
    "weight": "",
    "supply": "supplies",
    "demand": "",
    "total": "",
    "sense": "",
    "supply_sense": "",
    "demand_sense": "",
    "tail": "",
    "head": "",
    "source": "",
    "sink": "target",
    "partial": "unbalanced",
    "cost_limit": "max_cost",
    "amount": "",
    "integer": "integers integrality integral binary",
}
PROBLEM_KEYWORDS = frozenset(_SYNONYMS)
# Keywords that do a similar job in different functions.
_RELATED = {
    "sense": ("supply_sense",),
    "supply_sense": ("sense",),
    "demand_sense": ("sense",),
    "upper": ("capacity",),
    "weight": ("cost",),
    "cost": ("weight",),
    "gain": ("weight",),
    "supply": ("demand", "total"),
    "demand": ("supply", "total"),
}
# Keywords of lap, POT and others that change the problem, each with what to write instead.
FOREIGN_KEYWORDS = {
    "extend_cost": "A table need not be square. To leave pairs unmatched, use partial=True.",
    "m": "To ship a given total, use amount=.",
    "mass": "To ship a given total, use amount=.",
    "threshold": "To leave costly pairs unmatched, use cost_limit=.",
    "mask": "To forbid arcs, give cost= as a masked array, or make their costs infinite.",
    "is_max": "Did you mean maximize=?",
}
# The values with which a keyword changes nothing.
_NEUTRAL = {"maximize": 0, "integer": 0, "partial": 0, "lower": 0, "upper": math.inf, "gain": 1}
# A name is about the problem if it has one of its nouns, and otherwise only the words beside them.
_NOUNS = {
    "upper": "capacity capacitie cap upper ub bound flow maxper minper",
    "lower": "lower lb",
    "cost": "cost price profit weight distance charge toll forbid forbidden allowed blocked closed",
    "quadratic": "quadratic quad",
    "gain": "gain loss losse multiplier efficiency",
    "supply": "supply supplie demand balance",
    "amount": "amount quantity budget shipment match matche matching assignment pair",
    "integer": "integer integral binary",
    "sense": "sense constraint unbalanced unmatched unmet shortage surplus slack",
    "source": "source",
    "sink": "sink",
}
_BESIDE = (
    "min minimum least low max maximum most high arc edge lane route cell node vertex row col "
    "column total fixed unit linear per limit of on is allow use in out value matrix penalty "
    "side extra only"
)
_ANY_WORD = "|".join(" ".join([*_NOUNS.values(), _BESIDE]).split())
_MAXIMIZE = ("max", "maximize", "maximise", "maximum")


def refuse_data_keyword(name: str, value: Any, caller: str, own: Collection[str]) -> None:
    """Raise if an array function's unknown keyword is made of the problem's words."""
    letters = _letters(name)
    if letters in ("objective", "goal") and isinstance(value, str) and value.lower() in _MAXIMIZE:
        raise _refusal(name, "maximize", caller, own)
    meant = [key for key, nouns in _NOUNS.items() if re.search(nouns.replace(" ", "|"), letters)]
    if not (meant and len(letters) < 50 and re.fullmatch(f"(({_ANY_WORD})s?)+", letters)):
        return
    is_least = meant[0] == "upper" and re.search("min|least|(?<!f)(?<!al)low|lb", letters)
    keyword = "lower" if is_least else meant[0]
    is_empty = isinstance(value, (list, tuple, set, dict)) and not value
    if not (is_empty or _is_neutral(keyword, value)):
        raise _refusal(name, keyword, caller, own)


def refuse_problem_keywords(
    options: Mapping[str, Any], caller: str, own: Collection[str] = ()
) -> None:
    """Raise for the first of these options that is, or nearly is, such a keyword.

    `own` are the keywords that the caller does take.
    """
    for name, value in options.items():
        if (meant := find_problem_keyword(name)) is None or (name != meant and _is_of_highs(name)):
            continue
        is_opposite = meant == "maximize" and not name.lower().startswith("max")
        if not is_lookalike(name) and (is_opposite or not _is_neutral(meant, value)):
            raise _refusal(name, meant, caller, own)


def _is_neutral(keyword: str, value: Any) -> bool:
    return isinstance(value, (int, float)) and value == _NEUTRAL.get(keyword)


def _refusal(name: str, meant: str, caller: str, own: Collection[str]) -> ValueError:
    near = [each for each in (meant, *_RELATED.get(meant, ())) if each in own]
    advice = f"Did you mean {near[0]}=?" if near else "It would change the problem."
    if not own:
        advice += " State it in the model."
    elif not near:
        advice += f" It takes {', '.join(each for each in own if each != 'options')}."
    return ValueError(f"{caller} takes no {name}=. {advice}")


def is_near_miss(name: str, word: str) -> bool:
    """Whether the two differ only in case and separators, or by one or two typing errors."""
    name, word = (_letters(each) for each in (name, word))
    most = 0 if len(word) < 4 else 1 if len(word) < 8 else 2
    # With another first letter, a short word is another word: height is no weight.
    if len(word) < 8 and name[:1] != word[:1]:
        return name == word[1:] or name == word[1::-1] + word[2:]
    return abs(len(name) - len(word)) <= most and _edit_distance(name, word) <= most


@lru_cache(maxsize=256)
def find_problem_keyword(name: str) -> str | None:
    """The keyword that this name is, or nearly is."""
    if name in _SYNONYMS:
        return name
    near = [
        (_edit_distance(_letters(name), _letters(word)), keyword)
        for keyword, others in _SYNONYMS.items()
        for word in (keyword, *others.split())
        if is_near_miss(name, word)
    ]
    return min(near)[1] if near else None


def _is_of_highs(name: str) -> bool:
    from hitchcock.backends.highs.options import has_option

    return has_option(name)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, str(name).casefold()))


def _edit_distance(first: str, second: str) -> int:
    """The Damerau-Levenshtein distance: insertions, deletions, changes and swaps of neighbours."""
    rows = [list(range(len(second) + 1))]
    for i, a in enumerate(first):
        row = [i + 1]
        for j, b in enumerate(second):
            least = min(row[j] + 1, rows[i][j + 1] + 1, rows[i][j] + (a != b))
            if i and j and (a, b) == (second[j - 1], first[i - 1]):
                least = min(least, rows[i - 1][j - 1] + 1)
            row.append(least)
        rows.append(row)
    return rows[-1][-1]
