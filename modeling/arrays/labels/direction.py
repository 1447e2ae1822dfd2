"""Telling origins from destinations by the names of axes, index levels or columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import Any

# A clear word decides alone. A weak one also has other meanings, so it needs its opposite.
ORIGIN, DESTINATION = 2, -2
_SCORES = {
    word: score
    for score, words in (
        (ORIGIN, "from src source origin orig"),
        (ORIGIN // 2, "tail start supply supplie supplier sender"),
        (DESTINATION // 2, "head end demand receiver"),
        (DESTINATION, "to dst dest destination target sink"),
    )
    for word in words.split()
}
SHORTEST_SHARED_WORD = 2  # one shared letter is a coincidence


def words_of(name: Any) -> list[str]:
    """The words of a name such as "from_city" or "ToNodes", in lower case and without a final s."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name) if isinstance(name, str) else []
    return [word.lower().removesuffix("s") for word in words]


def direction_of(name: Any) -> int:
    """A score from `DESTINATION` to `ORIGIN`, which is zero if the name says nothing."""
    scores = [0, *(_SCORES.get(word, 0) for word in words_of(name))]
    return max(scores) + min(scores)


def is_destination_first(names: Sequence[Any]) -> bool | None:
    """Whether two names are those of a destination and an origin, or None if they do not say."""
    for first, second in (names, _without_shared_text(names)):
        if abs(difference := direction_of(first) - direction_of(second)) >= ORIGIN:
            return difference < 0
    return None


def _without_shared_text(names: Sequence[Any]) -> list[str]:
    """Words that run together, as in "FROMNODE" and "TONODE", show once the rest is removed."""
    first, second = (str(name).lower() for name in names)
    shared = SequenceMatcher(None, first, second).find_longest_match()
    text = first[shared.a : shared.a + shared.size] if shared.size >= SHORTEST_SHARED_WORD else ""
    return [first.replace(text, ""), second.replace(text, "")]
