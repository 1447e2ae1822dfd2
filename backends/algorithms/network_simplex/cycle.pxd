from hitchcock.backends.native.types cimport Flag, Index, Real


cdef struct Cycle:
    Index entering
    Index source  # flow goes down from the join to the source, over the arc, and up again
    Index target
    Index join
    Index blocked  # the node whose link to its parent fills first, or -1 for the entering arc
    Flag blocked_at_source
    Real room
