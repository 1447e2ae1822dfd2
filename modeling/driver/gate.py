"""The gate: the one place where a backend's claim becomes an answer.

It gets the numbers that the user will get, and judges them on the model as it was stated.
"""

from __future__ import annotations

from typing import NamedTuple

from hitchcock.backends.check import find_fault, find_infeasibility
from hitchcock.backends.check.gap import gap_of
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.records import replace
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status


class Verdict(NamedTuple):
    """If the claim is refused, `fault` says why, and the answer is "unproved"."""

    answer: Solution
    fault: str | None = None


def gate(model: Model, claim: Solution, run: Run) -> Verdict:
    """A conclusive claim must prove its status. Any other keeps only what holds of it."""
    with run.clock.stage("check"):
        if not claim.status.is_conclusive:
            return Verdict(_feasible_with_bound(model, claim, run))
        fault = find_fault(model, claim, run.settings)
    if fault:
        fault += f" ({claim.message})" * bool(claim.message)
        message = (
            f"The answer of {run.route.algorithm} ('{claim.status}') failed the check: {fault}."
        )
        return Verdict(Solution(Status.UNPROVED, message=message), fault)
    # A bound that has proved nothing is not the user's to see.
    is_proof = claim.status is Status.OPTIMAL and claim.dual is None
    return Verdict(claim if claim.bound is None or is_proof else replace(claim, bound=None))


def _feasible_with_bound(model: Model, claim: Solution, run: Run) -> Solution:
    """A point is kept if it is feasible, and a bound unless that point refutes it."""
    if claim.status is Status.STALLED:
        message = claim.message or f"{run.route.algorithm} has stalled."
        claim = replace(claim, status=Status.UNPROVED, dual=None, message=message)
    if not isinstance(model, Program) and claim.dual is not None:
        return claim  # the last iterate on arrays, which is documented as inexact
    claim = replace(claim, dual=None, ray=None)
    has_failed = claim.status is Status.UNPROVED and model.integer is None
    if has_failed or claim.primal is None:
        return replace(claim, primal=None)
    if fault := find_infeasibility(model, claim, run.settings):
        run.log(f"The last point is dropped: {fault}")
        return replace(claim, primal=None)
    if claim.bound is None or not isinstance(model, Program):
        return claim
    holds = gap_of(model, claim.flow, claim.bound) >= -run.settings.mip_abs_gap
    return replace(claim, bound=min(claim.bound, model.objective(claim.flow)) if holds else None)
