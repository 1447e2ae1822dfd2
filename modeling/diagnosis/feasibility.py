"""The solves of a diagnosis, and the work that each is charged."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.backends.algorithms.network_simplex import NetworkSimplex
from hitchcock.backends.algorithms.shortest_path import ShortestPath
from hitchcock.backends.algorithms.tree import Tree
from hitchcock.backends.analysis.conflicts import Effort, columns_in, with_only
from hitchcock.backends.check import find_infeasibility, shortfall
from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.numeric import Bools, Floats
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program, have_same_matrix
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status, dense
from hitchcock.backends.core.tolerances import CANCELLATION
from hitchcock.backends.forms.certificate_lps import clean_weights, without_objective
from hitchcock.backends.refinement.rounding import StatedModel, solve_despite_rounding
from hitchcock.translators.translation import Translation, translate

# Shortest paths find the cut nearest the sources, but are slow on large problems without costs.
MOST_ARCS_FOR_PATHS = 2_500

# The work of each job: a fixed part, and a part for each entry of the matrix.
RECOGNITION = 250, 0.1
REDUCTION = 130, 0.05  # one that presolve tries
NETWORK_SOLVE = 450, 0.3
PLAIN_PIVOT = 1, 1 / 10_000
PIVOT_WITH_GAINS = 2, 0.002
HIGHS_AFRESH = 3_000, 3.0
HIGHS_AGAIN = 550, 0.3
HIGHS_MIP = 5_000, 50.0
HIGHS_NODE = 200, 0.5
HIGHS_PIVOT = 10, 0.004
# What "auto" may spend, beside half the work of the solve. A Program has also had to be read.
FOR_A_PROGRAM = 50_000, 2.0
FOR_ARRAYS = 50_000, 0.5
PRESOLVE_SHARE = 0.25  # of that; from then on HiGHS is quicker, since it keeps its basis


def work_of(job: tuple[float, float], model: Model) -> float:
    entries = len(model.row) if isinstance(model, Program) else 2 * model.size
    return job[0] + job[1] * entries


def proves(program: Program, weights: Floats) -> bool:
    """Return whether the certificate's shortfall is more than rounding noise."""
    amount, inexact, doubt = shortfall(program, weights)
    return amount > doubt + CANCELLATION * inexact


class Feasibility:
    """Tests parts of a model that `run` has solved. When its work is spent, it raises a limit."""

    def __init__(self, subject: Model, run: Run) -> None:
        work = work_of(FOR_A_PROGRAM if isinstance(subject, Program) else FOR_ARRAYS, subject)
        self._presolve_left = PRESOLVE_SHARE * work
        by_highs = run.route.highs_counts.get("simplex_iteration_count", 0)
        work += by_highs * work_of(HIGHS_PIVOT, subject) / 2
        work += max(run.route.iterations - by_highs, 0) * PLAIN_PIVOT[0] / 2
        self.effort = Effort(math.inf if run.settings.diagnose is True else work)
        self.run = run.for_subproblem(is_quiet=True)
        self._subject = subject
        self._held: tuple[Program, Any, Any] | None = None  # with its scaling and its `KeptLp`

    @property
    def is_cut_short(self) -> bool:
        return self.effort.left < 0

    def __call__(self, program: Program, rows: Bools) -> Solution | None:
        """Return a point or a certificate for these rows alone, or None if undecided.

        The Program has no costs. As in a normal solve, rounded data do not count as a conflict.
        """
        self.run.checkpoint()
        has_highs = self.run.settings.fallback == "highs"
        if has_highs and self._presolve_left < 0 and (found := self._again(program, rows)):
            return found
        columns = columns_in(program, rows)
        self.effort.spend(work_of(RECOGNITION, program))
        smaller, may_change = program.restricted(rows, columns), self._presolve_left >= 0
        try:
            found = self._afresh(smaller, has_highs and may_change)
        except _BetterByHighs:
            self._presolve_left = -1
            return self(program, rows)
        if found is not None and found.status is Status.INFEASIBLE and found.dual is not None:
            weights = np.zeros(program.rows)
            weights[rows] = found.dual
            return Solution(Status.INFEASIBLE, dual=weights)
        if found is None or found.primal is None:
            return None
        x = np.clip(0.0, program.lower, program.upper)
        x[columns] = dense(found.primal)
        return Solution(Status.OPTIMAL, x)

    def by_highs(self, program: Program) -> Solution:
        """Return a point, a ray or a certificate for the relaxation, mended as far as need be."""
        from hitchcock.backends.highs.linear import LinearSolver

        self.effort.spend(work_of(HIGHS_AFRESH, program))
        relaxed = replace(program, integer=None)
        return self._metered(
            lambda run: LinearSolver(run.with_settings(passed_on={})).classify(relaxed),
            HIGHS_PIVOT,
            program,
        )

    def with_whole_numbers(self, program: Program, rows: Bools) -> Status:
        """Return "optimal" if these rows alone have a point that is whole where it must be."""
        from hitchcock.backends.highs import Highs

        smaller = without_objective(program).restricted(rows, columns_in(program, rows))
        self.effort.spend(work_of(HIGHS_MIP, smaller))
        return self._metered(
            lambda run: Highs().solve(smaller, run.with_settings(passed_on={})), HIGHS_NODE, smaller
        ).status

    def _afresh(self, program: Program, may_change: bool) -> Solution | None:
        def checkpoint() -> None:
            self.run.checkpoint()
            self._presolve_left -= (work := work_of(REDUCTION, program))
            if may_change and self._presolve_left < 0:
                raise _BetterByHighs
            self.effort.spend(work)

        allowance = Allowance.of(self._subject, self.run.settings)
        translation = translate(
            program, checkpoint, may_guess=False, may_split=False, allowance=allowance
        )
        found = translation.contradiction()
        if not found and not translation.networks:
            if may_change:
                raise _BetterByHighs
            return self.by_highs(program) if self.run.settings.fallback == "highs" else None
        found = found or self._on_network(translation)
        if found.status is not Status.INFEASIBLE or proves(program, np.asarray(found.dual)):
            return found
        weights = clean_weights(program, found.dual)  # postsolve can leave noise
        is_proved = weights is not None and proves(program, weights)
        return replace(found, dual=weights) if is_proved else None

    def _on_network(self, translation: Translation) -> Solution:
        found = translation.networks[0]
        self.effort.spend(work_of(NETWORK_SOLVE, found.problem))
        has_gains = found.problem.gain is not None
        is_small = found.problem.size <= MOST_ARCS_FOR_PATHS
        backend = Tree() if has_gains else ShortestPath() if is_small else NetworkSimplex()
        # Without costs, nothing marks out candidate arcs for the dual method.
        problem = found.problem.arcs() if has_gains else found.problem

        def solve(run: Run) -> Solution:
            stated = StatedModel(problem, run.settings)
            return solve_despite_rounding(lambda each: backend.solve(each, run), problem, stated)

        solution = self._metered(solve, PIVOT_WITH_GAINS if has_gains else PLAIN_PIVOT, problem)
        return translation.undo(found.undo(solution))

    def _again(self, program: Program, rows: Bools) -> Solution | None:
        """By HiGHS from its last basis, or None unless that answer holds as it stands."""
        from hitchcock.backends.highs.kept_lp import KeptLp
        from hitchcock.backends.highs.linear import first_scaling
        from hitchcock.backends.highs.session import Session

        if self._held is None or not have_same_matrix(self._held[0], program):
            self.effort.spend(work_of(HIGHS_AGAIN, program))
            self._held = program, first_scaling(program, {}), KeptLp()
        self.effort.spend(work_of(HIGHS_AGAIN, program))
        (_, scaling, kept), program = self._held, with_only(program, rows)
        options: dict[str, Any] = {"presolve": "off"}
        if (most := self.effort.left / work_of(HIGHS_PIVOT, program)) < 2**30:
            # A new value makes HiGHS load the LP again, so it changes seldom.
            options["simplex_iteration_limit"] = 2 ** int(math.log2(most + 1))
        found = Session(self.run, kept).solve(program, scaling, options)
        self.effort.left -= found.iterations * work_of(HIGHS_PIVOT, program)
        self._stop_at_limit(found)
        if found.status is Status.OPTIMAL:
            return None if find_infeasibility(program, found, self.run.settings) else found
        if found.status is Status.INFEASIBLE:
            found.dual = weights = clean_weights(program, found.dual)
            if weights is not None and not StatedModel(program, self.run.settings).allows(weights):
                return found
        return None

    def _metered(
        self, solve: Callable[[Run], Solution], pivot: tuple[float, float], model: Model
    ) -> Solution:
        """Solve with no more pivots than the work left can pay for."""
        price, before = work_of(pivot, model), self.run.route.iterations
        limit = None if self.effort.left == math.inf else before + int(self.effort.left / price)
        try:
            solution = solve(run := self.run.for_subproblem(iteration_limit=limit))
        except LimitReached as reached:
            solution = Solution(reached.status)
        self.effort.left -= (run.route.iterations - before) * price
        self._stop_at_limit(solution)
        return solution

    def _stop_at_limit(self, solution: Solution) -> None:
        if solution.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        if solution.status is Status.ITERATION_LIMIT:
            self.effort.left = -1
        if solution.status.is_limit:
            raise LimitReached(solution.status)


class _BetterByHighs(Exception):
    """Presolve has found no network, or has taken its share of the work."""
