"""Setting HiGHS's options: our defaults first, and then the user's."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

import highspy

from hitchcock.backends.core.run import Run
from hitchcock.backends.core.tolerances import HIGHS_SMALL_ENTRY, SMALLEST_HIGHS_ENTRY

METHODS = ("simplex", "ipm", "qp", "pdlp")  # each has its own count and limit of iterations
# HiGHS's values for the options that we change. It solves some models only with these.
DEFAULTS = {"small_matrix_value": HIGHS_SMALL_ENTRY, "presolve_rule_off": 0}
_ITERATION_LIMITS = tuple(f"{each}_iteration_limit" for each in METHODS)
_DEPENDENT_EQUATIONS = 1 << 10  # that rule's bit in `presolve_rule_off`


@cache
def option_names() -> tuple[str, ...]:
    return tuple(name for name in dir(highspy.HighsOptions) if not name.startswith("_"))


def silent_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("log_to_console", False)
    return highs


@cache
def has_option(name: str) -> bool:
    return silent_highs().getOptionType(name)[0] == highspy.HighsStatus.kOk


def set_options(highs: highspy.Highs, run: Run, given: Mapping[str, Any]) -> None:
    settings = run.settings
    options: dict[str, Any] = {
        "output_flag": bool(run.log.streams) or "log_file" in given,
        "small_matrix_value": SMALLEST_HIGHS_ENTRY,
    }
    if settings.iteration_limit is not None:
        most = min(run.iterations_left, highspy.kHighsIInf)
        options |= dict.fromkeys((*_ITERATION_LIMITS, "mip_max_nodes"), most)
    if settings.threads:
        options["threads"] = settings.threads
    if given.get("solver", "choose") in ("choose", "simplex"):
        # A balanced network has one dependent equation. The simplex handles that, and the
        # search for it can take ten times as long as the solve.
        options["presolve_rule_off"] = _DEPENDENT_EQUATIONS
    for name, value in (options | {name: _as_text(given[name]) for name in given}).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses {name}={value!r}. See its documentation of {name}.")


def _as_text(value: Any) -> str:
    """Return the value as text, which HiGHS parses according to the option's own type."""
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**31
    return str(int(value) if whole else value)
