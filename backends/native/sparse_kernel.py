"""Steps of reading and recognising a sparse matrix that NumPy could only do by sorting."""

import cython
import numpy as np
from cython.cimports.hitchcock.backends.native.types import (
    Flag,
    Floats,
    Index,
    Ints,
    Longs,
    ReadFloats,
    ReadInts,
    Real,
)

from hitchcock.backends.native.arrays_kernel import counting_sort

GOLDEN = cython.declare(cython.ulonglong, 0x9E3779B97F4A7C15)  # for Fibonacci hashing


@cython.final
@cython.cclass
class Numbering:
    """Numbers objects by identity, in order of first appearance. `objects` lists them.

    It is a hash table on their addresses. A dict would need two integer objects for each entry.
    """

    objects = cython.declare(list, visibility="readonly")
    addresses: Longs
    slots: Ints

    def __init__(self) -> None:
        self.objects = []
        self.addresses, self.slots = np.empty(128, np.int64), np.full(256, -1, np.int32)

    def number(self, objects: list) -> np.ndarray:
        numbers: Ints = np.empty(len(objects), np.int32)
        for at in range(len(objects)):
            count: Index = len(self.objects)
            if count == self.addresses.shape[0]:
                self.grow()
            address = cython.cast(Index, cython.cast(cython.p_void, objects[at]))
            slot: Index = self.find(address)
            if self.slots[slot] < 0:
                self.slots[slot], self.addresses[count] = count, address
                self.objects.append(objects[at])
            numbers[at] = self.slots[slot]
        return np.asarray(numbers)

    @cython.cfunc
    def find(self, address: cython.ulonglong) -> Index:
        """The slot that holds this address, or the empty one where it belongs.

        Only the page is hashed, so objects that are neighbours in memory get neighbouring slots.
        """
        mask: Index = self.slots.shape[0] - 1
        scattered: cython.ulonglong = (address >> 12) * GOLDEN
        slot: Index = ((scattered >> 33) + (address >> 5 & 127)) & mask
        stride: Index = (scattered >> 20 & mask) | 1
        while self.slots[slot] >= 0 and self.addresses[self.slots[slot]] != address:
            slot = (slot + stride) & mask
        return slot

    @cython.cfunc
    @cython.exceptval(check=True)
    def grow(self) -> cython.void:
        count: Index = len(self.objects)
        addresses = np.empty(4 * count, np.int64)
        addresses[:count] = self.addresses
        self.addresses, self.slots = addresses, np.full(8 * count, -1, np.int32)
        for number in range(count):
            self.slots[self.find(self.addresses[number])] = number


def merge_entries(
    row: ReadInts,
    column: ReadInts,
    value: ReadFloats,
    rows: Index,
    columns: Index,
    keep_zeros: Flag = False,
) -> tuple:
    """Returns the rows, columns and values of the matrix, with repeated positions added up."""
    if _is_merged(row, column, value, columns):
        return np.asarray(row), np.asarray(column), np.asarray(value)
    start: Ints
    order: Ints
    start, order = counting_sort(row, rows)
    new_row: Ints = np.empty(row.shape[0], np.int32)
    new_column: Ints = np.empty(row.shape[0], np.int32)
    new_value: Floats = np.empty(row.shape[0])
    place: Ints = np.full(columns, -1, np.int32)
    count: Index = 0
    for at in range(rows):
        first = count
        for entry in range(start[at], start[at + 1]):
            which = column[order[entry]]
            if place[which] >= first:
                new_value[place[which]] += value[order[entry]]
            else:
                place[which] = count
                new_row[count], new_column[count] = at, which
                new_value[count] = value[order[entry]]
                count += 1
    merged = [
        np.asarray(new_row)[:count],
        np.asarray(new_column)[:count],
        np.asarray(new_value)[:count],
    ]
    kept = merged[2] != 0
    return tuple(merged if keep_zeros or kept.all() else [part[kept] for part in merged])


@cython.cfunc
@cython.exceptval(-1)
def _is_merged(row: ReadInts, column: ReadInts, value: ReadFloats, columns: Index) -> Flag:
    latest_row: Ints = np.full(columns, -1, np.int32)
    for entry in range(row.shape[0]):
        if latest_row[column[entry]] >= row[entry] or value[entry] == 0:
            return False
        latest_row[column[entry]] = row[entry]
    return True


def arc_ends(row: ReadInts, column: ReadInts, value: ReadFloats, columns: Index) -> tuple:
    """The rows and coefficients of each column's first and second entries: -1 and 0 if absent."""
    first: Ints = np.full(columns, -1, np.int32)
    second: Ints = np.full(columns, -1, np.int32)
    at_first: Floats = np.zeros(columns)
    at_second: Floats = np.zeros(columns)
    for entry in range(row.shape[0]):
        which = column[entry]
        if first[which] < 0:
            first[which], at_first[which] = row[entry], value[entry]
        else:
            second[which], at_second[which] = row[entry], value[entry]
    return np.asarray(first), np.asarray(second), np.asarray(at_first), np.asarray(at_second)


def cancelling_divisors(
    first: ReadInts, second: ReadInts, at_first: ReadFloats, at_second: ReadFloats, rows: Index
) -> np.ndarray:
    """Row divisors under which the two entries of each column of a spanning forest cancel.

    The rows form disjoint sets, in which each row's divisor is relative to its parent's.
    """
    parent: Ints = np.arange(rows, dtype=np.int32)
    divisor: Floats = np.ones(rows)
    for column in range(first.shape[0]):
        if second[column] >= 0:
            one = _find(parent, divisor, first[column])
            other = _find(parent, divisor, second[column])
            if one != other:
                here: Real = at_first[column] / divisor[first[column]]
                there: Real = at_second[column] / divisor[second[column]]
                if one < other:
                    parent[other], divisor[other] = one, -there / here
                else:
                    parent[one], divisor[one] = other, -here / there
    for row in range(rows):
        _find(parent, divisor, row)
    return np.asarray(divisor)


def components(row: ReadInts, column: ReadInts, rows: Index, columns: Index) -> np.ndarray:
    """For each column, the lowest column that rows connect it with."""
    parent: Ints = np.arange(columns, dtype=np.int32)
    unused: Floats = np.ones(columns)
    met: Ints = np.full(rows, -1, np.int32)
    for entry in range(row.shape[0]):
        one = _find(parent, unused, column[entry])
        other = one if met[row[entry]] < 0 else _find(parent, unused, met[row[entry]])
        parent[max(one, other)] = met[row[entry]] = min(one, other)
    for one in range(columns):
        _find(parent, unused, one)
    return np.asarray(parent)


@cython.cfunc
@cython.inline
def _find(parent: Ints, divisor: Floats, row: Index) -> Index:
    """Returns the root of the row's set, and makes it the row's parent."""
    node = row
    product: Real = 1.0
    while parent[node] != node:
        above = parent[node]
        divisor[node] *= divisor[above]
        parent[node] = parent[above]
        product *= divisor[node]
        node = parent[node]
    parent[row], divisor[row] = node, product
    return node
