"""Polishing: taking an approximate optimum of a convex QP to an exact one.

Once the active constraints are known, the optimum solves one KKT system. If HiGHS has the wrong
ones, the proximal method of multipliers finds them, by semismooth Newton steps. See Rockafellar,
"Augmented Lagrangians and applications of the proximal point algorithm in convex programming",
Mathematics of Operations Research 1 (1976).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    FIRST_PROXIMAL_WEIGHT,
    HIGHS_FEASIBILITY_TOLERANCE,
    KKT_REGULARISATION,
    LEAST_PROXIMAL_WEIGHT,
    POLISHING_NOISE,
)
from hitchcock.backends.highs.scaling import Scaling

# The augmented Lagrangian's penalty grows tenfold each round. More would spoil the conditioning.
FIRST_PENALTY, LARGEST_PENALTY = 1e2, 1e7
# These only end loops that fail to converge, since the check judges every candidate.
MOST_ROUNDS, MOST_NEWTON_STEPS, MOST_REFINEMENTS, MOST_EXCHANGES = 30, 100, 30, 4


class Polisher:
    """Yields candidate optima, which the caller checks.

    The constraints are the rows and then the column bounds: `low <= matrix @ x <= high`. Their
    multipliers have the signs of duals.
    """

    def __init__(self, program: Program, scaling: Scaling, run: Run) -> None:
        self.scaling, self.run = scaling, run
        self.program = program = scaling.apply(program)
        shape = program.rows, program.columns
        self.rows = sparse.csr_array((program.coefficient, (program.row, program.column)), shape)
        self.matrix = sparse.vstack([self.rows, sparse.eye_array(program.columns)], format="csr")
        self.low = np.append(program.row_lower, program.lower)
        self.high = np.append(program.row_upper, program.upper)
        squares = np.zeros(program.columns) if program.quadratic is None else program.quadratic
        half = sparse.diags_array(squares, format="csr")
        if program.cross is not None:
            half = half + sparse.csr_array((program.cross.weight, program.cross[:2]), half.shape)
        self.hessian = (half + half.T).tocsr()

    def on_active_set(self, start: Solution) -> Iterator[Solution]:
        """Yield candidates from the constraints that are active within HiGHS's tolerance."""
        x, multipliers = self._scaled(start)
        value = self.matrix @ x
        side = 1 * (value <= self.low + HIGHS_FEASIBILITY_TOLERANCE) - (
            value >= self.high - HIGHS_FEASIBILITY_TOLERANCE
        )
        yield from self._active_set_steps(x, multipliers, side)

    def by_multipliers(self, start: Solution) -> Iterator[Solution]:
        """Yield ever better candidates by the method of multipliers, from any start."""
        x, multipliers = self._scaled(start)
        penalty, proximal_weight = FIRST_PENALTY, FIRST_PROXIMAL_WEIGHT
        for _ in range(MOST_ROUNDS):
            x, multipliers = self._minimise_lagrangian(x, multipliers, penalty, proximal_weight)
            if not np.isfinite(x).all():
                return
            yield from self._active_set_steps(x, multipliers, np.sign(multipliers))
            penalty = min(10 * penalty, LARGEST_PENALTY)
            proximal_weight = max(proximal_weight / 10, LEAST_PROXIMAL_WEIGHT)

    def _scaled(self, start: Solution) -> tuple[Floats, Floats]:
        scaling, program = self.scaling, self.program
        x = np.zeros(program.columns) if start.primal is None else start.flow / scaling.column
        if start.dual is None:
            return x, np.zeros(len(self.low))
        duals = start.dual * scaling.objective / scaling.row
        return x, np.append(duals, self._gradient(x) - self.rows.T @ duals)

    def _gradient(self, x: Floats) -> Floats:
        return self.program.cost + self.hessian @ x

    def _minimise_lagrangian(
        self, centre: Floats, multipliers: Floats, penalty: float, proximal_weight: float
    ) -> tuple[Floats, Floats]:
        """Minimise the augmented Lagrangian plus a proximal term. Return x and its multipliers."""
        x, rows, before = centre, self.program.rows, None
        for _ in range(MOST_NEWTON_STEPS):
            shifted = self.matrix @ x - multipliers / penalty
            estimate = penalty * (np.clip(shifted, self.low, self.high) - shifted)
            is_active = (estimate != 0) | (self.low == self.high)
            if before is not None and (is_active == before).all():
                break  # the last step stayed on one quadratic piece, so it was exact
            self.run.require_iteration()
            slope = self._gradient(x) + proximal_weight * (x - centre) - self.matrix.T @ estimate
            curvature = self.hessian + sparse.diags_array(
                proximal_weight + penalty * is_active[rows:]
            )
            active_rows = self.rows[is_active[:rows]]
            solve = self._factored(curvature, active_rows, 1 / penalty)
            step = solve(np.append(-slope, np.zeros(active_rows.shape[0])))[: len(x)]
            second_derivative = step @ (self.hessian @ step) + proximal_weight * (step @ step)
            length = self._line_search(
                shifted, self.matrix @ step, slope @ step, second_derivative, penalty
            )
            x, before = x + length * step, is_active
            self.run.checkpoint(1, "finishing by the method of multipliers")
        shifted = self.matrix @ x - multipliers / penalty
        return x, penalty * (np.clip(shifted, self.low, self.high) - shifted)

    def _line_search(
        self, value: Floats, rate: Floats, slope: float, second_derivative: float, penalty: float
    ) -> float:
        """Return the exact step length. The slope is piecewise linear, and breaks at each bound.

        `value` and `rate` are the constraints' activities and their change per unit step. `slope`
        is the derivative at zero, and `second_derivative` leaves out the penalty terms.
        """
        if not slope < 0:
            return 0.0
        moves = rate != 0
        value, rate, low, high = (each[moves] for each in (value, rate, self.low, self.high))
        enters, leaves = np.sort([(low - value) / rate, (high - value) / rate], axis=0)
        weight = penalty * rate**2
        breakpoints, changes = np.append(enters, leaves), np.append(-weight, weight)
        ahead = np.flatnonzero((breakpoints > 0) & (breakpoints < np.inf))
        ahead = ahead[np.argsort(breakpoints[ahead])]
        initial = second_derivative + weight[(enters > 0) | (leaves <= 0)].sum()
        second_derivatives = np.maximum(
            initial + np.append(0.0, np.cumsum(changes[ahead])), second_derivative
        )
        starts = np.append(0.0, breakpoints[ahead])
        slopes = slope + np.append(0.0, np.cumsum(second_derivatives[:-1] * np.diff(starts)))
        piece = np.searchsorted(slopes, 0.0) - 1
        return float(starts[piece] - slopes[piece] / second_derivatives[piece])

    def _active_set_steps(
        self, x: Floats, multipliers: Floats, side: np.ndarray
    ) -> Iterator[Solution]:
        """Yield the optimum on an active set, update the set, and repeat.

        `side` is 1 for an active lower bound and -1 for an upper one. Violated constraints join the
        set, and those whose multiplier has the wrong sign leave it.
        """
        is_equation, rows = self.low == self.high, self.program.rows
        for _ in range(MOST_EXCHANGES):
            is_active = (side != 0) | is_equation
            bound = np.where(side > 0, self.low, self.high)
            x, multipliers = self._solve_kkt(x, multipliers, is_active, bound)
            is_wrong = (side * multipliers < 0) & ~is_equation
            duals = np.where(is_wrong, 0.0, multipliers)[:rows]
            for noise in (POLISHING_NOISE, 0.0):
                point = np.clip(x * (np.abs(x) > noise), self.program.lower, self.program.upper)
                yield self.scaling.undo(
                    Solution(Status.OPTIMAL, point, duals * (np.abs(duals) > noise))
                )
            value = self.matrix @ x
            violated = 1 * (value < self.low - POLISHING_NOISE) - (
                value > self.high + POLISHING_NOISE
            )
            leaves = is_wrong & (np.abs(multipliers) > POLISHING_NOISE)
            if not (violated * ~is_active).any() and not leaves.any():
                return
            side = np.where(is_active, side * ~leaves, violated)

    def _solve_kkt(
        self, x: Floats, multipliers: Floats, is_active: Bools, bound: Floats
    ) -> tuple[Floats, Floats]:
        """Return the optimum nearest to x with the active constraints as equations."""
        rows = self.program.rows
        is_active_row, is_free = is_active[:rows], ~is_active[rows:]
        x, duals = np.where(is_free, x, bound[rows:]), multipliers[:rows] * is_active_row
        curvature = self.hessian[is_free][:, is_free]
        curvature = curvature + KKT_REGULARISATION * sparse.eye_array(curvature.shape[0])
        solve = self._factored(curvature, self.rows[is_active_row][:, is_free], KKT_REGULARISATION)
        before = np.inf
        for _ in range(MOST_REFINEMENTS):
            reduced = self._gradient(x) - self.rows.T @ duals
            error = np.append(-reduced[is_free], (bound[:rows] - self.rows @ x)[is_active_row])
            if not 0 < (size := np.abs(error).sum()) < 0.9 * before:
                break
            change, before = solve(error), size
            x[is_free] += change[: curvature.shape[0]]
            duals[is_active_row] -= change[curvature.shape[0] :]
        return x, np.append(duals, (self._gradient(x) - self.rows.T @ duals) * ~is_free)

    def _factored(
        self, curvature: sparse.sparray, active_rows: sparse.sparray, regularisation: float
    ) -> Callable[[Floats], Floats]:
        """Return a solver for `[[curvature, active_rows.T], [active_rows, -regularisation]]`."""
        self.run.checkpoint()
        if not curvature.shape[0] + active_rows.shape[0]:
            return lambda right: right
        corner = -regularisation * sparse.eye_array(active_rows.shape[0])
        matrix = sparse.block_array(
            [[curvature, active_rows.T], [active_rows, corner]], format="csc"
        )
        try:
            return in_background(lambda: splu(matrix, diag_pivot_thresh=0.1), self.run).solve
        except RuntimeError:  # singular to the working precision
            return np.zeros_like
