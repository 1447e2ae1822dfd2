# Disjoint sets, in which each member points toward its set's leader.
from hitchcock.backends.native.types cimport Index


cdef inline Index find_root(int* leader, Index member) noexcept nogil:
    while leader[member] != member:
        leader[member] = leader[leader[member]]
        member = leader[member]
    return member
