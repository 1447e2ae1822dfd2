"""Finishing on the active set, so that the answer is exact and unused columns are on their bounds.

With the active bounds known, the optimum solves one KKT system. Proximal steps find its solution
nearest to the estimate, on a factor with the same pattern as the interior point method's.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt
from hitchcock.backends.algorithms.interior_point.sparse.predictor_corrector import Estimate
from hitchcock.backends.check import find_fault, is_exact
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import (
    ACTIVE_SET_PROXIMAL_WEIGHT,
    ACTIVE_SET_REGULARISATION,
    FEW_ULPS,
    INDEPENDENCE_RESIDUAL,
    POLISHING_NOISE,
)
from hitchcock.backends.native.arrays_kernel import largest_size

MOST_STEPS, MOST_EXCHANGES = 30, 5


class ActiveSet:
    """`side` is 1 or -1 for a column on its lower or upper bound, and 0 for a free one."""

    def __init__(self, kkt: Kkt, estimate: Estimate, run: Run) -> None:
        self.kkt, self.form, self.run = kkt, kkt.form, run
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
        weight = is_free / (form.curvature + ACTIVE_SET_PROXIMAL_WEIGHT)
        kkt.factor(weight, ACTIVE_SET_REGULARISATION * (weight.max(initial=0.0) or 1.0))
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
        form, settings = self.form, self.run.settings
        y = self.y.copy()
        y[form.ranged[self.side[form.structurals :] == 0]] = 0.0
        for noise in (POLISHING_NOISE, 0.0):
            x = np.where(np.abs(self.x) > noise, self.x, 0.0)
            for bound in (form.lower, form.upper):
                np.copyto(x, bound, where=np.abs(x - bound) <= noise * np.abs(x))
            answer = form.undo(np.clip(x, form.lower, form.upper), y * (np.abs(y) > noise))
            if not find_fault(form.program, answer, settings) and is_exact(
                form.program, answer, settings
            ):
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
