"""Proving an answer right, by code that shares nothing with the algorithms."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.check.proofs import Point, farkas_fault, ray_fault, shortfall_of
from hitchcock.backends.check.tables import cells_worth_raising, is_plainly_optimal
from hitchcock.backends.network import Problem, Table
from hitchcock.backends.numeric import Floats, Indices
from hitchcock.backends.program import Program
from hitchcock.backends.run import Settings
from hitchcock.backends.solution import Solution, SparseFlow, Status, dense


def find_fault(subject: Problem | Program, solution: Solution, settings: Settings) -> str | None:
    """What is wrong with the solution's proof of its status, or None if the proof holds."""
    primal, dual = solution.primal, solution.dual
    nodes, arcs = (
        (subject.rows, subject.columns)
        if isinstance(subject, Program)
        else (subject.nodes, subject.size)
    )
    for part, size in ((primal, arcs), (dual, nodes), (solution.ray, arcs)):
        if isinstance(part, np.ndarray) and part.size != size:
            return f"an array has {part.size} entries, not {size}"
    if dual is not None and not np.isfinite(dual).all():
        return "a dual is not finite"
    if solution.status is Status.INFEASIBLE:
        return "no proof was given" if dual is None else farkas_fault(_weighed(subject, dual), dual)
    if primal is None:
        return "no flow was given"
    if isinstance(subject, Table) and isinstance(primal, SparseFlow) and dual is not None:
        point = _narrowed(subject, primal, dual, settings, solution.rounding)
    else:
        x = dense(primal).reshape(-1)
        claim = dual if solution.status is Status.OPTIMAL else None
        if claim is not None and is_plainly_optimal(subject, x, claim, settings.tolerance):
            return None
        point = Point(subject.program(), x, settings.tolerance, solution.rounding)
    if fault := point.infeasibility():
        return fault
    if solution.status is Status.UNBOUNDED:
        ray = solution.ray
        return "no ray was given" if ray is None else ray_fault(point.program, ray.reshape(-1))
    return "no duals were given" if dual is None else point.suboptimality(dual)


def shortfall(subject: Problem | Program, weights: Floats) -> tuple[float, float]:
    """By how much the weighted rows are out of reach, and the size of the inexact bounds in it."""
    return shortfall_of(_weighed(subject, weights), weights)


def cells_in_proof(table: Table, weights: Floats) -> Indices | None:
    """The only cells that a proof of infeasibility depends on, or None for all."""
    return cells_worth_raising(table, weights, 0.0) if table.starts_at_zero and table.size else None


def _weighed(subject: Problem | Program, weights: Floats) -> Program:
    if isinstance(subject, Table) and (cells := cells_in_proof(subject, weights)) is not None:
        return subject.cells(cells).program()
    return subject.program()


def _narrowed(
    table: Table, flow: SparseFlow, duals: Floats, settings: Settings, rounding: float
) -> Point:
    """The cells in use, and those at rest that the duals would raise."""

    def point(program: Program, x: Floats) -> Point:
        found = Point(program, x, settings.tolerance, rounding)
        if table.gain is None:
            found.give += found.floor  # for the cells that are left out
        return found

    if not table.starts_at_zero:
        return point(table.program(), flow.dense().reshape(-1))
    in_use = point(table.cells(flow.index).program(), flow.value)
    raised = cells_worth_raising(table, in_use.counted(duals), table.sign, settings.threads)
    if not len(raised):
        return in_use
    resting = np.setdiff1d(raised, flow.index)
    program = table.cells(np.concatenate([flow.index, resting])).program()
    return point(program, np.concatenate([flow.value, np.zeros(len(resting))]))
