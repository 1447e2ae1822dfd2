"""Successive shortest paths on any linear network without gains, from first potentials to proof."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.shortest_path.search_kernel import Residual
from hitchcock.backends.core.numeric import Floats
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.solution import Solution, Status
from hitchcock.backends.forms.standard_form import StandardForm
from hitchcock.backends.native.arrays_kernel import typical_size
from hitchcock.backends.sifting.working_set import WorkingSet

WORK_BETWEEN_CHECKPOINTS = 5_000_000


class SuccessivePaths:
    def __init__(self, arcs: WorkingSet, run: Run) -> None:
        self.arcs, self.run = arcs, run
        self.flow, self.potential = np.zeros(0), np.zeros(arcs.network.nodes + 1)
        # No path costs more than all the arcs. Potentials beyond that would only cost digits.
        start, most = arcs.start, np.abs(arcs.network.cost).sum()
        if start is not None and np.abs(start.duals).max(initial=0.0) <= most:
            self.flow = StandardForm(arcs.network).flow_like(arcs.network, start.flow, start.duals)
            self.potential[:-1] = start.duals
        self.ray: Floats | None = None
        self.most_filled = 0.0

    def solve(self) -> Solution:
        while (solution := self.solve_round()) is None:
            pass
        return solution

    def solve_round(self) -> Solution | None:
        """The answer on the arcs at hand, or None if there is more to do."""
        form = StandardForm(self.arcs.network)
        cost = form.cost if self.ray is None else np.zeros_like(form.cost)
        flow = np.pad(self.flow, (0, len(cost) - len(self.flow)))
        self.run.checkpoint()
        residual = Residual(form, cost, flow, self.potential, self.run.checkpoint)
        if (cycle := residual.find_endless_cycle(self.run.checkpoint)) is not None:
            self.ray = form.network_ray(cycle.astype(float))  # all that is left to find is a flow
            self.potential[:] = 0.0
            return None
        self.run.checkpoint()
        filled = residual.begin()
        self.send_all(residual)
        self.flow, duals = residual.flow(), form.network_duals(self.potential)
        if filled > self.most_filled and filled > 100 * typical_size(form.supply):
            # Filling a huge bound and emptying it again costs digits, which another go restores.
            self.flow = form.flow_like(self.arcs.network, form.network_flow(self.flow), 0 * duals)
            self.most_filled = filled
            return None
        if self.ray is None and self.arcs.extend(duals):
            return None
        if not np.any(residual.cut):
            residual.find_unserved_sinks(self.run.checkpoint)
        if np.any(residual.cut):
            weights = form.network_duals(np.asarray(residual.cut, float))
            if self.arcs.extend(weights, with_costs=False):
                return None
            return Solution(Status.INFEASIBLE, dual=weights)
        flow = form.network_flow(self.flow)
        if self.ray is None:
            return Solution(Status.OPTIMAL, flow, duals)
        return Solution(
            Status.UNBOUNDED, flow, ray=np.pad(self.ray, (0, len(flow) - len(self.ray)))
        )

    def send_all(self, residual: Residual) -> None:
        while not residual.finished and np.max(residual.excess) > 0:
            self.run.require_iteration()
            paths = residual.augment(self.run.iterations_left, WORK_BETWEEN_CHECKPOINTS)
            self.run.checkpoint(paths, "sending flow")
