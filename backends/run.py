"""One solve's settings, clock and log."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any, TextIO

from hitchcock.backends.network import Problem
from hitchcock.backends.solution import Solution, SparseFlow, Status

SECONDS_BETWEEN_PROGRESS_LINES = 1.0


@dataclass(frozen=True)
class Settings:
    """The options of a solve; docs/options.md describes them."""

    algorithm: str = "auto"
    validate: bool = False
    fallback: str | None = "highs"
    time_limit: float | None = None
    iteration_limit: int | None = None
    tolerance: float = 1e-9
    threads: int | None = None
    start: str = "hybrid"
    stop: str = "residual"
    sensitivity: bool = False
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
    def is_relaxed(self) -> bool:
        """Whether HiGHS's option asks for integer variables to be taken as continuous."""
        return str(self.passed_on.get("solve_relaxation")).lower() in ("true", "t", "1", "on")


class LimitReached(Exception):
    """Unwinds an algorithm whose time or iterations have run out."""

    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


class Run:
    """What an algorithm reports to. It calls `checkpoint` between short spells of work."""

    def __init__(self, settings: Settings | None = None, streams: Sequence[TextIO] = ()) -> None:
        self.settings = settings or Settings()
        self.streams = streams
        self.structure, self.algorithm = "none", "none"
        self.iterations = 0
        self.warm_start: Solution | None = None  # an earlier optimum, in the backends' own terms
        self.optimum: Solution | None = None  # this run's, to start a later one from
        self.lines: list[str] = []
        self.stage_seconds: dict[str, float] = {}
        self._started = self._last_progress = perf_counter()

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        limit = self.settings.time_limit
        return float("inf") if limit is None else max(limit - self.seconds, 0.0)

    @property
    def iterations_left(self) -> int:
        limit = self.settings.iteration_limit
        return sys.maxsize if limit is None else max(limit - self.iterations, 0)

    def aside(self) -> Run:
        """A run on the same clock, for a helper whose iterations do not count."""
        helper = copy(self)
        helper.settings = replace(self.settings, iteration_limit=None)
        helper.warm_start = None
        return helper

    def start_for(self, problem: Problem) -> Solution | None:
        """The warm start, if it has the problem's shape."""
        start = self.warm_start
        if start is None or start.primal is None or len(start.duals) != problem.nodes:
            return None
        if isinstance(start.primal, SparseFlow):
            return start if start.primal.rest.shape == problem.cost.shape else None
        return start if start.primal.size == problem.size else None

    def take_route(self, algorithm: str) -> None:
        self.algorithm = algorithm
        self.log(f"Algorithm: {algorithm}")

    def checkpoint(self, iterations: int = 0, progress: str = "") -> None:
        """Count the iterations just done, show progress, and end the solve if time is up."""
        self.iterations += iterations
        if not self.seconds_left:
            raise LimitReached(Status.TIME_LIMIT)
        if progress and perf_counter() - self._last_progress > SECONDS_BETWEEN_PROGRESS_LINES:
            self._last_progress = perf_counter()
            self.log(f"  {self.seconds:7.1f} s {self.iterations:>12,} iterations  {progress}")

    def require_iteration(self) -> None:
        """End the solve if the iteration limit allows no more."""
        if not self.iterations_left:
            raise LimitReached(Status.ITERATION_LIMIT)

    def log(self, line: str) -> None:
        self.lines.append(line)
        for stream in self.streams:
            stream.write(line + "\n")
            stream.flush()

    def log_ending(self, solution: Solution) -> None:
        objective = "" if solution.objective is None else f", objective {solution.objective:.12g}"
        self.log(f"Status: {solution.status}{objective}, {self.iterations:,} iterations")
        if solution.message:
            self.log(solution.message)
        if solution.validation:
            self.log(f"Validation by HiGHS: {solution.validation}")
        stages = [*self.stage_seconds.items(), ("total", self.seconds)]
        self.log("Seconds: " + ", ".join(f"{name} {spent:.4f}" for name, spent in stages))

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            spent = perf_counter() - started
            self.stage_seconds[name] = self.stage_seconds.get(name, 0.0) + spent
