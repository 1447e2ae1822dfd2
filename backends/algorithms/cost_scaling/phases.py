"""The scaling phases, from the largest cost down to an epsilon that proves the flow optimal."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.cost_scaling.refine_kernel import Refiner
from hitchcock.backends.algorithms.linear import stalled_unless_it_holds
from hitchcock.backends.core.network import Network
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.forms.standard_form_kernel import StandardForm
from hitchcock.backends.forms.whole_flows import LARGEST_TOTAL, shortage, with_supplies
from hitchcock.backends.forms.whole_numbers_kernel import whole_scale
from hitchcock.backends.native.arrays_kernel import largest_size, typical_size

SCALING_FACTOR = 16  # Each phase divides epsilon by this, which must be a power of two.
LONGEST_LIKELY_PATH = 4096  # Costs are scaled so that a price can hold so many of the largest.
# The phases end when epsilon is one of these shares of a typical cost.
LAST_EPSILON = 2.0**-20  # With rounded data, further phases would gain nothing.
EARLY_EPSILON = 2.0**-4  # From here the simplex is quicker than more phases.
WORK_BETWEEN_CHECKPOINTS = 3_000_000


def solve_by_scaling(network: Network, run: Run, stops_early: bool) -> Solution:
    form = StandardForm(network)
    graph, are_amounts_exact = with_supplies(form, _most_flow(form))
    # Costs are counted in fractions of a unit, so that an epsilon of one proves optimality.
    largest, unit = largest_size(form.cost), 1 << form.nodes.bit_length()
    room = LARGEST_TOTAL / min(form.nodes, LONGEST_LIKELY_PATH)
    factor, are_costs_exact = whole_scale((form.cost,), largest, room / unit)
    if not are_costs_exact:
        factor, unit = factor * unit, 1
    refiner = Refiner(graph, np.rint(form.cost * factor).astype(np.int64) * unit)
    needs_simplex = stops_early or not (are_amounts_exact and are_costs_exact)
    last = (
        (EARLY_EPSILON if stops_early else LAST_EPSILON) * typical_size(form.cost) * factor * unit
    )

    epsilon, prices = 1 << int(largest * factor * unit).bit_length(), None
    while prices is None:
        epsilon = max(epsilon // SCALING_FACTOR, 1)
        _refine(refiner, epsilon, run)
        if refiner.stuck >= 0:
            return stalled_unless_it_holds(network, shortage(form, graph, refiner.stuck), run)
        if refiner.has_overflow:
            return Solution(Status.STALLED)
        if needs_simplex and epsilon <= max(last, unit / 2, 1):
            prices = np.asarray(refiner.price) / unit
        elif epsilon < unit:
            prices = refiner.exact_prices(unit)

    flow, duals = form.network_flow(graph.flow()), form.network_duals(prices) / factor
    if needs_simplex:
        return Solution(Status.STALLED, flow, duals)
    return stalled_unless_it_holds(network, Solution(Status.OPTIMAL, flow, duals), run)


def _most_flow(form: StandardForm) -> float:
    """In some optimum, flow goes from supplies to demands, or round cycles of negative cost."""
    supplied = form.supply.sum(where=form.supply > 0)
    rewarded = form.capacity[form.cost < 0]
    if np.isinf(rewarded).any():
        rewarded = form.capacity[form.capacity < np.inf]
    return float(supplied + rewarded.sum())


def _refine(refiner: Refiner, epsilon: int, run: Run) -> None:
    refiner.begin(epsilon)
    while not refiner.is_finished:
        run.require_iteration()
        paths = refiner.advance(run.iterations_left, WORK_BETWEEN_CHECKPOINTS)
        run.checkpoint(paths, f"epsilon is 2**{epsilon.bit_length() - 1}")
