"""`tree`: Takahashi's dual method on forests of one-loop trees."""

from __future__ import annotations

from hitchcock.backends.network import Problem
from hitchcock.backends.refusals import why_not_linear
from hitchcock.backends.run import Run
from hitchcock.backends.solution import Solution
from hitchcock.backends.tables.candidates import arcs_of
from hitchcock.backends.tables.coarse import first_start
from hitchcock.backends.tree.phases import TreeAlgorithm


class Tree:
    name = "tree"
    takes_tables = True

    def refusal(self, network: Problem) -> str | None:
        return why_not_linear(network)

    def solve(self, network: Problem, run: Run) -> Solution:
        arcs = arcs_of(network, run, first_start(network, run, self.solve))
        return arcs.on_whole_problem(TreeAlgorithm(arcs, run).solve())
