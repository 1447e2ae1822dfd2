"""Whether a quadratic objective is convex. HiGHS looks at the diagonal only."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.numeric import totals
from hitchcock.backends.program import Program

SLACK = 1e-9
LARGEST_DENSE = 1500


def nonconvex_column(program: Program) -> int | None:
    """A column involved in a direction of negative curvature, if there is one."""
    diagonal = np.zeros(program.columns) if program.quadratic is None else program.quadratic
    if (diagonal < 0).any():
        return int(diagonal.argmin())
    if program.cross is None:
        return None
    first, second, weight = program.cross
    for end in (first, second):
        if not diagonal[end].all():
            return int(end[diagonal[end].argmin()])

    # Scaled to a unit diagonal, the test does not depend on the variables' units.
    coupling = weight / (2 * np.sqrt(diagonal[first] * diagonal[second]))
    involved, place = np.unique(np.concatenate([first, second]), return_inverse=True)
    count, both = len(involved), np.tile(coupling, 2)
    burden = totals(place, np.abs(both), count)
    if burden.max() <= 1 + SLACK or _is_definite(place, np.roll(place, len(first)), both, count):
        return None
    return int(involved[burden.argmax()])


def _is_definite(row: np.ndarray, column: np.ndarray, value: np.ndarray, count: int) -> bool:
    """Whether these entries and a diagonal of just over one have positive pivots only."""
    if count <= LARGEST_DENSE:
        matrix = np.eye(count) * (1 + SLACK)
        matrix[row, column] = value
        try:
            np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            return False
        return True

    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import splu

    sparse = csc_array((value, (row, column)), (count, count)) + eye_array(count) * (1 + SLACK)
    try:
        factors = splu(
            sparse.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        return False
    return bool((factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all())
