"""Linear programs on HiGHS, solved again and refined until the answer passes the check."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.backends.check import find_fault, find_infeasibility, is_exact
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import HIGHS_CORRECTION_SIZE, TIGHTEST_HIGHS_TOLERANCE
from hitchcock.backends.forms.certificate_lps import (
    clean_ray,
    clean_weights,
    elastic_lp,
    ray_lp,
    without_objective,
)
from hitchcock.backends.highs.kept_lp import KeptLp
from hitchcock.backends.highs.options import DEFAULTS
from hitchcock.backends.highs.scaling import Scaling, is_badly_scaled
from hitchcock.backends.highs.session import Session
from hitchcock.backends.refinement import Refinement

TIGHT = {
    "primal_feasibility_tolerance": TIGHTEST_HIGHS_TOLERANCE,
    "dual_feasibility_tolerance": TIGHTEST_HIGHS_TOLERANCE,
}
_OPTIONS_IN_OBJECTIVE_UNITS = ("objective_bound", "objective_target", "mip_abs_gap")


def first_scaling(program: Program, options: Mapping[str, Any]) -> Scaling:
    """Return the scaling to try first.

    It stays near the model's own units, unless this is a badly scaled MIP or QP. An LP's answer can
    be refined afterwards.
    """
    is_lp = program.is_linear and program.integer is None
    scale = Scaling.of_extremes if is_lp or not is_badly_scaled(program) else Scaling.equilibrated
    return in_users_units(scale(program), options)


def in_users_units(scaling: Scaling, options: Mapping[str, Any]) -> Scaling:
    """Leave the objective unscaled if one of the options is in its units."""
    keeps_objective = any(name in options for name in _OPTIONS_IN_OBJECTIVE_UNITS)
    return scaling._replace(objective=1.0) if keeps_objective else scaling


def unproved(claim: Solution, fault: str) -> Solution:
    """Return the status "unproved", with a message that says why the claim was rejected."""
    if claim.status is Status.UNPROVED:
        return Solution(Status.UNPROVED, message=claim.message)
    message = f"HiGHS's answer ('{claim.status}') failed the check: {fault}."
    return Solution(Status.UNPROVED, message=message)


class LinearSolver:
    """Each public method returns a proved answer, a limit, or the status "unproved".

    A Farkas certificate may have a shortfall that is only rounding, which the caller judges.
    """

    def __init__(self, run: Run, kept: KeptLp | None = None) -> None:
        self.run, self.kept = run, kept

    def solve(self, program: Program, options: Mapping[str, Any]) -> Solution:
        """Try each configuration. After the first failure, auxiliary LPs look for a certificate."""
        failure = classification = None
        for scaling, given in self._configurations(program, options):
            if (solution := self._try(program, scaling, given)).status is not Status.UNPROVED:
                return solution
            failure, classification = failure or solution, classification or self.classify(program)
            if classification.status not in (Status.OPTIMAL, Status.UNPROVED):
                return classification
        assert failure is not None
        return failure

    def _auxiliary(self, program: Program) -> Solution:
        """Solve an LP of our own, without the user's options."""
        answers = (self._try(program, *each) for each in self._configurations(program, {}))
        proved = (each for each in answers if each.status is not Status.UNPROVED)
        return next(proved, Solution(Status.UNPROVED))

    def _try(self, program: Program, scaling: Scaling, options: Mapping[str, Any]) -> Solution:
        """Return the first exact answer, or else the last that passed the check."""
        passed = failure = None
        kept, self.kept = self.kept, None  # after a failure, start afresh
        for solution in _Attempt(Session(self.run, kept), scaling).answers(program, options):
            if solution.status.is_limit:
                return passed or self._stopped(program, solution)
            if (fault := self._fault(program, solution)) is not None:
                self.run.log(f"HiGHS's answer ('{solution.status}') failed the check: {fault}")
                failure = failure or unproved(solution, fault)
            elif solution.status is not Status.OPTIMAL or is_exact(
                program, solution, self.run.settings
            ):
                return solution
            else:
                passed = solution
        return passed or failure or Solution(Status.UNPROVED)

    def _configurations(
        self, program: Program, options: Mapping[str, Any]
    ) -> Iterator[tuple[Scaling, Mapping[str, Any]]]:
        """Yield the scalings and options to try. Only the first has the user's options."""
        yield (first := first_scaling(program, options)), options
        yield first, DEFAULTS
        yield (equilibrated := Scaling.equilibrated(program)), {}
        yield equilibrated, {"presolve": "off"} | TIGHT
        yield first, {"presolve": "off", "simplex_strategy": 4}  # the primal simplex

    def _fault(self, program: Program, solution: Solution) -> str | None:
        if solution.status is Status.UNPROVED:
            return solution.message
        if solution.status is Status.INFEASIBLE:
            return "no proof was given" if solution.dual is None else None
        return find_fault(program, solution, self.run.settings)

    def _stopped(self, program: Program, solution: Solution) -> Solution:
        """Return a solution that hit a limit, with its point only if that is feasible."""
        if find_infeasibility(program, solution, self.run.settings):
            solution.primal = None
        return replace(solution, dual=None)

    def classify(self, program: Program) -> Solution:
        """Prove an LP or convex QP infeasible or unbounded, or return "optimal" with any point."""
        point = self.feasible_point(program)
        if point.status is not Status.OPTIMAL:
            return point
        ray = self.ray(program)
        return replace(ray, primal=point.primal if ray.status.is_conclusive else None)

    def feasible_point(self, program: Program) -> Solution:
        """Return "optimal" with any feasible point, or "infeasible" with a certificate."""
        found = self._auxiliary(without_objective(program))
        if found.status is not Status.UNPROVED:
            return found
        scaling = Scaling.equilibrated(without_objective(program))._replace(objective=1.0)
        least = self._auxiliary(elastic_lp(scaling.apply(program)))
        if least.status is not Status.OPTIMAL:
            return found if least.status.is_conclusive else replace(least, primal=None)
        least = scaling.undo(replace(least, primal=least.flow[: program.columns]))
        if not find_infeasibility(program, least, self.run.settings):
            return Solution(Status.OPTIMAL, least.primal, np.zeros(program.rows))
        weights = clean_weights(program, least.dual)
        return found if weights is None else Solution(Status.INFEASIBLE, dual=weights)

    def ray(self, program: Program) -> Solution:
        """Return "unbounded" with a ray, or "optimal" if there is none."""
        if (best := ray_lp(program)) is None:
            return Solution(Status.OPTIMAL)
        found = self._auxiliary(best)
        if found.status is not Status.OPTIMAL:
            return Solution(found.status if found.status.is_limit else Status.UNPROVED)
        ray = clean_ray(program, found.flow)
        return Solution(Status.OPTIMAL if ray is None else Status.UNBOUNDED, ray=ray)


class _Attempt:
    """One solve in one scaling, followed by iterative refinement from its basis."""

    def __init__(self, session: Session, scaling: Scaling) -> None:
        self.session, self.scaling = session, scaling

    def answers(self, program: Program, options: Mapping[str, Any]) -> Iterator[Solution]:
        """Yield ever more accurate answers, until the caller accepts one."""

        def refined(solution: Solution, is_forced: bool) -> Solution:
            refine = Refinement(
                lambda _: solution, self.correct_duals, self.correct_primal, is_forced
            )
            return refine(program)

        first = self.solve(program, self.scaling, options, is_warm=False)
        yield refined(first, False)
        if first.status in (Status.OPTIMAL, Status.UNPROVED):
            tighter = self.solve(program, self.scaling, TIGHT)
            yield refined(tighter, False)
            first = tighter if tighter.status is Status.OPTIMAL else first
        if first.status is Status.OPTIMAL and first.dual is not None:
            yield refined(first, True)

    def solve(
        self, program: Program, scaling: Scaling, options: Mapping[str, Any], is_warm: bool = True
    ) -> Solution:
        solution = self.session.solve(program, scaling, options, is_warm)
        if solution.status is Status.INFEASIBLE:
            solution.dual = clean_weights(program, solution.dual)
        solution.ray = clean_ray(program, solution.ray)
        return solution

    def correct_duals(self, correction: Program, start: Solution | None) -> Solution:
        largest = (
            np.abs(self.scaling.apply(correction).cost).max(initial=0.0) or HIGHS_CORRECTION_SIZE
        )
        scaling = self.scaling.in_units(price=largest / HIGHS_CORRECTION_SIZE)
        return self.solve(replace(correction, offset=0.0), scaling, {})

    def correct_primal(self, correction: Program, start: Solution | None) -> Solution:
        scaled = self.scaling.apply(correction)
        needed = np.abs(np.clip(0.0, scaled.row_lower, scaled.row_upper)).max(initial=0.0)
        bounds = np.abs(np.append(scaled.row_lower, scaled.row_upper))
        widest = bounds[bounds < np.inf].max(initial=0.0)
        scaling = self.scaling.in_units(amount=max(needed, widest / HIGHS_CORRECTION_SIZE) or 1.0)
        return self.solve(replace(correction, offset=0.0), scaling, {})
