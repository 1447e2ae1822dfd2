"""Correcting flows that are too large to show a small violation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hitchcock.backends.check import find_fault
from hitchcock.backends.check.proofs import shortfall_of
from hitchcock.backends.core.numeric import is_whole
from hitchcock.backends.core.problem import Model
from hitchcock.backends.core.settings import Settings
from hitchcock.backends.core.solution import Solution, SparseFlow, Status, dense
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import EPSILON, HUGE_FLOW, LARGEST_EXACT, NEARLY_ACTIVE_ROW
from hitchcock.backends.native.arrays_kernel import largest_size
from hitchcock.backends.refinement.corrections import WIDENING, Solver, is_usable
from hitchcock.backends.refinement.residual_kernel import residual


def has_huge_flow(problem: Model, solution: Solution) -> bool:
    """Whether a flow could hide a shortage. None can in a table whose lower bounds are zero."""
    if isinstance(solution.primal, SparseFlow) or (
        isinstance(problem, Table) and problem.starts_at_zero
    ):
        return False
    x = np.asarray(solution.primal)
    largest = largest_size(x.reshape(-1))
    return bool(HUGE_FLOW <= largest < np.inf and (largest >= LARGEST_EXACT or not is_whole(x)))


def corrected_flows(problem: Model, solution: Solution, solve: Solver) -> Solution:
    """The solution after one correction of its flows, or a certificate of infeasibility.

    Returns `solution` itself if it meets every bound exactly, or if no correction is found.
    """
    assert solution.primal is not None
    program, x = problem.program(), dense(solution.primal).reshape(-1)
    entries = program.row, program.column, program.coefficient
    low, high = (residual(bound, *entries, [x]) for bound in program.row_bounds)
    lower, upper = program.lower - x, program.upper - x
    violation = sum(np.maximum(each, 0.0).sum() for each in (low, -high, lower, -upper))
    is_optimum = solution.status is Status.OPTIMAL
    if is_optimum:
        slack = np.abs(np.where(solution.duals > 0, low, high))
        is_near = slack <= NEARLY_ACTIVE_ROW * np.abs(x).max(initial=1)
        violation += slack[(solution.duals != 0) & is_near].sum()
    # The correction has its origin at x, and only a square keeps its shape under that move.
    if not violation or (is_optimum and not problem.is_at_most_quadratic):
        return solution
    form = problem.flat()
    form = form if is_optimum else form.linear_part()
    cost = program.gradient(x) if is_optimum else np.zeros(len(x))
    bounds = lower, upper, low, high
    # Gains near one can call for a change far larger than the violation.
    for radius in 2.0 ** np.ceil(np.log2((len(low) + 1) * violation * WIDENING ** np.r_[1, 3, 5])):
        near = [np.where(np.isinf(each), each, np.clip(each, -radius, radius)) for each in bounds]
        correction = replace(form, cost=cost, lower=near[0], upper=near[1])
        found = solve(correction.with_row_bounds(*near[2:]), None)
        weights = found.dual if found.status is Status.INFEASIBLE else None
        if weights is not None and shortfall_of(program, weights).is_positive:
            return found
        if not is_usable(form, found):
            continue
        change = found.flow
        moved = np.where(change == upper, program.upper, x + change)
        moved = np.where(change == lower, program.lower, moved)
        # A float cannot hold 1e18 - 3, so the corrected flows may themselves be rounded.
        rounding = EPSILON * (np.abs(moved).max(initial=0.0) >= LARGEST_EXACT)
        dual = found.dual if is_optimum else None
        corrected = replace(solution, primal=moved, dual=dual, rounding=rounding)
        # Near the radius, a clipped bound may be binding, so the check has to confirm the result.
        largest = np.abs(np.append(change, program.activity(change))).max(initial=0.0)
        if largest < radius / 2 or not find_fault(program, corrected, Settings()):
            return corrected
    return solution
