"""Finishing a stalled Newton's method by pivots on piecewise linear costs.

Each round solves on shorter segments around the last flow, as scaling algorithms for convex cost
flows do. Flows and slopes of widely different sizes stall Newton's method, but not the pivots.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.newton.steps import uses_few_cells
from hitchcock.backends.algorithms.quadratic.iterate import Iterate, Scales
from hitchcock.backends.algorithms.quadratic.segments import Segments
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import (
    LEAST_SLOPE_STEP,
    LONGEST_SEGMENT,
    MOST_FLOW_ROUNDINGS,
    SEGMENT_PIVOT_NOISE,
)
from hitchcock.backends.forms.cost_shifting import reduced_costs, solve_shifted
from hitchcock.backends.sifting.candidates import working_set_for
from hitchcock.backends.sifting.working_set import all_arcs

# The slopes of the next round's segments differ by the worst reduced cost divided by this.
SHRINKING = 4.0
PATIENCE = 12  # The worst reduced cost must halve within so many rounds.


def solve_by_pivots(problem: Problem, run: Run) -> Solution:
    """From the point at which Newton's method has stalled."""
    start = run.warm_start.stalled
    is_sparse = uses_few_cells(problem)
    arcs = working_set_for(problem, run, start) if is_sparse else all_arcs(problem, start)
    last = arcs.start or Solution(Status.STALLED, np.zeros(0), np.zeros(problem.nodes))
    while True:
        network = arcs.network
        flow = np.pad(last.flow, (0, network.size - len(last.flow)))
        flow = np.clip(flow, network.lower, network.upper)
        last = _by_scaling(network, flow, last.duals, run)
        is_optimal = last.status is Status.OPTIMAL
        if last.dual is None or not arcs.extend(last.dual, with_costs=is_optimal):
            return arcs.on_whole_problem(last)
        if not is_optimal:
            last = Solution(Status.STALLED, flow, np.zeros(network.nodes))


def _by_scaling(network: Network, flow: Floats, duals: Floats, run: Run) -> Solution:
    """The optimum, or the last point if rounding prevents further progress. The check decides."""
    solution = _scale(network, flow, duals, run)
    if solution.status is not Status.OPTIMAL or _iterate_at(network, solution, run).optimum():
        return solution
    return solve_shifted(lambda form, near: _scale(form, near, 0 * duals, run), network, solution)


def _iterate_at(network: Network, point: Solution, run: Run) -> Iterate:
    """An iterate that serves only to test `point`, with the widest allowance for rounding."""
    iterate = Iterate(network, Scales.of(network), run.settings.tolerance)
    iterate.flow, iterate.price = point.flow, np.append(point.duals, 0.0)
    iterate.is_recentred, iterate.flow_roundings = True, MOST_FLOW_ROUNDINGS
    return iterate


def _scale(network: Network, flow: Floats, duals: Floats, run: Run) -> Solution:
    assert network.quadratic is not None
    solution = Solution(Status.OPTIMAL, flow, duals)
    iterate = _iterate_at(network, solution, run)
    curvature = np.maximum(2 * network.quadratic, 1 / LONGEST_SEGMENT)
    slope_step, least, rounds_left = iterate.scales.price, np.inf, PATIENCE
    while rounds_left:
        slope = np.abs(network.cost) + np.abs(curvature * flow)
        length = np.maximum(slope_step, LEAST_SLOPE_STEP * slope) / curvature
        length = np.minimum(length, LONGEST_SEGMENT)
        ranges = _residual_ranges(iterate)
        found = Segments(network, flow, length, duals, ranges).solve(run)
        if found.status is not Status.OPTIMAL:  # if the rows held, the cause can only be rounding
            return solution if ranges or not found.status.is_conclusive else found
        solution = found
        flow, duals, iterate = solution.flow, solution.duals, _iterate_at(network, solution, run)
        if (optimum := iterate.optimum()) is not None:
            return optimum
        reduced, error = np.abs(reduced_costs(network, flow, duals))
        is_violating = (reduced > SEGMENT_PIVOT_NOISE * error) & iterate.violating_arcs()
        worst = reduced[is_violating].max(initial=0.0)
        if not worst and ranges is not None:
            break
        run.checkpoint(0, f"a reduced cost is off by {worst:.3g}")
        slope_step = min(worst / SHRINKING or slope_step, slope_step / 2)
        rounds_left -= 1
        if 0 < worst < least / 2:
            least, rounds_left = worst, PATIENCE
    return solution


def _residual_ranges(iterate: Iterate) -> tuple[Floats, Floats] | None:
    """How far each node's outflow may fall and rise, or None if a row is violated.

    Within these ranges each row keeps its rounding error. If pivots moved that error from row to
    row, the small flows would never converge.
    """
    flow = iterate.flow
    residuals = iterate.residuals(flow, np.zeros_like(iterate.price))
    if not iterate.rows_hold(flow, residuals):
        return None
    network, net, tolerance = iterate.network, iterate.passes.balance(flow)[0], residuals.tolerance
    fall, rise = network.node_lower - net, network.node_upper - net
    return np.where(fall < -tolerance, fall, 0.0), np.where(rise > tolerance, rise, 0.0)
