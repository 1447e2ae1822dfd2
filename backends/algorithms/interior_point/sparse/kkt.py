"""Factoring and solving the regularised KKT system, with the library qdldl."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hitchcock.backends.algorithms.interior_point.sparse.fill_kernel import Elimination
from hitchcock.backends.algorithms.interior_point.sparse.form import Form
from hitchcock.backends.algorithms.interior_point.sparse.kkt_kernel import KktMatrix
from hitchcock.backends.core.background import in_background
from hitchcock.backends.core.child import OPERATIONS_WORTH_A_CHILD, Child
from hitchcock.backends.core.features import feature
from hitchcock.backends.core.libraries import import_scipy_alone
from hitchcock.backends.core.memory import available_memory, require_memory
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.tolerances import KKT_DIAGONAL_SHARE
from hitchcock.backends.native.arrays_kernel import largest_size

MOST_REFINEMENTS = 4
BYTES_PER_ENTRY = 16  # of the factor: a value and an index
# Limits and Ctrl-C must not wait, so a thread factors a matrix beyond either of these sizes.
LONG_FACTORISATION = 1e8  # in operations
LARGE_MATRIX = 200_000  # in entries, which take time to order
MOST_OPERATIONS_A_SECOND = 1e10  # several times qdldl's rate, so that no machine reaches it


class Factor:
    """A KKT matrix, and the size of its factor, which is known once `fits` has returned True."""

    def __init__(self, form: Form) -> None:
        self.form, self.matrix = form, KktMatrix(form)
        self.entries = self.operations = 0.0
        self._is_measured = False

    def fits(self, operations: float, checkpoint: Callable[[], None]) -> bool:
        """Whether it fits in memory, and takes no more than so many operations."""
        if not self._is_measured:
            entries = available_memory() / (2 * BYTES_PER_ENTRY)
            elimination = Elimination(self.matrix.start, self.matrix.row)
            self._is_measured = elimination.run(entries, operations, checkpoint)
            self.entries, self.operations = elimination.entries, elimination.operations
        return self._is_measured and self.operations <= operations

    def can_end_in(self, seconds: float) -> bool:
        return self.operations <= max(MOST_OPERATIONS_A_SECOND * seconds, LONG_FACTORISATION)


@feature
def factor_of(problem: Model) -> Factor:
    return Factor(Form(replace(problem.program(), integer=None)))


class _SolverInChild:
    """qdldl's `Solver`, in a process that a limit can end."""

    def __init__(self, solver: Any, upper: Any, run: Run) -> None:
        child = Child(run)
        child.keep(solver, upper, upper=True)
        self.update, self.solve = partial(child.call, "update"), partial(child.call, "solve")


class Kkt:
    """See `KktMatrix` for the system. The factor must be known to fit."""

    def __init__(self, factor: Factor, run: Run) -> None:
        self.form, self.matrix, self.run = factor.form, factor.matrix, run
        self.entries, self.operations = factor.entries, factor.operations
        self._solver: Any = None

    @property
    def is_factor_costly(self) -> bool:
        """Whether factoring takes several times as long as a solve."""
        return self.operations > 20 * (self.entries + 2 * len(self.form.row))

    def factor(self, weight: Floats, delta: float) -> None:
        """Raises `FloatingPointError` if a pivot is zero."""
        self.weight = weight
        self.matrix.assemble(weight, delta, KKT_DIAGONAL_SHARE)
        if len(self.matrix.value):
            self._wait_for(self._first_factor if self._solver is None else self._next_factor)

    def _first_factor(self) -> None:
        import_scipy_alone()
        import qdldl
        from scipy.sparse import csc_matrix

        matrix, size = self.matrix, len(self.matrix.start) - 1
        self._upper = csc_matrix((matrix.value, matrix.row, matrix.start), (size, size))
        require_memory(BYTES_PER_ENTRY * (self.entries + 4 * len(matrix.value)))
        if self.operations > OPERATIONS_WORTH_A_CHILD:
            self._solver = _SolverInChild(qdldl.Solver, self._upper, self.run)
        else:
            self._solver = qdldl.Solver(self._upper, upper=True)

    def _next_factor(self) -> None:
        self._upper.data = self.matrix.value
        self._solver.update(self._upper, upper=True)

    def _wait_for(self, factorise: Callable[[], None]) -> None:
        self.run.checkpoint()
        try:
            is_long = self.operations > LONG_FACTORISATION or len(self.matrix.value) > LARGE_MATRIX
            if is_long and self.operations <= OPERATIONS_WORTH_A_CHILD:
                in_background(factorise, self.run)
            else:
                factorise()
        except RuntimeError as error:
            raise FloatingPointError(error) from None

    def solve_unrefined(self, g: Floats, r: Floats, dx: Floats) -> Floats:
        """As `solve`, with a factor that is known to be accurate."""
        right = self.matrix.reduce(self.weight, g, r)
        answer = self._solver.solve(right) if len(right) else right
        self.matrix.back_substitute(self.weight, g, answer, dx)
        return answer[: len(r)]

    def solve(self, g: Floats, r: Floats, dx: Floats, accuracy: float = np.inf) -> Floats:
        """Set `dx` and return dy. Iterative refinement aims at a residual of `accuracy`."""
        matrix, rows = self.matrix, len(r)
        right = matrix.reduce(self.weight, g, r)
        answer = self._solver.solve(right) if len(right) else right
        left = matrix.expand(self.weight, g, r, answer, dx)
        self.error = self.first_error = largest_size(left)
        for _ in range(MOST_REFINEMENTS):
            if not self.error > accuracy:
                break
            self.run.checkpoint()
            better = answer + self._solver.solve(left)
            left = matrix.expand(self.weight, g, r, better, dx)
            error, before = largest_size(left), self.error
            if not error < before:
                matrix.expand(self.weight, g, r, answer, dx)
                break
            answer, self.error = better, error
            if error > before / 2:
                break
        return answer[:rows]
