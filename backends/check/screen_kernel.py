# hitchcock: vectorised
"""The check's passes over a dense table."""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    Longs,
    ReadFloats,
    ReadGrid,
    Real,
)
from cython.cimports.libc.math import INFINITY, fabs


def negative_cells(
    cost: ReadGrid,
    gain: ReadGrid | None,
    weight: Real,
    row_dual: ReadFloats,
    column_dual: ReadFloats,
) -> np.ndarray:
    """Return the cells with a negative and finite reduced cost, numbered row by row.

    The reduced cost is `weight * cost - row_dual - gain * column_dual`. Each row of `cost` and
    `gain` must be contiguous.
    """
    columns: Index = cost.shape[1]
    found: Longs = np.empty(columns + 1, np.int64)
    count: Index = 0
    with cython.nogil:
        for row in range(cost.shape[0]):
            costs = cython.address(cost[row, 0])
            threshold = row_dual[row]
            # Most rows have no such cell, so a loop that vectorises counts them first.
            below: Index = 0
            if gain is not None:
                gains = cython.address(gain[row, 0])
                for column in range(columns):
                    below += (
                        weight * costs[column] - gains[column] * column_dual[column] < threshold
                    )
            else:
                for column in range(columns):
                    below += weight * costs[column] - column_dual[column] < threshold
            if not below:
                continue
            if count + columns > found.shape[0]:
                with cython.gil:
                    found = np.resize(found, 2 * count + columns)
            for column in range(columns):
                column_price: Real = column_dual[column] * (
                    1.0 if gain is None else gain[row, column]
                )
                if -INFINITY < weight * costs[column] - column_price < threshold:
                    found[count] = row * columns + column
                    count += 1
    return np.asarray(found)[:count]


def screen_quadratic(
    table: Any,
    x: ReadFloats,
    row_dual: ReadFloats,
    column_dual: ReadFloats,
    tolerance: Real,
    most: Real,
) -> tuple:
    """Test a dense flow on a quadratic table without gains, whose rows are contiguous.

    Returns the number of cells that violate a bound or complementary slackness, each node's net
    outflow, and the sum of its terms' sizes. A reduced cost may be off by `tolerance` times its
    terms, but by no more than `most`.
    """
    costs: ReadGrid = table.cost
    quadratics: ReadGrid = table.quadratic
    lowers: ReadGrid = table.lower
    uppers: ReadGrid = table.upper
    sign: Real = table.sign
    rows, columns = row_dual.shape[0], column_dual.shape[0]
    total: Floats = np.zeros(rows + columns)
    size: Floats = np.zeros(rows + columns)
    faults: Index = 0
    with cython.nogil:
        for row in range(rows):
            first = row * columns
            cost, quadratic = cython.address(costs[row, 0]), cython.address(quadratics[row, 0])
            lower, upper = cython.address(lowers[row, 0]), cython.address(uppers[row, 0])
            for column in range(columns):
                value, low, high = x[first + column], lower[column], upper[column]
                hessian_term = 2 * quadratic[column] * value
                reduced = sign * cost[column] + hessian_term - (row_dual[row] + column_dual[column])
                allowed: Real = min(tolerance * (fabs(cost[column]) + fabs(hessian_term)), most)
                is_right: Flag = ((reduced <= allowed) | (value == low)) & (value >= low)
                is_right &= ((reduced >= -allowed) | (value == high)) & (value <= high)
                is_forbidden: Flag = fabs(cost[column]) == INFINITY
                faults += (is_forbidden & (value != 0)) | ((1 - is_forbidden) & (1 - is_right))
            row_total: Real = 0.0
            row_size: Real = 0.0
            for column in range(columns):
                value = x[first + column]
                row_total += value
                row_size += fabs(value)
                total[rows + column] -= value
                size[rows + column] += fabs(value)
            total[row], size[row] = row_total, row_size
    return faults, np.asarray(total), np.asarray(size)
