# Disjoint sets (union-find) with path halving. The root of a set is its own parent.
from hitchcock.backends.native.types cimport Index


cdef inline Index find_root(int* parent, Index member) noexcept nogil:
    while parent[member] != member:
        parent[member] = parent[parent[member]]
        member = parent[member]
    return member
