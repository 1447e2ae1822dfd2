"""What a backend is handed beside its problem."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TextIO

import numpy as np

from hitchcock.backends.core.budget import UNLIMITED, Budget
from hitchcock.backends.core.clock import Clock
from hitchcock.backends.core.log import Log
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.warm_start import COLD_START, WarmStart


class LimitReached(Exception):
    """Unwinds an algorithm whose time or iterations have run out."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


@dataclass
class Route:
    """What has been recognised and run so far. The result reports it, also after a limit."""

    structure: str = "none"
    algorithm: str = "none"
    iterations: int = 0
    highs_counts: dict[str, float] = field(default_factory=dict)  # subproblems add to them too
    # Estimates of the duals of the model as presolved, from which a limit reports a bound.
    presolved: Program | None = None
    duals: Floats | None = None


class Run:
    """What a backend gets beside its problem: the settings, clock, log and warm start of a solve.

    Parameters
    ----------
    settings : Settings, optional
        The user's options, such as `settings.tolerance` and `settings.threads`.
    streams : sequence of files, optional
        Where `log(line)` writes. Under `tee` that is the standard output.

    Attributes
    ----------
    warm_start : WarmStart
        Its `state` is what the backend returned as `Solution.state` last time, or None. Its `point`
        is None or a MIP start, with NaN where a value is not known.
    clock : Clock
        Its `seconds_left` is what remains of the time limit, for passing on to a library.

    Examples
    --------
    >>> run = Run()  # with the defaults, for calling a backend in a test
    >>> run.checkpoint(3, "pivoting")
    >>> run.route.iterations
    3
    """

    def __init__(self, settings: Settings | None = None, streams: Sequence[TextIO] = ()) -> None:
        self.settings = settings or Settings()
        self.clock = Clock(self.settings.time_limit)
        self.log = Log(streams)
        self.route = Route()
        self.warm_start = COLD_START
        self.budget = UNLIMITED
        self._on_incumbent: Callable[[Solution], object] | None = None

    def option(self, option: Option) -> Any:
        """The user's value for one of the backend's own options, or else its default."""
        given = self.settings.for_backends
        return option.parse(given[option.name]) if option.name in given else option.default

    def checkpoint(self, iterations: int = 0, progress: str = "") -> None:
        """Count the iterations just done, show progress, and end the solve if time is up."""
        self.route.iterations += iterations
        if (seconds := self.clock.seconds) >= self.clock.limit:
            raise LimitReached(Status.TIME_LIMIT)
        if progress:
            self.log.progress(seconds, self.route.iterations, progress)

    def report_incumbent(self, point: Floats, bound: float | None = None) -> None:
        """Offer a point of a Program. A limit or Ctrl-C leaves the best that was feasible."""
        if self._on_incumbent is not None:
            self._on_incumbent(Solution(Status.STALLED, np.array(point, np.float64), bound=bound))

    def reporting_to(self, on_incumbent: Callable[[Solution], object] | None) -> Run:
        """The same solve, with a function that is told of each incumbent."""
        return self._with(_on_incumbent=on_incumbent)

    @property
    def iterations_left(self) -> int:
        limit = self.settings.iteration_limit
        return sys.maxsize if limit is None else max(limit - self.route.iterations, 0)

    def require_iteration(self) -> None:
        """End the solve if the iteration limit allows no more."""
        if not self.iterations_left:
            raise LimitReached(Status.ITERATION_LIMIT)

    def report_algorithm(self, name: str) -> None:
        """From here on, this algorithm produces the answer."""
        self.route.algorithm = name
        self.log(f"Algorithm: {name}")

    def also_report(self, name: str) -> None:
        """This algorithm has a part in the answer too. The result names both, as "first+second"."""
        if name not in (names := self.route.algorithm.split("+")):
            self.report_algorithm("+".join([*(each for each in names if each != "none"), name]))

    def withdraw(self, name: str) -> None:
        """This algorithm has no part in the answer after all."""
        names = [each for each in self.route.algorithm.split("+") if each != name]
        self.route.algorithm = "+".join(names) or "none"

    def within(self, budget: Budget, warm_start: WarmStart = COLD_START) -> Run:
        """The same solve, with a budget. A backend that would exceed it returns "stalled"."""
        return self._with(budget=budget, warm_start=warm_start)

    def starting_from(self, warm_start: WarmStart) -> Run:
        """The same solve, with another warm start."""
        return self._with(warm_start=warm_start)

    def with_settings(self, **changes: Any) -> Run:
        """The same solve, with some settings changed."""
        return self._with(settings=replace(self.settings, **changes))

    def for_subproblem(self, *, is_quiet: bool = False, **changes: Any) -> Run:
        """A run on the same clock, whose iterations and algorithm the result does not report.

        It has no warm start or budget, and no iteration limit unless `changes` give one.
        """
        changes.setdefault("iteration_limit", None)
        return self._with(
            settings=replace(self.settings, **changes),
            log=Log() if is_quiet else self.log,
            route=replace(self.route),
            warm_start=COLD_START,
            budget=UNLIMITED,
            _on_incumbent=None,
        )

    def _with(self, **parts: Any) -> Run:
        other = object.__new__(type(self))
        other.__dict__ = self.__dict__ | parts
        return other
