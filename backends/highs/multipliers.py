"""The proximal method of multipliers, for a convex QP on which HiGHS has stalled.

Its semismooth Newton steps find the active constraints, from any start. See Rockafellar,
"Augmented Lagrangians and applications of the proximal point algorithm in convex programming",
Mathematics of Operations Research 1 (1976).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hitchcock.backends.algorithms.interior_point.sparse.active_set import optimum_near
from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.child import Child
from hitchcock.backends.core.memory import is_shortage
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import FIRST_PROXIMAL_WEIGHT, LEAST_PROXIMAL_WEIGHT
from hitchcock.backends.highs.linear import LinearSolver
from hitchcock.backends.highs.scaling import Scaling

FIRST_PENALTY = 1e2  # The penalty of the augmented Lagrangian grows tenfold each round.
LARGEST_PENALTY = 1e7  # A larger one would spoil the conditioning.
LARGEST_IN_A_THREAD = 2000  # So many rows and columns are factored in a second, however they fill.
MOST_ROUNDS = 30  # This only ends a loop that fails to converge.
MOST_NEWTON_STEPS = 100  # So does this, within one round.


def by_multipliers(program: Program, run: Run) -> Solution:
    """Return a proved answer, a limit, or a stall."""
    start = LinearSolver(run).classify(program)  # rounded data may need a certificate
    if start.status not in (Status.OPTIMAL, Status.UNPROVED):
        return start
    with np.errstate(all="ignore"):
        for scaling in (Scaling.equilibrated(program), Scaling()):
            for estimate, sides in _Lagrangian(scaling.apply(program), run).estimates():
                if found := optimum_near(program, scaling.undo(estimate), run, sides):
                    return found
    message = "Neither HiGHS nor the method of multipliers found an answer that passes the check."
    return Solution(Status.STALLED, message=message)


class _Lagrangian:
    """The augmented Lagrangian of a Program.

    The constraints are the rows and then the column bounds: `low <= matrix @ x <= high`. Their
    multipliers have the signs of duals.
    """

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run = program, run
        self.child = Child(run) if program.rows + program.columns > LARGEST_IN_A_THREAD else None
        shape = program.rows, program.columns
        self.rows = sparse.csr_array((program.coefficient, (program.row, program.column)), shape)
        self.matrix = sparse.vstack([self.rows, sparse.eye_array(program.columns)], format="csr")
        self.low = np.append(program.row_lower, program.lower)
        self.high = np.append(program.row_upper, program.upper)
        half = sparse.diags_array(program.squares(), format="csr")
        if program.cross is not None:
            half = half + sparse.csr_array((program.cross.weight, program.cross[:2]), half.shape)
        self.hessian = (half + half.T).tocsr()

    def estimates(self) -> Iterator[tuple[Solution, Floats]]:
        """Yield ever better points with their duals, and the signs of all the multipliers."""
        x, multipliers = np.zeros(self.program.columns), np.zeros(len(self.low))
        penalty, proximal_weight = FIRST_PENALTY, FIRST_PROXIMAL_WEIGHT
        for _ in range(MOST_ROUNDS):
            x, multipliers = self._minimise_lagrangian(x, multipliers, penalty, proximal_weight)
            if not np.isfinite(x).all():
                return
            duals = multipliers[: self.program.rows]
            yield Solution(Status.STALLED, x, duals), np.sign(multipliers)
            penalty = min(10 * penalty, LARGEST_PENALTY)
            proximal_weight = max(proximal_weight / 10, LEAST_PROXIMAL_WEIGHT)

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
            gradient = self.program.cost + self.hessian @ x
            slope = gradient + proximal_weight * (x - centre) - self.matrix.T @ estimate
            curvature = self.hessian + sparse.diags_array(
                proximal_weight + penalty * is_active[rows:]
            )
            step = self._newton_step(slope, curvature, self.rows[is_active[:rows]], penalty)
            second_derivative = step @ (self.hessian @ step) + proximal_weight * (step @ step)
            length = self._line_search(
                shifted, self.matrix @ step, slope @ step, second_derivative, penalty
            )
            x, before = x + length * step, is_active
            self.run.checkpoint(1, "by the method of multipliers")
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

    def _newton_step(
        self, slope: Floats, curvature: sparse.sparray, active_rows: sparse.sparray, penalty: float
    ) -> Floats:
        """The active rows border the matrix, since their products would fill it."""
        corner = -sparse.eye_array(active_rows.shape[0]) / penalty
        matrix = sparse.block_array(
            [[curvature, active_rows.T], [active_rows, corner]], format="csc"
        )
        right = np.append(-slope, np.zeros(active_rows.shape[0]))
        try:
            if self.child is None:
                factor = in_background(lambda: splu(matrix, diag_pivot_thresh=0.1), self.run)
                return factor.solve(right)[: len(slope)]
            self.child.keep(splu, matrix, diag_pivot_thresh=0.1)
            return self.child.call("solve", right)[: len(slope)]
        except RuntimeError as error:
            if is_shortage(error):
                raise
            return np.zeros(len(slope))  # singular to the working precision
