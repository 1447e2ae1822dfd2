"""A backend from outside the package: filling one order from the cheapest offers first."""

import numpy as np

import hitchcock
from hitchcock.backends import Network, Run, Solution


class MeritOrder:
    name = "merit_order"

    def refusal(self, network: Network) -> str | None:
        if network.nodes != 1 or (network.tail != -1).any() or (network.head != 0).any():
            return "it takes one node, with arcs that come from outside"
        if network.quadratic is not None or network.gain is not None or network.lower.any():
            return "it takes linear costs, no gains and no lower bounds"
        if not network.node_lower[0] == network.node_upper[0] < 0:
            return "it takes an exact demand"
        return None

    def solve(self, network: Network, run: Run) -> Solution:
        wanted, flow = -network.node_lower[0], np.zeros(network.size)
        for arc in np.argsort(network.cost):
            run.require_iteration()
            flow[arc] = min(wanted, network.upper[arc])
            wanted -= flow[arc]
            run.checkpoint(1)
            if not wanted:
                return Solution("optimal", primal=flow, dual=[-network.cost[arc]])
        return Solution("infeasible", dual=[-1.0])


hitchcock.register_backend(MeritOrder(), auto=True)

offers = {"tail": [-1] * 3, "head": [0] * 3, "cost": [30, 12, 19], "upper": [50, 40, 25]}
for demand in (80, 200):
    print(hitchcock.solve_flow(**offers, supply=[-demand]))
