"""The crossover for Newton steps that stall: piecewise linear costs, on ever shorter segments.

Pivots do not mind how widely flows and slopes differ in size, which is what stalls Newton's method.
"""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.quadratic.iterate import MOST_LENIENCY, Iterate, Scales
from hitchcock.backends.algorithms.quadratic.segments import LONGEST, Segments
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import EPSILON
from hitchcock.backends.forms.cost_shifting import reduced_costs, solve_shifted

SHRINKING = 4.0  # the worst reduced cost, over the rise in slope along the next round's segments
PATIENCE = 12  # rounds in which the worst reduced cost does not halve
SHORTEST = 64 * EPSILON  # the least share of its slope by which a segment's differs from the next
PIVOT_NOISE = 256.0  # in error bounds: a reduced cost that pivots may take for zero


def finish_by_scaling(network: Network, flow: Floats, duals: Floats, run: Run) -> Solution:
    """The optimum, or the last point if rounding leaves no way nearer. The check judges that."""
    run.log("Newton's steps have stalled. Finishing on piecewise linear costs")
    solution = _scale(network, flow, duals, run)
    if solution.status is not Status.OPTIMAL or _judge(network, solution, run).answer():
        return solution
    return solve_shifted(lambda form, near: _scale(form, near, 0 * duals, run), network, solution)


def _judge(network: Network, point: Solution, run: Run) -> Iterate:
    judge = Iterate(network, Scales.of(network), run.settings.tolerance)
    judge.flow, judge.price, judge.has_moved = point.flow, np.append(point.duals, 0.0), True
    judge.leniency = MOST_LENIENCY
    return judge


def _scale(network: Network, flow: Floats, duals: Floats, run: Run) -> Solution:
    assert network.quadratic is not None
    solution = Solution(Status.OPTIMAL, flow, duals)
    judge = _judge(network, solution, run)
    curvature = np.maximum(2 * network.quadratic, 1 / LONGEST)
    rise, least, rounds_left = judge.scales.price, np.inf, PATIENCE
    while rounds_left:
        slope = np.abs(network.cost) + np.abs(curvature * flow)
        length = np.minimum(np.maximum(rise, SHORTEST * slope) / curvature, LONGEST)
        ranges = _ranges_left(judge)
        found = Segments(network, flow, length, duals, ranges).solve(run)
        if found.status is not Status.OPTIMAL:  # where the rows hold, rounding is to blame
            return solution if ranges or not found.status.is_conclusive else found
        solution = found
        flow, duals, judge = solution.flow, solution.duals, _judge(network, solution, run)
        if (answer := judge.answer()) is not None:
            return answer
        reduced, error = np.abs(reduced_costs(network, flow, duals))
        worst = reduced[(reduced > PIVOT_NOISE * error) & judge.improvable()].max(initial=0.0)
        if not worst and ranges is not None:
            break
        run.checkpoint(0, f"a reduced cost is off by {worst:.3g}")
        rise, rounds_left = min(worst / SHRINKING or rise, rise / 2), rounds_left - 1
        if 0 < worst < least / 2:
            least, rounds_left = worst, PATIENCE
    return solution


def _ranges_left(judge: Iterate) -> tuple[Floats, Floats] | None:
    """How far each node's outflow may fall and rise, if all rows hold as they are.

    Their rounding then stays where it is. Moved about, it would keep the small flows from settling.
    """
    flow = judge.flow
    gap, allowed, _ = judge.gaps(flow, np.zeros_like(judge.price))
    if (np.abs(gap) > allowed).any() or judge.breaks_whole_row(flow, gap):
        return None
    network, net = judge.network, judge.passes.balance(flow)[0]
    fall, rise = network.node_lower - net, network.node_upper - net
    return np.where(fall < -allowed, fall, 0.0), np.where(rise > allowed, rise, 0.0)
