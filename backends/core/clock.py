"""The time that a solve has taken, and the time that it has left."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.stage_seconds: dict[str, float] = {}
        self._started = perf_counter()

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return max(self.limit - self.seconds, 0.0)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time inside the `with` block to `stage_seconds[name]`."""
        started = perf_counter()
        try:
            yield
        finally:
            spent = perf_counter() - started
            self.stage_seconds[name] = self.stage_seconds.get(name, 0.0) + spent

    def summary(self) -> str:
        stages = [*self.stage_seconds.items(), ("total", self.seconds)]
        return "Seconds: " + ", ".join(f"{name} {spent:.4f}" for name, spent in stages)
