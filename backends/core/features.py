"""Features: facts about a problem's shape, each computed once, when first asked for.

They are kept on the problem, so a backend gets those that the planner has found. A changed copy of
the problem starts without any.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Finder = TypeVar("Finder", bound=Callable[[Any], Any])


def feature(find: Finder) -> Finder:
    """Decorate a function of a problem alone."""

    @wraps(find)
    def cached(problem: Any) -> Any:
        found = vars(problem).setdefault("_features", {})
        if cached not in found:
            found[cached] = find(problem)
        return found[cached]

    return cast("Finder", cached)


def forget_features(problem: Any) -> None:
    """Some are larger than the problem, which a solver object may keep for its next solve."""
    vars(problem).pop("_features", None)
