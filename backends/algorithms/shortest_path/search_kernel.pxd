from hitchcock.backends.algorithms.shortest_path.residual_kernel cimport Residual
from hitchcock.backends.native.types cimport Index


cdef class Search:
    cdef Index find_path(self, Residual network, Index source) noexcept nogil
