"""Convex QPs on HiGHS's active-set method, whose answers are inexact and sometimes wrong."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from hitchcock.backends.check import find_fault, find_infeasibility, is_exact
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import HIGHS_OBJECTIVE_TOLERANCE
from hitchcock.backends.highs.linear import LinearSolver, first_scaling, unproved
from hitchcock.backends.highs.scaling import Scaling
from hitchcock.backends.highs.session import Session
from hitchcock.backends.refinement import Refinement

ITERATIONS_PER_CONSTRAINT = 20  # beyond which the active-set method is taken to be cycling


class QuadraticSolver:
    def __init__(self, run: Run, options: Mapping[str, Any]) -> None:
        self.run, self.options, self.linear = run, options, LinearSolver(run)

    def solve(self, program: Program) -> Solution:
        """Return a proved answer, a limit, or the status "unproved"."""

        def correct(correction: Program, start: Solution | None) -> Solution:
            return (
                self.linear.solve(correction, {})
                if correction.is_linear
                else self.proved(correction)
            )

        solution = Refinement(self.proved, correct, correct)(program)
        if solution.status is not Status.OPTIMAL:
            return solution
        fault = find_fault(program, solution, self.run.settings)
        return solution if fault is None else unproved(solution, fault)

    def proved(self, program: Program) -> Solution:
        """Return HiGHS's answer if it passes the check, and otherwise polish or replace it."""
        settings, claim = self.run.settings, self.by_highs(program)
        if claim.status.is_limit:
            is_feasible = not find_infeasibility(program, claim, settings)
            return replace(claim, primal=claim.primal if is_feasible else None, dual=None)
        fault = (
            find_fault(program, claim, settings) if claim.status.is_conclusive else claim.message
        )
        if fault is None and (
            claim.status is not Status.OPTIMAL or is_exact(program, claim, settings)
        ):
            return claim
        fault = fault or "it meets its bounds only loosely"
        self.run.log(f"HiGHS's answer ('{claim.status}') failed the check: {fault}")

        from hitchcock.backends.highs.polishing import Polisher

        polisher = Polisher(program, Scaling.equilibrated(program), self.run)
        is_near = claim.status is Status.OPTIMAL and claim.dual is not None
        if is_near and (polished := self.first_proved(program, polisher.on_active_set(claim))):
            return polished
        classification = self.linear.classify(program)
        if classification.status not in (Status.OPTIMAL, Status.UNPROVED):
            return classification
        start = claim if claim.status is Status.OPTIMAL else classification
        unscaled = Polisher(program, Scaling(), self.run)
        candidates = chain(polisher.by_multipliers(start), unscaled.by_multipliers(start))
        if (found := self.first_proved(program, candidates)) is None:
            return unproved(claim, fault)
        if not (is_near and _objectives_agree(program, claim, found)):
            self.run.also_report("multipliers")
        return found

    def by_highs(self, program: Program) -> Solution:
        """Return HiGHS's unchecked answer, under an iteration limit that stops cycling."""
        most = ITERATIONS_PER_CONSTRAINT * (program.rows + program.columns) + 1000
        is_guarded = "qp_iteration_limit" not in self.options and most < self.run.iterations_left
        options = {**self.options, **({"qp_iteration_limit": most} if is_guarded else {})}
        before = self.run.route.iterations
        claim = Session(self.run).solve(program, first_scaling(program, options), options)
        if (
            is_guarded
            and claim.status is Status.ITERATION_LIMIT
            and self.run.route.iterations - before >= most
        ):
            return Solution(Status.UNPROVED, message="HiGHS's active-set method was cycling.")
        return claim

    def first_proved(self, program: Program, candidates: Iterable[Solution]) -> Solution | None:
        settings = self.run.settings
        with np.errstate(all="ignore"):
            for each in candidates:
                if is_exact(program, each, settings) and not find_fault(program, each, settings):
                    return each
        return None


def _objectives_agree(program: Program, one: Solution, other: Solution) -> bool:
    """Return whether the two objectives are equal to within HiGHS's accuracy."""
    objectives = (program.objective(each.flow) for each in (one, other))
    return math.isclose(
        *objectives, rel_tol=HIGHS_OBJECTIVE_TOLERANCE, abs_tol=HIGHS_OBJECTIVE_TOLERANCE
    )
