"""Solving a network. Its own algorithms give the vertex, and the proof that there is no optimum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt
from hitchcock.backends.algorithms.interior_point.sparse.programs import (
    NO_CONVERGENCE,
    find_optimum,
    optimal_face,
)
from hitchcock.backends.algorithms.linear import report_pivots, solve_linear
from hitchcock.backends.algorithms.quadratic.certificates import (
    find_certificate,
    find_hidden_shortage,
)
from hitchcock.backends.check import find_fault
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.sifting.working_set import WorkingSet


def solve_network(network: Network, kkt: Kkt, run: Run) -> Solution:
    """A crossover's pivots are part of the method, and do not count as iterations."""
    if (found := find_optimum(kkt, run)) is None:
        certificate = None if network.is_linear else find_certificate(network, run)
        return certificate or Solution(Status.STALLED, message=NO_CONVERGENCE)
    if not network.is_linear:
        net = network.net_outflow(found.solution.flow)
        imbalance = net - np.clip(net, *network.row_bounds)
        return find_hidden_shortage(network, imbalance, run) or found.solution
    crossover = run.for_subproblem()
    if network.gain is None:  # pivots also make the flow whole, if the data are
        vertex = solve_linear(WorkingSet(network, found.solution), crossover)
        run.log(f"Crossover: {crossover.route.iterations - run.route.iterations:,} steps")
        if vertex.status is not Status.OPTIMAL:  # the steps converge in spite of a tiny shortage
            report_pivots(network, run)
        return vertex
    if found.is_vertex:
        return found.solution
    return _at_vertex(network, kkt, found.solution, crossover)


def _at_vertex(network: Network, kkt: Kkt, optimum: Solution, run: Run) -> Solution:
    """Any basic flow on the optimal face will do, with the same duals."""
    program = kkt.form.program
    face = optimal_face(program, optimum)
    is_free = face.lower < face.upper
    held = network.net_outflow(np.where(is_free, 0.0, optimum.flow))
    smaller = replace(network, cost=np.zeros(network.size)).only(np.flatnonzero(is_free))
    smaller = smaller.with_row_bounds(face.row_lower - held, face.row_upper - held)
    start = Solution(Status.OPTIMAL, optimum.flow[is_free], np.zeros(network.nodes))
    basic = solve_linear(WorkingSet(smaller, start), run)
    if basic.status is Status.OPTIMAL:
        flow = optimum.flow.copy()
        flow[is_free] = basic.flow
        if not find_fault(program, vertex := replace(optimum, primal=flow), run.settings):
            return vertex
    return solve_linear(WorkingSet(network, optimum), run)
