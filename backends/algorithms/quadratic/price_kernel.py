# hitchcock: vectorised
"""Ohuchi and Kaji's step: the one price, or step length, at which clipped flows meet a total."""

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

TILE = cython.declare(Index, 16)
MOST_TRIALS = cython.declare(Index, 200)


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
    total: Real
    rate: Real
    size: Real

    @cython.cfunc
    @cython.nogil
    def evaluate(self, step: Real) -> cython.void:
        value, slope, lower, upper = self.value, self.slope, self.lower, self.upper
        total: Real = 0.0
        rate: Real = 0.0
        size: Real = 0.0
        for term in range(self.count):
            rise, low, high = slope[term], lower[term], upper[term]
            free = value[term] + step * rise
            held = free if free > low else low
            held = held if held < high else high
            total += held
            size += fabs(held)
            rate += rise * (held == free)
        self.total, self.rate, self.size = total, rate, size

    @cython.cfunc
    @cython.nogil
    def past_next_breakpoint(self, step: Real, gap: Real) -> Real:
        """From where the sum is flat, a step that is not beyond the root, if there is one."""
        nearest: Real = INFINITY
        rate: Real = 0.0
        for term in range(self.count):
            free = self.value[term] + step * self.slope[term]
            distance = self.lower[term] - free if gap > 0 else free - self.upper[term]
            if distance >= 0 and self.slope[term] > 0 and self.lower[term] < self.upper[term]:
                nearest = min(nearest, distance / self.slope[term])
                rate += self.slope[term]
        if rate == 0:
            return step
        return step + (nearest if gap > 0 else -nearest) + gap / rate

    @cython.cfunc
    @cython.nogil
    def root(self, step: Real, target: Real) -> Real:
        """Search from `step`, at which the sum has just been evaluated."""
        below: Real = -INFINITY
        above: Real = INFINITY
        enough = 1e-14 * fabs(target - self.total)
        for _ in range(MOST_TRIALS):
            gap = target - self.total
            if fabs(gap) <= enough + 4e-16 * self.size:
                break
            if gap > 0:
                below = step
            else:
                above = step
            trial: Real = step + gap / self.rate if self.rate > 0 else step
            if self.rate == 0:
                trial = self.past_next_breakpoint(step, gap)
            if trial != step and not below < trial < above:
                trial = 0.5 * (below + above)
            if not below < trial < above:
                break
            step = trial
            self.evaluate(step)
        return step

    @cython.cfunc
    @cython.nogil
    def to_middle_of_flat(self, step: Real, dust: Real) -> Real:
        """How far to go from a root at which no term is free, to be well clear of them all."""
        above: Real = INFINITY
        below: Real = INFINITY
        for term in range(self.count):
            if self.lower[term] < self.upper[term]:
                free = self.value[term] + step * self.slope[term]
                if free <= self.lower[term] + dust:
                    above = min(above, (self.lower[term] - free) / self.slope[term])
                elif free >= self.upper[term] - dust:
                    below = min(below, (free - self.upper[term]) / self.slope[term])
                else:
                    return 0.0
        return 0.5 * (above - below) if above + below < INFINITY else 0.0

    @cython.cfunc
    @cython.nogil
    def best_change(self, price: Real, low: Real, high: Real) -> Real:
        """For a total in a range: a positive price holds it at `low`, a negative one at `high`."""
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

    `gap` is by how much each node missed its range before its step, and `size` its throughput.
    """

    price: ReadFloats
    node_lower: ReadFloats
    node_upper: ReadFloats
    change = cython.declare(Floats, visibility="readonly")
    gap = cython.declare(Floats, visibility="readonly")
    size = cython.declare(Floats, visibility="readonly")

    def __init__(self, price: ReadFloats, node_lower: ReadFloats, node_upper: ReadFloats) -> None:
        self.price, self.node_lower, self.node_upper = price, node_lower, node_upper
        self.change = np.zeros(price.shape[0])
        self.gap, self.size = np.zeros((2, node_lower.shape[0]))

    @cython.cfunc
    @cython.nogil
    def step(self, equation: Equation, node: Index, sign: Real) -> cython.void:
        """The equation's sum is the node's net outflow times `sign`."""
        price = sign * (self.price[node] + self.change[node])
        low, high = sign * self.node_lower[node], sign * self.node_upper[node]
        if sign < 0:
            low, high = high, low
        equation.evaluate(0.0)
        wanted = low if price > 0 else high if price < 0 else min(max(equation.total, low), high)
        self.gap[node], self.size[node] = fabs(wanted - equation.total), equation.size
        change: Real = equation.best_change(price, low, high)
        if low == high and (equation.rate == 0 or equation.size <= 1e-12 * self.size[node]):
            shift: Real = equation.to_middle_of_flat(change, 1e-12 * self.size[node])
            most = fabs(price) + fabs(change)  # a huge cost next door must not give a huge price
            change += min(max(shift, -most), most)
        if change == -price:
            self.change[node] = -self.price[node]
        else:
            self.change[node] += sign * change

    def lines(self, grids: Any, first_line: Index, rows: Index, by_rows: Flag) -> None:
        """Step some rows, or some columns, of a table with this many `rows`. The grids hold those
        lines alone. Columns are copied out a few at a time, to stay in the cache."""
        sign: Real = 1.0 if by_rows else -1.0
        first: Index = first_line if by_rows else rows + first_line
        aim: ReadGrid
        weight: ReadGrid
        lower: ReadGrid
        upper: ReadGrid
        aim, weight, lower, upper = grids
        lines: Index = aim.shape[0] if by_rows else aim.shape[1]
        equation: Equation = Equation()
        equation.count = aim.shape[1] if by_rows else aim.shape[0]
        tiles: FloatGrid = np.empty((1 if by_rows else 1 + 4 * TILE, (equation.count + 3) | 8))
        with cython.nogil:
            value = cython.address(tiles[0, 0])
            other = cython.address(self.change[rows if by_rows else 0])
            for line in range(lines):
                aims = _line(aim, line, by_rows, tiles, 1)
                equation.slope = _line(weight, line, by_rows, tiles, 1 + TILE)
                equation.lower = _line(lower, line, by_rows, tiles, 1 + 2 * TILE)
                equation.upper = _line(upper, line, by_rows, tiles, 1 + 3 * TILE)
                own = self.change[first + line]
                for at in range(equation.count):
                    value[at] = aims[at] + equation.slope[at] * (sign * (own - other[at]))
                equation.value = value
                self.step(equation, first + line, sign)

    def nodes(self, start: ReadInts, ends: ReadInts, iterate: Any) -> None:
        """Step every node in turn. Its arc ends are listed from `start`, heads after all tails."""
        network = iterate.network
        tail: ReadInts = network.tail
        head: ReadInts = network.head
        gain: ReadFloats | None = network.gain
        lower: ReadFloats = network.lower
        upper: ReadFloats = network.upper
        aim: ReadFloats = iterate.aim
        weight: ReadFloats = iterate.weight
        value: Floats
        slope: Floats
        least: Floats
        most: Floats
        value, slope, least, most = np.empty((4, 1 + np.diff(start).max(initial=0)))
        equation: Equation = _equation(value, slope, least, most)
        with cython.nogil:
            for node in range(self.gap.shape[0]):
                equation.count = start[node + 1] - start[node]
                for at in range(equation.count):
                    end: Index = ends[start[node] + at]
                    arc: Index = end if end < tail.shape[0] else end - tail.shape[0]
                    factor: Real = 1.0 if gain is None else gain[arc]
                    entry: Real = 1.0 if end == arc else -factor
                    pull = self.change[tail[arc]] - factor * self.change[head[arc]]
                    value[at] = entry * (aim[arc] + weight[arc] * pull)
                    slope[at] = entry * entry * weight[arc]
                    least[at] = entry * (lower[arc] if entry > 0 else upper[arc])
                    most[at] = entry * (upper[arc] if entry > 0 else lower[arc])
                self.step(equation, node, 1.0)


def best_step(iterate: Any, pull: ReadFloats, ascent: Real, damping: Real) -> float:
    """The step that maximises the dual along a direction, whose slope at the start is `ascent`.

    `pull` is the direction's change to each arc's difference of prices, and `damping` the
    curvature that regularisation adds.
    """
    lower: ReadFloats = iterate.network.lower
    upper: ReadFloats = iterate.network.upper
    aim: ReadFloats = iterate.aim
    flow: ReadFloats = iterate.flow
    weight: ReadFloats = iterate.weight
    value: Floats
    slope: Floats
    least: Floats
    most: Floats
    value, slope, least, most = np.empty((4, 1 + pull.shape[0]))
    equation: Equation = _equation(value, slope, least, most)
    with cython.nogil:
        value[0], slope[0], least[0], most[0] = 0.0, damping, -INFINITY, INFINITY
        count: Index = 1
        for arc in range(pull.shape[0]):
            # Measured from the present flow, so that nothing large cancels.
            room = (upper[arc] if pull[arc] > 0 else lower[arc]) - flow[arc]
            value[count] = pull[arc] * (aim[arc] - flow[arc])
            slope[count] = pull[arc] * pull[arc] * weight[arc]
            least[count], most[count] = 0.0, pull[arc] * room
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
def _line(
    grid: ReadGrid, line: Index, by_rows: Flag, tiles: FloatGrid, first: Index
) -> cython.p_const_double:
    if by_rows:
        return cython.address(grid[line, 0])
    if line % TILE == 0:
        width: Index = min(TILE, grid.shape[1] - line)
        last: Index = grid.shape[0] - 1
        for top in range(0, grid.shape[0], 4):  # four rows at once, so that their loads overlap
            a = cython.address(grid[top, line])
            b = cython.address(grid[min(top + 1, last), line])
            c = cython.address(grid[min(top + 2, last), line])
            d = cython.address(grid[min(top + 3, last), line])
            for column in range(width):
                to = cython.address(tiles[first + column, top])
                to[0], to[1], to[2], to[3] = a[column], b[column], c[column], d[column]
    return cython.address(tiles[first + line % TILE, 0])
