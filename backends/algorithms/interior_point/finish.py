"""What follows Mehrotra's steps: the crossover to an exact optimum, or another algorithm."""

from __future__ import annotations

from hitchcock.backends.algorithms.linear import solve_linear
from hitchcock.backends.algorithms.newton import SemismoothNewton
from hitchcock.backends.algorithms.newton.steps import Newton, solve_by_newton
from hitchcock.backends.algorithms.quadratic.certificates import find_certificate
from hitchcock.backends.algorithms.quadratic.equilibration import solve_equilibrated
from hitchcock.backends.algorithms.quadratic.hand_over import hand_over_to_pivots
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.sifting.candidates import working_set_for
from hitchcock.backends.sifting.working_set import WorkingSet


def finish_from(converged: Solution | None, problem: Problem, run: Run) -> Solution:
    """The answer, from the point at which the steps converged, if they did.

    A crossover from that point to an optimum is part of the method. Anything else is the work of
    another algorithm, and is reported as a hand-over. Neither counts as iterations.
    """
    subproblem = run.for_subproblem()
    method = _finish_linear if problem.quadratic is None else _finish_quadratic
    try:
        solution = method(problem, converged, subproblem)
    finally:  # a subproblem has its own route, and a limit may end it
        run.route.algorithm = subproblem.route.algorithm
    if converged is not None:
        run.log(f"Crossover: {subproblem.route.iterations - run.route.iterations:,} steps")
    return solution


def _finish_linear(problem: Problem, converged: Solution | None, run: Run) -> Solution:
    if converged is None:
        hand_over_to_pivots(problem, run)
    arcs = working_set_for(problem, run, converged)
    solution = arcs.on_whole_problem(solve_linear(arcs, run))
    # The steps converge in spite of a tiny shortage, or of a ray whose cost is tiny.
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        hand_over_to_pivots(problem, run)
    return solution


def _finish_quadratic(problem: Problem, converged: Solution | None, run: Run) -> Solution:
    network = problem.arcs()
    if (certificate := find_certificate(network, run)) is not None:
        return certificate
    if converged is not None:
        return Newton(WorkingSet(network, converged), run).solve()
    run.hand_over(SemismoothNewton.name)
    return solve_equilibrated(solve_by_newton, problem, run)
