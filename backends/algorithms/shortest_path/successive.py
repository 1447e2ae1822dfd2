"""Successive shortest paths on any linear network without gains, from first potentials to proof."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.shortest_path.residual_kernel import Residual
from hitchcock.backends.algorithms.shortest_path.techniques import Techniques
from hitchcock.backends.check import shortfall
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.core.tolerances import HUGE_SATURATION
from hitchcock.backends.forms.standard_form_kernel import StandardForm
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.sifting.working_set import WorkingSet

MOST_FALSE_CUTS = 3  # Each round leaves far less rounding than the last.


class SuccessivePaths:
    """Solves in rounds, each from the flow and potentials of the last.

    Another round follows when the working set grows, when rounding has to be repaired, or when a
    negative cycle is found. Without `techniques` this is the plain method.
    """

    def __init__(self, arcs: WorkingSet, run: Run, techniques: Techniques | None = None) -> None:
        self.arcs, self.run, self.techniques = arcs, run, techniques or Techniques()
        self.flow, self.potential = np.zeros(0), np.zeros(arcs.network.nodes + 1)
        # No path costs more than all the arcs. Potentials beyond that would only lose precision.
        start, cost = arcs.start, arcs.network.cost
        if start is not None and np.abs(start.duals).max(initial=0.0) <= np.abs(cost).sum():
            self.flow = StandardForm(arcs.network).flow_like(arcs.network, start.flow, start.duals)
            self.potential[:-1] = start.duals
        self.ray: Floats | None = None
        self.largest_saturation, self.false_cuts = 0.0, 0

    def solve(self) -> Solution:
        try:
            while (solution := self.solve_round()) is None:
                pass
        finally:
            self.techniques.report(self.run.log)
        return solution

    def solve_round(self) -> Solution | None:
        """The answer on the working set, or None if another round is needed."""
        form = StandardForm(self.arcs.network)
        # With a ray in hand, any feasible flow proves unboundedness.
        cost = form.cost if self.ray is None else np.zeros_like(form.cost)
        flow = np.zeros(len(cost))
        flow[: len(self.flow)] = self.flow
        self.run.checkpoint()
        residual = Residual(form, cost, flow, self.potential, self.run.checkpoint)
        saturation = 0.0
        if len(self.flow) or self.potential.any() or cost.min(initial=0.0) < 0:
            if (cycle := residual.find_negative_cycle(self.run.checkpoint)) is not None:
                self.ray = form.network_ray(cycle.astype(float))
                self.potential[:] = 0.0
                return None
            self.run.checkpoint()
            saturation = residual.saturate_negative_arcs()
        else:
            residual.compute_excesses(flow)
        self.techniques.ship_all(residual, self.run)
        if self.run.budget.is_spent:
            return Solution(Status.STALLED)
        self.flow, duals = residual.flow(), form.network_duals(self.potential)
        is_new = saturation > self.largest_saturation
        if is_new and saturation > HUGE_SATURATION * typical_size(form.supply):
            # Saturating a huge arc and emptying it again loses digits, which a round restores.
            self.flow = form.flow_like(self.arcs.network, form.network_flow(self.flow), 0 * duals)
            self.largest_saturation = saturation
            return None
        if self.ray is None and self.arcs.extend(duals):
            return None
        return self.conclude(form, residual, duals)

    def conclude(self, form: StandardForm, residual: Residual, duals: Floats) -> Solution | None:
        """The optimum or a certificate, or None if another round is needed."""
        if not np.any(residual.cut):
            residual.mark_unserved_sinks(self.run.checkpoint)
        if np.any(residual.cut):
            weights = form.network_duals(np.asarray(residual.cut, float))
            if self.arcs.extend(weights, with_costs=False):
                return None
            if self.false_cuts < MOST_FALSE_CUTS and not self.is_short(weights):
                self.false_cuts += 1
                return None
            return Solution(Status.INFEASIBLE, dual=weights)
        flow = form.network_flow(self.flow)
        if self.ray is None:
            return Solution(Status.OPTIMAL, flow, duals)
        return Solution(
            Status.UNBOUNDED, flow, ray=np.pad(self.ray, (0, len(flow) - len(self.ray)))
        )

    def is_short(self, weights: Floats) -> bool:
        """Many fractional amounts round an arc's room away. Only the data can confirm a cut."""
        return shortfall(self.arcs.network, weights).is_positive
