"""Checking the options that users give, as values or as text."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from hitchcock.backends.registry import algorithm_names, is_algorithm
from hitchcock.backends.run import Settings
from hitchcock.keywords import PROBLEM_KEYWORDS, refuse_problem_keywords

logger = logging.getLogger("pyomo.hitchcock")


def _algorithm(value: Any) -> str:
    if not (isinstance(value, str) and is_algorithm(value)):
        raise ValueError(f"one of {', '.join(algorithm_names())}")
    return value


def _flag(value: Any) -> bool:
    text = str(value).lower()
    if text not in ("true", "false", "1", "0", "yes", "no", "on", "off"):
        raise ValueError("True or False")
    return text in ("true", "1", "yes", "on")


def _fallback(value: Any) -> str | None:
    if value is not None and not isinstance(value, str):
        raise ValueError("a solver's name, or None")
    return None if value is None or value.lower() == "none" else value


def _one_of(*names: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if not (isinstance(value, str) and value in names):
            raise ValueError(f"one of {', '.join(names)}")
        return value

    return parse


def _number(wanted: str, accepts: Callable[[float], bool], kind: type) -> Callable[[Any], Any]:
    def parse(value: Any) -> Any:
        try:
            number = float(value)
        except (TypeError, ValueError):
            raise ValueError(wanted) from None
        if not accepts(number):
            raise ValueError(wanted)
        return None if number == float("inf") else kind(number)

    return parse


_count = _number("a whole number, zero or more", lambda n: n >= 0 and not n % 1 > 0, int)
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "algorithm": _algorithm,
    "validate": _flag,
    "sensitivity": _flag,
    "fallback": _fallback,
    "time_limit": _number("a number of seconds, zero or more", lambda n: n >= 0, float),
    "iteration_limit": _count,
    "tolerance": _number("a number from 1e-12 to 0.01", lambda n: 1e-12 <= n <= 0.01, float),
    "threads": _count,
    "start": _one_of("zero", "hybrid", "linear"),
    "stop": _one_of("residual", "dual_change"),
}
# HiGHS's options that hold on every route.
_ALSO_OURS = (
    "primal_feasibility_tolerance",
    "mip_feasibility_tolerance",
    "dual_feasibility_tolerance",
)
_tolerance = _number("a number above zero", lambda n: 0 < n < float("inf"), float)


def parse_settings(options: Mapping[str, Any]) -> Settings:
    """None leaves an option at its default, except that `fallback=None` turns the fallback off."""
    own, others = {}, {}
    for name, value in options.items():
        if value is None and name != "fallback":
            continue
        if name not in _PARSERS:
            others[name] = value
        else:
            own[name] = _parsed(name, value, _PARSERS[name])
    if others and own.get("fallback") in (None, "highs"):
        refuse_problem_keywords(others, "solve")
        others = _known_to_highs(others)
    elif others:  # another solver's options may be spelled in any way
        refuse_problem_keywords(sorted(others.keys() & PROBLEM_KEYWORDS), "solve")
    for name in others.keys() & _ALSO_OURS:
        others[name] = _parsed(name, others[name], _tolerance)
    return Settings(**own, passed_on=others)


def _parsed(name: str, value: Any, parse: Callable[[Any], Any]) -> Any:
    try:
        return parse(value)
    except ValueError as wanted:
        raise ValueError(f"The option {name} must be {wanted}, not {value!r}.") from None


def _known_to_highs(options: dict[str, Any]) -> dict[str, Any]:
    from hitchcock.backends.highs import has_option, option_names

    known = {name: value for name, value in options.items() if has_option(name)}
    for name in options.keys() - known.keys():
        hint = _nearest(name, [*_PARSERS, *option_names()])
        logger.warning(f"Neither Hitchcock nor HiGHS has an option {name!r}: it is ignored.{hint}")
    return known


def _nearest(name: str, names: Iterable[str]) -> str:
    matches = difflib.get_close_matches(name.lower(), list(names), n=1, cutoff=0.5)
    return f" Did you mean {matches[0]!r}?" if matches else ""
