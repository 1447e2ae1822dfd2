"""Where a table's costs are read from: an array at hand, or blocks on Dask's workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np

from hitchcock.backends.core.numeric import Indices, entries_at
from hitchcock.backends.native.processor import thread_count

# Given a block's rows and columns, the function to run on its costs, or None to pass it over.
Job = Callable[[slice, slice], Callable[[np.ndarray], Any] | None]


class Source(Protocol):
    most_cells_fetched: float  # the largest part that is worth asking for

    def each_block(self, job: Job) -> Iterator[tuple[slice, slice, Any]]:
        """Run the job's functions where the blocks are. Gives each place and result, in order."""

    def parts(self, *wanted: tuple[Indices, Indices]) -> list[np.ndarray]:
        """For each list of rows and of columns, the small table where they cross."""

    def threads(self, requested: int | None) -> int:
        """How many a light pass over one block should use."""

    def probes(self, rows: Indices, columns: Indices) -> tuple[np.ndarray, np.ndarray]:
        """Every row's costs in these few columns, and every column's in these few rows."""

    def sample(self, rows: Indices, columns: Indices) -> np.ndarray:
        """The costs where the rows and columns of `probes` cross."""


class InMemory:
    """An array is one block."""

    most_cells_fetched = np.inf

    def __init__(self, cost: np.ndarray) -> None:
        self.cost = cost

    def each_block(self, job: Job) -> Iterator[tuple[slice, slice, Any]]:
        rows, columns = (slice(0, count) for count in self.cost.shape)
        if (work := job(rows, columns)) is not None:
            yield rows, columns, work(self.cost)

    def parts(self, *wanted: tuple[Indices, Indices]) -> list[np.ndarray]:
        return [self.sample(rows, columns) for rows, columns in wanted]

    def threads(self, requested: int | None) -> int:
        return thread_count(requested, self.cost.size)

    def probes(self, rows: Indices, columns: Indices) -> tuple[np.ndarray, np.ndarray]:
        return self.cost[:, columns], self.cost[rows].T

    def sample(self, rows: Indices, columns: Indices) -> np.ndarray:
        return entries_at(self.cost, rows[:, None], columns)
