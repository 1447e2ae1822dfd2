cimport cython

from hitchcock.backends.native.types cimport Index, Ints


@cython.final
cdef class Forest:
    cdef readonly Ints parent, thread, rev_thread, succ_num, last_succ
    cdef readonly Index root

    cdef void link(self, Index first, Index second) noexcept nogil
    cdef void move_subtree(self, Index u_out, Index u_in, Index v_in, Index join) noexcept nogil
    cdef Index reroot(self, Index u_out, Index u_in) noexcept nogil
