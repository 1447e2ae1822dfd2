"""The linear system of a Newton step on a table, reduced to the size of its shorter side."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.tolerances import NORMAL_EQUATIONS_REGULARISATION

Checkpoint = Callable[[], None]
PRODUCTS_BETWEEN_CHECKPOINTS = 3_000_000_000  # a fraction of a second in BLAS, for time limits
NARROWEST_PANEL = 32  # rows; BLAS is slow on fewer


def no_checkpoint() -> None:
    pass


class NormalEquations:
    """The factored system for the changes `u` and `v` in the prices of the rows and columns:

        D1 u + weight v = for_rows,    weight' u + D2 v = for_columns

    The diagonal matrices `D1` and `D2` hold the row and column sums of `weight`. Eliminating v
    leaves the Schur complement `D1 - weight D2^-1 weight'`, at O(m^2 n) (Mizuno and Masuzawa's
    Lemma 6).
    """

    def __init__(self, weight: Floats, checkpoint: Checkpoint = no_checkpoint) -> None:
        self.is_transposed = weight.shape[0] > weight.shape[1]
        self.weight = weight = weight.T if self.is_transposed else weight
        self.column_total = weight.sum(axis=0)
        self.column_total[self.column_total == 0] = 1.0
        scaled = weight / np.sqrt(self.column_total)
        matrix = -_times_transpose(scaled, checkpoint)
        # The diagonal as a sum of positive terms keeps its digits when the weights spread.
        np.fill_diagonal(matrix, 0.0)
        diagonal = -matrix.sum(axis=1)
        # A balanced table's matrix is singular: its prices are known up to a constant.
        regularised = diagonal * (1 + NORMAL_EQUATIONS_REGULARISATION)
        np.fill_diagonal(matrix, np.where(diagonal > 0, regularised, np.inf))
        self.is_empty = ~(diagonal > 0)  # such a row keeps its price
        matrix[self.is_empty, self.is_empty] = 1.0
        self.factor = _cholesky(matrix, checkpoint)

    def solve(self, for_rows: Floats, for_columns: Floats) -> tuple[Floats, Floats]:
        from scipy.linalg import cho_solve

        if self.is_transposed:
            for_rows, for_columns = for_columns, for_rows
        right = for_rows - self.weight @ (for_columns / self.column_total)
        u = cho_solve(
            (self.factor.T, False), np.where(self.is_empty, 0.0, right), check_finite=False
        )
        v = (for_columns - u @ self.weight) / self.column_total
        return (v, u) if self.is_transposed else (u, v)


def _panels(grid: Floats, checkpoint: Checkpoint) -> Iterator[slice]:
    """Slices of the rows, with a checkpoint before each."""
    height = max(NARROWEST_PANEL, PRODUCTS_BETWEEN_CHECKPOINTS // max(grid.size, 1))
    for top in range(0, len(grid), height):
        checkpoint()
        yield slice(top, top + height)


def _times_transpose(grid: Floats, checkpoint: Checkpoint) -> Floats:
    product = np.empty((len(grid), len(grid)))
    for rows in _panels(grid, checkpoint):
        panel, above = grid[rows], slice(rows.start)
        product[rows, rows] = panel @ panel.T
        product[rows, above] = panel @ grid[above].T
        product[above, rows] = product[rows, above].T
    return product


def _cholesky(matrix: Floats, checkpoint: Checkpoint) -> Floats:
    """Overwrites the lower triangle with the factor, a panel of columns at a time."""
    from scipy.linalg import cholesky, solve_triangular

    for panel in _panels(matrix, checkpoint):
        done, rest, below = slice(panel.start), slice(panel.start, None), slice(panel.stop, None)
        if panel.start:
            matrix[rest, panel] -= matrix[rest, done] @ matrix[panel, done].T
        corner = matrix[panel, panel] = cholesky(matrix[panel, panel], True, check_finite=False)
        if panel.stop < len(matrix):
            right = matrix[below, panel].T
            matrix[below, panel] = solve_triangular(corner, right, lower=True, check_finite=False).T
    return matrix
