cimport cython

from hitchcock.backends.native.forest_kernel cimport Forest
from hitchcock.backends.native.types cimport Bytes, Floats, Index, Ints, ReadFloats, ReadInts, Real
from hitchcock.backends.algorithms.tree.pred_arc cimport PredArc


@cython.final
cdef class Basis:
    cdef Forest forest
    cdef readonly Ints pred, cycle_end
    cdef Floats own_coef, other_coef
    cdef readonly ReadInts tail, head
    cdef readonly ReadFloats gain, cost, lower, upper
    cdef readonly Floats flow, potential, row_scale
    cdef readonly Bytes state

    cdef Index root_of(self, Index node) noexcept nogil
    cdef Real path_factor(self, Index node) noexcept nogil
    cdef PredArc rehang(self, Index u_out, Index u_in, Index v_in, PredArc new) noexcept nogil
    cdef void rotate_cycle(self, Index node) noexcept nogil
    cdef void reverse_cycle(self, Index root) noexcept nogil
    cdef void enter(self, Index root, Index arc, Index u_in, bint closes_cycle) noexcept nogil
    cdef Real cycle_coef(self, Index root) noexcept nogil
    cdef void set_nonbasic(self, Index arc, Real flow) noexcept nogil
    cdef Real violation(self, Index node) noexcept nogil
    cdef Real row_noise(self, Index node) noexcept nogil
    cdef void compute_potentials(self) noexcept nogil
    cdef void compute_tree_flows(self, Floats deficit, Bytes on_cycle) noexcept nogil
    cdef bint correct_cycle_flows(self, Floats deficit) noexcept nogil
