"""Tomizawa's two techniques: their options, the kernels that they select, and their log lines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hitchcock.backends.algorithms.shortest_path.induction_kernel import Induction
from hitchcock.backends.algorithms.shortest_path.reduction_kernel import Reduction
from hitchcock.backends.algorithms.shortest_path.residual_kernel import Residual
from hitchcock.backends.algorithms.shortest_path.search_kernel import Dijkstra, PlainMethod
from hitchcock.backends.algorithms.shortest_path.shared_kernel import SharedSearches
from hitchcock.backends.core.log import Log
from hitchcock.backends.core.option import Option
from hitchcock.backends.core.run import Run

REDUCTION = Option("reduction", False)
INDUCTION = Option("induction", False)

MANY_NODES = 500  # On a smaller network every search is short, so none is shared.
PATHS_BEFORE_FORECAST = 8  # The amounts of fewer paths say too little about the work that is left.
WORK_BETWEEN_CHECKPOINTS = 1_000_000  # Scanning so many arcs takes some milliseconds.
WORK_PER_SCAN = 4  # Scanning an arc counts as so many visits, since a search also keeps a heap.


@dataclass
class Techniques:
    """Which techniques are on, and their totals over all the rounds of one solve."""

    reduction: bool = False
    induction: bool = False
    free_paths: int = 0
    contractions: int = 0
    nodes_before: int = 0
    nodes_after: int = 0
    partial_networks: int = 0
    partial_nodes: int = 0
    work: int = 0

    @property
    def is_plain(self) -> bool:
        return not (self.reduction or self.induction)

    def ship_all(self, network: Residual, run: Run) -> None:
        """Augment along shortest paths until no source reaches a sink, or the budget is spent."""
        search = (Reduction if self.reduction else Dijkstra)(network)
        is_shared = self.is_plain and network.nodes >= MANY_NODES
        kind = Induction if self.induction else SharedSearches if is_shared else PlainMethod
        method, paths = kind(network, search), 0
        total = left = np.maximum(network.excess, 0.0).sum()
        try:
            while not method.is_finished and left > 0:
                run.require_iteration()
                more = method.advance(run.iterations_left, WORK_BETWEEN_CHECKPOINTS)
                run.checkpoint(more, "sending flow")
                self.work, paths = self.work + network.work, paths + more
                left = np.maximum(network.excess, 0.0).sum()
                ratio = (
                    left / (total - left)
                    if paths >= PATHS_BEFORE_FORECAST and left < total
                    else 1.0
                )
                forecast = WORK_PER_SCAN * self.work * max(ratio, 1.0)
                if not method.is_finished and run.budget.is_exceeded_by(forecast):
                    return
        finally:  # the log has the totals after a limit too
            if isinstance(search, Reduction):
                self.free_paths += search.free_paths
                self.contractions += search.contractions
                self.nodes_before += search.nodes_before
                self.nodes_after += search.nodes_after
            if isinstance(method, Induction):
                self.partial_networks += method.partial_networks
                self.partial_nodes += method.partial_nodes
        if isinstance(method, Induction):
            method.finish()

    def report(self, log: Log) -> None:
        if self.reduction:
            count = max(self.contractions, 1)
            log(
                f"Reduction: {self.contractions:,} contractions, on average from "
                f"{self.nodes_before / count:,.1f} nodes to {self.nodes_after / count:,.1f}; "
                f"{self.free_paths:,} paths at zero reduced cost needed none"
            )
        if self.induction:
            log(
                f"Induction: {self.partial_networks:,} partial networks, of "
                f"{self.partial_nodes / max(self.partial_networks, 1):,.1f} nodes on average"
            )
