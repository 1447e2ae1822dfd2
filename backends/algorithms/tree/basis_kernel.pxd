cimport cython

from hitchcock.backends.native.forest_kernel cimport Forest
from hitchcock.backends.native.types cimport Bytes, Floats, Index, Ints, ReadFloats, ReadInts, Real
from hitchcock.backends.algorithms.tree.link cimport Link


@cython.final
cdef class Basis:
    cdef Forest forest
    cdef readonly Ints arc, mate
    cdef Floats own, other
    cdef readonly ReadInts tail, head
    cdef readonly ReadFloats gain, cost, lower, upper
    cdef readonly Floats flow, price, size
    cdef readonly Bytes state

    cdef Index top_of(self, Index node) noexcept nogil
    cdef Real rate_at(self, Index node) noexcept nogil
    cdef Link rehang(self, Index cut, Index inner, Index outer, Link link) noexcept nogil
    cdef void make_top(self, Index node) noexcept nogil
    cdef void turn_round(self, Index top) noexcept nogil
    cdef void enter(self, Index top, Index arc, Index inner, bint closes_loop) noexcept nogil
    cdef Real round_the_loop(self, Index top) noexcept nogil
    cdef void rest_at(self, Index arc, Real flow) noexcept nogil
    cdef Real violation(self, Index node) noexcept nogil
    cdef void spread_prices(self) noexcept nogil
    cdef void gather_flows(self, Floats need, Bytes on_loop) noexcept nogil
    cdef bint correct_loops(self, Floats need) noexcept nogil
