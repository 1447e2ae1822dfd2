"""The change of prices at which freely moving arcs would close the nodes' gaps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hitchcock.backends.numeric import Floats
from hitchcock.backends.quadratic.iterate import Iterate
from hitchcock.backends.quadratic.laplacian_kernel import Factor, Laplacian
from hitchcock.backends.run import Run

DENSE_DEGREE = 10
STEPS_ON_THE_DIAGONAL = 30
STEPS_ON_THE_FACTOR = 100


def closing_change(
    iterate: Iterate, weight: Floats, ground: Floats, gap: Floats, accuracy: float, run: Run
) -> Floats:
    """Solves `(A diag(weight) A' + diag(ground)) change = gap` to a relative `accuracy`."""
    network = iterate.network
    matrix = Laplacian(network.tail, network.head, network.gain, weight, ground)

    def conjugate_gradients(precondition: Callable[[Floats], Floats], steps: int) -> bool:
        # SciPy's would do, but importing it takes longer than most of these solves.
        change[:], rest = 0.0, gap.copy()
        direction, before = np.zeros_like(gap), np.inf
        for _ in range(steps):
            run.checkpoint()
            guess = precondition(rest)
            energy = (guess * rest).sum()
            direction = guess + energy / before * direction
            effect = matrix.times(direction)
            if not (curvature := (direction * effect).sum()) > 0:
                return True
            change[:] += energy / curvature * direction
            rest -= energy / curvature * effect
            if np.abs(rest).sum() <= enough:
                return True
            before = energy
        return False

    change, enough = np.zeros_like(gap), accuracy * np.abs(gap).sum()
    if matrix.edges > DENSE_DEGREE * network.nodes:
        diagonal = iterate.passes.diagonal(weight) + ground
        if conjugate_gradients(lambda rest: rest / diagonal, STEPS_ON_THE_DIAGONAL):
            return change
    conjugate_gradients(Factor(matrix).solve, STEPS_ON_THE_FACTOR)
    return change
