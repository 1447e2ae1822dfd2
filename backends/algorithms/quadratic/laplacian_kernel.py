"""Solving with the weighted Laplacian of a network, gains included.

The matrix is that of the form `sum(weight * (y[tail] - gain * y[head])**2) + sum(ground * y**2)`.
As in a resistor network, `ground` is the weight that ties a node to the outside.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Floats,
    Index,
    Ints,
    ReadFloats,
    ReadInts,
    Real,
)

ENTRIES_BETWEEN_CHECKPOINTS = cython.declare(Index, 50_000)  # of the factor, for time limits


@cython.final
@cython.cclass
class Laplacian:
    """Edge `k` is the term `weight[k] * (factor[2k] * y[node[2k]] - factor[2k+1] * y[...])**2`."""

    node: Ints
    factor: Floats
    weight: Floats
    ground: Floats
    edges = cython.declare(Index, visibility="readonly")

    def __init__(
        self,
        tail: ReadInts,
        head: ReadInts,
        gain: ReadFloats | None,
        weight: ReadFloats,
        ground: ReadFloats,
    ) -> None:
        """Arcs of no weight are left out. An end numbered after the nodes is outside."""
        most: Index = np.count_nonzero(weight)
        self.node, self.factor = np.empty(2 * most, np.int32), np.empty(2 * most)
        self.weight, self.ground = np.empty(most), np.append(ground, 0.0)
        for arc in range(weight.shape[0]):
            if weight[arc] == 0:
                continue
            factor: Real = 1.0 if gain is None else gain[arc]
            if max(tail[arc], head[arc]) == ground.shape[0]:
                self.ground[tail[arc]] += weight[arc]
                self.ground[head[arc]] += weight[arc] * factor * factor
                continue
            edge = self.edges
            self.node[2 * edge], self.node[2 * edge + 1] = tail[arc], head[arc]
            self.factor[2 * edge], self.factor[2 * edge + 1] = 1.0, factor
            self.weight[edge] = weight[arc]
            self.edges += 1
        self.ground = self.ground[: ground.shape[0]]

    def times(self, vector: ReadFloats) -> np.ndarray:
        product: Floats = np.multiply(self.ground, vector)
        with cython.nogil:
            for edge in range(self.edges):
                one, other = self.node[2 * edge], self.node[2 * edge + 1]
                gain = self.factor[2 * edge + 1]
                flow = self.weight[edge] * (vector[one] - gain * vector[other])
                product[one] += flow
                product[other] -= gain * flow
        return np.asarray(product)


@cython.final
@cython.cclass
class Factor:
    """An approximate Cholesky factor (Kyng and Sachdeva, 2016).

    Eliminating a node would make a clique of its neighbours. A random tree on them replaces it, so
    edges never grow in number, and chains and trees are factored exactly. Nothing is subtracted,
    so weights of any range keep their digits.
    """

    # The remaining graph, as in `Laplacian`. Edge k has ends 2k and 2k + 1, or weight -1 if gone.
    node: Ints
    factor: Floats
    weight: Floats
    ground: Floats
    first: Ints  # linked lists of each node's edge ends
    later: Ints
    degree: Ints  # -1 once eliminated
    # The star: the edges of the node to eliminate, each `star_weight * (y - star_ratio * y')**2`.
    place: Ints  # of a neighbour in the star, or -1
    star_end: Ints
    star_weight: Floats
    star_ratio: Floats
    heavier: Floats  # the total weight of the star from each place on
    # The factor, by columns in the order of elimination.
    order: Ints
    pivot: Floats
    start: Ints
    neighbour: Ints
    share: Floats
    done: Index  # the number of nodes eliminated
    random: cython.ulonglong  # the state of a linear congruential generator

    def __init__(self, matrix: Laplacian, checkpoint: Any) -> None:
        nodes: Index = matrix.ground.shape[0]
        self.node, self.factor = np.array(matrix.node), np.array(matrix.factor)
        self.weight, self.ground = np.array(matrix.weight), np.array(matrix.ground)
        self.first, self.place = np.full((2, nodes), -1, np.int32)
        self.degree, self.order, self.star_end, self.start = np.zeros((4, nodes + 1), np.int32)
        self.star_weight, self.star_ratio, self.heavier, self.pivot = np.empty((4, nodes + 1))
        self.later = np.empty(2 * matrix.edges, np.int32)
        self.neighbour, self.share = np.empty(nodes, np.int32), np.empty(nodes)
        for end in range(2 * matrix.edges):
            self.attach(end, self.node[end])
        checkpoint()

        # Approximate minimum degree order: raise the limit `most` when a pass eliminates few nodes.
        waiting: Ints = np.arange(nodes, dtype=np.int32)
        most: Index = 1
        checked: Index = 0
        while self.done < nodes:
            left: Index = 0
            before = self.done
            for at in range(nodes - self.done):
                node: Index = waiting[at]
                if 0 <= self.degree[node] <= most:
                    while node >= 0:
                        node = self.eliminate(node)
                    if self.start[self.done] > checked + ENTRIES_BETWEEN_CHECKPOINTS:
                        checked = self.start[self.done]
                        checkpoint()
            for at in range(nodes - before):
                waiting[left] = waiting[at]
                left += self.degree[waiting[at]] >= 0
            if 8 * (self.done - before) <= left:
                most += 1 + most // 4

    @cython.cfunc
    @cython.inline
    def attach(self, end: Index, node: Index) -> cython.void:
        self.node[end], self.later[end], self.first[node] = node, self.first[node], end
        self.degree[node] += 1

    @cython.cfunc
    @cython.exceptval(-2)
    def eliminate(self, node: Index) -> Index:
        """Add the node's column to the factor. Returns a neighbour that is now a leaf, or -1."""
        count: Index = self.gather_star(node)
        self.heavier[count] = 0.0
        for at in range(count - 1, -1, -1):
            self.heavier[at] = self.heavier[at + 1] + self.star_weight[at]
        pivot = self.ground[node] + self.heavier[0]
        entry: Index = self.start[self.done]
        if entry + count > self.share.shape[0]:
            self.neighbour = np.resize(self.neighbour, 2 * (entry + count))
            self.share = np.resize(self.share, 2 * (entry + count))
        other: Index = -1
        for at in range(count):
            end = self.star_end[at]
            other = self.node[end ^ 1]
            share = self.star_weight[at] / pivot
            self.neighbour[entry + at], self.share[entry + at] = other, share * self.star_ratio[at]
            self.ground[other] += share * self.ground[node] * self.star_ratio[at] ** 2
            if at + 1 == count:
                self.drop(end)
                break
            partner: Index = self.draw(at + 1, count)
            self.weight[end >> 1] = share * self.heavier[at + 1]
            self.factor[end ^ 1], self.factor[end] = self.star_ratio[at], self.star_ratio[partner]
            self.attach(end, self.node[self.star_end[partner] ^ 1])
        self.order[self.done], self.pivot[self.done], self.degree[node] = node, pivot, -1
        self.done += 1
        self.start[self.done] = entry + count
        return other if other >= 0 and self.degree[other] <= 1 else -1

    @cython.cfunc
    @cython.inline
    def drop(self, end: Index) -> cython.void:
        self.weight[end >> 1] = -1.0
        self.degree[self.node[end ^ 1]] -= 1

    @cython.cfunc
    def gather_star(self, node: Index) -> Index:
        """List the node's edges, merging parallel ones, lightest first. Returns their number."""
        count: Index = 0
        end: Index = self.first[node]
        while end >= 0:
            if self.weight[end >> 1] >= 0:
                other = self.node[end ^ 1]
                weight = self.weight[end >> 1] * self.factor[end] ** 2
                at: Index = self.place[other]
                if not weight > 0:
                    self.ground[other] += self.weight[end >> 1] * self.factor[end ^ 1] ** 2
                    self.drop(end)
                elif at < 0:
                    self.place[other], self.star_end[count] = count, end
                    self.star_weight[count] = weight
                    self.star_ratio[count] = self.factor[end ^ 1] / self.factor[end]
                    count += 1
                else:
                    share = weight / (weight + self.star_weight[at])
                    apart = self.factor[end ^ 1] / self.factor[end] - self.star_ratio[at]
                    self.ground[other] += share * self.star_weight[at] * apart * apart
                    self.star_ratio[at] += share * apart
                    self.star_weight[at] += weight
                    self.drop(end)
            end = self.later[end]
        for at in range(count):
            self.place[self.node[self.star_end[at] ^ 1]] = -1
        self.sort_star(count)
        return count

    @cython.cfunc
    def sort_star(self, count: Index) -> cython.void:
        """Shell's sort: most stars have a handful of edges."""
        gap: Index = count
        while gap > 1:
            gap = gap // 3 + 1 if gap > 8 else 1
            for at in range(gap, count):
                weight, ratio, end = self.star_weight[at], self.star_ratio[at], self.star_end[at]
                to = at
                while to >= gap and self.star_weight[to - gap] > weight:
                    self.star_weight[to] = self.star_weight[to - gap]
                    self.star_ratio[to] = self.star_ratio[to - gap]
                    self.star_end[to] = self.star_end[to - gap]
                    to -= gap
                self.star_weight[to], self.star_ratio[to], self.star_end[to] = weight, ratio, end

    @cython.cfunc
    def draw(self, low: Index, high: Index) -> Index:
        """One of these edges of the star, with a chance in proportion to its weight."""
        self.random = self.random * cython.cast(cython.ulonglong, 6364136223846793005) + 1
        level: Real = self.heavier[low] * (self.random >> 11) * 2.0**-53
        while high - low > 1:
            middle = (low + high) // 2
            if self.heavier[middle] > level:
                low = middle
            else:
                high = middle
        return low

    def solve(self, right: ReadFloats) -> np.ndarray:
        """Forward and then backward substitution."""
        vector: Floats = np.array(right)
        with cython.nogil:
            for at in range(self.done):
                value = vector[self.order[at]]
                for entry in range(self.start[at], self.start[at + 1]):
                    vector[self.neighbour[entry]] += self.share[entry] * value
            for at in range(self.done - 1, -1, -1):
                value = vector[self.order[at]] / self.pivot[at]
                for entry in range(self.start[at], self.start[at + 1]):
                    value += self.share[entry] * vector[self.neighbour[entry]]
                vector[self.order[at]] = value
        return np.asarray(vector)
