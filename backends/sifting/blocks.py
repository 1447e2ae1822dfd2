"""Reading a table of any type and layout as blocks of float64 rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hitchcock.backends.core.numeric import Floats, Indices

CELLS_IN_A_CONVERTED_BLOCK = 60_000  # A copy of this size stays in the processor's cache.
CELLS_IN_A_VIEWED_BLOCK = 20_000_000  # A scan of this size ends soon enough for Ctrl-C.


def is_column_major(grid: np.ndarray) -> bool:
    """Whether its transpose is the quicker to read."""
    return abs(grid.strides[0]) < abs(grid.strides[1]) and grid.strides[0] != 0


def row_blocks(
    cost: np.ndarray, gain: Floats | None, rows: slice
) -> Iterator[tuple[Indices, Floats, Floats | None]]:
    """Yields the chosen rows' numbers, costs and gains in blocks, with each row contiguous."""
    numbers = np.arange(len(cost), dtype=np.int64)[rows]
    cost, gain = cost[rows], None if gain is None else gain[rows]
    viewed = _is_readable(cost) and (gain is None or _is_readable(gain))
    cells = CELLS_IN_A_VIEWED_BLOCK if viewed else CELLS_IN_A_CONVERTED_BLOCK
    height = max(1, cells // max(cost.shape[1], 1))
    for start in range(0, len(cost), height):
        block = slice(start, start + height)
        yield (
            np.ascontiguousarray(numbers[block]),
            _readable(cost[block]),
            None if gain is None else _readable(gain[block]),
        )


def _is_readable(grid: np.ndarray) -> bool:
    return grid.dtype == np.float64 and grid.strides[1] == 8 and grid.flags.aligned


def _readable(grid: np.ndarray) -> Floats:
    return grid if _is_readable(grid) else np.array(grid, np.float64, order="C")
