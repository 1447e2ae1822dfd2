cimport cython

from hitchcock.backends.algorithms.shortest_path.residual_kernel cimport Residual
from hitchcock.backends.native.types cimport Bytes, Flag, Floats, Index, Ints, Real


cdef class Search:
    cdef Index find_path(self, Residual network, Index source) noexcept nogil


cdef class PlainMethod:
    cdef Residual network
    cdef Search search
    cdef readonly Index source  # no earlier node is a source
    cdef readonly Flag is_finished

    cdef Index ship(self, Index most_paths) noexcept nogil


@cython.final
cdef class Dijkstra(Search):
    cdef Floats distance
    cdef Ints reached  # the nodes with a finite distance
    cdef Ints queue  # the settled nodes, in order of distance
    cdef Bytes is_settled
    cdef Floats heap_key
    cdef Ints heap_node
    cdef Index reached_count, settled, scanned, heap_size

    cdef void begin_at(self, Index source) noexcept nogil
    cdef void settle(self, Index node) noexcept nogil
    cdef Index find_nearest_sink(self, Residual network, Flag is_last) noexcept nogil
    cdef void update_potentials(self, Residual network, Real sink_distance) noexcept nogil
