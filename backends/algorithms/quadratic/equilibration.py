"""Scaling rows and arcs so that the gains are near one (Curtis and Reid's scaling).

Rows written in different units arrive as extreme gains. The factors are powers of two, so scaling
loses no digit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.quadratic.laplacian import conjugate_gradients
from hitchcock.backends.algorithms.quadratic.laplacian_kernel import Factor, Laplacian
from hitchcock.backends.core.network import OUTSIDE, Network
from hitchcock.backends.core.numeric import Floats, totals, unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.tolerances import (
    EQUILIBRATION_ACCURACY,
    EQUILIBRATION_REGULARISATION,
)
from hitchcock.backends.core.warm_start import WarmStart
from hitchcock.backends.forms.equality_form import with_outside_last

EXTREME_GAIN = 16.0  # up to this, and down to its inverse, no scaling is needed
MOST_STEPS = 30  # of conjugate gradients; any factors are valid, so rough ones will do


def solve_equilibrated(
    solve: Callable[[Problem, Run], Solution], problem: Problem, run: Run
) -> Solution:
    """`solve` on the scaled problem, if the gains call for it, with its answer unscaled."""
    if not _has_extreme_gains(problem):
        return solve(problem, run)
    network = problem.arcs()
    row, arc = _factors(network, run)
    earlier, stalled = (
        each and Solution(each.status, each.flow.reshape(-1) * arc, each.duals / row)
        for each in (run.warm_start.optimum_for(problem), run.warm_start.stalled)
    )
    start = WarmStart(earlier, stalled=stalled)
    solution = solve(_scaled(network, row, arc), run.starting_from(start))
    return replace(
        solution,
        primal=None if solution.primal is None else np.asarray(solution.primal) / arc,
        dual=None if solution.dual is None else solution.dual * row,
        ray=None if solution.ray is None else solution.ray / arc,
    )


def _has_extreme_gains(problem: Problem) -> bool:
    if problem.gain is None or problem.nodes < 2:
        return False
    size = np.abs(unbroadcast(problem.gain))
    return bool(((size > EXTREME_GAIN) | ((size > 0) & (size < 1 / EXTREME_GAIN))).any())


def _factors(network: Network, run: Run) -> tuple[Floats, Floats]:
    """The factors of the rows and of the flows that minimise the gains' squared logarithms."""
    assert network.gain is not None
    nodes, exponent = network.nodes, np.frexp(network.gain * np.sqrt(0.5))[1]
    tail, head = (with_outside_last(end, nodes) for end in (network.tail, network.head))
    weight = 1.0 * ((tail < nodes) & (head < nodes) & (tail != head) & (network.gain != 0))
    right = totals(tail, weight * exponent, nodes + 1) - totals(head, weight * exponent, nodes + 1)
    matrix = Laplacian(tail, head, None, weight, np.full(nodes, EQUILIBRATION_REGULARISATION))
    factor = Factor(matrix, run.checkpoint)
    best, _ = conjugate_gradients(
        matrix, factor.solve, right[:nodes], EQUILIBRATION_ACCURACY, MOST_STEPS, run
    )
    row = np.append(np.exp2(np.rint(best)), 1.0)
    arc = np.where(network.tail == OUTSIDE, np.ldexp(row[head], exponent), row[tail])
    return row[:nodes], arc


def _scaled(network: Network, row: Floats, arc: Floats) -> Network:
    assert network.curve is not None and network.gain is not None
    return replace(
        network,
        cost=network.cost / arc,
        curve=network.curve.rescaled(arc),
        lower=network.lower * arc,
        upper=network.upper * arc,
        node_lower=network.node_lower * row,
        node_upper=network.node_upper * row,
        gain=np.where(network.head == OUTSIDE, 1.0, network.gain * row[network.head] / arc),
    )
