"""What CBC, GLPK, Gurobi, CPLEX and Xpress mean by their limits on time, gap and threads."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any


def _spellings(names: str) -> list[str]:
    """As in CBC's own list, a name may be cut short anywhere from its "!"."""
    parts = [name.partition("!") for name in names.split()]
    return [start + rest[:end] for start, _, rest in parts for end in range(len(rest) + 1)]


_CBC_SECONDS = _spellings("sec!onds")
_OUR_NAMES = {
    theirs: ours
    for ours, names in {
        "time_limit": "timelimit sec!onds tmlim tilim maxtime",
        "mip_rel_gap": "ratio!gap mipgap miptolerancesmipgap epgap miprelstop relgap",
        "mip_abs_gap": "allow!ablegap mipgapabs miptolerancesabsmipgap absmipgap epagap "
        "mipabsstop absgap",
        "threads": "thread!s",
    }.items()
    for theirs in _spellings(names)
}
_LOOKALIKES = _spellings("integert!olerance")


def _plain(option: str) -> str:
    """Case and separators do not count: "mip tolerances mipgap" has several spellings."""
    return re.sub(r"[\s._-]", "", str(option).lower())


def our_name_for(option: str) -> str:
    return _OUR_NAMES.get(_plain(option), option)


def our_value_for(option: str, value: Any) -> Any:
    """None where their value means no limit, or an automatic choice."""
    with suppress(TypeError, ValueError):
        name, number = _plain(option), float(value)
        if name == "maxtime":  # Xpress makes a limit a hard one by its sign
            return abs(number) or None
        if name in _CBC_SECONDS and number < 0:
            return None
    return value


def is_lookalike(option: str) -> bool:
    """Whether it is another solver's option, though it is spelled like a keyword of the problem."""
    return option == "Quad" or _plain(option) in _LOOKALIKES  # Gurobi's quadruple precision
