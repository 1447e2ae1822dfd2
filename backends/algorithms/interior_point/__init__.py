"""`long_step`, `short_step` and `interior_point`: interior point methods."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from hitchcock.backends.algorithms.interior_point.finish import finish_from
from hitchcock.backends.algorithms.interior_point.integer_table import (
    solve_integer_table,
    why_not_integer_table,
)
from hitchcock.backends.algorithms.interior_point.mehrotra import PredictorCorrector
from hitchcock.backends.algorithms.interior_point.mizuno_masuzawa import long_steps, short_steps
from hitchcock.backends.algorithms.interior_point.sparse.form import Form
from hitchcock.backends.algorithms.interior_point.sparse.kkt import Kkt
from hitchcock.backends.algorithms.interior_point.sparse.networks import solve_network
from hitchcock.backends.algorithms.interior_point.sparse.programs import solve_program
from hitchcock.backends.algorithms.quadratic.backend import QuadraticBackend
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import unbroadcast
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.program import Program
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.table import Table
from hitchcock.backends.core.tolerances import LARGEST_FOR_LONG_STEPS, LARGEST_FOR_SHORT_STEPS

MOST_NODES_FOR_SHORT_STEPS = 100
COSTLY_FACTOR = 800  # operations for each entry of an LP's matrix


class LongStep:
    name = "long_step"
    problem_types = (Table,)

    def refusal(self, network: Table) -> str | None:
        return why_not_integer_table(network, largest=LARGEST_FOR_LONG_STEPS)

    def solve(self, network: Table, run: Run) -> Solution:
        return solve_integer_table(network, long_steps, run)


class ShortStep:
    name = "short_step"
    problem_types = (Table,)

    def refusal(self, network: Table) -> str | None:
        if network.nodes > MOST_NODES_FOR_SHORT_STEPS:
            return (
                f"it takes some 400 steps a node, so it is limited to {MOST_NODES_FOR_SHORT_STEPS} "
                f"supplies and demands in all, and here there are {network.nodes:,}"
            )
        return why_not_integer_table(network, largest=LARGEST_FOR_SHORT_STEPS)

    def solve(self, network: Table, run: Run) -> Solution:
        return solve_integer_table(network, short_steps, run)


class InteriorPoint(QuadraticBackend):
    """A table without gains has dense normal equations. All else has a sparse factor."""

    name = "interior_point"
    problem_types = (Table, Network, Program)

    def refusal(self, problem: Any) -> str | None:
        if isinstance(problem, Program):
            return (
                None
                if problem.integer is None
                else "it takes no integer variables outside a network"
            )
        return None if problem.quadratic is None else super().refusal(problem)

    def solve(self, problem: Any, run: Run) -> Solution:
        if isinstance(problem, Program):
            return _solve_program(problem, run)
        return super().solve(problem, run)

    def solve_continuous(self, problem: Problem, run: Run) -> Solution:
        is_plain = problem.gain is None and not np.isinf(unbroadcast(problem.lower)).any()
        if isinstance(problem, Table) and is_plain:
            # Steps that diverge may overflow, which `solve` detects.
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                converged = PredictorCorrector(problem, run).solve()
            return finish_from(converged, problem, run)
        network = problem.arcs()
        kkt = _kkt_of(replace(network.program(), integer=None), run)
        return solve_network(network, kkt, run) or finish_from(None, problem, run)


def _solve_program(program: Program, run: Run) -> Solution:
    """Under `auto`, an LP that the method does not suit is left to HiGHS at once."""
    is_auto = run.settings.algorithm == "auto"
    is_optional = is_auto and program.is_linear and run.settings.fallback is not None
    try:
        kkt = _kkt_of(program, run, COSTLY_FACTOR * len(program.row) if is_optional else np.inf)
    except UnsupportedError as error:
        if not is_auto:
            raise
        message = "The factor would be slower than HiGHS." if is_optional else str(error)
        return Solution(Status.UNPROVED, message=message)
    return solve_program(kkt, run, tries_once=is_optional)


def _kkt_of(program: Program, run: Run, most_operations: float = np.inf) -> Kkt:
    run.checkpoint()
    kkt = Kkt(Form(program), run)
    if not kkt.fits_in_memory(most_operations):
        raise UnsupportedError(
            "The interior point method's factor would not fit in memory, since this problem's "
            "rows are too widely connected. Name another algorithm, or allow the fallback."
        )
    run.log(f"Factor: about {kkt.entries:,.0f} entries")
    return kkt
