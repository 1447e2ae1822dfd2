"""MIPs on HiGHS. Branch and bound has no short certificate, so the point and gap are checked."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.backends.check import is_exact
from hitchcock.backends.core.allowance import Allowance
from hitchcock.backends.core.numeric import Floats, totals
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import LimitReached, Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    LARGE_MIP_DATA,
    LAST_DIGITS,
    TIGHT_MIP_TOLERANCE,
)
from hitchcock.backends.forms.certificate_lps import loosened, without_objective
from hitchcock.backends.highs.continuous import solve_continuous
from hitchcock.backends.highs.linear import LinearSolver, first_scaling, in_users_units, unproved
from hitchcock.backends.highs.scaling import Scaling, is_badly_scaled
from hitchcock.backends.highs.session import Session
from hitchcock.backends.refinement.rounding import StatedModel, small_units
from hitchcock.backends.search import Bounded, Search

TIGHT = {"mip_feasibility_tolerance": TIGHT_MIP_TOLERANCE}
MOST_BRANCHES = 200  # each is a whole MIP solve
SECONDS_TO_REPAIR = 0.3  # for the last incumbent, after the time limit


def solve_integer(program: Program, run: Run, point: Floats | None = None) -> Solution:
    """`point` is a MIP start, with NaN for the values that are not known."""
    fits = point is not None and len(point) == program.columns
    return _IntegerSolver(program, run, point if fits else None).solve()


def _without_ray() -> Solution:
    return unproved(Solution(Status.UNBOUNDED), "there is no ray")


def _relaxed(program: Program, run: Run) -> Solution:
    """Solve the LP relaxation, with the MIP's allowance."""
    stated = StatedModel(program, run.settings, is_for_highs=True)
    solution = solve_continuous(replace(program, integer=None), run, {}, stated)
    if solution.status is Status.TIME_LIMIT:
        raise LimitReached(solution.status)
    return solution


class _IntegerSolver:
    """HiGHS as the bound of a search, for answers that rely on its integrality tolerance.

    HiGHS takes 1e-6 for zero, so with `x <= 1e7 * z` it can return a positive x for z = 0. Such an
    answer is repaired, and if that opens the gap, the search continues by branching on z. A `claim`
    is an answer of HiGHS that has not been checked.
    """

    def __init__(self, program: Program, run: Run, point: Floats | None = None) -> None:
        assert program.integer is not None
        self.program, self.integer, self.run = program, program.integer, run
        self.point = point
        self.options: Mapping[str, Any] = run.settings.passed_on
        self.scaling = first_scaling(program, self.options)
        # HiGHS meets the absolute gap in its scaled units, and the gate in the user's.
        absolute = run.settings.mip_abs_gap / max(self.scaling.objective, 1.0)
        self.search = Search(program, run, run.settings.mip_rel_gap, absolute)

    def solve(self) -> Solution:
        claim = self.solve_root()
        if claim.status is Status.UNBOUNDED:
            return self.unbounded_if_feasible()
        if claim.status.is_limit:
            return self.search.ended(self.with_point_offered(claim), claim.bound)
        if claim.status is not Status.OPTIMAL or claim.bound is None:
            is_infeasible = claim.status is Status.INFEASIBLE
            return replace(claim, primal=None, bound=np.inf if is_infeasible else claim.bound)
        try:
            if self.offer(claim) is Status.INFEASIBLE:
                relaxation = _relaxed(without_objective(self.program), self.run.for_subproblem())
                if relaxation.status is Status.INFEASIBLE:
                    return relaxation
        except LimitReached as limit:
            return self.search.ended(Solution(limit.status), claim.bound)
        found = self.search.solve(self.program, claim.bound, self.bound_of, MOST_BRANCHES)
        if found.status is not Status.STALLED:
            return found
        message = "HiGHS's optimum breaks a constraint once its integer variables are rounded."
        return replace(found, status=Status.UNPROVED, message=message)

    def solve_root(self) -> Solution:
        """Return HiGHS's answer, after a retry if scaling or tolerances may have made it fail."""
        program = self.program
        claim = Session(self.run, point=self.point).solve(program, self.scaling, self.options)
        if claim.status is Status.UNPROVED or (
            claim.status is Status.INFEASIBLE and self.has_large_data()
        ):
            self.run.log("Solving again, in other units")
            other = Scaling.of_extremes if is_badly_scaled(program) else Scaling.equilibrated
            self.scaling = in_users_units(other(program), self.options)
            second = Session(self.run).solve(
                loosened(program, LAST_DIGITS), self.scaling, self.options
            )
            claim = claim if second.status is Status.UNPROVED else second
        settings = self.run.settings
        is_stricter = settings.feasibility_tolerance or np.ndim(self.scaling.row)
        if claim.status is Status.INFEASIBLE and is_stricter:
            # HiGHS's search knows neither the user's units nor `primal_feasibility_tolerance`.
            allowed = Allowance.of(program, settings, is_for_highs=True).absolute * small_units(
                program
            )
            low, high = program.row_lower - allowed, program.row_upper + allowed
            wider = replace(program, row_lower=low, row_upper=high)
            claim = Session(self.run).solve(wider, self.scaling, self.options)
        return claim

    def has_large_data(self) -> bool:
        program = self.program
        size = np.abs(np.concatenate([program.coefficient, program.row_lower, program.row_upper]))
        return bool(size[size < np.inf].max(initial=0.0) >= LARGE_MIP_DATA)

    def unbounded_if_feasible(self) -> Solution:
        """Confirm an unbounded relaxation. With one integer point, the MIP is unbounded too."""
        if not self.program.cost.any():
            return _without_ray()
        point = _IntegerSolver(without_objective(self.program), self.run).solve()
        if point.status is not Status.OPTIMAL:
            return replace(point, bound=np.inf if point.status is Status.INFEASIBLE else None)
        found = LinearSolver(self.run).ray(self.program)
        if found.status is Status.OPTIMAL:
            return _without_ray()
        return replace(found, primal=point.primal if found.ray is not None else None)

    def offer(self, claim: Solution, run: Run | None = None) -> Status:
        """Round and if necessary repair the claim's point, and offer it to the search.

        Returns the status of the problem with those integer values.
        """
        if claim.primal is None:
            return Status.UNPROVED
        program, x = self.program, claim.flow
        x = np.clip(np.where(self.integer, np.rint(x), x), program.lower, program.upper)
        point = Solution(Status.OPTIMAL, x)
        if not is_exact(program, point, self.run.settings):
            point = self.with_integers_fixed(x, run or self.run.for_subproblem())
        if point.status is Status.OPTIMAL:
            self.search.offer(point)
        return point.status

    def with_integers_fixed(self, x: Floats, run: Run) -> Solution:
        self.run.log("Fixing the integer variables, and solving for the rest")
        lower, upper = (
            np.where(self.integer, x, b) for b in (self.program.lower, self.program.upper)
        )
        return _relaxed(replace(self.program, lower=lower, upper=upper), run)

    def bound_of(self, node: Program) -> Bounded:
        """Solve the node as a MIP with a tight tolerance."""
        claim = Session(self.run).solve(node, self.scaling, {**self.options, **TIGHT})
        if claim.status is Status.INFEASIBLE:  # beside a big M, that tolerance can make HiGHS err
            claim = Session(self.run).solve(node, self.scaling, self.options)
        if claim.status is Status.INFEASIBLE:
            return Bounded(np.inf)
        if claim.status.is_limit:
            return Bounded(-np.inf, ending=self.with_point_offered(claim))
        if claim.status is not Status.OPTIMAL or claim.bound is None:
            return Bounded(-np.inf)
        is_infeasible = self.offer(claim) is Status.INFEASIBLE
        if is_infeasible and (node.lower == node.upper)[self.integer].all():
            return Bounded(np.inf)
        return Bounded(claim.bound, self.children(node, claim.flow))

    def children(self, node: Program, x: Floats) -> list[Program]:
        """Branch below, at and above the rounded value of the column that rounding affects most."""
        weight = totals(node.column, np.abs(node.coefficient), node.columns)
        weight *= self.integer & (node.lower < node.upper)
        rounding_effect = np.abs(x - np.rint(x)) * weight
        if not weight[column := (rounding_effect if rounding_effect.any() else weight).argmax()]:
            return []
        value, is_chosen = np.rint(x[column]), np.arange(node.columns) == column
        ranges = ((node.lower[column], value - 1), (value, value), (value + 1, node.upper[column]))
        return [
            replace(
                node,
                lower=np.where(is_chosen, low, node.lower),
                upper=np.where(is_chosen, high, node.upper),
            )
            for low, high in ranges
            if low <= high
        ]

    def with_point_offered(self, claim: Solution) -> Solution:
        """A claim at a limit gets a moment beyond it, in which to repair its point."""
        seconds = max(self.run.clock.seconds_left, SECONDS_TO_REPAIR)
        with suppress(LimitReached):
            settings = replace(self.run.settings, time_limit=seconds, iteration_limit=None)
            self.offer(claim, Run(settings))
        return claim
