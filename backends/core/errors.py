"""The exceptions and the warning that the package defines."""

from __future__ import annotations

from typing import Any


class UnsupportedError(ValueError):
    """The problem is outside what the chosen algorithm, or the whole solver, can take."""


class NoSolutionError(RuntimeError):
    """A result was asked for a flow or duals that it does not have."""


class ValidationError(RuntimeError):
    """HiGHS and a specialised algorithm disagree. `ours` and `highs` are their Solutions."""

    def __init__(self, message: str, ours: Any, highs: Any) -> None:
        super().__init__(message)
        self.ours, self.highs = ours, highs

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.ours, self.highs)


class RescueWarning(RuntimeWarning):
    """A specialised answer failed the optimality check, so HiGHS solved the problem."""
