"""Reasons for refusing a problem that several backends share."""

from __future__ import annotations

from hitchcock.backends.core.problem import Model, Problem


def why_not_linear(problem: Problem) -> str | None:
    return None if problem.is_linear else "it takes linear costs only"


def why_not_quadratic(problem: Model) -> str | None:
    return None if problem.is_at_most_quadratic else "it takes linear and quadratic costs only"


def why_not_without_gains(problem: Problem) -> str | None:
    return None if problem.gain is None else "it takes no gains"


def why_not_plain(problem: Problem) -> str | None:
    """For a backend that takes only min-cost flow problems: linear, and without gains."""
    return why_not_linear(problem) or why_not_without_gains(problem)
