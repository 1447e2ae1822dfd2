"""The gate: the one place where a backend's claim becomes an answer.

It gets the numbers that the user will get, and judges them on the model as it was stated.
"""

from __future__ import annotations

import math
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
            return Verdict(_inconclusive(model, claim, run))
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


def _inconclusive(model: Model, claim: Solution, run: Run) -> Solution:
    if claim.status.is_limit and claim.dual is not None and not isinstance(model, Program):
        return claim  # the last iterate on arrays, which is documented as inexact
    if not claim.status.is_limit and model.integer is None:
        claim = replace(claim, primal=None)  # a solve that fails changes no value
    claim = feasible_with_bound(model, claim, run)
    if claim.status is not Status.STALLED:
        return claim
    found = "no answer" if claim.primal is None else "a feasible point, but no proof of an optimum"
    advice = "Leave out fallback=None to let HiGHS go on." * (run.settings.fallback is None)
    message = f"{run.route.algorithm} has stalled with {found}. {_sentence(claim.message)} {advice}"
    return replace(claim, status=Status.UNPROVED, message=" ".join(message.split()))


def feasible_with_bound(model: Model, claim: Solution, run: Run) -> Solution:
    """A point is kept if it is feasible, and a bound unless that point refutes it."""
    has_bound = model.integer is not None and claim.bound is not None and claim.bound < math.inf
    claim = replace(claim, dual=None, ray=None, bound=claim.bound if has_bound else None)
    if claim.primal is None:
        return claim
    if fault := find_infeasibility(model, claim, run.settings):
        run.log(note := f"The point of {run.route.algorithm} is dropped: {fault}.")
        is_told = claim.status is Status.STALLED  # at a limit, an infeasible iterate is no news
        message = f"{_sentence(claim.message)} {note}".lstrip() if is_told else claim.message
        return replace(claim, primal=None, message=message)
    if claim.bound is None or not isinstance(model, Program):
        return claim
    if gap_of(model, claim.flow, claim.bound) >= -run.settings.mip_abs_gap:
        return replace(claim, bound=min(claim.bound, model.objective(claim.flow)))
    run.log(f"The bound of {run.route.algorithm} is dropped, since a feasible point is better.")
    return replace(claim, bound=None)


def _sentence(text: str) -> str:
    return text and f"{text.rstrip('.')}."
