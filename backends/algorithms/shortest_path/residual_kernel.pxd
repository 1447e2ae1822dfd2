cimport cython

from hitchcock.backends.native.types cimport Bytes, Flag, Floats, Index, Ints, ReadFloats, Real


@cython.final
cdef class Residual:
    # The residual arcs, sorted by tail. Those of a node are start[node] to start[node + 1].
    cdef Ints start, head, reverse
    cdef Floats cost, capacity
    cdef Ints residual_arc  # the forward residual arc of each arc, and then the backward one

    cdef ReadFloats upper, supply, supply_error
    cdef Floats excess_error  # a bound on the rounding error of each excess
    cdef readonly Floats excess, potential
    cdef readonly Bytes cut, is_excluded
    cdef readonly Index nodes, arcs, sink_count

    cdef Ints predecessor  # the residual arc by which a path enters each node
    cdef Ints closure
    cdef Bytes is_in_closure
    cdef readonly Index work  # the arcs and nodes scanned since the last checkpoint

    cdef Real violation(self, Index node, Index arc) noexcept nogil
    cdef Flag is_source(self, Index node) noexcept nogil
    cdef Index next_source(self, Index node) noexcept nogil
    cdef Real augment(self, Index source, Index sink) noexcept nogil
    cdef void abandon(self, Index source) noexcept nogil
    cdef Index find_closure(self, Index first, int side) noexcept nogil
    cdef Flag mark_if_cut(self, Index first, int side) noexcept nogil


cdef inline Index tail_of(Residual network, Index arc) noexcept nogil:
    return network.head[network.reverse[arc]]


cdef inline Real reduced_cost(Residual network, Index tail, Index arc) noexcept nogil:
    return network.cost[arc] + (network.potential[network.head[arc]] - network.potential[tail])
