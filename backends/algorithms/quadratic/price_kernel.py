# hitchcock: vectorised
"""Ohuchi and Kaji's step: the price at which a node's clipped flows balance.

The same equation in one unknown is the exact line search of Newton's method.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    FloatGrid,
    Floats,
    Index,
    ReadFloats,
    ReadGrid,
    ReadInts,
    Real,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

CANCELLATION = cython.declare(Real, tolerances.CANCELLATION)
ROOT_ACCURACY = cython.declare(Real, tolerances.ROOT_ACCURACY)
ROOT_NOISE = cython.declare(Real, tolerances.ROOT_NOISE)
TILE = cython.declare(Index, 16)  # columns copied at once, so that whole cache lines are used
MOST_TRIALS = cython.declare(Index, 200)  # a safeguard: a root normally takes a few


@cython.final
@cython.cclass
class Equation:
    """`sum(clip(value + step * slope, lower, upper)) == target`, with no negative slope.

    The paper searches the sorted breakpoints. Newton's method within a bracket reaches the same
    root without a sort, in passes that vectorise.
    """

    value: cython.p_const_double
    slope: cython.p_const_double
    lower: cython.p_const_double
    upper: cython.p_const_double
    count: Index
    total: Real  # the sum at the step last evaluated
    rate: Real  # its derivative
    size: Real  # the sum of its terms' sizes

    @cython.cfunc
    @cython.nogil
    def evaluate(self, step: Real) -> cython.void:
        value, slope, lower, upper = self.value, self.slope, self.lower, self.upper
        total: Real = 0.0
        rate: Real = 0.0
        size: Real = 0.0
        for term in range(self.count):
            rise, low, high = slope[term], lower[term], upper[term]
            unclipped = value[term] + step * rise
            clipped = unclipped if unclipped > low else low
            clipped = clipped if clipped < high else high
            total += clipped
            size += fabs(clipped)
            rate += rise * (clipped == unclipped)
        self.total, self.rate, self.size = total, rate, size

    @cython.cfunc
    @cython.nogil
    def past_next_breakpoint(self, step: Real, residual: Real) -> Real:
        """From where the sum is flat, a step that is not beyond the root, if there is one."""
        nearest: Real = INFINITY
        rate: Real = 0.0
        for term in range(self.count):
            unclipped = self.value[term] + step * self.slope[term]
            distance = (
                self.lower[term] - unclipped if residual > 0 else unclipped - self.upper[term]
            )
            if distance >= 0 and self.slope[term] > 0 and self.lower[term] < self.upper[term]:
                nearest = min(nearest, distance / self.slope[term])
                rate += self.slope[term]
        if rate == 0:
            return step
        return step + (nearest if residual > 0 else -nearest) + residual / rate

    @cython.cfunc
    @cython.nogil
    def root(self, step: Real, target: Real) -> Real:
        """Search from `step`, at which the sum has just been evaluated."""
        below: Real = -INFINITY
        above: Real = INFINITY
        enough = ROOT_ACCURACY * fabs(target - self.total)
        for _ in range(MOST_TRIALS):
            residual = target - self.total
            if fabs(residual) <= enough + ROOT_NOISE * self.size:
                break
            if residual > 0:
                below = step
            else:
                above = step
            trial: Real = step + residual / self.rate if self.rate > 0 else step
            if self.rate == 0:
                trial = self.past_next_breakpoint(step, residual)
            if trial != step and not below < trial < above:
                trial = 0.5 * (below + above)
            if not below < trial < above:
                break
            step = trial
            self.evaluate(step)
        return step

    @cython.cfunc
    @cython.nogil
    def to_middle_of_flat(self, step: Real, noise: Real) -> Real:
        """The distance from a root on a flat piece to the middle of that piece, or else zero.

        A term within `noise` of a bound counts as on it.
        """
        above: Real = INFINITY
        below: Real = INFINITY
        for term in range(self.count):
            if self.lower[term] < self.upper[term]:
                unclipped = self.value[term] + step * self.slope[term]
                if unclipped <= self.lower[term] + noise:
                    above = min(above, (self.lower[term] - unclipped) / self.slope[term])
                elif unclipped >= self.upper[term] - noise:
                    below = min(below, (unclipped - self.upper[term]) / self.slope[term])
                else:
                    return 0.0
        return 0.5 * (above - below) if above + below < INFINITY else 0.0

    @cython.cfunc
    @cython.nogil
    def best_change(self, price: Real, low: Real, high: Real) -> Real:
        """The change in `price` that maximises the dual, for a total from `low` to `high`.

        A positive price requires the total to be `low`, and a negative one `high`.
        """
        if low == high:
            return self.root(0.0, low)
        if price != 0:
            self.evaluate(-price)
        if low <= self.total <= high:
            return -price
        return self.root(-price, low if self.total < low else high)


@cython.final
@cython.cclass
class Sweep:
    """Steps of one price each. They add up in `change`; the iterate itself stays as it is.

    `violation` and `throughput` are those of each node just before its step.
    """

    price: ReadFloats
    node_lower: ReadFloats
    node_upper: ReadFloats
    change = cython.declare(Floats, visibility="readonly")
    violation = cython.declare(Floats, visibility="readonly")
    throughput = cython.declare(Floats, visibility="readonly")

    def __init__(self, price: ReadFloats, node_lower: ReadFloats, node_upper: ReadFloats) -> None:
        self.price, self.node_lower, self.node_upper = price, node_lower, node_upper
        self.change = np.zeros(price.shape[0])
        self.violation, self.throughput = np.zeros((2, node_lower.shape[0]))

    @cython.cfunc
    @cython.nogil
    def step(self, equation: Equation, node: Index, sign: Real) -> cython.void:
        """The equation's sum is the node's net outflow times `sign`."""
        price = sign * (self.price[node] + self.change[node])
        low, high = sign * self.node_lower[node], sign * self.node_upper[node]
        if sign < 0:
            low, high = high, low
        equation.evaluate(0.0)
        required = low if price > 0 else high if price < 0 else min(max(equation.total, low), high)
        self.violation[node], self.throughput[node] = fabs(required - equation.total), equation.size
        change: Real = equation.best_change(price, low, high)
        noise: Real = CANCELLATION * self.throughput[node]
        if low == high and (equation.rate == 0 or equation.size <= noise):
            shift: Real = equation.to_middle_of_flat(change, noise)
            most = fabs(price) + fabs(change)  # one huge cost must not cause a huge price
            change += min(max(shift, -most), most)
        if change == -price:
            self.change[node] = -self.price[node]
        else:
            self.change[node] += sign * change

    def step_table(self, grids: Any, offset: Index, rows: Index, by_rows: Flag) -> None:
        """Step some rows, or some columns, of a table that has this many `rows`.

        `grids` hold only those rows or columns, of which the first is number `offset`.
        """
        sign: Real = 1.0 if by_rows else -1.0
        first: Index = offset if by_rows else rows + offset
        unclipped: ReadGrid
        weight: ReadGrid
        lower: ReadGrid
        upper: ReadGrid
        unclipped, weight, lower, upper = grids
        count: Index = unclipped.shape[0] if by_rows else unclipped.shape[1]
        equation: Equation = Equation()
        equation.count = unclipped.shape[1] if by_rows else unclipped.shape[0]
        tiles: FloatGrid = np.empty((1 if by_rows else 1 + 4 * TILE, (equation.count + 3) | 8))
        with cython.nogil:
            value = cython.address(tiles[0, 0])
            other = cython.address(self.change[rows if by_rows else 0])
            for index in range(count):
                values = _row_or_column(unclipped, index, by_rows, tiles, 1)
                equation.slope = _row_or_column(weight, index, by_rows, tiles, 1 + TILE)
                equation.lower = _row_or_column(lower, index, by_rows, tiles, 1 + 2 * TILE)
                equation.upper = _row_or_column(upper, index, by_rows, tiles, 1 + 3 * TILE)
                own = self.change[first + index]
                for at in range(equation.count):
                    value[at] = values[at] + equation.slope[at] * (sign * (own - other[at]))
                equation.value = value
                self.step(equation, first + index, sign)

    def step_nodes(self, start: ReadInts, ends: ReadInts, iterate: Any) -> None:
        """Step every node in turn.

        A node's arc ends are `ends[start[node]:start[node + 1]]`. An arc's tail has the arc's own
        number, and its head that plus the number of arcs.
        """
        network = iterate.network
        tail: ReadInts = network.tail
        head: ReadInts = network.head
        gain: ReadFloats | None = network.gain
        lower: ReadFloats = network.lower
        upper: ReadFloats = network.upper
        unclipped: ReadFloats = iterate.unclipped
        weight: ReadFloats = iterate.weight
        value: Floats
        slope: Floats
        least: Floats
        most: Floats
        value, slope, least, most = np.empty((4, 1 + np.diff(start).max(initial=0)))
        equation: Equation = _equation(value, slope, least, most)
        with cython.nogil:
            for node in range(self.violation.shape[0]):
                equation.count = start[node + 1] - start[node]
                for at in range(equation.count):
                    end: Index = ends[start[node] + at]
                    arc: Index = end if end < tail.shape[0] else end - tail.shape[0]
                    factor: Real = 1.0 if gain is None else gain[arc]
                    entry: Real = 1.0 if end == arc else -factor
                    difference = self.change[tail[arc]] - factor * self.change[head[arc]]
                    value[at] = entry * (unclipped[arc] + weight[arc] * difference)
                    slope[at] = entry * entry * weight[arc]
                    least[at] = entry * (lower[arc] if entry > 0 else upper[arc])
                    most[at] = entry * (upper[arc] if entry > 0 else lower[arc])
                self.step(equation, node, 1.0)


def line_search(iterate: Any, difference: ReadFloats, ascent: Real, damping: Real) -> float:
    """The step length that maximises the dual along a direction, with initial slope `ascent`.

    `difference` is the direction's change to each arc's price difference, and `damping` the
    curvature that regularisation adds.
    """
    lower: ReadFloats = iterate.network.lower
    upper: ReadFloats = iterate.network.upper
    unclipped: ReadFloats = iterate.unclipped
    flow: ReadFloats = iterate.flow
    weight: ReadFloats = iterate.weight
    value: Floats
    slope: Floats
    least: Floats
    most: Floats
    value, slope, least, most = np.empty((4, 1 + difference.shape[0]))
    equation: Equation = _equation(value, slope, least, most)
    with cython.nogil:
        value[0], slope[0], least[0], most[0] = 0.0, damping, -INFINITY, INFINITY
        count: Index = 1
        for arc in range(difference.shape[0]):
            # Measured from the present flow, so that nothing large cancels.
            capacity = (upper[arc] if difference[arc] > 0 else lower[arc]) - flow[arc]
            value[count] = difference[arc] * (unclipped[arc] - flow[arc])
            slope[count] = difference[arc] * difference[arc] * weight[arc]
            least[count], most[count] = 0.0, difference[arc] * capacity
            count += most[count] > 0
        equation.count = count
        equation.evaluate(1.0)
        step: Real = equation.root(1.0, ascent)
    return step


@cython.cfunc
def _equation(value: Floats, slope: Floats, lower: Floats, upper: Floats) -> Equation:
    equation: Equation = Equation()
    equation.value, equation.slope = cython.address(value[0]), cython.address(slope[0])
    equation.lower, equation.upper = cython.address(lower[0]), cython.address(upper[0])
    return equation


@cython.cfunc
@cython.nogil
@cython.inline
def _row_or_column(
    grid: ReadGrid, index: Index, by_rows: Flag, tiles: FloatGrid, first: Index
) -> cython.p_const_double:
    """Row or column `index` of the grid, as a contiguous array.

    Columns must be asked for in order. They are transposed `TILE` at a time into the rows of
    `tiles` from `first` on.
    """
    if by_rows:
        return cython.address(grid[index, 0])
    if index % TILE == 0:
        width: Index = min(TILE, grid.shape[1] - index)
        last: Index = grid.shape[0] - 1
        for top in range(0, grid.shape[0], 4):  # four rows at once, so that their loads overlap
            a = cython.address(grid[top, index])
            b = cython.address(grid[min(top + 1, last), index])
            c = cython.address(grid[min(top + 2, last), index])
            d = cython.address(grid[min(top + 3, last), index])
            for column in range(width):
                to = cython.address(tiles[first + column, top])
                to[0], to[1], to[2], to[3] = a[column], b[column], c[column], d[column]
    return cython.address(tiles[first + index % TILE, 0])
