"""Solving problems whose data disagree by rounding alone, such as float32 masses.

A certificate of infeasibility is evaluated on the model as the user stated it. If its shortage is
within the allowance, bounds move about as far as that calls for, and the problem is solved again.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hitchcock.backends.check import shortfall
from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.numeric import Floats, inexact_size, movable_size, unbroadcast
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    EPSILON,
    HIGHS_FEASIBILITY_TOLERANCE,
    LAST_DIGITS,
    LEAST_BOUND_MOVE,
    MOVED_BOUND_NOISE,
    ROUNDING,
    VISIBLE_AMOUNT,
)

SHORTAGES_TAKEN_SINGLY = 3  # if there are more, all bounds move at once


class StatedModel:
    """The model as the user stated it, of which a problem may be a scaled or reduced form.

    `undo` takes the problem's answer to the model's, and one unit of the problem's rows is
    `row_unit` of the model's. HiGHS's allowance is its own absolute tolerance, and float noise.
    """

    def __init__(
        self,
        subject: Model,
        settings: Settings,
        undo: Callable[[Solution], Solution] = lambda solution: solution,
        row_unit: Floats | float = 1.0,
        is_for_highs: bool = False,
    ) -> None:
        self.subject, self.settings, self.undo = subject, settings, undo
        self.row_unit, self.is_for_highs = row_unit, is_for_highs

    @cached_property
    def allowance(self) -> Allowance:
        return Allowance.of(self.subject, self.settings, self.is_for_highs)

    def allows(self, weights: Floats) -> bool:
        """Whether this certificate for the problem shows a shortage within the allowance."""
        stated = self.undo(Solution(Status.INFEASIBLE, dual=weights.copy())).dual
        assert stated is not None
        missing, inexact, _ = shortfall(self.subject, stated)
        relative, absolute = self.allowance
        unit = np.abs(stated).max(initial=0.0) or 1.0
        most = relative * inexact
        if self.is_for_highs:
            most = min(most, max(HIGHS_FEASIBILITY_TOLERANCE * unit, LAST_DIGITS * inexact))
        if isinstance(self.subject, Program) and self.settings.feasibility_tolerance is None:
            unit = np.abs(stated * small_units(self.subject)).max(initial=0.0)
        return bool(-np.inf < missing <= most + absolute * unit)


def small_units(program: Program) -> Floats:
    """Each row's largest coefficient, up to one: in a row of millionths, 1e-7 is no rounding."""
    largest = np.zeros(program.rows)
    np.maximum.at(largest, program.row, np.abs(program.coefficient))
    return np.where(largest > 0, np.minimum(largest, 1.0), 1.0)


def solve_despite_rounding(
    solve: Callable[[Any], Solution], problem: Model, stated: StatedModel
) -> Solution:
    """The answer, with `rounding` as the greatest share by which a bound was moved."""
    current, rounding = _balance_totals(problem, stated)
    solution, tries, share = solve(current), 0, 0.0
    while (
        solution.status is Status.INFEASIBLE and share < 1 and _has_certificate(solution, problem)
    ):
        weights, tries = solution.dual, tries + 1
        assert weights is not None
        if not stated.allows(weights):
            break
        moves = _Moves(problem, weights, stated)
        if tries <= SHORTAGES_TAKEN_SINGLY and (moved := moves.of_few_rows(current)) is not None:
            current = moved
        else:
            share = min(1.0, max(2 * moves.share, 100 * share, LEAST_BOUND_MOVE / ROUNDING))
            current = moves.of_all_bounds(share)
        rounding = max(_share_moved(problem, current, stated), share * stated.allowance.relative)
        solution = solve(current)
    solution.rounding = max(solution.rounding, rounding)
    return solution


def _has_certificate(solution: Solution, problem: Model) -> bool:
    weights = solution.dual
    if weights is None or weights.shape != problem.row_bounds[0].shape:
        return False
    return bool(np.isfinite(weights).all() and weights.any())


class _Moves:
    """How far each bound may move to make up for one shortage, and the `share` of that needed.

    Whole numbers stay as they are, unless the other bounds in the certificate cannot make it up.
    """

    def __init__(self, problem: Model, weights: Floats, stated: StatedModel) -> None:
        self.problem, self.weights = problem, weights
        self.relative, absolute = stated.allowance
        self.has_gains = problem.has_gains
        missing, inexact, _ = shortfall(problem, weights)
        available = self.relative * inexact
        self.of_rows = [
            self.relative * movable_size(each, self.has_gains) for each in problem.row_bounds
        ]
        if not missing < available:
            for moves, bound in zip(self.of_rows, problem.row_bounds):
                # Scaling may have made a whole number of one that was rounded.
                size = np.where(np.isinf(bound), 0.0, np.abs(bound))
                moves[:] = self.relative * size + absolute / stated.row_unit
            available += float(self._available_by_row().sum())
        if not missing < available:
            # Presolve has left only a small difference of the amounts that allow this shortage.
            self.of_rows = [each + 2 * missing / np.abs(weights).sum() for each in self.of_rows]
            available += 2 * missing
        self.share = max(missing, 0.0) / available if available else 1.0

    def _available_by_row(self) -> Floats:
        """How much of the shortage each row can make up."""
        return np.abs(self.weights) * np.where(self.weights > 0, *self.of_rows)

    def of_few_rows(self, current: Model) -> Model | None:
        """Move as few rows as possible, so that the others hold exactly. None if they cannot."""
        is_lower, (low, high) = self.weights > 0, current.row_bounds
        missing, inexact, _ = shortfall(current, self.weights)
        bound = np.where(is_lower, low, high)
        with np.errstate(invalid="ignore"):
            used = np.abs(self.weights * (bound - np.where(is_lower, *self.problem.row_bounds)))
        available = np.maximum(self._available_by_row() - np.nan_to_num(used), 0.0)
        if not 0 < missing + EPSILON * inexact <= available.sum():
            return None
        order = np.argsort(-available, kind="stable")
        before = np.cumsum(available[order]) - available[order]
        taken = np.clip(missing + EPSILON * inexact - before, 0.0, available[order])
        rows, outward = order[taken > 0], -np.sign(self.weights[order[taken > 0]])
        amount = taken[taken > 0] / np.abs(self.weights[rows])
        bound[rows] = np.nextafter(bound[rows] + outward * amount, outward * np.inf)
        # A bound that is only rounding noise would force a flow that is only noise.
        bound[rows[np.abs(bound[rows]) <= MOVED_BOUND_NOISE * amount]] = 0.0
        return current.with_row_bounds(
            np.where(is_lower, bound, low), np.where(is_lower, high, bound)
        )

    def of_all_bounds(self, share: float) -> Model:
        """The problem with every bound moved outward by this share of its allowance."""

        def moved(bound: Floats, direction: float) -> Floats:
            values = unbroadcast(bound)
            size = movable_size(values, self.has_gains)
            values = values + direction * share * self.relative * size
            return values if values.shape == bound.shape else np.broadcast_to(values, bound.shape)

        problem, (low, high) = self.problem, self.problem.row_bounds
        wider = replace(problem, lower=moved(problem.lower, -1), upper=moved(problem.upper, 1))
        return wider.with_row_bounds(low - share * self.of_rows[0], high + share * self.of_rows[1])


def _share_moved(problem: Model, moved: Model, stated: StatedModel) -> float:
    old, new = (np.concatenate(each.row_bounds) for each in (problem, moved))
    old, new = old[old != new], new[old != new]
    with np.errstate(divide="ignore", over="ignore"):
        return min(float(np.abs((new - old) / old).max(initial=0.0)), stated.allowance.relative)


def uncrossed(program: Program, settings: Settings) -> Program:
    """The program with lower bounds moved down to upper bounds that they cross only by rounding."""
    if not program.has_crossed_bounds:
        return program
    allowance = Allowance.of(program, settings)

    def lowered(lower: Floats, upper: Floats) -> Floats:
        allowed = allowance.relative * np.maximum(inexact_size(lower), inexact_size(upper))
        is_near = (lower > upper) & (lower <= upper + allowed + allowance.absolute)
        return np.where(is_near, upper, lower)

    return replace(
        program,
        lower=lowered(program.lower, program.upper),
        row_lower=lowered(program.row_lower, program.row_upper),
    )


def _balance_totals(problem: Model, stated: StatedModel) -> tuple[Model, float]:
    """The common case, settled before solving: supply and demand differ in the last digits."""
    if isinstance(problem, Program) or problem.has_gains:
        return problem, 0.0
    supply = problem.node_lower
    if np.count_nonzero(supply != problem.node_upper) or not (surplus := supply.sum()):
        return problem, 0.0
    inexact = inexact_size(supply)
    total = inexact.sum()
    if not EPSILON * total < abs(surplus) <= ROUNDING * total or problem.has_open_ends:
        return problem, 0.0
    share = float(surplus / total)
    is_noise = abs(share) <= LAST_DIGITS and abs(surplus) < VISIBLE_AMOUNT
    if not (is_noise or stated.allows(np.full(len(supply), np.sign(share)))):
        return problem, 0.0
    supply = supply - share * inexact
    return problem.with_row_bounds(supply, supply), abs(share)
