"""`network_simplex`: the primal simplex method on spanning trees.

See Ahuja, Magnanti and Orlin, Network Flows, chapter 11. The names of the tree's arrays and of the
steps of a pivot are those of LEMON's NetworkSimplex.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.network_simplex.contraction import (
    contracted_start,
    is_mostly_chains,
)
from hitchcock.backends.algorithms.network_simplex.phases import Simplex
from hitchcock.backends.algorithms.refusals import why_not_plain
from hitchcock.backends.algorithms.shortest_path.one_source import start_from_paths
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import scattered
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.arcs import CandidateArcs, has_many_arcs
from hitchcock.backends.sifting.candidates import SMALL_TABLE, working_set_for
from hitchcock.backends.sifting.coarse import first_start
from hitchcock.backends.sifting.folding import can_fold, solve_folded
from hitchcock.backends.sifting.sinkhorn import ScaledCandidates
from hitchcock.backends.sifting.working_set import ChosenArcs, WorkingSet


class NetworkSimplex:
    name = "network_simplex"
    problem_types = (Table, Network)

    def refusal(self, network: Problem) -> str | None:
        return why_not_plain(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        start = run.warm_start.stalled or first_start(network, run, self.solve)
        if start is None and is_mostly_chains(network):
            start = contracted_start(network.arcs(), run, _solve_from_nothing)
        elif start is None and network.size > SMALL_TABLE:
            start = start_from_paths(network, run)
        elif start is not None and start.primal is None and can_fold(network):
            found = solve_folded(network, start.duals, run, _solve_from)
            return found or _solve_from(start, network, run)
        return _solve_from(start, network, run)


def _solve_from_nothing(network: Problem, run: Run) -> Solution:
    return _solve_from(None, network, run)


def _solve_from(start: Solution | None, network: Problem, run: Run) -> Solution:
    if start is None and has_many_arcs(network):
        arcs: WorkingSet = CandidateArcs(network, run)
    else:
        arcs = working_set_for(network, run, start, ScaledCandidates)
    if not arcs.is_sifted and start is None and network.size > SMALL_TABLE:
        # Block pricing does best when neighbours in the list are unrelated.
        arcs = ChosenArcs(arcs.network, scattered(network.size), run)
    return arcs.on_whole_problem(Simplex(arcs, run, run.warm_start.state).solve())
