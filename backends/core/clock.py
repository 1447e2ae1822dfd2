"""The time that a solve has taken, and the time that it has left."""

from __future__ import annotations

import math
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

    def stage(self, name: str) -> _Stage:
        """Add the time inside the `with` block to `stage_seconds[name]`."""
        return _Stage(self.stage_seconds, name)

    def summary(self) -> str:
        stages = [*self.stage_seconds.items(), ("total", self.seconds)]
        return "Seconds: " + ", ".join(f"{name} {spent:.4f}" for name, spent in stages)


class _Stage:
    def __init__(self, seconds: dict[str, float], name: str) -> None:
        self.seconds, self.name = seconds, name

    def __enter__(self) -> None:
        self.started = perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds[self.name] = self.seconds.get(self.name, 0.0) + perf_counter() - self.started
