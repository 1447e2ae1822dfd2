cimport cython

from hitchcock.backends.native.types cimport Index, Ints


@cython.final
cdef class Forest:
    cdef readonly Ints parent, size, last, following, preceding
    cdef readonly Index root

    cdef void link(self, Index first, Index second) noexcept nogil
    cdef void move(self, Index cut, Index inner, Index outer, Index join) noexcept nogil
    cdef Index reroot(self, Index cut, Index inner) noexcept nogil
