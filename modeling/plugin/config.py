"""The `config` of a solver object, and the options that it and a call add up to."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any

from pyomo.common.config import Bool, ConfigValue, NonNegativeFloat

from hitchcock.translators.reader.pyomo_compat import (
    AutoUpdateConfig,
    BranchAndBoundConfig,
    setting,
)

_OWN_DEFAULTS = {
    "algorithm": "auto",
    "validate": False,
    "diagnose": "auto",
    "fallback": "highs",
    "iteration_limit": None,
    "tolerance": None,
}
_OPTION_OF_ENTRY = {name: name for name in (*_OWN_DEFAULTS, "time_limit", "threads")} | {
    "mip_gap": "mip_rel_gap",
    "rel_gap": "mip_rel_gap",
    "abs_gap": "mip_abs_gap",
    "relax_integrality": "solve_relaxation",
}
# Scripts for `appsi_highs` set these too.
APPSI_ENTRIES = (
    "stream_solver", "load_solution", "warmstart", "logfile", "report_timing", "log_level",
    "solver_output_logger",
)  # fmt: skip


def new_config(*more_entries: str) -> Any:
    config = BranchAndBoundConfig()
    entries = {name: ConfigValue(default) for name, default in _OWN_DEFAULTS.items()}
    entries |= {name: ConfigValue() for name in (*more_entries, "relax_integrality")}
    entries["mip_gap"] = ConfigValue(None, NonNegativeFloat)
    entries["warmstart_discrete_vars"] = ConfigValue(False, Bool)
    entries["auto_updates"] = updates = AutoUpdateConfig()
    for name in ("update_params", "update_parameters", "treat_fixed_vars_as_params"):
        if name not in updates:
            updates.declare(name, ConfigValue(True, Bool))
    for name, entry in entries.items():
        if name not in config:
            config.declare(name, entry)
    return config


def options_in(config: Any) -> dict[str, Any]:
    options = {
        option: value
        for entry, option in _OPTION_OF_ENTRY.items()
        if (value := setting(config, entry)) != _OWN_DEFAULTS.get(entry)
    }
    return merged(options, given.value()) if (given := config["solver_options"]) else options


def options_among(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are entries of `config` and stand for options, by the options' names."""
    return {_OPTION_OF_ENTRY[name]: keywords[name] for name in keywords if name in _OPTION_OF_ENTRY}


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """None means not given, except for `fallback`.

    A later layer wins. Its options also come last, so that they win under another name too.
    """
    options: dict[str, Any] = {}
    for layer in layers:
        for name, value in layer.items():
            if value is not None or name == "fallback":
                options.pop(name, None)
                options[name] = value
    return options


def as_options(options: Any) -> dict[str, Any]:
    """From a mapping, or from text such as "validate=true time_limit=60"."""
    if not isinstance(options, str):
        return dict(options.value() if hasattr(type(options), "declare") else options or {})
    text = options.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.escape, words.commenters = True, "", ""
    return {
        name: value if sign else True for name, sign, value in (w.partition("=") for w in words)
    }
