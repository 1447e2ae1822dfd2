"""Checking the options that users give, as values or as text."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext, suppress
from typing import Any

from hitchcock.backends.core.option import Option
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.tolerances import LEAST_TOLERANCE, MOST_TOLERANCE
from hitchcock.driver.backends import REGISTRY, algorithm_names, is_algorithm
from hitchcock.driver.keywords import PROBLEM_KEYWORDS, refuse_problem_keywords
from hitchcock.driver.other_solvers import our_name_for, our_value_for

logger = logging.getLogger("pyomo.hitchcock")


def _algorithm(value: Any) -> str:
    if not (isinstance(value, str) and is_algorithm(value)):
        raise ValueError(f"one of {', '.join(algorithm_names())}")
    return value


def _fallback(value: Any) -> str | None:
    if value is not None and not isinstance(value, str):
        raise ValueError("a solver's name, or None")
    return None if value is None or value.lower() == "none" else value


def _diagnose(value: Any) -> bool | str:
    if str(value).lower() == "auto":
        return "auto"
    try:
        return bool(Option("diagnose", False).parse(value))
    except ValueError:
        raise ValueError("'auto', True or False") from None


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
_tolerance = _number("a number above zero", lambda n: 0 < n < float("inf"), float)
_seconds = _number("a number of seconds, zero or more", lambda n: n >= 0, float)


def _threads(value: Any) -> int | None:
    """Xpress and joblib write -1 for as many as there are cores."""
    return None if str(value) in ("-1", "-1.0") else _count(value)


_SETTINGS = {
    option.name: option
    for option in (
        Option("algorithm", Settings.algorithm, convert=_algorithm),
        Option("validate", Settings.validate),
        Option("sensitivity", Settings.sensitivity),
        Option("diagnose", Settings.diagnose, convert=_diagnose),
        Option("fallback", Settings.fallback, convert=_fallback),
        Option("time_limit", None, convert=_seconds),
        Option("iteration_limit", None, convert=_count),
        Option("tolerance", Settings.tolerance, minimum=LEAST_TOLERANCE, maximum=MOST_TOLERANCE),
        Option("threads", None, convert=_threads),
    )
}
# HiGHS's options that hold on every route.
_ALSO_OURS = {
    name: Option(name, None, convert=_tolerance)
    for name in (
        "primal_feasibility_tolerance",
        "mip_feasibility_tolerance",
        "dual_feasibility_tolerance",
    )
}
_GAPS = {name: Option(name, 0.0, minimum=0.0) for name in ("mip_rel_gap", "mip_abs_gap")}


def parse_settings(options: Mapping[str, Any]) -> Settings:
    """An option is a setting, or a backend's own, or else it is for the fallback.

    None leaves an option at its default, except that `fallback=None` turns the fallback off.
    """
    given = {n: value for n, value in options.items() if value is not None or n == "fallback"}
    if not given:
        return Settings()
    if str(given.get("fallback")).lower() in ("none", "highs"):
        given = dict(pair for each in given.items() for pair in _in_our_terms(*each))
    else:  # the other solver gets its own options, but Pyomo's keyword is for the whole call
        given = {"time_limit" if n == "timelimit" else n: value for n, value in given.items()}
    # Settings come first, since naming an algorithm may load a backend that has options.
    settings = [name for name in given if name in _SETTINGS and name != "diagnose"]
    own = {name: _SETTINGS[name].parse(given.pop(name)) for name in settings}
    for_backends: dict[str, Any] = {}
    if "diagnose" in given:
        _share_diagnose(given.pop("diagnose"), own, for_backends)
    for name in list(given):
        if declared := REGISTRY.options_named(name):
            for_backends[name] = given.pop(name)
            _require_valid(for_backends[name], declared, own.get("algorithm", "auto"))
    if given and own.get("fallback") in (None, "highs"):
        refuse_problem_keywords(given, "solve")
        given = _known_to_highs(given)
    elif given:  # another solver's options may be spelled in any way
        refuse_problem_keywords({n: given[n] for n in given if n in PROBLEM_KEYWORDS}, "solve")
    for name in given.keys() & _ALSO_OURS:
        given[name] = _ALSO_OURS[name].parse(given[name])
    for name in given.keys() & _GAPS if own.get("fallback") in (None, "highs") else ():
        given[name] = _GAPS[name].parse(given[name])
    return Settings(**own, for_backends=for_backends, passed_on=given)


def _in_our_terms(name: str, value: Any) -> list[tuple[str, Any]]:
    """The option, or nothing if it is another solver's and sets no limit. A backend's own stays."""
    if (ours := our_name_for(name)) == name or REGISTRY.options_named(name):
        return [(name, value)]
    if (value := our_value_for(name, value)) is None:
        return []
    try:
        (_SETTINGS | _GAPS)[ours].parse(value)
    except ValueError as error:
        if name == "timelimit":  # Pyomo's own keyword
            raise
        logger.warning(f"{name} is ignored. {error}")
        return []
    return [(ours, value)]


def is_known(name: str) -> bool:
    """Whether it is a setting, a backend's option or one of HiGHS's."""
    if our_name_for(name) in _SETTINGS or REGISTRY.options_named(name):
        return True
    from hitchcock.backends.highs.options import has_option

    return has_option(name)


def require_known(options: Mapping[str, Any]) -> None:
    """For the command line, where an option that would be ignored is bad input."""
    _SETTINGS["algorithm"].parse(options["algorithm"])  # which may load a backend with options
    for name, value in options.items():
        if (ours := our_name_for(name)) != name and not REGISTRY.options_named(name):
            if (value := our_value_for(name, value)) is not None:
                (_SETTINGS | _GAPS)[ours].parse(value)
        elif not is_known(name):
            from hitchcock.backends.highs.options import option_names

            hint = _nearest(name, [*_SETTINGS, *option_names()])
            raise ValueError(f"Neither Hitchcock nor HiGHS has an option {name!r}.{hint}")


def _share_diagnose(value: Any, own: dict[str, Any], for_backends: dict[str, Any]) -> None:
    """A backend may have an option of this name. Unless it is named, we read the value too."""
    declared, algorithm = REGISTRY.options_named("diagnose"), own.get("algorithm", "auto")
    if algorithm not in declared:
        with suppress(ValueError) if declared else nullcontext():
            own["diagnose"] = _SETTINGS["diagnose"].parse(value)
    if declared:
        with suppress(ValueError) if "diagnose" in own else nullcontext():
            _require_valid(value, declared, algorithm)
            for_backends["diagnose"] = value


def _require_valid(value: Any, declared: dict[str, Option], algorithm: str) -> None:
    """For the named backend if it declares the option, and otherwise for any that does."""
    *others, last = [declared[algorithm]] if algorithm in declared else declared.values()
    for option in others:
        with suppress(ValueError):
            option.parse(value)
            return
    last.parse(value)


def _known_to_highs(options: dict[str, Any]) -> dict[str, Any]:
    from hitchcock.backends.highs.options import has_option, option_names

    known = {name: value for name, value in options.items() if has_option(name)}
    for name in options.keys() - known.keys():
        of_backends = [each.name for entry in REGISTRY.entries.values() for each in entry.options]
        hint = _nearest(name, [*_SETTINGS, *of_backends, *option_names()])
        logger.warning(f"Neither Hitchcock nor HiGHS has an option {name!r}: it is ignored.{hint}")
    return known


def _nearest(name: str, names: Iterable[str]) -> str:
    matches = difflib.get_close_matches(name.lower(), list(names), n=1, cutoff=0.75)
    return f" Did you mean {matches[0]!r}?" if matches else ""
