"""Taking an approximate optimum of a convex QP to an exact one.

Once the active constraints are known, the optimum solves one linear system. If HiGHS has the wrong
ones, Rockafellar's proximal method of multipliers finds them, by semismooth Newton steps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.highs.background import in_background
from hitchcock.backends.highs.scaling import Scaling

# These are in scaled units, in which typical amounts and prices are near one.
REGULARISATION = 1e-9  # makes the system solvable; iterative refinement takes its error out
NEAR = 1e-7  # HiGHS's constraints are active within this
NOISE = 1e-13
FIRST_PENALTY, LARGEST_PENALTY = 1e2, 1e7
FIRST_PROXIMITY, LEAST_PROXIMITY = 1e-4, 1e-10
MOST_ROUNDS, MOST_NEWTON_STEPS, MOST_REFINEMENTS, MOST_EXCHANGES = 30, 100, 30, 4


class Polisher:
    """The constraints are the rows and then the bounds: `low <= matrix @ x <= high`. Their
    multipliers are signed as duals are."""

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
        """Candidates that hold the constraints on which `start` lies."""
        x, multipliers = self._scaled(start)
        value = self.matrix @ x
        side = 1 * (value <= self.low + NEAR) - (value >= self.high - NEAR)
        yield from self._exchanging(x, multipliers, side)

    def by_multipliers(self, start: Solution) -> Iterator[Solution]:
        """Ever better candidates, from any point."""
        x, multipliers = self._scaled(start)
        penalty, proximity = FIRST_PENALTY, FIRST_PROXIMITY
        for _ in range(MOST_ROUNDS):
            x, multipliers = self._minimise_lagrangian(x, multipliers, penalty, proximity)
            if not np.isfinite(x).all():
                return
            yield from self._exchanging(x, multipliers, np.sign(multipliers))
            penalty = min(10 * penalty, LARGEST_PENALTY)
            proximity = max(proximity / 10, LEAST_PROXIMITY)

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
        self, centre: Floats, multipliers: Floats, penalty: float, proximity: float
    ) -> tuple[Floats, Floats]:
        """The least point of the augmented Lagrangian plus a proximal term, and its multipliers."""
        x, rows, before = centre, self.program.rows, None
        for _ in range(MOST_NEWTON_STEPS):
            shifted = self.matrix @ x - multipliers / penalty
            pull = penalty * (np.clip(shifted, self.low, self.high) - shifted)
            is_active = (pull != 0) | (self.low == self.high)
            if before is not None and (is_active == before).all():
                break  # the last step stayed on one quadratic piece, so it was exact
            self.run.require_iteration()
            slope = self._gradient(x) + proximity * (x - centre) - self.matrix.T @ pull
            curvature = self.hessian + sparse.diags_array(proximity + penalty * is_active[rows:])
            held = self.rows[is_active[:rows]]
            solve = self._factored(curvature, held, 1 / penalty)
            step = solve(np.append(-slope, np.zeros(held.shape[0])))[: len(x)]
            bend = step @ (self.hessian @ step) + proximity * (step @ step)
            length = self._best_length(shifted, self.matrix @ step, slope @ step, bend, penalty)
            x, before = x + length * step, is_active
            self.run.checkpoint(1, "finishing by the method of multipliers")
        shifted = self.matrix @ x - multipliers / penalty
        return x, penalty * (np.clip(shifted, self.low, self.high) - shifted)

    def _best_length(
        self, value: Floats, rate: Floats, slope: float, bend: float, penalty: float
    ) -> float:
        """An exact line search: the slope is piecewise linear, with a kink at each bound."""
        if not slope < 0:
            return 0.0
        moves = rate != 0
        value, rate, low, high = (each[moves] for each in (value, rate, self.low, self.high))
        enters, leaves = np.sort([(low - value) / rate, (high - value) / rate], axis=0)
        weight = penalty * rate**2
        kinks, changes = np.append(enters, leaves), np.append(-weight, weight)
        ahead = np.flatnonzero((kinks > 0) & (kinks < np.inf))
        ahead = ahead[np.argsort(kinks[ahead])]
        first_bend = bend + weight[(enters > 0) | (leaves <= 0)].sum()
        bends = np.maximum(first_bend + np.append(0.0, np.cumsum(changes[ahead])), bend)
        starts = np.append(0.0, kinks[ahead])
        slopes = slope + np.append(0.0, np.cumsum(bends[:-1] * np.diff(starts)))
        piece = np.searchsorted(slopes, 0.0) - 1
        return float(starts[piece] - slopes[piece] / bends[piece])

    def _exchanging(self, x: Floats, multipliers: Floats, side: np.ndarray) -> Iterator[Solution]:
        """Optima on an active set, where `side` is 1 for a lower bound and -1 for an upper one.
        Violated constraints then join the set, and those with a wrong sign leave it."""
        is_equation, rows = self.low == self.high, self.program.rows
        for _ in range(MOST_EXCHANGES):
            is_active = (side != 0) | is_equation
            bound = np.where(side > 0, self.low, self.high)
            x, multipliers = self._stationary(x, multipliers, is_active, bound)
            is_wrong = (side * multipliers < 0) & ~is_equation
            duals = np.where(is_wrong, 0.0, multipliers)[:rows]
            for noise in (NOISE, 0.0):
                point = np.clip(x * (np.abs(x) > noise), self.program.lower, self.program.upper)
                yield self.scaling.undo(
                    Solution(Status.OPTIMAL, point, duals * (np.abs(duals) > noise))
                )
            value = self.matrix @ x
            violated = 1 * (value < self.low - NOISE) - (value > self.high + NOISE)
            leaves = is_wrong & (np.abs(multipliers) > NOISE)
            if not (violated * ~is_active).any() and not leaves.any():
                return
            side = np.where(is_active, side * ~leaves, violated)

    def _stationary(
        self, x: Floats, multipliers: Floats, is_active: Bools, bound: Floats
    ) -> tuple[Floats, Floats]:
        """The optimum with the active constraints as equations, nearest to the given point."""
        rows = self.program.rows
        is_held, is_free = is_active[:rows], ~is_active[rows:]
        x, duals = np.where(is_free, x, bound[rows:]), multipliers[:rows] * is_held
        curvature = self.hessian[is_free][:, is_free]
        curvature = curvature + REGULARISATION * sparse.eye_array(curvature.shape[0])
        solve = self._factored(curvature, self.rows[is_held][:, is_free], REGULARISATION)
        before = np.inf
        for _ in range(MOST_REFINEMENTS):
            reduced = self._gradient(x) - self.rows.T @ duals
            error = np.append(-reduced[is_free], (bound[:rows] - self.rows @ x)[is_held])
            if not 0 < (size := np.abs(error).sum()) < 0.9 * before:
                break
            change, before = solve(error), size
            x[is_free] += change[: curvature.shape[0]]
            duals[is_held] -= change[curvature.shape[0] :]
        return x, np.append(duals, (self._gradient(x) - self.rows.T @ duals) * ~is_free)

    def _factored(
        self, curvature: sparse.sparray, held: sparse.sparray, softness: float
    ) -> Callable[[Floats], Floats]:
        """A solver for the KKT matrix `[[curvature, held'], [held, -softness]]`."""
        self.run.checkpoint()
        if not curvature.shape[0] + held.shape[0]:
            return lambda right: right
        soft = -softness * sparse.eye_array(held.shape[0])
        matrix = sparse.block_array([[curvature, held.T], [held, soft]], format="csc")
        try:
            return in_background(lambda: splu(matrix, diag_pivot_thresh=0.1), self.run).solve
        except RuntimeError:  # singular to the working precision
            return np.zeros_like
