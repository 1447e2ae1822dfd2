"""Solving linear systems in the weighted Laplacian by preconditioned conjugate gradients."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hitchcock.backends.algorithms.quadratic.iterate import Iterate
from hitchcock.backends.algorithms.quadratic.laplacian_kernel import Factor, Laplacian
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run

DENSE_DEGREE = 10  # With more edges for each node, the diagonal is usually preconditioner enough.
STEPS_ON_THE_DIAGONAL = 30  # If conjugate gradients need more, the factor is computed after all.
STEPS_ON_THE_FACTOR = 100  # They then stop here: an inexact result still serves as a direction.


def solve_laplacian(
    iterate: Iterate, weight: Floats, ground: Floats, imbalance: Floats, accuracy: float, run: Run
) -> Floats:
    """The change of prices that would balance the nodes if no arc met a bound.

    It solves `(A diag(weight) A' + diag(ground)) change = imbalance` to a relative `accuracy`,
    where `A` is the node-arc incidence matrix and `ground` the regularisation.
    """
    network = iterate.network
    matrix = Laplacian(network.tail, network.head, network.gain, weight, ground)
    if matrix.edges > DENSE_DEGREE * network.nodes:
        diagonal = iterate.passes.diagonal(weight) + ground
        change, is_accurate = conjugate_gradients(
            matrix,
            lambda vector: vector / diagonal,
            imbalance,
            accuracy,
            STEPS_ON_THE_DIAGONAL,
            run,
        )
        if is_accurate:
            return change
    by_factor = Factor(matrix, run.checkpoint).solve
    return conjugate_gradients(matrix, by_factor, imbalance, accuracy, STEPS_ON_THE_FACTOR, run)[0]


def conjugate_gradients(
    matrix: Laplacian,
    precondition: Callable[[Floats], Floats],
    right: Floats,
    accuracy: float,
    steps: int,
    run: Run,
) -> tuple[Floats, bool]:
    """The solution for the right-hand side `right`, and False if the steps ran out.

    SciPy's would do, but importing it takes longer than most of these solves.
    """
    found, residual, enough = np.zeros_like(right), right.copy(), accuracy * np.abs(right).sum()
    direction, last_norm = np.zeros_like(right), np.inf
    for _ in range(steps):
        run.checkpoint()
        preconditioned = precondition(residual)
        norm = (preconditioned * residual).sum()
        direction = preconditioned + norm / last_norm * direction
        product = matrix.times(direction)
        if not ((curvature := (direction * product).sum()) > 0 and norm > 0):
            return found, True
        found += norm / curvature * direction
        residual -= norm / curvature * product
        if np.abs(residual).sum() <= enough:
            return found, True
        last_norm = norm
    return found, False
