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
from hitchcock.backends.core.tolerances import EPSILON, LARGEST_EXACT
from hitchcock.backends.native.arrays_kernel import largest_size
from hitchcock.backends.refinement.corrections import WIDENING, Solver, is_usable
from hitchcock.backends.refinement.residual_kernel import residual

NEARLY_MET = 1e-6  # of the largest flow: a priced row this near its bound belongs on it
HUGE_FLOW = 1e11  # from here the float noise of a row is an amount that users notice


def has_huge_flow(problem: Model, solution: Solution) -> bool:
    """In a table whose cells start at zero, no cycle can hide a shortage."""
    if isinstance(solution.primal, SparseFlow) or (
        isinstance(problem, Table) and problem.starts_at_zero
    ):
        return False
    x = np.asarray(solution.primal)
    largest = largest_size(x.reshape(-1))
    return bool(HUGE_FLOW <= largest < np.inf and (largest >= LARGEST_EXACT or not is_whole(x)))


def corrected_flows(problem: Model, solution: Solution, solve: Solver) -> Solution:
    """The same solution if it meets every bound exactly, or if no correction is found."""
    assert solution.primal is not None
    program, x = problem.program(), dense(solution.primal).reshape(-1)
    entries = program.row, program.column, program.coefficient
    low, high = (residual(bound, *entries, [x]) for bound in program.row_bounds)
    lower, upper = program.lower - x, program.upper - x
    violation = sum(np.maximum(each, 0.0).sum() for each in (low, -high, lower, -upper))
    is_optimum = solution.status is Status.OPTIMAL
    if is_optimum:
        slack = np.abs(np.where(solution.duals > 0, low, high))
        violation += slack[
            (solution.duals != 0) & (slack <= NEARLY_MET * np.abs(x).max(initial=1))
        ].sum()
    if not violation:
        return solution
    form = problem.flat()
    form = form if is_optimum else form.without_quadratic()
    cost = program.gradient(x) if is_optimum else np.zeros(len(x))
    bounds = lower, upper, low, high
    # Gains near one can call for a change far larger than the violation.
    for reach in 2.0 ** np.ceil(np.log2((len(low) + 1) * violation * WIDENING ** np.r_[1, 3, 5])):
        near = [np.where(np.isinf(each), each, np.clip(each, -reach, reach)) for each in bounds]
        correction = replace(form, cost=cost, lower=near[0], upper=near[1])
        found = solve(correction.with_row_bounds(*near[2:]), None)
        weights = found.dual if found.status is Status.INFEASIBLE else None
        if weights is not None and shortfall_of(program, weights)[0] > 0:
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
        # A correction that reaches the clip has solved another problem, unless the check agrees.
        largest = np.abs(np.append(change, program.activity(change))).max(initial=0.0)
        if largest < reach / 2 or not find_fault(program, corrected, Settings()):
            return corrected
    return solution
