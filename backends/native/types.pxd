# The C types that the kernels' annotations name, and the arithmetic that they share.

from libc.math cimport fabs
from libc.string cimport memcpy

ctypedef Py_ssize_t Index
ctypedef double Real
ctypedef bint Flag
ctypedef long long Whole
ctypedef long long Bits

ctypedef double[::1] Floats
ctypedef int[::1] Ints
ctypedef long long[::1] Longs
ctypedef signed char[::1] Bytes
ctypedef double[:, ::1] FloatGrid
ctypedef long long[:, ::1] LongGrid

# Read-only views. The last two take any strides.
ctypedef const double[::1] ReadFloats
ctypedef const int[::1] ReadInts
ctypedef const long long[::1] ReadLongs
ctypedef const signed char[::1] ReadBytes
ctypedef const double[:] ReadSpaced
ctypedef const double[:, :] ReadGrid

# An arc's state in a basis. The arc is eligible to enter if state * reduced cost is negative.
cdef enum:
    AT_UPPER = -1
    IN_TREE = 0
    AT_LOWER = 1


cdef inline double two_sum_error(double a, double b) noexcept nogil:
    """The rounding error of a + b (Knuth's two-sum)."""
    cdef double total = a + b
    cdef double b_part = total - a
    return (a - (total - b_part)) + (b - b_part)


cdef inline double inexact_size(double value) noexcept nogil:
    """The size of a number that may carry rounding; zero for an exact whole number."""
    if fabs(value) <= 9007199254740992.0 and <double><long long>value == value:  # up to 2**53
        return 0.0
    return fabs(value)


cdef inline Bits as_bits(double value) noexcept nogil:
    """Positive floats sort as their bits do, and compilers vectorise only integer maxima."""
    cdef Bits bits
    memcpy(&bits, &value, 8)
    return bits


cdef inline double from_bits(Bits bits) noexcept nogil:
    cdef double value
    memcpy(&value, &bits, 8)
    return value


cdef enum:
    LABEL_BITS = 0x7FFFFFFF


cdef inline double labelled(double value, Bits label) noexcept nogil:
    """About `value`, with a number in its last bits. Minima of these vectorise, and say where."""
    return from_bits((as_bits(value) & ~<Bits>LABEL_BITS) | label)


cdef inline Index label_of(double value) noexcept nogil:
    return as_bits(value) & LABEL_BITS
