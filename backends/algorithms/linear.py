"""The linear solver that other algorithms call on for a part of their work."""

from __future__ import annotations

from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.tree.phases import TreeAlgorithm
from hitchcock.backends.check import find_fault
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.sifting.working_set import WorkingSet


def solve_linear(arcs: WorkingSet, run: Run) -> Solution:
    """Returns an optimal vertex or a certificate that there is none. Ignores quadratic terms."""
    method = Simplex if arcs.network.gain is None else TreeAlgorithm
    return method(arcs, run).solve()


def proved_or_finished(network: Network, found: Solution | None, run: Run) -> Solution:
    """For algorithms that round the data: their answer if it holds, or else the simplex's."""
    if found is not None and not find_fault(network, found, run.settings):
        return found
    is_start = found is not None and found.status is Status.OPTIMAL
    return finished_by_simplex(network, found if is_start else None, run)


def finished_by_simplex(network: Network, start: Solution | None, run: Run) -> Solution:
    """It is named in the result only if it has to pivot."""
    before = run.route.iterations
    try:
        return Simplex(WorkingSet(network, start), run).solve()
    finally:
        if start is None or run.route.iterations > before:
            run.hand_over("network_simplex")
