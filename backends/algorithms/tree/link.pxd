from hitchcock.backends.native.types cimport Real


cdef struct Link:
    int arc
    int mate  # the other end of an arc that closes a loop, and otherwise 0
    Real own  # the arc's coefficient at the node that holds the link
    Real other  # and at its parent or mate


# An arc's state: basic, or the ways in which it can move from where it rests.
cdef enum:
    RISES = 1
    FALLS = 2
    BASIC = 4
