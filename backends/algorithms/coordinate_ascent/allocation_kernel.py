"""The ascent for a single node: a search for its price among the breakpoints of its arcs.

An arc that adds `a * x` to the node's row has the flow `(a * price - cost) / (2 * quadratic)`,
clipped to its bounds. A linear arc jumps from one bound to the other. So the row's total rises with
the price, and is linear between breakpoints. Each trial price is a median of breakpoints, and arcs
with none left in the bracket are summed once and for all, so the search takes linear time.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    Ints,
    ReadInts,
    ReadSpaced,
    Real,
    two_sum_error,
)
from cython.cimports.libc.math import INFINITY, fabs

from hitchcock.backends.core import tolerances

SHORT_SUM_NOISE = cython.declare(Real, tolerances.SHORT_SUM_NOISE)
SAMPLE = cython.declare(Index, 101)  # arcs whose breakpoints give a median


@cython.final
@cython.cclass
class Allocation:
    """Between the prices `low` and `high`, the settled arcs total `base + rate * price`."""

    coefficient: Floats
    cost: ReadSpaced
    quadratic: ReadSpaced
    lower: ReadSpaced
    upper: ReadSpaced
    least: Real  # the bounds of the row
    most: Real
    low: Real
    high: Real
    base: Real
    rate: Real
    open_arcs: Ints
    open_count: Index

    def __init__(self, network: Any) -> None:
        self.cost, self.quadratic = network.cost, network.quadratic
        self.lower, self.upper = network.lower, network.upper
        self.least, self.most = network.node_lower[0], network.node_upper[0]
        tail: ReadInts = network.tail
        head: ReadInts = network.head
        self.open_count = tail.shape[0]
        gain: ReadSpaced = np.broadcast_to(1.0 if network.gain is None else network.gain, len(tail))
        self.coefficient, self.open_arcs = np.empty(len(tail)), np.empty(len(tail), np.int32)
        for arc in range(self.open_count):
            self.open_arcs[arc] = arc
            self.coefficient[arc] = (1.0 if tail[arc] == 0 else 0.0) - (
                gain[arc] if head[arc] == 0 else 0.0
            )

    def find_price(self, low: Real, high: Real, checkpoint: Any) -> float:
        """It is strictly between `low` and `high` only if it is the optimum's."""
        self.low, self.high = low, high
        self.settle()
        price: Real = 0.0 if self.least < self.most and low < 0 < high else self.median_breakpoint()
        while self.low < price < self.high:
            checkpoint()
            if self.narrow(price):
                return price
            self.settle()
            price = self.median_breakpoint()
        wanted = self.least if self.low >= 0 else self.most
        if not self.rate > 0:
            return INFINITY
        return min(max((wanted - self.base) / self.rate, self.low), self.high)

    @cython.cfunc
    def narrow(self, price: Real) -> Flag:
        """Returns whether the row can hold at this price. If not, it is an end of the bracket."""
        below: Real = self.base + self.rate * price
        above: Real = below
        for at in range(self.open_count):
            arc = self.open_arcs[at]
            a = self.coefficient[arc]
            below += a * self.flow_at(arc, price, -a)
            above += a * self.flow_at(arc, price, a)
        if above < (self.most if price < 0 else self.least):
            self.low = price
        elif below > (self.least if price > 0 else self.most):
            self.high = price
        else:
            return True
        return False

    @cython.cfunc
    def settle(self) -> cython.void:
        """Move the arcs that have no breakpoint within the bracket into `base` and `rate`."""
        count: Index = 0
        # What an arc adds if it is open, past its breakpoints, short of them, or between them.
        # Looking that up is several times quicker than branching on it.
        to_base: Real[4] = [0.0, 0.0, 0.0, 0.0]
        to_rate: Real[4] = [0.0, 0.0, 0.0, 0.0]
        base, rate = self.base, self.rate
        for at in range(self.open_count):
            arc = self.open_arcs[at]
            a = self.coefficient[arc]
            if a == 0:
                continue
            lower, upper = self.lower[arc], self.upper[arc]
            one, other = self.breakpoint(arc, lower), self.breakpoint(arc, upper)
            first, last = min(one, other), max(one, other)
            share = a / (2 * self.quadratic[arc])
            to_base[1], to_base[2] = max(a * lower, a * upper), min(a * lower, a * upper)
            to_base[3], to_rate[3] = -share * self.cost[arc], share * a
            is_past: Index = last <= self.low
            is_short: Index = (first >= self.high) & (1 - is_past)
            is_between: Index = (first <= self.low) & (last >= self.high)
            kind: Index = is_past + 2 * is_short + 3 * (is_between & (1 - is_past - is_short))
            base, rate = base + to_base[kind], rate + to_rate[kind]
            self.open_arcs[count] = arc
            count += kind == 0
        self.base, self.rate, self.open_count = base, rate, count

    @cython.cfunc
    @cython.exceptval(check=True)
    def median_breakpoint(self) -> Real:
        """Of a sample of those within the bracket, or infinity if there is none."""
        found: Floats = np.empty(4 * SAMPLE + 2)
        count: Index = 0
        at: Index = 0
        while at < self.open_count:
            arc, before = self.open_arcs[at], count
            for end in range(2 if self.coefficient[arc] != 0 else 0):
                found[count] = self.breakpoint(arc, self.upper[arc] if end else self.lower[arc])
                count += self.low < found[count] < self.high
            at += 1 + (self.open_count // SAMPLE if count > before else 0)
        return np.sort(found[:count])[count // 2] if count else INFINITY

    @cython.cfunc
    @cython.inline
    def breakpoint(self, arc: Index, bound: Real) -> Real:
        slope = 2 * self.quadratic[arc] * bound
        if slope != slope:  # a linear arc without this bound
            slope = 0.0
        return (self.cost[arc] + slope) / self.coefficient[arc]

    @cython.cfunc
    @cython.inline
    def flow_at(self, arc: Index, price: Real, if_tied: Real) -> Real:
        """A linear arc at its breakpoint goes the way of `if_tied`, or for zero stays near zero."""
        a = self.coefficient[arc]
        pull = a * (price - self.cost[arc] / a) if a != 0 else -self.cost[arc]
        wanted = pull / fabs(2 * self.quadratic[arc])
        if wanted != wanted:
            wanted = if_tied * INFINITY if if_tied != 0 else 0.0
        return min(max(wanted, self.lower[arc]), self.upper[arc])

    def flows(self, price: Real) -> Any:
        """The optimal flows, or None if rounding or an infinite flow keeps the row from holding."""
        flow: Floats = np.empty(self.coefficient.shape[0])
        total: Real = 0.0
        lost: Real = 0.0
        size: Real = 0.0
        tied: Index = 0
        for arc in range(flow.shape[0]):
            a = self.coefficient[arc]
            x = flow[arc] = self.flow_at(arc, price, 0.0)
            lost += two_sum_error(total, a * x)
            total += a * x
            size += fabs(a * x)
            if a != 0 and price == self.cost[arc] / a and not self.quadratic[arc]:
                self.open_arcs[tied] = arc
                tied += 1
        total += lost
        wanted = (
            self.least
            if price > 0
            else self.most
            if price < 0
            else min(max(total, self.least), self.most)
        )
        missing: Real = wanted - total
        for at in range(tied):
            missing = self.shift(flow, self.open_arcs[at], missing)
        if fabs(missing) > SHORT_SUM_NOISE * size:  # the price has too few digits
            missing = self.spread(flow, missing)
        return np.asarray(flow) if fabs(missing) <= SHORT_SUM_NOISE * size < INFINITY else None

    @cython.cfunc
    def spread(self, flow: Floats, amount: Real) -> Real:
        """Share it among the arcs that follow the price. Returns what is left."""
        rate: Real = 0.0
        for arc in range(flow.shape[0]):
            rate += self.rate_of(flow, arc)
        step: Real = amount / rate
        for arc in range(flow.shape[0] if rate > 0 else 0):
            share = step * self.rate_of(flow, arc)
            if share != 0:
                amount += self.shift(flow, arc, share) - share
        return amount

    @cython.cfunc
    @cython.inline
    def rate_of(self, flow: Floats, arc: Index) -> Real:
        if self.quadratic[arc] and self.lower[arc] < flow[arc] < self.upper[arc]:
            return self.coefficient[arc] * self.coefficient[arc] / self.quadratic[arc]
        return 0.0

    @cython.cfunc
    @cython.inline
    def shift(self, flow: Floats, arc: Index, amount: Real) -> Real:
        """Add to the row as much of `amount` as the arc's bounds allow. Returns what is left."""
        wanted, before = flow[arc] + amount / self.coefficient[arc], flow[arc]
        flow[arc] = min(max(wanted, self.lower[arc]), self.upper[arc])
        return 0.0 if flow[arc] == wanted else amount - self.coefficient[arc] * (flow[arc] - before)
