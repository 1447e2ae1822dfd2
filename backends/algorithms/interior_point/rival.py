"""Changing to the sparse interior point method when a specialised one makes poor progress."""

from __future__ import annotations

from hitchcock.backends.algorithms.interior_point.finish import finish_from
from hitchcock.backends.algorithms.interior_point.sparse.form import Form
from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt
from hitchcock.backends.algorithms.interior_point.sparse.networks import solve_network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution

# The work of a whole solve, of about 30 steps: for any problem, for each arc, and for each entry
# and each operation of the factor.
LEAST_WORK, WORK_PER_ARC, WORK_PER_ENTRY, WORK_PER_OPERATION = 1e6, 240.0, 30.0, 1.0
LIKELY_FACTOR = 0.6  # of the other work: what even a sparse factor adds


class InteriorRival:
    """Its factor is measured only once that could matter, and only as far as it does."""

    name = "interior_point"

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.work_without_factor = LEAST_WORK + WORK_PER_ARC * problem.size
        self.work = (1 + LIKELY_FACTOR) * self.work_without_factor
        self.is_measured = False  # until then, `work` is a low estimate
        self._kkt: Kkt | None = None

    def is_quicker(self, work_left: float) -> bool:
        if work_left > self.work and not self.is_measured:
            self.measure(2 * work_left)
        return work_left > self.work

    def measure(self, most_work: float) -> None:
        kkt = self._kkt = self._kkt or Kkt(Form(self.problem.program()), self.run)
        self.is_measured = kkt.fits_in_memory(most_work / WORK_PER_OPERATION)
        of_factor = WORK_PER_ENTRY * kkt.entries + WORK_PER_OPERATION * kkt.operations
        self.work = self.work_without_factor + of_factor if self.is_measured else most_work

    def solve(self) -> Solution:
        assert self._kkt is not None
        found = solve_network(self.problem.arcs(), self._kkt, self.run)
        return found or finish_from(None, self.problem, self.run)
