"""A table of costs whose blocks stay on Dask's workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise, product
from typing import Any

import numpy as np

from hitchcock.backends.core.conversion import NOT_A_FLOAT, ROUNDING_ADVICE, first_rounded
from hitchcock.backends.core.errors import UnsupportedError
from hitchcock.backends.core.numeric import Floats, Indices
from hitchcock.backends.core.run import Run
from hitchcock.backends.core.source import Job
from hitchcock.backends.core.tolerances import LARGEST_EXACT

BLOCKS_AT_ONCE = 48  # This bounds the data in transit to the client, and the wait for Ctrl-C.
MOST_CELLS_AT_THE_CLIENT = 20_000_000  # This bounds the memory of the working set.


class RemoteGrid:
    """A `Source` that remembers the costs of the cells that have been fetched.

    `passes` counts the blocks read, in whole tables, and `bytes_received` the results' sizes.
    """

    ndim = 2
    most_cells_fetched = 15e6

    def __init__(self, array: Any) -> None:
        if array.dtype.kind not in "biuf" or np.isnan(array.shape).any():
            raise ValueError("A Dask cost must hold real numbers, in chunks of known sizes.")
        self.shape: tuple[int, int] = array.shape
        self.size: int = array.size
        self.is_whole = array.dtype.kind in "iu"
        self.blocks = array.to_delayed()
        self.edges = [np.cumsum([0, *chunks]) for chunks in array.chunks]
        self.known_cells, self.known_costs = np.zeros(0, np.int64), np.zeros(0)
        self.passes, self.bytes_received = 0.0, 0
        self.checkpoint: Callable[[], None] = lambda: None
        self._probed: tuple[Floats, Floats] | None = None

    def threads(self, requested: int | None) -> int:
        return 1  # Dask runs blocks side by side

    def require_exact_beside(self, used: Floats) -> None:
        """Refuse a cost that a float rounds, unless those in use are far too small to rival it."""
        if np.abs(used).max(initial=0.0) * sum(self.shape) < LARGEST_EXACT:
            return
        for rows, columns, found in self.each_block(lambda *_: _first_rounded_entry):
            if found:
                row, column = np.add(found[0], (rows.start, columns.start))
                raise ValueError(
                    f"cost[{row}, {column}] is {found[1]}, {NOT_A_FLOAT}. {ROUNDING_ADVICE}."
                )

    def probes(self, rows: Indices, columns: Indices) -> tuple[Floats, Floats]:
        """Probes cost a pass, and a table always asks for the same ones, so they are kept."""
        if self._probed is None:
            every_row, every_column = map(np.arange, self.shape)
            of_rows, of_columns = self.parts((every_row, columns), (rows, every_column))
            self._probed = of_rows, of_columns.T
        return self._probed

    def sample(self, rows: Indices, columns: Indices) -> Floats:
        return self.probes(rows, columns)[0][rows]

    def each_block(self, job: Job) -> Iterator[tuple[slice, slice, Any]]:
        import dask

        spans = [[slice(*map(int, pair)) for pair in pairwise(edges)] for edges in self.edges]
        places = [
            (self.blocks[i, j], rows, columns)
            for (i, rows), (j, columns) in product(*map(enumerate, spans))
            if rows.start < rows.stop and columns.start < columns.stop
        ]
        for first in range(0, len(places), BLOCKS_AT_ONCE):
            self.checkpoint()
            tasks = [
                (rows, columns, dask.delayed(_Checked(work, rows, columns))(block))
                for block, rows, columns in places[first : first + BLOCKS_AT_ONCE]
                if (work := job(rows, columns)) is not None
            ]
            for (rows, columns, _), found in zip(tasks, dask.compute(*(t[2] for t in tasks))):
                self.passes += (rows.stop - rows.start) * (columns.stop - columns.start) / self.size
                parts = found if isinstance(found, tuple) else (found,)
                self.bytes_received += sum(np.asarray(each).nbytes for each in parts)
                yield rows, columns, found

    def by_block(self, row: Indices, column: Indices) -> Callable[[slice, slice], Indices]:
        """Returns a function that tells which of these cells lie in a block, by their positions."""
        i, j = (np.searchsorted(e, at, "right") - 1 for e, at in zip(self.edges, (row, column)))
        key = self.edges[0][i] * self.shape[1] + self.edges[1][j]
        order = np.argsort(key, kind="stable")
        key = key[order]

        def within(rows: slice, columns: slice) -> Indices:
            corner = rows.start * self.shape[1] + columns.start
            return order[slice(*np.searchsorted(key, [corner, corner + 1]))]

        return within

    def remember(self, cells: Indices, costs: Floats) -> None:
        if len(self.known_cells) + len(cells) > MOST_CELLS_AT_THE_CLIENT:
            raise UnsupportedError(
                f"The optimum needs over {MOST_CELLS_AT_THE_CLIENT:,} cells, too many to solve in "
                "blocks. Loosen the bounds, lower the quadratic terms, or pass cost.compute()."
            )
        self.known_cells, first = np.unique(np.append(self.known_cells, cells), return_index=True)
        self.known_costs = np.append(self.known_costs, costs)[first]

    def take(self, cells: Indices) -> Floats:
        """The costs of these cells, numbered row by row."""
        place = np.searchsorted(self.known_cells, cells)
        if len(new := cells[np.append(self.known_cells, -1)[place] != cells]):
            row, column = np.divmod(new, self.shape[1])
            within, costs = self.by_block(row, column), np.empty(len(new))

            def job(rows: slice, columns: slice) -> Callable[[np.ndarray], Any] | None:
                at = within(rows, columns)
                local = row[at] - rows.start, column[at] - columns.start
                return (lambda block: block[local]) if len(at) else None

            for rows, columns, found in self.each_block(job):
                costs[within(rows, columns)] = found
            self.remember(new, costs)
        return self.known_costs[np.searchsorted(self.known_cells, cells)]

    def parts(self, *wanted: tuple[Indices, Indices]) -> list[Floats]:
        """Fetches all the parts in one pass."""
        found = [np.empty((len(rows), len(columns))) for rows, columns in wanted]

        def inside(indices: tuple[Indices, Indices], *spans: slice) -> list[np.ndarray]:
            return [(each >= span.start) & (each < span.stop) for each, span in zip(indices, spans)]

        def job(*spans: slice) -> Callable[[np.ndarray], Any]:
            local = []
            for indices in wanted:
                sides = zip(indices, inside(indices, *spans), spans)
                local.append(np.ix_(*(each[mask] - span.start for each, mask, span in sides)))
            return lambda block: tuple(block[each] for each in local)

        for rows, columns, pieces in self.each_block(job):
            for table, indices, piece in zip(found, wanted, pieces):
                table[np.ix_(*inside(indices, rows, columns))] = piece
        return found


@contextmanager
def watching_traffic(cost: Any, run: Run) -> Iterator[None]:
    """If `cost` is a remote table, its passes obey the run's time limit, and are logged."""
    if not isinstance(cost, RemoteGrid):
        yield
        return
    cost.checkpoint = run.checkpoint
    yield
    run.log(f"Blocks: {cost.passes:.1f} passes, {cost.bytes_received:,} bytes received")


class _Checked:
    """Runs on a worker: validates a block of costs, and then calls `work` on it."""

    def __init__(self, work: Callable[[np.ndarray], Any], rows: slice, columns: slice) -> None:
        self.work, self.corner = work, (rows.start, columns.start)

    def __call__(self, block: Any) -> Any:
        if np.ma.is_masked(block) or not isinstance(block, np.ndarray):
            raise ValueError("The blocks of a Dask cost must be plain NumPy arrays.")
        if block.dtype.kind == "f" and np.isnan(block.min()):
            row, column = np.argwhere(np.isnan(block))[0] + self.corner
            raise ValueError(f"cost[{row}, {column}] is nan, but must be a number.")
        return self.work(block)


def _first_rounded_entry(block: np.ndarray) -> tuple[tuple[int, ...], int] | None:
    return None if (at := first_rounded(block)) is None else (at, block[at])
