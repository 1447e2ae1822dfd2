"""Sinkhorn's scaling of a sparse table, whose cells may have capacities."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    ReadFloats,
    ReadInts,
    Real,
)
from cython.cimports.libc.math import fabs, sqrt

LARGEST_SCALE = cython.declare(Real, 1e60)  # Products of scales within this do not overflow.
# Overrelaxation repeats a node's correction only up to this factor, lest a large one overshoot.
LONGEST_STRIDE = cython.declare(Real, 2.5)


@cython.final
@cython.cclass
class Scaling:
    """Finds a `scale` for each node, at which its flow lies between `least` and `most`.

    A cell's flow is `x = kernel * scale[row] * scale[column]`, or `x / (1 + x / capacity)`. A node
    whose flow is strictly within its bounds has the scale `neutral`.
    """

    row: ReadInts
    column: ReadInts
    kernel: ReadFloats
    fullness: ReadFloats  # one over the capacity
    is_capped: Flag
    least: ReadFloats
    most: ReadFloats
    neutral: ReadFloats
    total: Floats
    scale = cython.declare(Floats, visibility="readonly")

    def __init__(self, cells: Any, kernel: ReadFloats, bounds: tuple, neutral: ReadFloats) -> None:
        self.row, self.column, self.kernel = cells.tail, cells.head, kernel
        self.least, self.most = bounds
        self.neutral, self.total = neutral, np.empty(neutral.shape[0])
        self.scale = np.ones(neutral.shape[0])

    def limit_to(self, capacity: Any) -> None:
        self.fullness, self.is_capped = 1 / capacity, True

    def balance(self, rows: Index, most_sweeps: Index, enough: Real) -> None:
        """Scale the rows and the columns in turn, until they are off by `enough` on average."""
        nodes: Index = self.scale.shape[0]
        with cython.nogil:
            for sweep in range(most_sweeps):
                self.add_up(self.row, self.column)
                error = self.rescale(0, rows, sweep > 0)
                self.add_up(self.column, self.row)
                if error + self.rescale(rows, nodes, sweep > 0) < enough * nodes:
                    break

    @cython.cfunc
    @cython.nogil
    def add_up(self, own: ReadInts, other: ReadInts) -> cython.void:
        """Each node's flow, divided by its scale."""
        total, scale = cython.address(self.total[0]), cython.address(self.scale[0])
        self.total[:] = 0.0
        for cell in range(own.shape[0]):
            share = self.kernel[cell] * scale[other[cell]]
            if self.is_capped:
                share /= 1 + share * scale[own[cell]] * self.fullness[cell]
            total[own[cell]] += share

    @cython.cfunc
    @cython.nogil
    def rescale(self, first: Index, stop: Index, overrelax: Flag) -> Real:
        """Returns the sum of the relative changes."""
        error: Real = 0.0
        for node in range(first, stop):
            total, old = self.total[node], self.scale[node]
            if not total > 0:
                continue
            new = min(max(self.neutral[node], self.least[node] / total), self.most[node] / total)
            stride = min(max(new / old, 1 / LONGEST_STRIDE), LONGEST_STRIDE)
            if overrelax and new != self.neutral[node]:
                new *= stride if self.is_capped else sqrt(stride)
            self.scale[node] = min(max(new, 1 / LARGEST_SCALE), LARGEST_SCALE)
            error += fabs(stride - 1)
        return error
