"""The algorithm to which `auto` changes if its first choice makes poor progress.

Work is counted in visits to an arc, and never in seconds, so a problem always takes the same route.
"""

from __future__ import annotations

import math
from typing import Protocol

from hitchcock.backends.algorithms.cost_scaling import CostScaling
from hitchcock.backends.algorithms.interior_point.rival import InteriorRival
from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.network_simplex.contraction import is_mostly_chains
from hitchcock.backends.algorithms.routing import has_tight_capacities
from hitchcock.backends.algorithms.shortest_path import ShortestPath
from hitchcock.backends.core.backend import Backend
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution
from hitchcock.backends.core.warm_start import COLD_START

LEAST_WORK = 1e7
# What shortest paths may spend on a table's cell and on an arc, and the simplex on an arc.
FOR_PATHS_ON_A_TABLE, FOR_PATHS, FOR_PIVOTS = 10.0, 400.0, 8_000.0


class Rival(Protocol):
    name: str

    def is_quicker(self, work_left: float) -> bool:
        """Whether starting afresh would take less than this."""

    def solve(self) -> Solution: ...


class LinearRival:
    """A linear algorithm cannot tell what is left, so it forecasts at least what it has spent."""

    def __init__(self, backend: Backend, problem: Problem, run: Run, work_per_arc: float) -> None:
        self.backend, self.problem, self.run = backend, problem, run
        self.name, self.work = backend.name, LEAST_WORK + work_per_arc * problem.size

    def is_quicker(self, work_left: float) -> bool:
        is_scaling = isinstance(self.backend, CostScaling)
        if work_left > self.work and is_scaling and is_mostly_chains(self.problem):
            self.work = math.inf  # scaling is at its worst on them
        return work_left > self.work

    def solve(self) -> Solution:
        return self.backend.solve(self.problem, self.run.starting_from(COLD_START))


def rival_of(name: str, problem: Problem, run: Run) -> Rival | None:
    if problem.has_gains or not problem.is_linear:
        return InteriorRival(problem, run) if problem.integer is None else None
    if name not in (ShortestPath.name, NetworkSimplex.name):
        return None
    is_list = isinstance(problem, Network)
    if isinstance(problem, Network) and has_tight_capacities(problem):
        work = FOR_PATHS if name == ShortestPath.name else FOR_PIVOTS
        return LinearRival(CostScaling(), problem, run, work)
    work = FOR_PATHS if is_list else FOR_PATHS_ON_A_TABLE
    return LinearRival(NetworkSimplex(), problem, run, work) if name == ShortestPath.name else None
