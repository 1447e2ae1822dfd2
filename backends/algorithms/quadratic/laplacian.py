"""The change of prices at which freely moving arcs would close the nodes' gaps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hitchcock.backends.algorithms.quadratic.iterate import Iterate
from hitchcock.backends.algorithms.quadratic.laplacian_kernel import Factor, Laplacian
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run

DENSE_DEGREE = 10
STEPS_ON_THE_DIAGONAL = 30
STEPS_ON_THE_FACTOR = 100


def closing_change(
    iterate: Iterate, weight: Floats, ground: Floats, gap: Floats, accuracy: float, run: Run
) -> Floats:
    """Solves `(A diag(weight) A' + diag(ground)) change = gap` to a relative `accuracy`."""
    network = iterate.network
    matrix = Laplacian(network.tail, network.head, network.gain, weight, ground)
    if matrix.edges > DENSE_DEGREE * network.nodes:
        diagonal = iterate.passes.diagonal(weight) + ground
        change, is_accurate = conjugate_gradients(
            matrix, lambda rest: rest / diagonal, gap, accuracy, STEPS_ON_THE_DIAGONAL, run
        )
        if is_accurate:
            return change
    factor = Factor(matrix, run.checkpoint)
    return conjugate_gradients(matrix, factor.solve, gap, accuracy, STEPS_ON_THE_FACTOR, run)[0]


def conjugate_gradients(
    matrix: Laplacian,
    precondition: Callable[[Floats], Floats],
    right: Floats,
    accuracy: float,
    steps: int,
    run: Run,
) -> tuple[Floats, bool]:
    """The solution, and False if the steps ran out.

    SciPy's would do, but importing it takes longer than most of these solves.
    """
    found, rest, enough = np.zeros_like(right), right.copy(), accuracy * np.abs(right).sum()
    direction, before = np.zeros_like(right), np.inf
    for _ in range(steps):
        run.checkpoint()
        guess = precondition(rest)
        energy = (guess * rest).sum()
        direction = guess + energy / before * direction
        effect = matrix.times(direction)
        if not ((curvature := (direction * effect).sum()) > 0 and energy > 0):
            return found, True
        found += energy / curvature * direction
        rest -= energy / curvature * effect
        if np.abs(rest).sum() <= enough:
            return found, True
        before = energy
    return found, False
