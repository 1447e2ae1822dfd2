"""Finishing on the active set, so that the answer is exact and unused columns are on their bounds.

With the active bounds known, the optimum solves one KKT system. Proximal steps find its solution
nearest to the estimate, on a factor with the same pattern as the interior point method's.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hitchcock.backends.algorithms.interior_point.sparse.form import Form
from hitchcock.backends.algorithms.interior_point.sparse.kkt import LONG_FACTORISATION, Factor, Kkt
from hitchcock.backends.algorithms.interior_point.sparse.predictor_corrector import Estimate
from hitchcock.backends.check import find_fault, is_exact
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import (
    ACTIVE_SET_PROXIMAL_WEIGHT,
    ACTIVE_SET_REGULARISATION,
    FEW_ULPS,
    HIGHS_FEASIBILITY_TOLERANCE,
    INDEPENDENCE_RESIDUAL,
    POLISHING_NOISE,
)
from hitchcock.backends.native.arrays_kernel import largest_size

MOST_STEPS = 30  # Proximal steps on one active set. They end sooner once the errors stop halving.
MOST_EXCHANGES = 5  # If the active set still changes after so many, a better estimate is needed.
# A singular Hessian can spoil the factor, so a second try is regularised this many times as much.
SECOND_DAMPING = 100.0


def optimum_near(
    program: Program, estimate: Solution, run: Run, sides: Floats | None = None
) -> Solution | None:
    """Finish another method's estimate. None means that it was too far from the optimum.

    `sides` are those of the rows and then the columns. By default, a bound is active if it is near.
    """
    if not (factor := Factor(Form(program))).fits(LONG_FACTORISATION, run.checkpoint):
        factor = Factor(Form(_held_at(program, estimate)))
        factor.fits(np.inf, run.checkpoint)  # only to measure it: HiGHS has factored the like
    form = factor.form
    x, y = form.apply(estimate)
    if sides is None:
        near = HIGHS_FEASIBILITY_TOLERANCE
        side = 1.0 * (x <= form.lower + near) - (x >= form.upper - near)
    else:
        of_rows, of_columns = np.split(sides, [program.rows])
        side = np.append(of_columns[form.is_column], of_rows[form.is_row][form.ranged])
    start = Estimate(x, y, side.astype(np.int8))
    for damping in (1.0, SECOND_DAMPING):
        with np.errstate(all="ignore"), suppress(FloatingPointError):
            if found := ActiveSet(Kkt(factor, run), start, run, damping).optimum():
                return found if _is_proved(program, found, run) else None
    return None


def _held_at(program: Program, estimate: Solution) -> Program:
    """With its active columns fixed and its inactive rows free, it has a far smaller factor."""
    x = np.clip(estimate.flow, program.lower, program.upper)
    is_held = (x == program.lower) | (x == program.upper)
    is_slack = (estimate.duals == 0) & (program.row_lower < program.row_upper)
    return replace(
        program,
        lower=np.where(is_held, x, program.lower),
        upper=np.where(is_held, x, program.upper),
        row_lower=np.where(is_slack, -np.inf, program.row_lower),
        row_upper=np.where(is_slack, np.inf, program.row_upper),
    )


def _is_proved(program: Program, answer: Solution, run: Run) -> bool:
    return not find_fault(program, answer, run.settings) and is_exact(program, answer, run.settings)


class ActiveSet:
    """`side` is 1 or -1 for a column on its lower or upper bound, and 0 for a free one."""

    def __init__(self, kkt: Kkt, estimate: Estimate, run: Run, damping: float = 1.0) -> None:
        self.kkt, self.form, self.run, self.damping = kkt, kkt.form, run, damping
        self.x, self.y, self.side = estimate.x.copy(), estimate.y.copy(), estimate.side
        self.reduced, self.dx = np.empty((2, len(self.x)))
        self.shortfall = np.empty(len(self.y))

    def optimum(self) -> Solution | None:
        """An answer that passes the check, or None if the estimate was too far from it."""
        before = np.inf
        for _ in range(MOST_EXCHANGES):
            self.solve_equations()
            changes = self.exchange()
            if not changes:
                return self.proved()
            if changes > 2 * before + 5:
                break
            before = changes
        return None

    def solve_equations(self) -> None:
        form, kkt, side = self.form, self.kkt, self.side
        np.copyto(self.x, form.lower, where=side > 0)
        np.copyto(self.x, form.upper, where=side < 0)
        is_free = side == 0
        weight = is_free / (form.curvature + self.damping * ACTIVE_SET_PROXIMAL_WEIGHT)
        regularisation = self.damping * ACTIVE_SET_REGULARISATION
        kkt.factor(weight, regularisation * (weight.max(initial=0.0) or 1.0))
        before = [np.inf, np.inf]
        for _ in range(MOST_STEPS):
            kkt.matrix.residuals(form, self.x, self.y, self.reduced, self.shortfall)
            g = -self.reduced * is_free
            errors = largest_size(g), largest_size(self.shortfall)
            if not any(FEW_ULPS < error < earlier / 2 for error, earlier in zip(errors, before)):
                break
            before = list(map(min, errors, before))
            self.step(g)
        # The rounding in the reduced costs, times the weights, would keep disturbing the rows.
        self.step(np.zeros(len(self.x)))

    def step(self, g: Floats) -> None:
        self.run.checkpoint(0, "finishing on the active set")
        self.y += self.kkt.solve(g, self.shortfall, self.dx)
        self.x += self.dx

    def exchange(self) -> int:
        """Fix the columns that have left their bounds, and free those with a wrong reduced cost.

        Returns how many changed.
        """
        form, x = self.form, self.x
        noise = POLISHING_NOISE * (1 + np.abs(x))
        violated = (x < form.lower - noise).astype(np.int8) - (x > form.upper + noise)
        is_wrong = self.side * self.reduced < -POLISHING_NOISE * (1 + np.abs(form.cost))
        self.side = np.where(is_wrong, np.int8(0), self.side + violated)
        return int(np.count_nonzero(violated) + np.count_nonzero(is_wrong))

    def proved(self) -> Solution | None:
        """The answer, with or without its rounding noise, if that passes the check."""
        form, y = self.form, self.y.copy()
        y[form.ranged[self.side[form.structurals :] == 0]] = 0.0
        for noise in (POLISHING_NOISE, 0.0):
            x = np.where(np.abs(self.x) > noise, self.x, 0.0)
            for bound in (form.lower, form.upper):
                np.copyto(x, bound, where=np.abs(x - bound) <= noise * np.abs(x))
            answer = form.undo(np.clip(x, form.lower, form.upper), y * (np.abs(y) > noise))
            if _is_proved(form.program, answer, self.run):
                return answer
        return None

    def is_vertex(self) -> bool:
        """Whether the free columns are independent: duals can then match any costs on them."""
        is_free = self.side == 0
        if np.count_nonzero(is_free) > len(self.y):
            return False
        costs = is_free * np.random.default_rng(0).uniform(-1, 1, len(self.x))
        self.kkt.solve(costs, np.zeros(len(self.y)), self.dx)
        return ACTIVE_SET_PROXIMAL_WEIGHT * largest_size(self.dx) < INDEPENDENCE_RESIDUAL
