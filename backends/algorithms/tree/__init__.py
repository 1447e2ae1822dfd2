"""`tree`: the dual simplex method for generalized networks, whose arcs have gains.

I. Takahashi, "Tree algorithm for solving resource allocation problem", J. Operations Research
Society of Japan, 1966. docs/algorithms.md lists the departures from the paper. Its loop is a cycle
here, its 1-tree an augmented tree, its imputed cost a reduced cost, and its transmittance a gain.
"""

from __future__ import annotations

from hitchcock.backends.algorithms.refusals import why_not_linear
from hitchcock.backends.algorithms.tree.phases import TreeAlgorithm
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.sifting.candidates import working_set_for
from hitchcock.backends.sifting.coarse import first_start
from hitchcock.backends.sifting.geometry import is_wide

# Without a start, a wide table takes about a pivot for each job, which visits this share of cells.
WORK_PER_JOB_AND_CELL = 0.2


class Tree:
    name = "tree"
    problem_types = (Table, Network)

    def refusal(self, network: Problem) -> str | None:
        return why_not_linear(network)

    def solve(self, network: Problem, run: Run, scale: float = 1.0) -> Solution:
        """For a sample of a table, `scale` is how many times larger that table is."""

        def solve_sample(sample: Problem, subproblem: Run) -> Solution:
            # If a sample of the table is slow to solve, the whole will be slower.
            ratio = scale * network.size / sample.size
            return self.solve(sample, subproblem.within(run.budget), ratio)

        if run.budget.is_exceeded_by(scale * _least_work(network, run)):
            return Solution(Status.STALLED)
        start = first_start(network, run, solve_sample)
        if run.budget.is_spent:
            return Solution(Status.STALLED)
        arcs = working_set_for(network, run, start)
        return arcs.on_whole_problem(TreeAlgorithm(arcs, run, scale).solve())


def _least_work(network: Problem, run: Run) -> float:
    """A wide table with tight bounds has no start, and each pivot passes over many of its jobs."""
    is_cold = run.warm_start.optimum_for(network) is None
    if is_cold and isinstance(network, Table) and is_wide(network) and not network.is_nearly_open:
        return WORK_PER_JOB_AND_CELL * max(network.shape) * network.size
    return 0.0
