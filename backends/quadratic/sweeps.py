"""One pass of exact steps over all the prices."""

from __future__ import annotations

import numpy as np

from hitchcock.backends.machine import in_parallel, thread_count, widest
from hitchcock.backends.network import Problem, Table
from hitchcock.backends.numeric import Floats
from hitchcock.backends.numeric_kernel import group
from hitchcock.backends.quadratic import price_kernel
from hitchcock.backends.quadratic.iterate import Iterate

kernel = widest(price_kernel)

CELLS_WORTH_TRANSPOSING = 100_000  # beyond that, fresh memory costs more than it saves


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
        self.threads = thread_count(threads, 5 * table.size)

    def begin(self) -> None:
        super().begin()
        iterate = self.iterate
        flat = (iterate.aim, iterate.weight, iterate.network.lower, iterate.network.upper)
        self.grids = [each.reshape(self.shape) for each in flat]
        is_small = iterate.network.size <= CELLS_WORTH_TRANSPOSING
        self.transposed = [each.T.copy() for each in self.grids] if is_small else None

    def run(self) -> None:
        self._side(self.grids, 0, self.shape[0], 1.0, True)
        self._side(self.transposed or self.grids, self.shape[0], 0, -1.0, bool(self.transposed))

    def _side(
        self, grids: list[Floats], first: int, other: int, sign: float, by_rows: bool
    ) -> None:
        def step_lines(part: int) -> None:
            lines = self.shape[sign < 0]
            some = slice(lines * part // self.threads, lines * (part + 1) // self.threads)
            own = [each[some] if by_rows else each[:, some] for each in grids]
            self.sweep.lines(own, first + some.start, other, sign, by_rows)

        in_parallel(step_lines, range(self.threads), self.threads)


def sweeps_for(iterate: Iterate, problem: Problem, threads: int | None) -> Sweeps:
    if isinstance(problem, Table) and problem.gain is None and problem.size:
        return TableSweeps(iterate, problem, threads)
    return Sweeps(iterate)
