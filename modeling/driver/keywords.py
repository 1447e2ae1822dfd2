"""Keywords that change the problem. They are never ignored, nor are their near misses."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import lru_cache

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


def refuse_problem_keywords(names: Iterable[str], caller: str, own: Collection[str] = ()) -> None:
    """Raise for the first of these names that is, or nearly is, such a keyword.

    `own` are the keywords that the caller does take.
    """
    for name in names:
        if (meant := find_problem_keyword(name)) is None or (name != meant and _is_of_highs(name)):
            continue
        near = [each for each in (meant, *_RELATED.get(meant, ())) if each in own]
        advice = f"Did you mean {near[0]}=?" if near else "It would change the problem."
        if not own:
            advice += " State it in the model."
        raise ValueError(f"{caller} takes no {name}=. {advice}")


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
