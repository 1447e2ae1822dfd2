"""The names that CBC, GLPK, Gurobi, CPLEX and Xpress give to limits on time, gap and threads."""

from __future__ import annotations

import re
from functools import lru_cache

_OUR_NAMES = {
    theirs: ours
    for ours, names in {
        "time_limit": "timelimit seconds sec tmlim tilim maxtime",
        "mip_rel_gap": "ratiogap ratio mipgap miptolerancesmipgap epgap miprelstop relgap",
        "mip_abs_gap": "allowablegap allow mipgapabs miptolerancesabsmipgap absmipgap epagap "
        "mipabsstop absgap",
        "threads": "threads",
    }.items()
    for theirs in names.split()
}


@lru_cache
def our_name_for(option: str) -> str:
    """Case and separators do not count: "mip tolerances mipgap" has several spellings."""
    return _OUR_NAMES.get(re.sub(r"[\s._-]", "", str(option).lower()), option)
