cimport cython

from hitchcock.backends.forest_kernel cimport Forest
from hitchcock.backends.native cimport Flag, Floats, Index, Ints, Real


cdef struct Link:
    int arc
    int mate  # the other end of an arc that closes a loop, and otherwise 0
    Real own  # the arc's coefficient at the node that holds the link
    Real other  # and at its parent or mate


@cython.final
cdef class LoopForest:
    cdef readonly Forest forest
    cdef readonly Ints arc, mate
    cdef Floats own, other

    cdef Link link_of(self, Index node) noexcept nogil
    cdef Link rehang(self, Index cut, Index inner, Index outer, Link link) noexcept nogil
    cdef void free_tree_of(self, Index node) noexcept nogil
    cdef void close(self, Index top, Index inner, Link link) noexcept nogil
    cdef Real loop_factor(self, Index top) noexcept nogil
    cdef void orient(self, Index top) noexcept nogil
