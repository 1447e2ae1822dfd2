"""The best feasible point and the best bound that the attempts at one Program have found."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from hitchcock.backends.check.gap import gap_fault, gap_of
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.driver.gate import feasible_with_bound
from hitchcock.driver.translating import with_whole_numbers


class Incumbent:
    def __init__(self, run: Run) -> None:
        self.run, self.point, self.objective = run, Solution(Status.STALLED), math.inf
        self.bound: float | None = None

    def through(self, call: Callable[[Run], Solution], program: Program, run: Run) -> Solution:
        """Make an attempt from the incumbent. Any ending short of a proof gets the best point."""
        if self.point.primal is not None:
            run = run.starting_from(run.warm_start._replace(point=self.point.flow))
        try:
            found = call(run.reporting_to(partial(self.offer, program)))
        except (LimitReached, KeyboardInterrupt) as stop:
            if self.point.primal is None:
                raise
            found = Solution(stop.status if isinstance(stop, LimitReached) else Status.INTERRUPTED)
        if found.status.is_conclusive and not self._refutes(program, found):
            return found
        if found.status.is_conclusive:
            message = f"It said '{found.status}', which a feasible point refutes."
            found = replace(found, status=Status.STALLED, bound=None, message=message)
        found, best = self.offer(program, found), self.point
        found = replace(found, primal=best.primal, rounding=best.rounding, bound=self.bound)
        is_done = found.status is Status.STALLED and self._is_within_gap(program)
        return replace(found, status=Status.OPTIMAL, message="") if is_done else found

    def offer(self, program: Program, claim: Solution) -> Solution:
        """Returns what holds of the claim."""
        claim = feasible_with_bound(program, with_whole_numbers(program, claim), self.run)
        objective = math.inf if claim.primal is None else program.objective(claim.flow)
        if objective < self.objective:
            self.point, self.objective = claim, objective
        if claim.bound is not None and claim.bound > (
            -math.inf if self.bound is None else self.bound
        ):
            self.bound = claim.bound
        return claim

    def _refutes(self, program: Program, claim: Solution) -> bool:
        """Only a claim that rests on a bound: the gate judges a certificate by itself."""
        if claim.dual is not None or claim.bound is None or self.point.primal is None:
            return False
        return gap_of(program, self.point.flow, claim.bound) < -self.run.settings.mip_abs_gap

    def _is_within_gap(self, program: Program) -> bool:
        if program.integer is None or self.point.primal is None or self.bound is None:
            return False
        gaps = self.run.settings.mip_rel_gap, self.run.settings.mip_abs_gap
        return not gap_fault(program, self.point.flow, self.bound, *gaps)
