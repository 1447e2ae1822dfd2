"""MIPs on HiGHS. A search has no short proof, so its point is checked, and its gap."""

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
from hitchcock.backends.core.tolerances import LAST_DIGITS
from hitchcock.backends.highs.certificates import loosened, without_objective
from hitchcock.backends.highs.continuous import solve_continuous
from hitchcock.backends.highs.linear import LinearSolver, first_scaling, in_users_units, unproved
from hitchcock.backends.highs.scaling import Scaling, is_badly_scaled
from hitchcock.backends.highs.session import Session
from hitchcock.backends.refinement.rounding import StatedModel, small_units

DEFAULT_GAPS = {"mip_rel_gap": 1e-4, "mip_abs_gap": 1e-6}  # HiGHS's
GAP_NOISE = 1e-9  # the share of the objective's terms that solving for the rest may change
TIGHT = {"mip_feasibility_tolerance": 1e-9}
LARGE_NUMBER = 1e6  # from here rounding nears HiGHS's tolerances, and "infeasible" is doubted
MOST_BRANCHES = 200
SECONDS_TO_REPAIR = 0.3  # an incumbent, after the time limit


def solve_integer(program: Program, run: Run) -> Solution:
    return _Search(program, run).solve()


def _without_ray() -> Solution:
    return unproved(Solution(Status.UNBOUNDED), "there is no ray")


def _relaxed(program: Program, run: Run) -> Solution:
    """The LP relaxation, with the MIP's allowance."""
    stated = StatedModel(program, run.settings, is_for_highs=True)
    solution = solve_continuous(replace(program, integer=None), run, {}, stated)
    if solution.status is Status.TIME_LIMIT:
        raise LimitReached(solution.status)
    return solution


class _Search:
    """HiGHS takes 1e-6 for zero, so with `x <= 1e7 * z` it can ship from a closed plant. Such an
    answer is repaired, and if that opens the gap, the search goes on by branching on z."""

    def __init__(self, program: Program, run: Run) -> None:
        assert program.integer is not None
        self.program, self.integer, self.run = program, program.integer, run
        self.options: Mapping[str, Any] = run.settings.passed_on
        self.scaling = first_scaling(program, self.options)
        self.best, self.best_objective = Solution(Status.OPTIMAL), np.inf

    def solve(self) -> Solution:
        claim = self.first_claim()
        if claim.status is Status.UNBOUNDED:
            return self.unbounded_if_feasible()
        if claim.status is not Status.OPTIMAL:
            return self.ending(claim) if claim.status.is_limit else replace(claim, primal=None)
        try:
            if self.offer(claim) is Status.INFEASIBLE:
                relaxation = _relaxed(without_objective(self.program), self.run.for_subproblem())
                if relaxation.status is Status.INFEASIBLE:
                    return relaxation
            return self.ending(claim if self.is_within_gap(claim.bound) else self.branch(claim))
        except LimitReached as limit:
            return self.ending(Solution(limit.status, bound=claim.bound))

    def first_claim(self) -> Solution:
        program = self.program
        claim = Session(self.run).solve(program, self.scaling, self.options)
        if claim.status is Status.UNPROVED or (
            claim.status is Status.INFEASIBLE and self.is_large()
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

    def is_large(self) -> bool:
        program = self.program
        size = np.abs(np.concatenate([program.coefficient, program.row_lower, program.row_upper]))
        return bool(size[size < np.inf].max(initial=0.0) >= LARGE_NUMBER)

    def unbounded_if_feasible(self) -> Solution:
        """HiGHS says "unbounded" of the relaxation. One integer point makes the MIP so too."""
        if not self.program.cost.any():
            return _without_ray()
        point = _Search(without_objective(self.program), self.run).solve()
        if point.status is not Status.OPTIMAL:
            return replace(point, bound=None)
        found = LinearSolver(self.run).ray(self.program)
        if found.status is Status.OPTIMAL:
            return _without_ray()
        return replace(found, primal=point.primal if found.ray is not None else None)

    def offer(self, claim: Solution, run: Run | None = None) -> Status:
        """Keep the claim's point, rounded and if need be repaired, if it is the best so far.

        Gives the status of the problem with those integer values.
        """
        if claim.primal is None:
            return Status.UNPROVED
        program, x = self.program, claim.flow
        x = np.clip(np.where(self.integer, np.rint(x), x), program.lower, program.upper)
        point = Solution(Status.OPTIMAL, x)
        if not is_exact(program, point, self.run.settings):
            point = self.with_integers_fixed(x, run or self.run.for_subproblem())
        if point.status is Status.OPTIMAL and program.objective(point.flow) < self.best_objective:
            self.best, self.best_objective = point, program.objective(point.flow)
        return point.status

    def with_integers_fixed(self, x: Floats, run: Run) -> Solution:
        self.run.log("Fixing the integer variables, and solving for the rest")
        lower, upper = (
            np.where(self.integer, x, b) for b in (self.program.lower, self.program.upper)
        )
        return _relaxed(replace(self.program, lower=lower, upper=upper), run)

    def is_within_gap(self, bound: float | None) -> bool:
        if bound is None or self.best.primal is None:
            return False
        relative, absolute = (float(self.options.get(*each)) for each in DEFAULT_GAPS.items())
        noise = GAP_NOISE * np.abs(self.program.cost * self.best.flow).sum()
        gap = max(relative * abs(self.best_objective), absolute / self.scaling.objective)
        return bool(self.best_objective - bound <= gap + noise)

    def branch(self, root: Solution) -> Solution:
        """The status and bound of a search whose every node is a MIP, under a tighter tolerance."""
        assert root.bound is not None
        waiting, settled = [(self.program, root.bound)], [np.inf]
        for _ in range(MOST_BRANCHES):
            if not waiting:
                break
            node, bound = waiting.pop()
            claim = Session(self.run).solve(node, self.scaling, {**self.options, **TIGHT})
            if claim.status is Status.INFEASIBLE:
                continue
            if claim.status.is_limit:
                return replace(claim, bound=root.bound)
            if claim.status is Status.OPTIMAL and claim.bound is not None:
                is_infeasible = self.offer(claim) is Status.INFEASIBLE
                if is_infeasible and (node.lower == node.upper)[self.integer].all():
                    continue
                bound = max(bound, claim.bound)
                if not self.is_within_gap(bound) and (children := self.children(node, claim.flow)):
                    waiting += [(child, bound) for child in children]
                    continue
            settled.append(bound)
        bound = min(settled + [bound for _, bound in waiting])
        if self.is_within_gap(bound):
            return Solution(Status.OPTIMAL, bound=bound)
        if bound == np.inf:
            return Solution(Status.INFEASIBLE)
        message = "HiGHS's optimum breaks a constraint once its integer variables are rounded."
        return Solution(Status.UNPROVED, bound=bound, message=message)

    def children(self, node: Program, x: Floats) -> list[Program]:
        """Below, above and at the rounded value of the column whose rounding matters most."""
        weight = totals(node.column, np.abs(node.coefficient), node.columns)
        weight *= self.integer & (node.lower < node.upper)
        harm = np.abs(x - np.rint(x)) * weight
        if not weight[column := (harm if harm.any() else weight).argmax()]:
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

    def ending(self, claim: Solution) -> Solution:
        """The claim's status and bound, with the best point that has passed the check."""
        if claim.status.is_limit:
            seconds = max(self.run.clock.seconds_left, SECONDS_TO_REPAIR)
            with suppress(LimitReached):
                self.offer(
                    claim, Run(replace(self.run.settings, time_limit=seconds, iteration_limit=None))
                )
        bound = None if claim.bound is None else min(claim.bound, self.best_objective)
        return replace(claim, primal=self.best.primal, rounding=self.best.rounding, bound=bound)
