"""The log of a solve, which `tee` shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TextIO

SECONDS_BETWEEN_PROGRESS_LINES = 1.0


class Log:
    """Call it with a line. It keeps all lines, and writes each to the streams at once."""

    def __init__(self, streams: Sequence[TextIO] = ()) -> None:
        self.streams = streams
        self.lines: list[str] = []
        self._last_progress = 0.0

    def __call__(self, line: str) -> None:
        self.lines.append(line)
        for stream in self.streams:
            stream.write(line + "\n")
            stream.flush()

    def progress(self, seconds: float, iterations: int, text: str) -> None:
        """Log a progress line, unless the last one is recent."""
        if seconds - self._last_progress > SECONDS_BETWEEN_PROGRESS_LINES:
            self._last_progress = seconds
            self(f"  {seconds:7.1f} s {iterations:>12,} iterations  {text}")
