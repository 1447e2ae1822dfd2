# An arc of a residual network with whole amounts.

cdef struct Arc:
    long long residual
    int head
    int reverse


cdef inline void push(Arc* arcs, Py_ssize_t arc, long long amount) noexcept nogil:
    arcs[arc].residual -= amount
    arcs[arcs[arc].reverse].residual += amount
