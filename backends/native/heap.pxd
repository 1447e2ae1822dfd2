# A binary heap of (key, item) pairs in two arrays. The caller keeps the count.

from hitchcock.backends.native.types cimport Index, Real


cdef inline void heap_push(Real* key, int* item, Index count, Real new_key, int new_item) noexcept nogil:
    """Add a pair to a heap that holds `count` pairs."""
    cdef Index at = count
    while at > 0 and key[(at - 1) >> 1] > new_key:
        key[at], item[at] = key[(at - 1) >> 1], item[(at - 1) >> 1]
        at = (at - 1) >> 1
    key[at], item[at] = new_key, new_item


cdef inline int heap_pop(Real* key, int* item, Index count) noexcept nogil:
    """Remove and return the item with the lowest key, from a heap that holds `count` pairs."""
    cdef int lowest = item[0]
    cdef Index at = 0, child = 1
    count -= 1
    # The hole sinks to a leaf with no test that could be mispredicted. The last pair rises from it.
    while child < count:
        child += key[child + 1] < key[child]
        key[at], item[at] = key[child], item[child]
        at, child = child, 2 * child + 1
    if at < count:
        heap_push(key, item, at, key[count], item[count])
    return lowest
