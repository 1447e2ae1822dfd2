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
    HIGHS_OBJECTIVE_TOLERANCE,
    HUGE_MIP_BOUND,
    LARGE_MIP_DATA,
    LAST_DIGITS,
    MIP_GAP_NOISE,
    TIGHT_MIP_TOLERANCE,
    WIDEST_UNPRESOLVED,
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
_NO_ANSWER = (Status.UNBOUNDED, Status.UNPROVED)
# Without presolve, that heuristic can crash HiGHS.
NO_PRESOLVE = {"presolve": "off", "mip_heuristic_run_feasibility_jump": False}
SMALL_MIP = 2000  # coefficients: up to here a search without presolve takes under a second
# On an integer variable without bounds, one dive may never end, and no count of HiGHS's sees that.
SECONDS_WITHOUT_BOUNDS = 0.5
SPARE_NODES = 200  # for a search that may never end: without presolve, or with a tight tolerance
TIGHT_NODE_RATIO = 10  # the latter also gets so many nodes for each of the first search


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


def _without_huge_bounds(program: Program, scaling: Scaling) -> Program | None:
    """The relaxation without bounds that stand in for infinity, or None if there are none."""
    scaled = scaling.apply(program)
    is_bound = np.bincount(program.row, minlength=program.rows) == 1
    changes: dict[str, Any] = {}
    for prefix, may_go in (("", True), ("row_", is_bound)):
        for name, other, sign in (("lower", "upper", -1), ("upper", "lower", 1)):
            bound, opposite = (sign * getattr(scaled, prefix + each) for each in (name, other))
            is_huge = (bound >= HUGE_MIP_BOUND) & (bound < np.inf) & (opposite < bound / 2) & may_go
            if is_huge.any():
                stated = getattr(program, prefix + name)
                changes[prefix + name] = np.where(is_huge, sign * np.inf, stated)
    return replace(program, **changes) if changes else None


def _meets_dropped_bounds(program: Program, wide: Program, x: Floats) -> bool:
    sides = zip(
        (-x, x, -(activity := program.activity(x)), activity),
        (-program.lower, program.upper, -program.row_lower, program.row_upper),
        (-wide.lower, wide.upper, -wide.row_lower, wide.row_upper),
    )
    return not any(((value > bound) & (bound < wider)).any() for value, bound, wider in sides)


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
        self.has_seen_huge_bounds, self.most_nodes = False, SPARE_NODES
        self.options: Mapping[str, Any] = run.settings.passed_on
        self.scaling = first_scaling(program, self.options)
        # HiGHS meets the absolute gap in its scaled units, and the gate in the user's.
        absolute = run.settings.mip_abs_gap / max(self.scaling.objective, 1.0)
        self.search = Search(program, run, run.settings.mip_rel_gap, absolute)

    def solve(self) -> Solution:
        claim = self.solve_root()
        nodes = int(self.run.route.highs_counts.get("mip_node_count", 0))
        self.most_nodes = min(SPARE_NODES + TIGHT_NODE_RATIO * nodes, self.run.iterations_left)
        if self.is_in_doubt(claim):
            claim = self.without_presolve(claim)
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
        claim = self.claim(program, self.options, self.point)
        if claim.status is Status.UNPROVED or (
            claim.status is Status.INFEASIBLE and self.has_large_data()
        ):
            self.run.log("Solving again, in other units")
            other = Scaling.of_extremes if is_badly_scaled(program) else Scaling.equilibrated
            self.scaling = in_users_units(other(program), self.options)
            second = self.claim(loosened(program, LAST_DIGITS), self.options)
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
            claim = self.claim(wider, self.options)
        return claim

    def claim(
        self,
        program: Program,
        options: Mapping[str, Any],
        point: Floats | None = None,
        run: Run | None = None,
        most_seconds: float = np.inf,
    ) -> Solution:
        """HiGHS's answer. Huge bounds mislead it, so it gets them only if they turn out to bind."""
        run = run or self.run
        if (wide := _without_huge_bounds(program, self.scaling)) is not None:
            seconds = SECONDS_WITHOUT_BOUNDS if self.has_wide_integer() else np.inf
            claim = Session(run, point=point, most_seconds=seconds).solve(
                wide, self.scaling, options
            )
            if claim.status is Status.TIME_LIMIT:
                if not run.clock.seconds_left or seconds == np.inf:
                    return claim
            elif claim.status not in _NO_ANSWER and (
                claim.primal is None or _meets_dropped_bounds(program, wide, claim.flow)
            ):
                return claim
            self.has_seen_huge_bounds = True
        session = Session(run, point=point, most_seconds=most_seconds)
        return session.solve(program, self.scaling, options)

    def is_in_doubt(self, claim: Solution) -> bool:
        """Whether presolve may have cut off feasible points, and it is worth a search to see."""
        program = self.program
        if not self.can_skip_presolve():
            return False
        if claim.status is Status.INFEASIBLE:
            is_cheap = len(program.row) <= SMALL_MIP and self.has_wide_integer()
            return is_cheap or self.has_large_data() or self.has_huge_bounds()
        if claim.status is not Status.OPTIMAL:
            return False
        # From large data, presolve derives huge bounds of its own.
        may_derive = self.has_wide_integer() and self.has_large_data(HUGE_MIP_BOUND)
        return self.has_seen_huge_bounds or may_derive

    def has_wide_integer(self) -> bool:
        ranges = (self.program.upper - self.program.lower)[self.integer]
        return bool(ranges.max(initial=0.0) >= HUGE_MIP_BOUND)

    def can_skip_presolve(self) -> bool:
        size = np.abs(self.program.coefficient)
        is_safe = size.max(initial=0.0) <= WIDEST_UNPRESOLVED * size.min(initial=1.0)
        return bool(is_safe) and self.options.get("presolve") != "off"

    def without_presolve(self, claim: Solution) -> Solution:
        """The claim stands, unless a point from a short search without presolve refutes it."""
        self.run.log("Confirming that without presolve")
        options = {**self.options, **NO_PRESOLVE}
        short = {**options, "mip_max_nodes": SPARE_NODES}
        try:
            start = None if claim.primal is None else claim.flow
            is_endless = self.has_wide_integer() and len(self.program.row) <= SMALL_MIP
            seconds = SECONDS_WITHOUT_BOUNDS if is_endless else np.inf
            second = self.claim(self.program, short, start, self.run.for_subproblem(), seconds)
            if second.status in _NO_ANSWER or second.primal is None:
                return claim
            if claim.status is Status.OPTIMAL and not self.is_below(second.flow, claim.bound):
                return claim
            if self.offer(second) is not Status.OPTIMAL:
                return claim
        except LimitReached:
            return claim
        self.options = options
        if second.status is Status.OPTIMAL or not self.run.clock.seconds_left:
            return second
        return self.claim(self.program, options, second.flow)

    def is_below(self, x: Floats, bound: float | None) -> bool:
        """Whether the point beats the bound, by more than HiGHS's tolerances explain."""
        value = self.program.objective(x)
        margin = HIGHS_OBJECTIVE_TOLERANCE / self.scaling.objective + MIP_GAP_NOISE * abs(value)
        return bound is not None and value + margin < bound

    def has_huge_bounds(self) -> bool:
        return _without_huge_bounds(self.program, self.scaling) is not None

    def has_large_data(self, large: float = LARGE_MIP_DATA) -> bool:
        program = self.program
        size = np.abs(np.concatenate([program.coefficient, program.row_lower, program.row_upper]))
        return bool(size[size < np.inf].max(initial=0.0) >= large)

    def unbounded_if_feasible(self) -> Solution:
        """Confirm an unbounded relaxation. With one integer point, the MIP is unbounded too."""
        if not self.program.cost.any():
            return _without_ray()
        point = _IntegerSolver(without_objective(self.program), self.run).solve()
        if point.status is not Status.OPTIMAL:
            return replace(point, bound=np.inf if point.status is Status.INFEASIBLE else None)
        found = LinearSolver(self.run).ray(self.program)
        if found.status is Status.OPTIMAL:
            if not self.can_skip_presolve():
                return _without_ray()
            self.options, self.point = {**self.options, **NO_PRESOLVE}, point.flow
            return self.solve()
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
        # Beside a big M, that tolerance can make HiGHS reject every point, and search for long.
        claim = self.claim(node, {"mip_max_nodes": self.most_nodes, **self.options, **TIGHT})
        if claim.status in (Status.INFEASIBLE, Status.UNPROVED) or (
            claim.status is Status.ITERATION_LIMIT and "mip_max_nodes" not in self.options
        ):
            claim = self.claim(node, self.options)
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
