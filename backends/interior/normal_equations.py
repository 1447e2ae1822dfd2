"""The linear system of a Newton step on a table, reduced to the size of its shorter side."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.numeric import Floats


class NormalEquations:
    """With `weight` in each cell, and row and column sums `D1` and `D2` (each plus its ground):

        D1 u + weight v = for_rows,    weight' u + D2 v = for_columns

    Taking out v leaves `D1 - weight D2^-1 weight'`, at O(m^2 n) in BLAS (the paper's Lemma 6).
    """

    def __init__(
        self, weight: Floats, row_ground: Floats | float = 0.0, column_ground: Floats | float = 0.0
    ) -> None:
        from scipy.linalg import cho_factor

        self.is_transposed = weight.shape[0] > weight.shape[1]
        if self.is_transposed:
            weight, row_ground, column_ground = weight.T, column_ground, row_ground
        self.weight = weight
        self.column_total = weight.sum(axis=0) + column_ground
        self.column_total[self.column_total == 0] = 1.0
        scaled = weight / np.sqrt(self.column_total)
        matrix = -(scaled @ scaled.T)
        # The diagonal as a sum of positive terms keeps its digits when the weights spread.
        np.fill_diagonal(matrix, 0.0)
        diagonal = weight @ (column_ground / self.column_total) + row_ground - matrix.sum(axis=1)
        # A balanced table's matrix is singular: its prices are known up to a constant.
        np.fill_diagonal(matrix, np.where(diagonal > 0, diagonal * (1 + 1e-12), np.inf))
        self.is_idle = ~(diagonal > 0)
        matrix[self.is_idle, self.is_idle] = 1.0
        self.factor = cho_factor(matrix, overwrite_a=True, check_finite=False)

    def solve(self, for_rows: Floats, for_columns: Floats) -> tuple[Floats, Floats]:
        from scipy.linalg import cho_solve

        if self.is_transposed:
            for_rows, for_columns = for_columns, for_rows
        right = for_rows - self.weight @ (for_columns / self.column_total)
        u = cho_solve(self.factor, np.where(self.is_idle, 0.0, right), check_finite=False)
        v = (for_columns - u @ self.weight) / self.column_total
        return (v, u) if self.is_transposed else (u, v)
