# The least of an array. Many running minima side by side vectorise, and a single one does not.

from libc.math cimport INFINITY

from hitchcock.backends.native.types cimport Index, Real


cdef inline Real least_of(const Real* values, Index count) noexcept nogil:
    """NaN is passed over."""
    cdef Real[32] lowest
    cdef Real least = INFINITY
    cdef Index at, span
    if count >= 32:
        for at in range(32):
            lowest[at] = min(least, values[count - 32 + at])
        for span in range((count - 1) // 32):
            for at in range(32):
                lowest[at] = min(lowest[at], values[32 * span + at])
        for at in range(8):
            lowest[at] = min(min(lowest[at], lowest[at + 8]), min(lowest[at + 16], lowest[at + 24]))
        values, count = lowest, 8
    for at in range(count):
        least = min(least, values[at])
    return least
