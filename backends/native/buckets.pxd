# Buckets of nodes, as doubly linked lists. -1 ends a list.

from hitchcock.backends.native.types cimport Index


cdef struct Buckets:
    int* first  # by bucket
    int* after  # by node
    int* before


cdef inline void enlist(Buckets* buckets, Index node, Index bucket) noexcept nogil:
    buckets.after[node], buckets.before[node] = buckets.first[bucket], -1
    if buckets.first[bucket] >= 0:
        buckets.before[buckets.first[bucket]] = node
    buckets.first[bucket] = node


cdef inline void unlist(Buckets* buckets, Index node, Index bucket) noexcept nogil:
    cdef int after = buckets.after[node], before = buckets.before[node]
    if after >= 0:
        buckets.before[after] = before
    if before >= 0:
        buckets.after[before] = after
    else:
        buckets.first[bucket] = after
