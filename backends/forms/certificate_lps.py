"""Certificates of infeasibility and unboundedness: LPs that find them, and cleaning them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.check.proofs import ray_fault, shortfall_of
from hitchcock.backends.core.numeric import Floats, inexact_size
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.tolerances import CERTIFICATE_NOISE_LEVELS

COMMON_DENOMINATOR = 2520  # Every whole number up to ten divides it.


def clean_weights(program: Program, weights: Floats | None) -> Floats | None:
    """Return the row weights without noise if they then have a positive shortfall, or None."""
    if weights is None or not np.isfinite(weights).all():
        return None
    weights = weights * np.isfinite(np.where(weights > 0, program.row_lower, program.row_upper))
    for cleaned in _without_noise(weights):
        if shortfall_of(program, cleaned).is_positive:
            return cleaned
    return None


def clean_ray(program: Program, ray: Floats | None) -> Floats | None:
    """Return the ray without noise if it then passes the check, or None."""
    if ray is None:
        return None
    ray = ray * np.isinf(np.where(ray > 0, program.upper, program.lower))
    return next((each for each in _without_noise(ray) if not ray_fault(program, each)), None)


def _without_noise(values: Floats) -> list[Floats]:
    """With small entries dropped; and last in whole numbers, since whole data need only those."""
    size, largest = np.abs(values), np.abs(values).max(initial=0.0)
    cleaned = [values * (size > level * largest) for level in CERTIFICATE_NOISE_LEVELS]
    return [*cleaned, np.rint(values / (largest or 1.0) * COMMON_DENOMINATOR)]


def without_objective(program: Program) -> Program:
    zero = np.zeros(program.columns)
    return replace(program.linear_part(), cost=zero, offset=0.0, maximize=False)


def elastic_lp(program: Program) -> Program:
    """Return the LP that minimises the rows' violations.

    If its optimum is positive, its duals are a Farkas certificate.
    """
    short, over = (np.flatnonzero(np.isfinite(b)) for b in (program.row_lower, program.row_upper))
    added = len(short) + len(over)
    return replace(
        without_objective(program),
        cost=np.append(np.zeros(program.columns), np.ones(added)),
        lower=np.append(program.lower, np.zeros(added)),
        upper=np.append(program.upper, np.full(added, np.inf)),
        row=np.concatenate([program.row, short, over], dtype=np.int32),
        column=np.append(program.column, program.columns + np.arange(added, dtype=np.int32)),
        coefficient=np.concatenate([program.coefficient, np.ones(len(short)), -np.ones(len(over))]),
    )


def ray_lp(program: Program) -> Program | None:
    """Return the LP for the best ray in a unit box, or None if the bounds rule out any ray.

    The cost must be linear along a ray, so the rows of the Hessian are further equations.
    """
    may_move = ~program.is_curved()
    rows = program.rows
    row, column, coefficient = program.row, program.column, program.coefficient
    if program.cross is not None and program.quadratic is not None:
        first, second, weight = program.cross
        tied, place = np.unique(np.append(first, second), return_inverse=True)
        may_move[tied], diagonal = True, 2 * program.quadratic[tied]
        row = np.concatenate([row, rows + place, rows + np.arange(len(tied))], dtype=np.int32)
        column = np.concatenate([column, second, first, tied])
        coefficient = np.concatenate([coefficient, weight, weight, diagonal])
        rows += len(tied)
    lower = np.where(may_move & np.isinf(program.lower), -1.0, 0.0)
    upper = np.where(may_move & np.isinf(program.upper), 1.0, 0.0)
    if not (program.cost * np.where(program.cost > 0, lower, upper)).any():
        return None
    low, high = (
        np.pad(np.where(np.isinf(bound), bound, 0.0), (0, rows - program.rows))
        for bound in (program.row_lower, program.row_upper)
    )
    return Program(program.cost, lower, upper, row, column, coefficient, low, high)


def loosened(program: Program, share: float) -> Program:
    """Move each bound that is not an integer outward by `share` of its size."""

    def moved(bound: Floats, direction: float) -> Floats:
        return bound + direction * share * inexact_size(bound)

    return replace(
        program,
        lower=moved(program.lower, -1),
        upper=moved(program.upper, 1),
        row_lower=moved(program.row_lower, -1),
        row_upper=moved(program.row_upper, 1),
    )
