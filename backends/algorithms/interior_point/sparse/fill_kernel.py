"""The size of a sparse LDL' factor, known before any memory is spent on it.

The factorisation library orders by approximate minimum degree, but only as part of factoring. So
that elimination is simulated here, on the quotient graph: an eliminated node becomes an element,
which stands for the clique of its neighbours.
"""

from typing import Any

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import Index, Ints, ReadInts, Real
from cython.cimports.libc.math import sqrt

VARIABLE = cython.declare(cython.int, 0)
ELEMENT = cython.declare(cython.int, 1)
GONE = cython.declare(cython.int, 2)  # absorbed by an element, or dense
ENTRIES_BETWEEN_CHECKPOINTS = cython.declare(Real, 2e6)


@cython.final
@cython.cclass
class Elimination:
    """`entries` and `operations` are those of the factor, once `run` has returned True."""

    entries = cython.declare(Real, visibility="readonly")
    operations = cython.declare(Real, visibility="readonly")
    kind: Ints
    # Node i's list is lists[first[i] : first[i] + length[i]]. A variable lists its neighbours and
    # its elements, and an element its variables.
    lists: Ints
    first: cython.longlong[::1]
    length: Ints
    end: Index  # of the lists in use
    elements_start: Index
    elements: Ints  # in the order of their lists
    element_count: Index
    # Variables of equal degree are in a doubly linked list.
    degree: Ints
    bucket: Ints
    after: Ints
    before: Ints
    least_degree: Index
    seen: Ints  # the last pivot whose element met this node
    outside: Ints  # how many of an element's variables are not in that pivot's element
    remaining: Index
    dense: Index

    def __init__(self, start: ReadInts, row: ReadInts) -> None:
        """From the upper triangle of a symmetric matrix, compressed by column."""
        size: Index = start.shape[0] - 1
        self.kind, self.length, self.degree, self.outside = np.zeros((4, size), np.int32)
        self.after, self.before, self.seen, self.elements = np.full((4, size), -1, np.int32)
        self.bucket = np.full(size + 1, -1, np.int32)
        self.first = np.empty(size, np.int64)
        for column in range(size):
            for at in range(start[column], start[column + 1]):
                self.degree[column] += row[at] != column
                self.degree[row[at]] += row[at] != column
        most: Real = max(16.0, 10.0 * sqrt(size))  # the library puts nodes of a higher degree last
        for node in range(size):
            self.first[node] = self.end
            if self.degree[node] > most:
                self.kind[node] = GONE
                self.dense += 1
            else:
                self.end += self.degree[node]
        self.elements_start, self.remaining = self.end, size - self.dense
        self.lists = np.empty(3 * self.end + 2 * size, np.int32)
        for column in range(size):
            for at in range(start[column], start[column + 1]):
                if row[at] != column and self.kind[row[at]] == self.kind[column] == VARIABLE:
                    self.append(column, row[at])
                    self.append(row[at], column)
        for node in range(size):
            if self.kind[node] == VARIABLE:
                self.insert(node, self.length[node])

    def run(self, most_entries: Real, most_operations: Real, checkpoint: Any) -> bool:
        """Returns False as soon as the factor is known to exceed a limit."""
        due: Real = ENTRIES_BETWEEN_CHECKPOINTS
        self.entries = 0.5 * self.dense * self.dense
        self.operations = self.entries * self.dense / 1.5
        while self.remaining:
            while self.bucket[self.least_degree] < 0:
                self.least_degree += 1
            pivot: Index = self.bucket[self.least_degree]
            self.remove(pivot)
            self.form_element(pivot)
            clique: Real = self.length[pivot]  # it will be dense in the factor
            if self.entries + clique * clique / 2 > most_entries:
                return False
            if self.operations + clique * clique * clique / 3 > most_operations:
                return False
            self.count_column(self.length[pivot])
            self.update_neighbours(pivot)
            if self.entries > due:
                due = self.entries + ENTRIES_BETWEEN_CHECKPOINTS
                checkpoint()
        return self.entries <= most_entries and self.operations <= most_operations

    @cython.cfunc
    @cython.inline
    def count_column(self, below: Index) -> cython.void:
        count: Real = below + self.dense
        self.entries += count
        self.operations += count * count
        self.remaining -= 1

    @cython.cfunc
    def form_element(self, pivot: Index) -> cython.void:
        """Its variables are the pivot's neighbours and those of its elements, which it absorbs."""
        if self.end + self.remaining > self.lists.shape[0]:
            self.compact()
        begin: Index = self.end
        self.kind[pivot] = ELEMENT
        for at in range(self.first[pivot], self.first[pivot] + self.length[pivot]):
            other = self.lists[at]
            if self.kind[other] == ELEMENT:
                self.kind[other] = GONE
                for place in range(self.first[other], self.first[other] + self.length[other]):
                    self.collect(self.lists[place], pivot)
            else:
                self.collect(other, pivot)
        self.first[pivot], self.length[pivot] = begin, self.end - begin
        self.elements[self.element_count] = pivot
        self.element_count += 1

    @cython.cfunc
    @cython.inline
    def collect(self, node: Index, pivot: Index) -> cython.void:
        if self.kind[node] == VARIABLE and self.seen[node] != pivot:
            self.seen[node], self.lists[self.end] = pivot, node
            self.end += 1

    @cython.cfunc
    def update_neighbours(self, pivot: Index) -> cython.void:
        """Bound their new degrees. One that has no other neighbours is eliminated at once."""
        begin: Index = self.first[pivot]
        size: Index = self.length[pivot]
        for at in range(begin, begin + size):
            node = self.lists[at]
            for place in range(self.first[node], self.first[node] + self.length[node]):
                other = self.lists[place]
                if self.kind[other] == ELEMENT and other != pivot:
                    if self.seen[other] != pivot:
                        self.seen[other], self.outside[other] = pivot, self.length[other]
                    self.outside[other] -= 1
        self.length[pivot] = 0
        for at in range(begin, begin + size):
            node = self.lists[at]
            self.remove(node)
            beyond = self.prune(node, pivot)
            if beyond:
                self.append(node, pivot)
                self.append(pivot, node)
                self.insert(node, min(beyond + size - 1, self.remaining))
            else:
                self.kind[node] = GONE
                self.count_column(self.length[pivot] + begin + size - at - 1)
        self.end = begin + self.length[pivot]

    @cython.cfunc
    def prune(self, node: Index, pivot: Index) -> Index:
        """Drop what the pivot's element covers. Returns a bound on the node's other neighbours."""
        begin: Index = self.first[node]
        stop: Index = begin + self.length[node]
        beyond: Index = 0
        self.length[node] = 0
        for at in range(begin, stop):
            other = self.lists[at]
            if self.kind[other] == VARIABLE and self.seen[other] != pivot:
                self.append(node, other)
                beyond += 1
            elif self.kind[other] == ELEMENT and other != pivot:
                if self.outside[other] > 0:
                    self.append(node, other)
                    beyond += self.outside[other]
                else:
                    self.kind[other] = GONE
        return beyond

    @cython.cfunc
    def compact(self) -> cython.void:
        """Close the gaps that absorbed elements have left."""
        count: Index = self.element_count
        self.end, self.element_count = self.elements_start, 0
        for at in range(count):
            element = self.elements[at]
            if self.kind[element] == ELEMENT:
                for offset in range(self.length[element]):
                    self.lists[self.end + offset] = self.lists[self.first[element] + offset]
                self.first[element], self.elements[self.element_count] = self.end, element
                self.end += self.length[element]
                self.element_count += 1

    @cython.cfunc
    @cython.inline
    def append(self, node: Index, other: Index) -> cython.void:
        self.lists[self.first[node] + self.length[node]] = other
        self.length[node] += 1

    @cython.cfunc
    @cython.inline
    def insert(self, node: Index, degree: Index) -> cython.void:
        self.degree[node], self.after[node], self.before[node] = degree, self.bucket[degree], -1
        if self.bucket[degree] >= 0:
            self.before[self.bucket[degree]] = node
        self.bucket[degree] = node
        self.least_degree = min(self.least_degree, degree)

    @cython.cfunc
    @cython.inline
    def remove(self, node: Index) -> cython.void:
        if self.after[node] >= 0:
            self.before[self.after[node]] = self.before[node]
        if self.before[node] >= 0:
            self.after[self.before[node]] = self.after[node]
        else:
            self.bucket[self.degree[node]] = self.after[node]
