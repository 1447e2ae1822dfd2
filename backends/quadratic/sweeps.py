"""One pass of exact steps over all the prices."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.machine import in_parallel, thread_count, widest
from hitchcock.backends.network import Problem, Table
from hitchcock.backends.quadratic import price_kernel
from hitchcock.backends.quadratic.iterate import Iterate
from hitchcock.backends.sorting_kernel import group

kernel = widest(price_kernel)


class Sweeps:
    """On any network: node by node. Steps gather in `sweep` until `apply` is called."""

    def __init__(self, iterate: Iterate) -> None:
        self.iterate = iterate
        network = iterate.network
        self.start, self.ends = group(np.append(network.tail, network.head), network.nodes + 1)

    def begin(self) -> None:
        network = self.iterate.network
        self.sweep = kernel.Sweep(self.iterate.price, network.node_lower, network.node_upper)

    def run(self) -> None:
        self.sweep.nodes(self.start, self.ends, self.iterate)

    def apply(self) -> None:
        self.iterate.move(np.asarray(self.sweep.change))


class TableSweeps(Sweeps):
    """All rows and then all columns. The steps of one side are independent, and share threads."""

    def __init__(self, iterate: Iterate, table: Table, threads: int | None) -> None:
        self.iterate, self.shape = iterate, table.shape
        self.threads = thread_count(threads, 2 * table.size)

    def run(self) -> None:
        self._side(0, self.shape[0], 1.0)
        self._side(self.shape[0], 0, -1.0)

    def _side(self, first: int, first_other: int, sign: float) -> None:
        iterate, lines = self.iterate, self.shape[sign < 0]
        flat = (iterate.aim, iterate.weight, iterate.network.lower, iterate.network.upper)

        def step_lines(part: int) -> None:
            some = slice(lines * part // self.threads, lines * (part + 1) // self.threads)
            grids = [each.reshape(self.shape)[some if sign > 0 else (..., some)] for each in flat]
            self.sweep.lines(grids, first + some.start, first_other, sign)

        in_parallel(step_lines, range(self.threads), self.threads)


def sweeps_for(iterate: Iterate, problem: Problem, threads: int | None) -> Sweeps:
    if isinstance(problem, Table) and problem.gain is None and problem.size:
        return TableSweeps(iterate, problem, threads)
    return Sweeps(iterate)
