"""Sweeps of coordinate ascent: each price in turn is set so that its node balances."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.algorithms.quadratic import price_kernel
from hitchcock.backends.algorithms.quadratic.iterate import Iterate
from hitchcock.backends.core.problem import Problem
from hitchcock.backends.core.table import Table
from hitchcock.backends.native.arrays_kernel import counting_sort
from hitchcock.backends.native.processor import best_build, in_parallel, thread_count

kernel = best_build(price_kernel)


class Sweeps:
    """Node by node, on any network.

    After `begin`, each `run` is one sweep. The iterate changes only when `apply` is called.
    """

    def __init__(self, iterate: Iterate) -> None:
        self.iterate = iterate
        network = iterate.network
        self.start, self.ends = counting_sort(
            np.append(network.tail, network.head), network.nodes + 1
        )

    def begin(self) -> None:
        network = self.iterate.network
        self.sweep = kernel.Sweep(self.iterate.price, network.node_lower, network.node_upper)

    def run(self) -> None:
        self.sweep.step_nodes(self.start, self.ends, self.iterate)

    def apply(self) -> None:
        self.iterate.move(np.asarray(self.sweep.change))


class TableSweeps(Sweeps):
    """All rows and then all columns. The steps of one side are independent, and share threads."""

    def __init__(self, iterate: Iterate, table: Table, threads: int | None) -> None:
        self.iterate, self.shape = iterate, table.shape
        self.threads = thread_count(threads, 5 * table.size)

    def begin(self) -> None:
        super().begin()
        iterate = self.iterate
        flat = (iterate.unclipped, iterate.weight, iterate.network.lower, iterate.network.upper)
        grids = [each.reshape(self.shape) for each in flat]
        rows, columns = (self._shares(count) for count in self.shape)
        self.rows = [([each[some] for each in grids], some.start) for some in rows]
        self.columns = [([each[:, some] for each in grids], some.start) for some in columns]

    def run(self) -> None:
        rows, step = self.shape[0], self.sweep.step_table
        in_parallel(lambda share: step(*share, rows, True), self.rows, self.threads)
        in_parallel(lambda share: step(*share, rows, False), self.columns, self.threads)

    def _shares(self, count: int) -> list[slice]:
        """The rows, or the columns, that each thread takes."""
        cuts = [count * part // self.threads for part in range(self.threads + 1)]
        return list(map(slice, cuts, cuts[1:]))


def sweeps_for(iterate: Iterate, problem: Problem, threads: int | None) -> Sweeps:
    if isinstance(problem, Table) and problem.gain is None and problem.size:
        return TableSweeps(iterate, problem, threads)
    return Sweeps(iterate)
