cimport cython

from hitchcock.backends.forms.residual_arc cimport Arc
from hitchcock.backends.native.types cimport Index, Ints, Longs, ReadFloats, Real


@cython.final
cdef class ResidualGraph:
    cdef readonly Index nodes
    cdef Arc* arc  # sorted by tail: those of a node are start[node] to start[node + 1]
    cdef Longs memory
    cdef readonly Ints start
    cdef readonly Ints forward  # the residual arc along each of the network's arcs, or -1
    cdef readonly Longs excess
    cdef ReadFloats capacity
    cdef Real factor, most

    cdef long long whole_capacity(self, Index arc) noexcept
