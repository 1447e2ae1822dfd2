"""The options that hold for every algorithm."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hitchcock.backends.core.tolerances import (
    DEFAULT_TOLERANCE,
    HIGHS_ABSOLUTE_GAP,
    HIGHS_RELATIVE_GAP,
)


@dataclass(frozen=True)
class Settings:
    """The options of a solve; `driver/option_help.py` describes them."""

    algorithm: str = "auto"
    validate: bool = False
    fallback: str | None = "highs"
    time_limit: float | None = None
    iteration_limit: int | None = None
    tolerance: float = DEFAULT_TOLERANCE
    threads: int | None = None
    sensitivity: bool = False
    diagnose: bool | str = "auto"
    for_backends: Mapping[str, Any] = field(default_factory=dict)  # as the user gave them
    passed_on: Mapping[str, Any] = field(default_factory=dict)  # options for the fallback

    @property
    def feasibility_tolerance(self) -> float | None:
        """The absolute violation that the user allows a row, by either of HiGHS's options."""
        names = ("primal_feasibility_tolerance", "mip_feasibility_tolerance")
        return max((float(self.passed_on[n]) for n in names if n in self.passed_on), default=None)

    @property
    def optimality_tolerance(self) -> float:
        """The absolute reduced cost that the user does not mind, by HiGHS's option."""
        return float(self.passed_on.get("dual_feasibility_tolerance", 0.0))

    @property
    def mip_rel_gap(self) -> float:
        return float(self.passed_on.get("mip_rel_gap", HIGHS_RELATIVE_GAP))

    @property
    def mip_abs_gap(self) -> float:
        return float(self.passed_on.get("mip_abs_gap", HIGHS_ABSOLUTE_GAP))

    @property
    def is_relaxed(self) -> bool:
        """Whether HiGHS's option asks for integer variables to be taken as continuous."""
        return str(self.passed_on.get("solve_relaxation")).lower() in ("true", "t", "1", "on")
