"""Whether a quadratic objective is convex. HiGHS looks at the diagonal only."""

from __future__ import annotations

from functools import partial

import numpy as np

from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.child import OPERATIONS_WORTH_A_CHILD, Child
from hitchcock.backends.core.memory import is_shortage
from hitchcock.backends.core.numeric import totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.tolerances import CONVEXITY_TOLERANCE
from hitchcock.backends.native.arrays_kernel import counting_sort

LARGEST_DENSE = 1500  # columns; up to here a dense factorisation is too quick to need a thread
LARGEST_DENSE_IN_A_THREAD = 4000  # up to here it ends within about a second


def nonconvex_column(program: Program, run: Run) -> int | None:
    """A column involved in a direction of negative curvature, if there is one."""
    diagonal = program.squares()
    if (diagonal < 0).any():
        return int(diagonal.argmin())
    if program.cross is None:
        return None
    first, second, weight = program.cross
    for end in (first, second):
        if not diagonal[end].all():
            return int(end[diagonal[end].argmin()])

    # Scaled to a unit diagonal, the test does not depend on the variables' units.
    root = np.sqrt(diagonal)
    with np.errstate(over="ignore"):
        coupling = weight / root[first] / root[second] / 2
    run.checkpoint()
    off_diagonal = totals(first, np.abs(coupling), program.columns)
    off_diagonal += totals(second, np.abs(coupling), program.columns)
    if off_diagonal.max() <= 1 + CONVEXITY_TOLERANCE:  # diagonally dominant
        return None
    if np.abs(coupling).max() > 1 + CONVEXITY_TOLERANCE:  # two columns alone are indefinite
        return int(first[np.abs(coupling).argmax()])
    run.checkpoint()
    place = np.cumsum(off_diagonal > 0, dtype=np.int32) - np.int32(1)
    count, kept = int(place[-1]) + 1, coupling != 0
    row, column = place[first[kept]], place[second[kept]]
    test = partial(_is_definite, row, column, coupling[kept], count)
    if count <= LARGEST_DENSE:
        is_definite = test()
    elif _is_long(row, column, count, run):
        is_definite = Child(run).call(test)
    else:
        is_definite = in_background(test, run)
    return None if is_definite else int(off_diagonal.argmax())


def _is_dense(entries: int, count: int) -> bool:
    return count <= LARGEST_DENSE or 8 * entries > count**2


def _is_long(row: np.ndarray, column: np.ndarray, count: int, run: Run) -> bool:
    """Whether factoring this upper triangle would go on for long after a limit."""
    if _is_dense(len(row), count):
        return count > LARGEST_DENSE_IN_A_THREAD
    from hitchcock.backends.algorithms.interior_point.sparse.fill_kernel import Elimination

    diagonal = np.arange(count, dtype=np.int32)
    start, order = counting_sort(np.append(column, diagonal), count)
    elimination = Elimination(start, np.append(row, diagonal)[order])
    return not elimination.run(np.inf, OPERATIONS_WORTH_A_CHILD, run.checkpoint)


def _is_definite(row: np.ndarray, column: np.ndarray, value: np.ndarray, count: int) -> bool:
    """Whether these entries, mirrored, and a diagonal of just over one have positive pivots."""
    if _is_dense(len(value), count):
        matrix = np.eye(count) * (1 + CONVEXITY_TOLERANCE)
        matrix[row, column] = matrix[column, row] = value
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            return False
        return True

    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import splu

    half = csc_array((value, (row, column)), (count, count))
    sparse = half + half.T + eye_array(count) * (1 + CONVEXITY_TOLERANCE)
    try:
        factors = splu(
            sparse.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError as error:
        if is_shortage(error):
            raise
        return False
    return bool((factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all())
